"""How far apart the turbines of two farms are, where a farm fills a polygon.

Both farms are drawn on pixels, whose cross-correlation gives the share of pairs at each distance.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.fft import irfft2, next_fast_len, rfft2

from windsite.sites.grid import EARTH_RADIUS_KM

SPACING_KM = 0.1
MOST_PIXELS, PIXELS_IN_GAP = 1000, 8
"""Along a farm's longer side, and at least between two farms that lie apart."""


class Footprint(NamedTuple):
    """A rectangle around `lon` and `lat`, or an outline that is scaled to the rectangle's area."""

    outline: str
    lon: float
    lat: float
    width_km: float
    height_km: float


def extent_km(farm: Footprint) -> np.ndarray:
    """The sides of a rectangle around the farm's position that holds all of it."""
    return 2 * np.abs(np.reshape(_shape_km(farm).bounds, (2, 2))).max(axis=0)


def distances_km(
    farm: Footprint, other: Footprint, offset_km: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, float]:
    """Distances between points of the farms, the share of the pairs at each, and the pixel size."""
    gap_km = _shape_km(farm).distance(shapely.transform(_shape_km(other), lambda p: p + offset_km))
    longest_km = max(*extent_km(farm), *extent_km(other))
    wanted = max(gap_km / PIXELS_IN_GAP, longest_km / MOST_PIXELS) / SPACING_KM
    pixel_km = SPACING_KM * 2 ** int(np.log2(max(wanted, 2)))
    (one, start), (two, other_start) = _pixels(farm, pixel_km), _pixels(other, pixel_km)
    size = np.add(one.shape, two.shape) - 1
    padded = [next_fast_len(int(side), real=True) for side in size]
    shares = irfft2(rfft2(one[::-1, ::-1], padded) * rfft2(two, padded), padded)
    first = np.add(offset_km, other_start - start) - pixel_km * (np.array(one.shape) - 1)
    east, north = (first[axis] + pixel_km * np.arange(size[axis]) for axis in (0, 1))
    shares = shares[: size[0], : size[1]]
    found = shares > 1e-14
    return np.hypot(east[:, None], north)[found], shares[found], pixel_km


@lru_cache(maxsize=4096)
def _shape_km(farm: Footprint) -> shapely.Geometry:
    """In km east and north of the farm's position."""
    if not farm.outline:
        east, north = farm.width_km / 2, farm.height_km / 2
        return shapely.box(-east, -north, east, north)

    def in_km(lon_lat: np.ndarray) -> np.ndarray:
        east, north = (np.radians(lon_lat - [farm.lon, farm.lat]) * EARTH_RADIUS_KM).T
        return np.column_stack([east * np.cos(np.radians(lon_lat[:, 1])), north])

    shape = shapely.transform(shapely.from_wkt(farm.outline), in_km)
    scale = np.sqrt(farm.width_km * farm.height_km / shape.area)
    return shapely.transform(shape, lambda points: points * scale)


@lru_cache(maxsize=64)
def _points_km(farm: Footprint) -> np.ndarray:
    shape = _shape_km(farm)
    shapely.prepare(shape)
    found = []
    for west, south, east, north in shapely.bounds(shapely.get_parts(shape)) / SPACING_KM:
        columns, rows = np.arange(west // 1, east), np.arange(south // 1, north)
        x, y = np.meshgrid((columns + 0.5) * SPACING_KM, (rows + 0.5) * SPACING_KM)
        inside = shapely.contains_xy(shape, x, y)
        found.append(x[inside] + 1j * y[inside])
    points = np.unique(np.concatenate(found))  # the parts' boxes may overlap
    return np.column_stack([points.real, points.imag]) if points.size else np.zeros((1, 2))


@lru_cache(maxsize=1024)
def _pixels(farm: Footprint, pixel_km: float) -> tuple[np.ndarray, np.ndarray]:
    """The share of the farm in each pixel, and where the first is, so that the centre is kept."""
    points = _points_km(farm)
    index = np.floor(points / pixel_km).astype(int)
    index -= index.min(axis=0)
    size = index.max(axis=0) + 1
    counts = np.bincount(np.ravel_multi_index(tuple(index.T), size), minlength=size.prod())
    return counts.reshape(size) / len(points), points.mean(axis=0) - pixel_km * index.mean(axis=0)
