"""Values between the points of a regular grid that is not the candidates' own."""

from collections.abc import Callable, Sequence

import numpy as np

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.weather.field import Field
from windsite.io.weather.sampling import Samples

ON_THE_LINE = 1e-3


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
