"""A study's findings, and the NetCDF file that holds them so that redrawing solves nothing."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windsite.errors import StoredFileError
from windsite.io.stamped import RECORD_ATTRIBUTE, Record, read_dataset, write_dataset
from windsite.results.labels import OFFSHORE, groups_of

BUILT_COLUMNS = (
    "scheme partition period capex_factor site built_mw energy_gwh curtailed_gwh new_mw "
    "potential_mw bus"
)
SITE_VALUE_COLUMNS = (
    "partition period site value_eur_per_kw_year cost_eur_per_kw_year scheme chosen built_mw "
    "wake_damage_eur_per_kw_year wake_loss_eur_per_kw_year cable_loss_eur_per_kw_year "
    "full_load_hours delivered_full_load_hours value_before_losses_eur_per_kw_year "
    "connection_eur_per_kw_year"
)
LAYOUT_ATTRIBUTE = "windsite_findings"

TARGET_COLUMNS = (
    "scheme partition period country target_gw existing_gw built_gw price_eur_per_kw_year"
)
PRICE_COLUMNS = (
    "scheme partition period capex_factor country load_weighted_eur_per_mwh mean_eur_per_mwh"
)
CABLE_COLUMNS = (
    "scheme partition period kind from to built_mw sea_km land_km cost_meur_per_year new_mw "
    "current from_country to_country ends_at_hub carried_gwh reverse_gwh utilisation wkt"
)
WAKE_TRANSFER_COLUMNS = "scheme partition period from_country to_country lost_gwh lost_meur"


def _blank(columns: str) -> Callable[[], pd.DataFrame]:
    return lambda: pd.DataFrame(columns=columns.split())


@dataclass
class Findings:
    """All that a study found. Most attributes hold the [result table](outputs.md#tables) of the
    same name. A table that does not apply to the study has no rows.

    Tables have a plain index, and periods are labels such as "2017". The manual's
    [terms](outputs.md#terms) explain `partition` and `sample`.
    """

    config: dict[str, Any]
    """The resolved config."""
    record: Record
    """Notes, synthetic inputs, checksums and versions of the whole study."""
    candidates: pd.DataFrame
    """A row for each candidate, with its potential, output, connection and costs."""
    counts: pd.DataFrame
    """Each country's target, its candidates and the number of sites that it takes."""
    buses: pd.DataFrame
    """Each bus's country, position (NaN where unknown), and mean and peak load."""
    links: pd.DataFrame
    """The grid before expansion."""
    siting: pd.DataFrame
    """A row for each scheme and partition, with its capacity factors and covered windows."""
    sites: pd.DataFrame
    """A row for each chosen site of each siting."""
    series: xr.Dataset
    """With every chosen site built to its potential, at the model's step:
    load_mw(time, country), offshore_mw(scheme, partition, time, country) and
    capacity_factor(scheme, partition, time), for the countries that take sites. As built, at the
    snapshots of each siting's main system: built_load_mw(partition, snapshot, country),
    built_offshore_mw(scheme, partition, snapshot, country), which is at the bus and before
    curtailment, and built_capacity_factor(scheme, partition, snapshot)"""
    systems: pd.DataFrame
    """A row for each solved system, with its cost, lower bound, CO2, prices and offshore GW."""
    technologies: pd.DataFrame
    """Capacity, energy and cost of each carrier in each system. `unit` is GW, GWh or TWkm, and
    `capex_meur` is that of new capacity, with its fixed operation and maintenance."""
    validation: pd.DataFrame
    """The systems of the [held-out experiment](method.md#held-out-weather). `fold` is the period
    that the fold chooses on."""
    sensitivity: pd.DataFrame
    """Covered windows and capacity factor for each setting of the sensitivity experiment."""
    built: pd.DataFrame = field(default_factory=_blank(BUILT_COLUMNS))
    """The MW, energy, wake loss and profit of each site in each system. `built_mw` includes
    existing farms."""
    site_values: pd.DataFrame = field(default_factory=_blank(SITE_VALUE_COLUMNS))
    """Each candidate's value and cost in each year, at the prices of the cheapest siting."""
    baseline: pd.DataFrame = field(default_factory=_blank("period objective_meur"))
    """For each period, the system with no new offshore wind, in the columns of `systems`."""
    targets: pd.DataFrame = field(default_factory=_blank(TARGET_COLUMNS))
    """GW built beside the target, for each country of each system at the reference CAPEX."""
    prices: pd.DataFrame = field(default_factory=_blank(PRICE_COLUMNS))
    """The price of power in each country of each system."""
    wake_transfers: pd.DataFrame = field(default_factory=_blank(WAKE_TRANSFER_COLUMNS))
    """What the wakes of `from_country` take from the farms of `to_country`."""
    ranges: pd.DataFrame = field(
        default_factory=_blank("partition period country min_gw optimal_gw max_gw")
    )
    """The least, the optimal and the most GW of each country."""
    scenarios: pd.DataFrame = field(default_factory=_blank("scenario scheme partition period"))
    """Each scenario's systems, and their differences from the study's own, called "base"."""
    scenario_sites: pd.DataFrame = field(default_factory=_blank("scenario scheme partition site"))
    """The MW on each site in each scenario."""
    pathway: pd.DataFrame = field(default_factory=_blank("year scheme partition site"))
    """The MW on each site in each year. `first_year` is when the pathway first adds to it."""
    pathway_costs: pd.DataFrame = field(default_factory=_blank("year scheme partition period"))
    """The main figures of each year's `systems`."""
    pathway_targets: pd.DataFrame = field(default_factory=_blank(f"year {TARGET_COLUMNS}"))
    """Each year's `targets`."""
    cables: pd.DataFrame = field(default_factory=_blank(CABLE_COLUMNS))
    """The cables of each system at the reference CAPEX. `wkt` is the route, in degrees."""
    derived_cables: pd.DataFrame = field(default_factory=_blank(f"case {CABLE_COLUMNS}"))
    """The same for the main systems of each case, which is "scenario <name>" or "year <year>"."""
    grid_costs: pd.DataFrame = field(default_factory=_blank("scheme partition period"))
    """The system cost under each topology before rounding, and what rounding adds."""
    grid_gains: pd.DataFrame = field(default_factory=_blank("scheme partition period country"))
    """What each country's consumers, producers and grid gain against the topology `home`."""
    areas: pd.DataFrame = field(default_factory=_blank("kind wkt"))
    """kind ("zone", "excluded" or "lease") and wkt: simplified polygons in degrees, for the maps"""

    def __post_init__(self) -> None:
        """Add the columns that follow from the others, where they are missing."""
        for table, old, new in (("buses", "country", "bus"), ("validation", "chosen_on", "fold")):
            if old in (frame := getattr(self, table)) and new not in frame:
                setattr(self, table, frame.assign(**{new: frame[old]}))
        if "unit" in (frame := self.technologies) and "group" not in frame:
            self.technologies = frame.assign(
                group=groups_of(frame["technology"], frame["unit"] == "TWkm"),
                storage_gwh=frame["capacity"].where(frame["unit"] == "GWh"),
            )
        if len(self.systems) and len(self.technologies) and "offshore_gw" not in self.systems:
            offshore = self.technologies[self.technologies["group"] == OFFSHORE]
            keys = ["scheme", "partition", "period", "capex_factor"]
            totals = offshore.groupby(keys)[["capacity", "new_capacity"]].sum()
            totals.columns = ["offshore_gw", "new_offshore_gw"]
            self.systems = self.systems.join(totals, keys).fillna(dict.fromkeys(totals, 0.0))

    @property
    def target_rule(self) -> str:
        """How the targets bind: "count", "build" or "free"."""
        return str(self.config.get("siting", {}).get("target_rule", "count"))

    @property
    def own_network(self) -> bool:
        """Whether a user's network takes the place of the built-in system."""
        return bool(self.config.get("inputs", {}).get("network"))


TABLES = tuple(field.name for field in fields(Findings) if field.type is pd.DataFrame)


def save_findings(findings: Findings, path: str | Path) -> None:
    """The series keep their names. Each column of a table is the variable `table.column`."""
    columns: dict[str, xr.Variable] = {}
    dtypes = {}
    for table in TABLES:
        frame = getattr(findings, table)
        dtypes[table] = {name: str(dtype) for name, dtype in frame.dtypes.items()}
        columns |= {f"{table}.{name}": _encode(table, frame[name]) for name in frame}
    layout = {"config": findings.config, "dtypes": dtypes, "attrs": findings.series.attrs}
    dataset = findings.series.assign(columns)
    dataset.attrs = {LAYOUT_ATTRIBUTE: json.dumps(layout, default=str)}
    write_dataset(dataset, path, findings.record)


def load_findings(path: str | Path) -> Findings:
    """Open `results/<study>/findings.nc`, which holds all that the report is drawn from."""
    dataset = read_dataset(path)
    if LAYOUT_ATTRIBUTE not in dataset.attrs:
        raise StoredFileError(f"{path} holds no findings. Use results/<study name>/findings.nc.")
    layout = json.loads(dataset.attrs[LAYOUT_ATTRIBUTE])
    tables = {
        table: pd.DataFrame(
            {name: _decode(dataset[f"{table}.{name}"], dtype) for name, dtype in dtypes.items()}
        )
        for table, dtypes in layout["dtypes"].items()
    }
    series = dataset.drop_vars([f"{table}.{name}" for table in tables for name in tables[table]])
    series.attrs = layout["attrs"]
    record = Record.from_json(dataset.attrs[RECORD_ATTRIBUTE], path)
    return Findings(config=layout["config"], record=record, series=series, **tables)


def _encode(table: str, column: pd.Series) -> xr.Variable:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return xr.Variable(f"{table}_row", column.to_numpy())
    # NetCDF strings have no checksum and no missing value, and end at the first NUL.
    cells = [None if cell is pd.NA else cell for cell in column.tolist()]
    text = json.dumps(cells, default=lambda c: c.item() if isinstance(c, np.generic) else str(c))
    characters = np.frombuffer(text.encode("ascii"), dtype=np.uint8)
    return xr.Variable(f"{table}_{column.name}_byte", characters, {"format": "JSON"})


def _decode(variable: xr.DataArray, dtype: str) -> pd.Series:
    values = variable.to_numpy()
    is_json = variable.attrs.get("format") == "JSON"
    return pd.Series(json.loads(values.tobytes()) if is_json else values, dtype=dtype)
