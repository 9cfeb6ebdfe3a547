"""The data of the built-in power system: existing plant, corridors, hydro and time series."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import HOURS_PER_YEAR, Period
from windsite.costs import Costs
from windsite.errors import raise_problems

MWH_PER_GWH, MWH_PER_TWH = 1e3, 1e6
SERIES_UNITS = {"load_mw": "MW", "onshore": "1", "pv": "1", "ror": "1", "inflow_mw": "MW"}
LINK_COLUMNS = ["bus0", "bus1", "carrier", "capacity_mw", "length_km"]
PLANT_COLUMNS = [
    "nuclear_mw",
    "onshore_mw",
    "pv_utility_mw",
    "pv_distributed_mw",
    "ror_mw",
    "reservoir_mw",
    "reservoir_gwh",
    "phs_mw",
    "phs_gwh",
    "co2_1990_mt",
]


@dataclass(frozen=True)
class SystemInputs:
    """Series have a row per model step and a column per country."""

    countries: pd.DataFrame
    """By country: `PLANT_COLUMNS`, lon and lat."""
    links: pd.DataFrame
    load_mw: pd.DataFrame
    onshore: pd.DataFrame
    pv: pd.DataFrame
    ror: pd.DataFrame
    inflow_mw: pd.DataFrame
    step_hours: int
    costs: Costs

    @property
    def snapshots(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.load_mw.index)

    @property
    def years(self) -> float:
        """Length of the horizon. Yearly costs and the CO2 cap are scaled by it."""
        return len(self.load_mw) * self.step_hours / HOURS_PER_YEAR

    def during(self, period: Period) -> "SystemInputs":
        times = period.times(self.step_hours)
        return replace(self, **{name: getattr(self, name).loc[times] for name in SERIES_UNITS})

    def to_dataset(self) -> xr.Dataset:
        """All but the costs, which are stored apart so that changing one rebuilds nothing here."""
        series = {
            name: (("time", "country"), getattr(self, name).to_numpy(), {"units": units})
            for name, units in SERIES_UNITS.items()
        }
        links = {
            f"link_{name}": ("link", self.links[name].to_numpy(float if "_" in name else str))
            for name in LINK_COLUMNS
        }
        return xr.Dataset(
            series | links | {name: ("country", column) for name, column in self.countries.items()},
            coords={"time": self.snapshots.to_numpy(), "country": list(self.countries.index)},
            attrs={"step_hours": self.step_hours},
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset, costs: Costs) -> "SystemInputs":
        return cls(
            countries=dataset[[*PLANT_COLUMNS, "lon", "lat"]].to_dataframe(),
            links=pd.DataFrame({name: dataset[f"link_{name}"].values for name in LINK_COLUMNS}),
            step_hours=int(dataset.attrs["step_hours"]),
            costs=costs,
            **{name: pd.DataFrame(dataset[name].to_pandas()) for name in SERIES_UNITS},
        )


BUNDLED_COUNTRIES = Path(__file__).parents[1] / "data" / "countries.csv"
UTILITY_SHARE_OF_PV = 45.52 / (45.52 + 77.69)  # the paper's totals
DEFAULT_FLOOD_QUANTILE = 0.9
GENERATION = "hydro_generation_gwh_per_year"
COLUMNS = [*PLANT_COLUMNS, GENERATION, "flood_quantile", "lon", "lat"]


def plant_table(
    countries: Sequence[str],
    own: pd.DataFrame | None,
    hydro_plants: pd.DataFrame | None,
) -> pd.DataFrame:
    """By country. The position, 1990 emissions and hydro generation may still be missing."""
    bundled = pd.read_csv(BUNDLED_COUNTRIES, index_col="country", keep_default_na=False)
    table = _split_pv(bundled).reindex(index=countries, columns=COLUMNS).astype(float)
    if own is not None:
        table.update(_split_pv(own))
        if left_out := [c for c in countries if c not in own.index and c in bundled.index]:
            note(f"inputs.capacities has no row for {', '.join(left_out)}: bundled values apply.")
    if unknown := list(table.index[table[PLANT_COLUMNS].isna().all(axis=1)]):
        note(f"No existing plant is known in {', '.join(unknown)} (inputs.capacities).")
    if hydro_plants is not None:
        power = hydro_plants.pivot_table("capacity_mw", "country", "type", aggfunc="sum")
        table.update(power.reindex(columns=["ror", "reservoir", "phs"]).fillna(0).add_suffix("_mw"))
    defaults = {column: 0.0 for column in PLANT_COLUMNS if column != "co2_1990_mt"}
    return table.fillna(defaults | {"flood_quantile": DEFAULT_FLOOD_QUANTILE})


def plant_problems(plant: pd.DataFrame, needs_co2: bool) -> Iterator[str]:
    for country in plant.index[plant["co2_1990_mt"].isna() & needs_co2]:
        yield (
            f"{country} has no 1990 emissions, which the CO2 cap needs. Give co2_1990_mt in "
            "inputs.capacities, or set model.co2_reduction to null."
        )
    for country in plant.index[plant[GENERATION].isna() & (plant["reservoir_mw"] > 0)]:
        yield f"{country} has reservoirs: give its {GENERATION} in inputs.capacities."


def _split_pv(table: pd.DataFrame) -> pd.DataFrame:
    """Share out `pv_mw` where the two kinds are not both given."""
    if "pv_mw" not in table:
        return table
    kinds = table.reindex(columns=["pv_utility_mw", "pv_distributed_mw"])
    rest = (table["pv_mw"] - kinds["pv_distributed_mw"]).clip(lower=0)
    utility = kinds["pv_utility_mw"].fillna(rest).fillna(table["pv_mw"] * UTILITY_SHARE_OF_PV)
    distributed = kinds["pv_distributed_mw"].fillna((table["pv_mw"] - utility).clip(lower=0))
    return table.assign(pv_utility_mw=utility, pv_distributed_mw=distributed)


BUNDLED_CORRIDORS = Path(__file__).parents[1] / "data" / "corridors.csv"


def demand_factors(mean_load_mw: pd.Series, demand_twh: Mapping[str, float]) -> pd.Series:
    """By country in `demand_twh`: what its load is multiplied by to come to that in a year."""
    wanted_twh = pd.Series(demand_twh, dtype=float)
    own_twh = mean_load_mw.reindex(wanted_twh.index, fill_value=0.0) * HOURS_PER_YEAR / MWH_PER_TWH
    raise_problems(
        f"model.demand_twh: {country} has no electric load to scale."
        for country in own_twh.index[own_twh <= 0]
    )
    changes = (f"{c} {own_twh[c]:,.1f} to {twh:,.1f}" for c, twh in demand_twh.items())
    note(f"Load keeps its shape, and is scaled to a yearly demand: {', '.join(changes)} TWh.")
    return wanted_twh / own_twh


def bundled_corridors() -> pd.DataFrame:
    return pd.read_csv(BUNDLED_CORRIDORS, keep_default_na=False)


def corridors_between(links: pd.DataFrame, positions: pd.DataFrame) -> pd.DataFrame:
    """The links with both ends in `positions`. Unless given, a length runs from bus to bus."""
    links = links.reindex(columns=LINK_COLUMNS).astype({"capacity_mw": float, "length_km": float})
    ends_inside = links[["bus0", "bus1"]].isin(list(positions.index)).sum(axis=1)
    if leaving := int((ends_inside == 1).sum()):
        note(
            f"{leaving} links to countries outside the study are left out, and with them all trade."
        )
    links = links[ends_inside == 2].reset_index(drop=True)
    start, end = (positions.loc[links[bus], ["lon", "lat"]].to_numpy() for bus in ("bus0", "bus1"))
    metres = [pyproj.Geod(ellps="WGS84").inv(*a, *b)[2] for a, b in zip(start, end, strict=True)]
    links["length_km"] = links["length_km"].fillna(pd.Series(np.array(metres) / 1000))
    raise_problems(
        f"The link {link.bus0}-{link.bus1} has no length. Give length_km in inputs.links, or lon "
        "and lat of both ends in inputs.capacities."
        for link in links[~(links["length_km"] > 0)].itertuples()
    )
    alone = positions.index.difference([*links["bus0"], *links["bus1"]])
    if len(positions) > 1 and len(alone):
        note(f"No link reaches {', '.join(alone)}: each meets its own load.")
    # Parallel links of one kind and length are one corridor.
    flipped = links["bus0"] > links["bus1"]
    links.loc[flipped, ["bus0", "bus1"]] = links.loc[flipped, ["bus1", "bus0"]].to_numpy()
    merged = links.groupby(["bus0", "bus1", "carrier", "length_km"], as_index=False).sum()
    return merged[LINK_COLUMNS]


def run_of_river_availability(runoff: pd.DataFrame, flood_quantile: pd.Series) -> pd.DataFrame:
    """Plants are rated for the flood quantile of the flow, and pass on what exceeds it."""
    rated = pd.Series({c: runoff[c].quantile(flood_quantile[c]) for c in runoff}, dtype=float)
    raise_problems(
        f"The runoff of {country} is zero at its flood quantile, so its hydro plants have no "
        "water. Check inputs.runoff, or set it to none."
        for country in rated.index[rated <= 0]
    )
    return (runoff / rated).clip(upper=1)


def reservoir_inflow_mw(
    runoff: pd.DataFrame, availability: pd.DataFrame, plant: pd.DataFrame
) -> pd.DataFrame:
    """Runoff, scaled so that reservoirs make the hydro generation that run-of-river leaves."""
    plant = plant.loc[runoff.columns]
    statistics_mw = plant["hydro_generation_gwh_per_year"] * MWH_PER_GWH / HOURS_PER_YEAR
    mean_mw = statistics_mw - availability.mean() * plant["ror_mw"]
    mean_mw = mean_mw.where(plant["reservoir_mw"] > 0, 0.0)
    if dry := list(mean_mw.index[mean_mw < 0]):
        note(
            f"Run-of-river alone exceeds the hydro statistics of {', '.join(dry)}: "
            "reservoirs there get no inflow."
        )
    if spilling := list(mean_mw.index[mean_mw > plant["reservoir_mw"]]):
        note(
            f"The reservoirs of {', '.join(spilling)} have too little power to generate their "
            "share of the hydro statistics, and spill the rest."
        )
    return runoff / runoff.mean() * mean_mw.clip(lower=0)
