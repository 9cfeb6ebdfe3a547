"""Onshore wind and PV by country, made from the study's weather or from a public store."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import Period
from windsite.errors import InputError
from windsite.io.download.stores import copy_from_stores
from windsite.io.tables.options import InputFile
from windsite.io.weather.extract import missing_hours
from windsite.io.weather.field import Field
from windsite.io.weather.files import open_fields
from windsite.io.weather.sampling import locate
from windsite.io.weather.subset import Selection, select_at
from windsite.profiles import (
    SAMPLE_DEGREES,
    hours_read,
    national_series,
    quantities_for,
)
from windsite.sites.geography import land_cells, read_outlines

LIMITS = {
    "onshore": "Warning: onshore wind is made from ERA5 with no bias correction, which gives too "
    "little in mountainous countries. Compare its mean capacity factors with statistics",
    "pv": "PV is made from ERA5 with no bias correction. Its mean capacity factors are",
}


def build_profile(
    kind: str,
    weather: dict[str, list[InputFile]],
    outlines: InputFile | None,
    countries: list[str],
    period: Period,
) -> xr.Dataset:
    """Hourly `capacity_factor(time, country)`. Without files, a public store is read."""
    land = _land(outlines, countries)
    with ExitStack() as stack:
        subset = Path(stack.enter_context(TemporaryDirectory())) / "land.nc"
        choose = partial(_selections, kind, land, period)
        copy_from_stores([file.path for file in weather[kind]], choose, subset, solar=kind == "pv")
        fields = stack.enter_context(open_fields(subset))
        series = national_series(kind, fields, land, period)
    means = ", ".join(f"{country} {mean:.2f}" for country, mean in series.mean().items())
    note(f"{LIMITS[kind]}: {means}.")
    profile = xr.DataArray(series, dims=("time", "country")).to_dataset(name="capacity_factor")
    profile["country"] = series.columns.to_numpy(str)
    return profile.assign_attrs(
        {"synthetic": "weather"} if any(f.synthetic for f in fields) else {}
    )


def check_profile(
    kind: str, paths: list[str], outlines: InputFile | None, countries: list[str], period: Period
) -> None:
    """Raise an error if these files cannot give the series. No values are read."""
    with ExitStack() as stack:
        opened = [stack.enter_context(open_fields(path, solar=kind == "pv")) for path in paths]
        _selections(kind, _land(outlines, countries), period, [f for each in opened for f in each])


def _land(outlines: InputFile | None, countries: list[str]) -> pd.DataFrame:
    """A bus that is no country is left out, which matters only if it has such plant."""
    shapes = read_outlines(outlines)
    mapped = [country for country in countries if country in set(shapes["country"])]
    return land_cells(shapes, mapped or countries, SAMPLE_DEGREES)


def _selections(
    kind: str, land: pd.DataFrame, period: Period, fields: Sequence[Field]
) -> list[Selection]:
    hours, lon, lat = period.times().to_numpy(), land["lon"].to_numpy(), land["lat"].to_numpy()
    selections = []
    for quantity in sorted(quantities_for(kind, fields)):
        held = [field for field in fields if field.quantity == quantity]
        needed = np.unique(hours_read(quantity, hours, period))
        if not (parts := select_at(held, needed, lon, lat)) or not _covers(parts, lon, lat):
            raise InputError(
                f"inputs.{kind}: the weather has no {quantity} over some of the study's countries "
                f"in {period}. Give weather that covers their land, or set inputs.{kind} to store."
            )
        found = np.concatenate([part.field.time[part.steps] for part in parts])
        if (missing := np.setdiff1d(needed, found)).size:
            raise InputError(f"inputs.{kind}: {missing_hours(quantity, missing)}")
        selections += parts
    return selections


def _covers(parts: list[Selection], lon: np.ndarray, lat: np.ndarray) -> bool:
    reached = np.concatenate([locate(part.field, lon, lat)[0] for part in parts])
    return np.unique(reached).size == lon.size
