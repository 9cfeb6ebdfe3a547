"""A month of weather at the candidate cells, and each country's runoff."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import Period
from windsite.errors import InputError
from windsite.io.weather.bilinear import interpolated
from windsite.io.weather.field import ROUGHNESS, RUNOFF, Field
from windsite.io.weather.files import open_fields
from windsite.io.weather.index import NO_RUNOFF, files_for, missing_hours, study_height_m
from windsite.io.weather.sampling import Samples, first_of, sample, sample_speed
from windsite.sites.grid import position_label

M2_PER_KM2 = 1e6
Sampling = Literal["nearest", "bilinear"]


def extract_weather(
    paths: Sequence[str | Path],
    piece: Period,
    cells: pd.DataFrame | None,
    land: pd.DataFrame | None,
    index: xr.Dataset | None = None,
    sampling: Sampling = "nearest",
) -> xr.Dataset:
    """Every hour of `piece`, which should be at most a month.

    `cells` (lon, lat by site) gives wind_speed(time, site) in m/s, and roughness(time, site) in m
    if the files have it. `land` (lon, lat, country, area_km2) gives runoff(time, country) in m3.
    """
    with ExitStack() as stack:
        wanted = paths if index is None else files_for(paths, piece, index)
        fields = _fields_in(wanted, piece.times().to_numpy(), stack)
        return weather_from(fields, piece, cells, land, sampling)


def weather_from(
    fields: Sequence[Field],
    piece: Period,
    cells: pd.DataFrame | None,
    land: pd.DataFrame | None,
    sampling: Sampling,
) -> xr.Dataset:
    times = piece.times().to_numpy()
    weather = xr.Dataset(coords={"time": times})
    if not (useful := [field for field in fields if np.isin(times, field.time).any()]):
        raise InputError(missing_hours("wind or runoff", times))
    if cells is not None:
        weather = weather.assign_coords(site=cells.index.to_numpy(str))
        weather = weather.assign(_wind(useful, times, cells, sampling))
    if land is not None:
        weather["runoff"] = _runoff(useful, times, land)
    if any(field.synthetic for field in useful):
        weather.attrs["synthetic"] = "weather"
    return weather


def _fields_in(paths: Sequence[str | Path], times: np.ndarray, stack: ExitStack) -> list[Field]:
    """Leave open only the files that hold some of the hours."""
    fields = []
    for path in dict.fromkeys(paths):
        with ExitStack() as file:
            held = file.enter_context(open_fields(path))
            if useful := [field for field in held if np.isin(field.time, times).any()]:
                fields += useful
                stack.push(file.pop_all())
    return fields


def _wind(
    fields: list[Field], times: np.ndarray, cells: pd.DataFrame, sampling: Sampling
) -> dict[str, tuple]:
    height_m = study_height_m(field.quantity for field in fields)
    where = (times, cells["lon"].to_numpy(float), cells["lat"].to_numpy(float))
    speed_at = partial(sample_speed, fields, height_m, times)
    winds = [field for field in fields if field.quantity.lstrip("uvsped") == str(height_m)]
    found = (
        interpolated(speed_at, winds, *where[1:])
        if sampling == "bilinear"
        else speed_at(*where[1:])
    )
    speed = _complete(found, f"wind at {height_m} m", *where, _bounds_advice(winds))
    wind = {"wind_speed": (("time", "site"), speed, {"units": "m/s", "height_m": height_m})}
    if any(field.quantity == ROUGHNESS for field in fields):
        roughness = _complete(sample(fields, ROUGHNESS, *where), ROUGHNESS, *where)
        wind["roughness"] = (("time", "site"), roughness, {"units": "m"})
    return wind


def _bounds_advice(fields: list[Field]) -> str:
    if any(field.lon.ndim == 2 for field in fields):
        return "narrow the screening's bounds"
    lon, lat = (np.concatenate([getattr(f, axis) for f in fields]) for axis in ("lon", "lat"))
    edges = ", ".join(f"{edge:g}" for edge in (lon.min(), lat.min(), lon.max(), lat.max()))
    return f"leave those cells out by narrowing the screening's bounds: `bounds: [{edges}]`"


def _runoff(fields: list[Field], times: np.ndarray, land: pd.DataFrame) -> xr.DataArray:
    if not any(field.quantity == RUNOFF for field in fields):
        raise InputError(NO_RUNOFF)
    where = (times, land["lon"].to_numpy(float), land["lat"].to_numpy(float))
    depth_m = _complete(sample(fields, RUNOFF, *where), RUNOFF, *where)
    if depth_m.min() < 0:
        note("Slightly negative runoff, which packing leaves in ERA5 files, is set to zero.")
        depth_m.clip(min=0, out=depth_m)
    country_of, countries = pd.factorize(land["country"])
    area_m2 = land["area_km2"].to_numpy(float) * M2_PER_KM2
    volume_m3 = np.array([np.bincount(country_of, hour * area_m2) for hour in depth_m])
    _refuse_running_totals(volume_m3.sum(axis=1))
    coords = {"time": times, "country": countries.to_numpy(str)}
    return xr.DataArray(volume_m3, coords, ("time", "country"), attrs={"units": "m3"})


def _refuse_running_totals(hourly: np.ndarray) -> None:
    """ERA5-Land sums from 01:00 to the next midnight, so its day rises about twentyfold."""
    by_hour = hourly.reshape(-1, 24).sum(axis=0)
    if (np.diff(by_hour[1:]) > 0).all() and min(by_hour[0], by_hour[23]) > 8 * by_hour[1]:
        raise InputError(
            "The runoff in the weather files adds up through each day, as in ERA5-Land. "
            "Download the hourly runoff of 'ERA5 hourly data on single levels'."
        )


def _complete(
    samples: Samples,
    what: str,
    times: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    otherwise: str = "narrow the screening's bounds",
) -> np.ndarray:
    if not samples.has_time.all():
        raise InputError(missing_hours(what, times[~samples.has_time]))
    if (outside := np.flatnonzero(~samples.has_place)).size:
        names = ", ".join(position_label(lon[place], lat[place]) for place in outside[:3])
        raise InputError(
            f"{outside.size:,} of {lon.size:,} cells lie outside the files with {what}, such as "
            f"{names}. Give weather that covers longitudes {lon.min():g} to {lon.max():g} and "
            f"latitudes {lat.min():g} to {lat.max():g}, or {otherwise}."
        )
    if (unknown := np.isnan(samples.values)).any():
        raise InputError(
            f"The weather files lack {unknown.sum():,} values of {what}, the first "
            f"{first_of(unknown, times, lon, lat)}. Download that part again."
        )
    return samples.values
