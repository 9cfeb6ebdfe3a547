"""Hourly wind to capacity factors at the model's step, one piece in memory at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.notes import note
from windsite.config.sections import Conversion
from windsite.errors import InputError
from windsite.sites.conversion.deficits import deficits, output_by_deficit, with_deficits
from windsite.sites.conversion.farm_curves import FarmCurves
from windsite.sites.conversion.mean_wind import MeanWind

CLASS_HEIGHT_M = 100
HOUR = np.timedelta64(1, "h")

Pieces = Sequence[Callable[[], xr.Dataset]]


@dataclass
class _LongRun:
    times: np.ndarray
    mean_ms: np.ndarray
    std_ms: np.ndarray
    map_height_ms: np.ndarray
    synthetic: list[str]


def convert_wind(
    pieces: Pieces,
    country: pd.Series,
    settings: Conversion,
    step_hours: int,
    mean_wind: MeanWind | None = None,
) -> xr.Dataset:
    """Give capacity_factor(site, time), turbine(site) and mean_wind_ms(site), the mean at 100 m.

    The pieces follow each other in time. Each loads hourly wind_speed(time, site) with the
    attribute height_m, and roughness(time, site) if known. Each is loaded twice: the turbines
    depend on the long-run wind. With wakes, the result also has what `with_deficits` adds.
    """
    sites = country.index
    long_run = _long_run(pieces, sites, settings, mean_wind.height_m if mean_wind else None)
    scale = np.ones(len(sites))
    if mean_wind:
        scale = mean_wind.scale(sites, long_run.map_height_ms, long_run.times.size)
    curves = FarmCurves(settings, country, scale * long_run.mean_ms, scale * long_run.std_ms)
    step_of, starts = _steps(long_run.times, step_hours)
    weight = (1 / np.bincount(step_of)).astype(np.float32)
    by_deficit = np.zeros((len(deficits(settings)), len(sites), starts.size), np.float32)
    done = 0
    for load in pieces:
        speed = wind_at_height(load(), sites, curves.hub_height_m, settings)
        speed = speed * scale.astype(np.float32) if mean_wind else speed
        steps = step_of[done : done + len(speed)]
        done += len(speed)
        span = slice(steps[0], steps[-1] + 1)
        for output, hourly in zip(
            by_deficit, output_by_deficit(curves.output, speed, settings), strict=True
        ):
            # A step may span two pieces, so each adds its share.
            output[:, span] += _step_sums(hourly, steps).T * weight[span]
    converted = xr.Dataset(
        {
            "capacity_factor": (("site", "time"), by_deficit.clip(0, 1, out=by_deficit)[0]),
            "turbine": ("site", curves.turbine),
            "mean_wind_ms": ("site", scale * long_run.mean_ms),
            **({"wind_scale": ("site", scale)} if mean_wind else {}),
        },
        coords={"site": sites.to_numpy(str), "time": starts},
        attrs={"synthetic": ", ".join(long_run.synthetic)} if long_run.synthetic else {},
    )
    return with_deficits(converted, by_deficit, curves.curves)


def _step_sums(hourly: np.ndarray, steps: np.ndarray) -> np.ndarray:
    lengths = np.bincount(steps - steps[0])
    if (lengths == lengths[0]).all():  # the usual case, and several times faster
        return hourly.reshape(lengths.size, lengths[0], -1).sum(axis=1)
    return np.add.reduceat(hourly, lengths.cumsum() - lengths, axis=0)


def _long_run(
    pieces: Pieces, sites: pd.Index, settings: Conversion, map_height_m: float | None
) -> _LongRun:
    times, synthetic = [], set()
    total, squares, at_map_height = np.zeros((3, len(sites)))
    for load in pieces:
        piece = load()
        speed = wind_at_height(piece, sites, np.full(len(sites), CLASS_HEIGHT_M), settings)
        total += speed.sum(axis=0, dtype=float)
        squares += np.square(speed).sum(axis=0, dtype=float)
        if map_height_m:
            speed = wind_at_height(piece, sites, np.full(len(sites), map_height_m), settings)
            at_map_height += speed.sum(axis=0, dtype=float)
        times.append(piece["time"].to_numpy())
        synthetic.add(str(piece.attrs.get("synthetic", "")))
    if not times or not all(piece.size for piece in times):
        raise InputError("There is no wind to convert for some or all of the period.")
    hours = np.concatenate(times)
    mean = total / hours.size
    std = np.sqrt(np.maximum(squares / hours.size - mean**2, 0))
    return _LongRun(hours, mean, std, at_map_height / hours.size, sorted(synthetic - {""}))


def _steps(times: np.ndarray, step_hours: int) -> tuple[np.ndarray, np.ndarray]:
    """Each hour's step, and each step's start. Steps start afresh after a break in the period."""
    gaps = np.diff(times)
    # Periods are whole days, so any other break is a hole in the data.
    wrong = (gaps < HOUR) | ((gaps - HOUR) % (24 * HOUR) != 0 * HOUR)
    if wrong.any():
        before, after = (pd.Timestamp(time) for time in times[wrong.argmax() :][:2])
        raise InputError(f"The wind must be hourly and in order, but {after} follows {before}.")
    position = np.arange(times.size)
    run_start = np.maximum.accumulate(np.where(np.append(True, gaps != HOUR), position, 0))
    begins_step = (position - run_start) % step_hours == 0
    return begins_step.cumsum() - 1, times[begins_step]


def wind_at_height(
    piece: xr.Dataset, sites: pd.Index, height_m: np.ndarray, settings: Conversion
) -> np.ndarray:
    """Speed by (time, site), at each site's own height."""
    given_m = float((piece.attrs | piece["wind_speed"].attrs)["height_m"])
    speed = _values(piece["wind_speed"], sites)
    if not (known := np.isfinite(speed) & (speed >= 0)).all():
        hour, site = np.unravel_index(known.argmin(), known.shape)
        raise InputError(
            f"The wind speed of {sites[site]} on {piece.indexes['time'][hour]} is "
            f"{speed[hour, site]}. Give a speed in m/s for every hour."
        )
    if (height_m == given_m).all():
        return speed
    roughness_m = _roughness_m(piece, sites, settings)
    if min(given_m, height_m.min()) <= roughness_m.max():
        raise InputError(
            f"The log law cannot move wind from {given_m:g} m to {height_m.min():g} m over a "
            f"roughness of {roughness_m.max():g} m. Check the heights, which are in metres."
        )
    log_roughness = np.log(roughness_m)
    log_height, log_given = np.log(height_m).astype(np.float32), np.float32(np.log(given_m))
    return speed * ((log_height - log_roughness) / (log_given - log_roughness))


def _roughness_m(piece: xr.Dataset, sites: pd.Index, settings: Conversion) -> np.ndarray:
    sea_m = np.array(settings.sea_roughness_m, np.float32)
    if "roughness" not in piece:
        note(
            f"The wind comes with no roughness, so the log law uses {sea_m:g} m (sea_roughness_m)."
        )
        return sea_m
    roughness_m = _values(piece["roughness"], sites)
    if (known := roughness_m > 0).all():
        return roughness_m
    note(f"Roughness that is not above zero is replaced by {sea_m:g} m (sea_roughness_m).")
    return np.where(known, roughness_m, sea_m)


def _values(array: xr.DataArray, sites: pd.Index) -> np.ndarray:
    values = array.transpose("time", "site").to_numpy().astype(np.float32, copy=False)
    columns = array.indexes["site"].get_indexer(sites)
    if (columns < 0).any():
        raise InputError(
            f"There is no wind for the site {sites[columns.argmin()]}. Add its series."
        )
    in_order = np.array_equal(columns, np.arange(values.shape[1]))
    return values if in_order else values.take(columns, axis=1)
