"""Values at chosen places and hours, from the nearest point or interpolated, in any files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.weather.field import (
    DIFFUSE,
    DIRECT,
    RADIATION,
    ROUGHNESS,
    RUNOFF,
    TEMPERATURE,
    Field,
    block_of,
    hour_label,
)
from windsite.sites.grid import points_km, position_label, widened, wrap_longitude

ERA5_DEGREES = 0.25
NUDGE_DEGREES = 3e-4
"""A place midway between two grid points takes the northern or eastern one, in every file."""
# Lowest and highest believable value, and the difference that packing can make between files.
LIMITS = {
    ROUGHNESS: (-0.01, 20, 1e-3),
    RUNOFF: (-1e-3, 1, 1e-5),
    RADIATION: (-1e3, 5.2e6, 200),  # more than the sun gives in an hour is a running total
    TEMPERATURE: (170, 345, 0.05),
    **dict.fromkeys((DIRECT, DIFFUSE), (-1, 1450, 0.1)),
}
WIND_LIMITS = (-150, 150, 0.05)
LIST_REACH_KM = 15.0
"""How far from a point that is on no grid its values are used: about half an ERA5 cell."""
SAME_PLACE_KM = 0.3
ON_THE_LINE = 1e-3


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
    for field in sorted(held, key=lambda field: field.is_repeated):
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
            if field.is_repeated:
                if (empty := np.isnan(found.values[window])).any():
                    note(
                        "The weather has a value every 3 hours, which is held for the next two. "
                        "For hourly CERRA, add its forecasts with lead times of 1 and 2 hours."
                    )
                values = np.where(empty, values, found.values[window])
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


def nearest_points(field: Field, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, ...]:
    """The places within reach of a point of the field, and that point's row and column."""
    from scipy.spatial import KDTree  # slow to load, and ERA5 does without it

    reach_km = _reach_km(field)
    west, south, east, north = widened((lon.min(), lat.min(), lon.max(), lat.max()), reach_km)
    near = np.flatnonzero(
        (field.lon >= west) & (field.lon <= east) & (field.lat >= south) & (field.lat <= north)
    )
    tree = KDTree(points_km(field.lon.flat[near], field.lat.flat[near]), balanced_tree=False)
    gap_km, nearest = tree.query(points_km(lon, lat), distance_upper_bound=reach_km)
    places = np.flatnonzero(np.isfinite(gap_km))
    if (gap_km[places] > SAME_PLACE_KM).any():
        note(
            "The weather is not on a grid of longitudes and latitudes. Each place takes the values "
            f"of its nearest point, if that is within {reach_km:.0f} km."
        )
    return places, *np.unravel_index(near[nearest[places]], field.lon.shape)


def _reach_km(field: Field) -> float:
    """Half the diagonal of a cell, with a margin for the projection's change of scale."""
    if min(field.lon.shape) < 2:
        return LIST_REACH_KM
    row, column = (size // 2 for size in field.lon.shape)
    corners = ([row - 1, row], [column - 1, column])
    first, second = points_km(field.lon[corners], field.lat[corners])
    return 0.6 * float(np.linalg.norm(first - second))


def interpolated(
    sampler: Callable[[np.ndarray, np.ndarray], Samples],
    fields: Sequence[Field],
    lon: np.ndarray,
    lat: np.ndarray,
) -> Samples:
    """`sampler` gives the values at grid points. Beyond the grid's edge the nearest one serves."""
    if any(field.lon.ndim == 2 for field in fields):
        raise InputError(
            "inputs.weather_sampling: bilinear needs a grid of longitudes and latitudes. Set it "
            "to nearest."
        )
    across = _sides(np.concatenate([field.lon for field in fields]), lon)
    along = _sides(np.concatenate([field.lat for field in fields]), lat)
    corners = np.hstack([[x, y] for x, _ in across for y, _ in along])
    weights = np.array([a * b for _, a in across for _, b in along], np.float32)
    points, point_of = np.unique(corners, axis=1, return_inverse=True)
    point_of = point_of.reshape(4, lon.size)
    found = sampler(*points)
    if (weights.max(axis=0) < 1).any():
        note(
            "The wind speed is interpolated between the four nearest points of the weather's grid."
        )
    values = sum(found.values[:, at] * weight for at, weight in zip(point_of, weights, strict=True))
    inside = np.logical_and.reduce(found.has_place[point_of])
    return Samples(np.asarray(values), found.has_time, inside)


def _sides(lines: np.ndarray, wanted: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The grid line below and above each position, with their weights."""
    axis = np.unique(lines)
    above = np.searchsorted(axis, wanted).clip(max=axis.size - 1)
    low, high = axis[np.maximum(above - 1, 0)], axis[above]
    share = (wanted - low) / np.where(high > low, high - low, np.nan)
    neighbours = high - low < 1.5 * np.diff(axis).min(initial=np.inf)  # not two files' far edges
    between = neighbours & (share > ON_THE_LINE) & (share < 1 - ON_THE_LINE)
    share = np.where(between, share, 0)
    return [(np.where(between, low, wanted), 1 - share), (np.where(between, high, wanted), share)]
