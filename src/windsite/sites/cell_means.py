"""A fine grid (lat, lon), averaged over cells."""

import numpy as np
import xarray as xr

from windsite.sites.grid import wrap_longitude

ROUNDING_DEGREES = 1e-5


def cell_means(
    grid: xr.DataArray,
    lon: np.ndarray,
    lat: np.ndarray,
    grid_degrees: float,
    above: float = -np.inf,
) -> np.ndarray:
    """Mean of the nodes in each cell, or the nearest node where nodes are sparser, or NaN.

    Nodes that are not `above` count as missing. One row of cells is read at a time, so a global
    file at 15 arc seconds fits in memory.
    """
    node_lon, node_lat = wrap_longitude(grid["lon"]), grid["lat"].to_numpy()
    by_lon = np.argsort(node_lon)
    half_lon, half_lat = (_half_width(axis, grid_degrees) for axis in (node_lon, node_lat))
    mean = np.full(len(lon), np.nan)
    for row_lat in np.unique(lat):
        row = np.flatnonzero(lat == row_lat)
        rows = np.flatnonzero(np.abs(node_lat - row_lat) <= half_lat)
        first = np.searchsorted(node_lon[by_lon], lon[row] - half_lon)
        last = np.searchsorted(node_lon[by_lon], lon[row] + half_lon)
        columns = by_lon[first.min() : last.max()]
        if not (rows.size and columns.size):
            continue
        strip = grid.isel(lat=_covering(rows), lon=_covering(columns)).compute()
        nodes = strip.transpose("lat", "lon").to_numpy()[:, columns - columns.min()]
        nodes = np.where(nodes > above, nodes, np.nan)
        mean[row] = _range_means(nodes, first - first.min(), last - first.min())
    return mean


def _half_width(axis: np.ndarray, grid_degrees: float) -> float:
    spacing = np.median(np.diff(np.sort(axis))) if axis.size > 1 else 0
    return max(grid_degrees, float(spacing)) / 2 + ROUNDING_DEGREES


def _covering(positions: np.ndarray) -> slice:
    return slice(positions.min(), positions.max() + 1)


def _range_means(nodes: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Means of the known values in ranges of columns; NaN for a range with none."""
    total = np.append(0, np.nansum(nodes, axis=0, dtype=float).cumsum())
    count = np.append(0, np.isfinite(nodes).sum(axis=0).cumsum())
    with np.errstate(invalid="ignore"):
        return (total[last] - total[first]) / (count[last] - count[first])
