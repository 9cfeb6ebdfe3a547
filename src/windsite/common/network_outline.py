"""The buses and snapshots of a PyPSA file, read without the seconds that PyPSA takes to load."""

import json
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.names import bus_name
from windsite.common.notes import note
from windsite.common.period import Period, snapshot_ends
from windsite.errors import InputError, raise_problems

ELECTRIC = ("AC", "DC")
WHOLE_COUNTRIES_KEY = "windsite_buses_are_countries"
"""In `network.meta`: each bus stands for all of its country, so its position means nothing."""
STEP_HOURS = (24, 12, 8, 6, 4, 3, 2, 1)
HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Outline:
    buses: pd.DataFrame
    """The electric buses, with carrier, country, x and y."""
    starts: pd.DatetimeIndex
    ends: pd.DatetimeIndex
    meta: dict[str, Any]

    @property
    def countries(self) -> list[str]:
        return sorted(set(self.buses["country"]) - {""})

    @property
    def period(self) -> Period:
        """The days that the snapshots touch."""
        last = self.ends - pd.Timedelta(minutes=1)
        return Period.joining(set(zip(self.starts.date, last.date, strict=True)))

    @property
    def step_hours(self) -> int:
        """The longest step that no snapshot cuts in two."""
        edges = self.starts.append(self.ends)
        hours = np.asarray((edges - edges.normalize()) / HOUR)
        return next((step for step in STEP_HOURS if not (hours % step).any()), 1)


def warn_of_later_farms(farms: pd.DataFrame, outline: Outline) -> None:
    """Warn of farms that count as existing but were not yet running in the network's year.

    `farms` has country and capacity_mw, and may have start_year and stage.
    """
    year = outline.starts[-1].year
    dates = farms.reindex(columns=["start_year", "stage"])
    is_unbuilt = dates["stage"].isin(["construction", "approved", "planned"])
    is_later = (dates["start_year"] > year) | (is_unbuilt & (year <= date.today().year))
    if is_later.any():
        later_mw = farms[is_later].groupby("country")["capacity_mw"].sum()
        note(
            f"Warning: {later_mw.sum():,.0f} MW of the existing farms were built after {year}, the "
            "year of the network's snapshots, or are not yet running "
            f"({', '.join(f'{country} {mw:,.0f} MW' for country, mw in later_mw.items())}). They "
            "lower the system's cost, since their capital is not charged. Set inputs.farms to "
            "none to keep only the network's own existing offshore wind."
        )


def read_outline(path: str | Path) -> Outline:
    if not Path(path).exists():
        raise InputError(f"inputs.network: {path} does not exist. Check the path, or --data.")
    status = Path(path).stat()
    return _read(Path(path), (status.st_ino, status.st_ctime_ns))


@cache
def _read(path: Path, _state: tuple[int, int]) -> Outline:
    advice = "Save one with n.export_to_netcdf()."
    try:
        stored = xr.open_dataset(path, engine="netcdf4")
    except (OSError, ValueError) as error:
        raise InputError(f"inputs.network: {path.name} is no NetCDF file. {advice}") from error
    with stored:
        if "buses_i" not in stored.variables or "snapshots" not in stored.variables:
            raise InputError(f"inputs.network: {path.name} holds no PyPSA network. {advice}")
        if "scenario" in stored.dims:
            raise InputError(
                f"inputs.network: {path.name} has scenarios, which are not supported. Give one of "
                "them: n.get_scenario(name)."
            )
        buses = _electric_buses(stored)
        starts = pd.Index(stored.get("snapshots_snapshot", stored["snapshots"]).to_numpy())
        meta = json.loads(stored.attrs.get("meta", "{}"))
        problems = [] if meta.get(WHOLE_COUNTRIES_KEY) else _bus_problems(buses)
        problems += _time_problems(stored, starts)
        raise_problems(f"inputs.network: {path.name} {problem}" for problem in problems)
        weights = stored.get("snapshots_stores", stored.get("snapshots_weightings"))
        hours = np.ones(len(starts)) if weights is None else weights.to_numpy()
        times = pd.DatetimeIndex(starts)
        return Outline(buses, times, snapshot_ends(times, hours), meta)


def _electric_buses(stored: xr.Dataset) -> pd.DataFrame:
    defaults = {"carrier": "AC", "country": "", "x": 0.0, "y": 0.0}  # which PyPSA does not store
    columns = {
        name: stored[f"buses_{name}"].to_numpy() if f"buses_{name}" in stored else default
        for name, default in defaults.items()
    }
    buses = pd.DataFrame(columns, stored["buses_i"].to_numpy().astype(str)).fillna(defaults)
    buses = buses[buses["carrier"].isin(ELECTRIC)]
    return buses.assign(country=[bus_name(str(name)) for name in buses["country"]])


def _bus_problems(buses: pd.DataFrame) -> list[str]:
    if buses.empty:
        return ["has no electric bus: none has the carrier AC or DC."]
    faults = {
        "no country. Set n.buses['country']": buses["country"] == "",
        "no position. Set n.buses['x'] and ['y'] to longitude and latitude in degrees": (
            (buses[["x", "y"]] == 0).all(axis=1) | (buses[["x", "y"]].abs() > [180, 90]).any(axis=1)
        ),
    }
    return [
        f"has {found.sum()} electric buses, such as '{found.idxmax()}', with {fault}."
        for fault, found in faults.items()
        if found.any()
    ]


def _time_problems(stored: xr.Dataset, starts: pd.Index) -> list[str]:
    if "snapshots_period" in stored:
        return ["has investment periods, which are not supported. Give the network of one year."]
    if not isinstance(starts, pd.DatetimeIndex):
        return ["has snapshots that are no dates, so no weather fits them. Give them times in UTC."]
    if not (starts.is_monotonic_increasing and starts.is_unique):
        return ["has snapshots that repeat or run backwards. Give each its own time, in order."]
    return []
