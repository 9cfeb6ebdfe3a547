"""Values at chosen places and hours, gathered from any number of files."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.weather.field import ROUGHNESS, RUNOFF, Field, block_of, hour_label
from windsite.io.weather.points import nearest_points
from windsite.sites.grid import position_label, wrap_longitude

ERA5_DEGREES = 0.25
NUDGE_DEGREES = 3e-4
"""A place midway between two grid points takes the northern or eastern one, in every file."""
# Lowest and highest believable value, and the difference that packing can make between files.
LIMITS = {ROUGHNESS: (-0.01, 20, 1e-3), RUNOFF: (-1e-3, 1, 1e-5)}
WIND_LIMITS = (-150, 150, 0.05)


@dataclass
class Samples:
    """Values by (time, place), NaN where unknown, and which hours and places the files have."""

    values: np.ndarray
    has_time: np.ndarray
    has_place: np.ndarray


def sample(
    fields: Sequence[Field], quantity: str, times: np.ndarray, lon: np.ndarray, lat: np.ndarray
) -> Samples:
    """Take each place's nearest grid cell. Files may overlap only where they agree."""
    found = Samples(
        np.full((times.size, lon.size), np.nan, np.float32),
        np.zeros(times.size, bool),
        np.zeros(lon.size, bool),
    )
    earlier: list[str] = []
    held = [field for field in fields if field.quantity == quantity]
    for field in sorted(held, key=lambda field: field.stands_in):
        hour_of = np.searchsorted(times, field.time).clip(max=times.size - 1)
        steps = np.flatnonzero(times[hour_of] == field.time)
        found.has_time[hour_of[steps]] = True
        places, rows, columns = locate(field, lon, lat) if steps.size else (steps,) * 3
        if not places.size:
            continue
        found.has_place[places] = True
        for batch in _without_repeats(steps, hour_of):
            values = field.read(batch, rows, columns)
            where = (times[hour_of[batch]], lon[places], lat[places])
            _check_range(field, values, *where)
            window = block_of(hour_of[batch], places, lon.size)
            if field.stands_in:
                values = _where_empty(found.values[window], values)
            elif earlier:
                files = " and ".join(dict.fromkeys([*earlier[-3:], field.file]))
                values = merged(found.values[window], values, quantity, files, *where)
            found.values[window] = values
            earlier.append(field.file)
    return found


def sample_speed(
    fields: Sequence[Field], height_m: int, times: np.ndarray, lon: np.ndarray, lat: np.ndarray
) -> Samples:
    """Wind speed from components, from a stored speed, or from some files of each."""
    speed = sample(fields, f"speed{height_m}", times, lon, lat)
    if not any(field.quantity == f"u{height_m}" for field in fields):
        return speed
    u, v = (sample(fields, f"{part}{height_m}", times, lon, lat) for part in "uv")
    values = np.sqrt(u.values**2 + v.values**2)
    if speed.has_time.any():
        files = "the files with wind components and those with wind speed"
        values = merged(values, speed.values, f"speed{height_m}", files, times, lon, lat)
    return Samples(
        values,
        speed.has_time | (u.has_time & v.has_time),
        speed.has_place | (u.has_place & v.has_place),
    )


def merged(
    old: np.ndarray, new: np.ndarray, quantity: str, files: str, *where: np.ndarray
) -> np.ndarray:
    differs = np.abs(old - new) > LIMITS.get(quantity, WIND_LIMITS)[2]
    if differs.any():
        raise InputError(
            f"The weather has two different values of {quantity} {first_of(differs, *where)} "
            f"({old[differs][0]:.4g} and {new[differs][0]:.4g}), in {files}. Keep one source "
            "for each hour and place."
        )
    return np.where(np.isnan(old), new, old)


def _where_empty(old: np.ndarray, stand_ins: np.ndarray) -> np.ndarray:
    if np.isnan(old).any():
        note(
            "The weather has a value every 3 hours, which is held for the next two. For hourly "
            "CERRA, add its forecasts with lead times of 1 and 2 hours."
        )
    return np.where(np.isnan(old), stand_ins, old)


def first_of(marked: np.ndarray, times: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> str:
    hour, place = np.unravel_index(marked.argmax(), marked.shape)
    return f"at {position_label(lon[place], lat[place])} on {hour_label(times[hour])}"


def _check_range(field: Field, values: np.ndarray, *where: np.ndarray) -> None:
    low, high, _ = LIMITS.get(field.quantity, WIND_LIMITS)
    wrong = (values < (0 if field.quantity.startswith("speed") else low)) | (values > high)
    if wrong.any():
        raise InputError(
            f"{field.file} has the impossible {field.quantity} {values[wrong][0]:.4g} "
            f"{first_of(wrong, *where)}. Check its units and its mark for missing values."
        )


def _without_repeats(steps: np.ndarray, hour_of: np.ndarray) -> list[np.ndarray]:
    """Split steps so that an hour which a file holds twice is compared, not overwritten."""
    batches = []
    while steps.size:
        _, first = np.unique(hour_of[steps], return_index=True)
        batches.append(steps[first])
        steps = np.delete(steps, first)
    return batches


def locate(field: Field, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, ...]:
    """The places that lie in a cell of the field, and that cell's row and column."""
    if field.lon.ndim == 2:
        return nearest_points(field, lon, lat)
    rows, in_rows = _nearest(field.lat, lat)
    columns, in_columns = _nearest(field.lon, lon)
    places = np.flatnonzero(in_rows & in_columns)
    rows, columns = rows[places], columns[places]
    offsets = np.append(field.lat[rows] - lat[places], field.lon[columns] - lon[places])
    if (np.abs(wrap_longitude(offsets)) > 10 * NUDGE_DEGREES).any():
        note(
            f"Places that are not on the weather's {_spacing(field.lat):g} degree grid take the "
            "values of its nearest cell."
        )
    return places, rows, columns


def _nearest(axis: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, inverse = np.unique(wanted, return_inverse=True)
    gaps = np.abs(wrap_longitude(distinct[:, None] + NUDGE_DEGREES - axis))
    return gaps.argmin(axis=1)[inverse], (gaps.min(axis=1) <= _spacing(axis) / 2)[inverse]


def _spacing(axis: np.ndarray) -> float:
    steps = np.diff(np.unique(axis))
    return round(float(steps.min()), 4) if steps.size else ERA5_DEGREES
