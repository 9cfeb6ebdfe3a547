"""A month of weather at the candidate cells, each country's runoff, and an index of the files.

The index lists what each file holds, so that a month opens only its own files.
"""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.notes import no_notes, note
from windsite.common.period import Period
from windsite.errors import InputError, raise_problems
from windsite.io.weather.field import (
    ROUGHNESS,
    RUNOFF,
    Field,
    describe_hours,
    hourly_runs,
    wind_heights,
)
from windsite.io.weather.files import open_fields
from windsite.io.weather.sampling import Samples, first_of, interpolated, sample, sample_speed
from windsite.io.weather.subset import Selection, select
from windsite.sites.grid import position_label

USUAL_HEIGHT_M, LOWEST_HEIGHT_M = 100, 50
M2_PER_KM2 = 1e6
LONGEST_ROUGHNESS_GAP_HOURS = 6
Sampling = Literal["nearest", "bilinear"]
COLUMNS = {"path": "U", "quantity": "U", "first": "M8[ns]", "last": "M8[ns]", "synthetic": "?"}
NO_RUNOFF = (
    "The weather files hold no runoff, which hydro plants need. Add ERA5's runoff (ro), "
    "give runoff as a table, or set inputs.runoff to download."
)


def index_weather(paths: Sequence[str | Path]) -> xr.Dataset:
    """One `entry` for each unbroken hourly run of each variable in each file."""
    rows, problems = [], []
    for path in paths:
        try:
            rows += _entries(path)
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    index = xr.Dataset(
        {
            name: ("entry", np.array([row[column] for row in rows], dtype))
            for column, (name, dtype) in enumerate(COLUMNS.items())
        }
    )
    marked = index["synthetic"].any()
    return index.drop_vars("synthetic").assign_attrs({"synthetic": "weather"} if marked else {})


def _entries(path: str | Path) -> list[tuple]:
    rows = []
    with open_fields(path) as fields:
        if not fields:
            note(f"{Path(path).name} is not used: it holds no wind, roughness or runoff.")
        for field in fields:
            whole_hours = field.time[field.time == field.time.astype("M8[h]")]
            for first, last in zip(*hourly_runs(np.unique(whole_hours)), strict=True):
                rows.append((str(path), field.quantity, first, last, field.synthetic))
    return rows


def files_for(paths: Sequence[str | Path], piece: Period, index: xr.Dataset) -> list[str | Path]:
    """Those of `paths` that the index does not rule out for the piece."""
    times, listed = piece.times().to_numpy(), index["path"].to_numpy()
    in_piece = (index["first"].to_numpy() <= times[-1]) & (index["last"].to_numpy() >= times[0])
    ruled_out = set(listed) - set(listed[in_piece])
    return [path for path in paths if str(path) not in ruled_out]


def weather_problems(index: xr.Dataset, period: Period, *, wind: bool, runoff: bool) -> list[str]:
    """Why these files cannot give the wind or the runoff of the period."""
    times, quantities = period.times().to_numpy(), set(index["quantity"].to_numpy().tolist())
    problems, covered = [], {}
    if wind:
        try:
            height = study_height_m(quantities)
            u, v, speed = (
                _covered(index, f"{part}{height}", times) for part in ("u", "v", "speed")
            )
            covered[f"wind at {height} m"] = speed | (u & v)
        except InputError as error:
            problems.append(str(error))
    if runoff and RUNOFF in quantities:
        covered[RUNOFF] = _covered(index, RUNOFF, times)
    elif runoff:
        problems.append(NO_RUNOFF)
    return problems + [
        missing_hours(what, times[~has]) for what, has in covered.items() if not has.all()
    ]


def study_height_m(quantities: Iterable[str]) -> int:
    """The level that a study uses: the one nearest to 100 m."""
    present = set(quantities)
    heights = wind_heights(present)
    if usable := [height for height in heights if height >= LOWEST_HEIGHT_M]:
        return min(usable, key=lambda height: abs(height - USUAL_HEIGHT_M))
    if len(half := present & {"u100", "v100"}) == 1:
        found = f"only one component of the wind, {half.pop()}"
    elif heights:
        found = f"wind at {heights[-1]} m only, too far below hub height to give a yield"
    else:
        found = "no wind"
    raise InputError(
        f"The weather files hold {found}. Download ERA5's 100 m wind (u100 and v100), or prepare "
        "the cutout with the feature 'wind'."
    )


def missing_hours(what: str, times: np.ndarray) -> str:
    kept = sorted(set(range(24)) - set(times.astype("M8[h]").astype(int) % 24))
    if 0 < len(kept) <= 12 and len(hourly_runs(times)[0]) >= max(len(kept), 2):
        return (
            f"The weather files have {what} only at {', '.join(f'{h:02d}:00' for h in kept)}, and "
            f"lack {describe_hours(times)}. Download every hour of the day."
        )
    return (
        f"The weather files have no {what} for {describe_hours(times)}. Add hourly files for "
        "them, or shorten the period."
    )


def _covered(index: xr.Dataset, quantity: str, times: np.ndarray) -> np.ndarray:
    runs = index.isel(entry=index["quantity"].to_numpy() == quantity)
    begun = np.searchsorted(np.sort(runs["first"]), times, side="right")
    return begun > np.searchsorted(np.sort(runs["last"]), times, side="left")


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
        fields, times = [], piece.times().to_numpy()
        for path in dict.fromkeys(paths if index is None else files_for(paths, piece, index)):
            with ExitStack() as file:  # it stays open only if it holds some of the hours
                held = file.enter_context(open_fields(path))
                if any(np.isin(field.time, times).any() for field in held):
                    fields += held
                    stack.push(file.pop_all())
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


def study_selections(
    fields: Sequence[Field],
    period: Period,
    cells: pd.DataFrame | None,
    land: pd.DataFrame | None,
    sampling: Sampling = "nearest",
) -> list[Selection]:
    """Find what a study reads by extracting from zeros. What is missing fails before any read."""
    times = period.times().to_numpy()
    fields = [
        f for f in fields if f.time.size and f.time.min() <= times[-1] and f.time.max() >= times[0]
    ]
    steps = [np.flatnonzero(np.isin(field.time, times)) for field in fields]
    asked: list[dict[bytes, np.ndarray]] = [{} for _ in fields]

    def recording(number: int) -> Field:
        def read(now: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
            points = np.array([rows, columns])
            asked[number][points.tobytes()] = points
            return np.zeros((now.size, rows.size), np.float32)

        return replace(fields[number], time=fields[number].time[steps[number]], read=read)

    recorders = [recording(number) for number in range(len(fields))]
    with no_notes():  # the true extraction makes them
        for piece in period.by_month():
            weather_from(recorders, piece, cells, land, sampling)
    return [
        select(field, used, *np.hstack(list(points.values())))
        for field, used, points in zip(fields, steps, asked, strict=True)
        if points
    ]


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
    if "leases" in cells and found.has_time.all() and not found.has_place.all():
        names = ", ".join(sorted(set(cells["leases"][~found.has_place].explode())))
        raise InputError(
            f"inputs.sites: the weather does not cover all of {names}. Check their positions, or "
            f"give weather that covers longitudes {where[1].min():g} to {where[1].max():g} and "
            f"latitudes {where[2].min():g} to {where[2].max():g}."
        )
    speed = complete(found, f"wind at {height_m} m", *where, _bounds_advice(winds))
    wind = {"wind_speed": (("time", "site"), speed, {"units": "m/s", "height_m": height_m})}
    if any(field.quantity == ROUGHNESS for field in fields):
        roughness = complete(_bridged(sample(fields, ROUGHNESS, *where)), ROUGHNESS, *where)
        wind["roughness"] = (("time", "site"), roughness, {"units": "m"})
    return wind


def _bridged(roughness: Samples) -> Samples:
    """Short gaps are filled: the wind at hub height depends only weakly on the roughness."""
    unknown = np.isnan(roughness.values)
    if not unknown.any():
        return roughness
    hours, limit = pd.DataFrame(roughness.values), LONGEST_ROUGHNESS_GAP_HOURS // 2
    values = hours.ffill(limit=limit).fillna(hours.bfill(limit=limit)).to_numpy(np.float32)
    if np.isnan(values).any():
        return roughness
    note(
        f"The weather lacks some values of roughness, in gaps of at most "
        f"{LONGEST_ROUGHNESS_GAP_HOURS} hours. They are taken from the hours before and after."
    )
    return Samples(values, np.ones_like(roughness.has_time), roughness.has_place)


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
    depth_m = complete(sample(fields, RUNOFF, *where), RUNOFF, *where)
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


def complete(
    samples: Samples,
    what: str,
    times: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    otherwise: str = "narrow the screening's bounds",
) -> np.ndarray:
    """The values, or an error that says which hours, places or values the files lack."""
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
