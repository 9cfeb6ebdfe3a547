"""Sea depth from a gridded elevation file, such as GEBCO's or ETOPO's."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.gridded import find_axis, open_netcdf
from windsite.errors import InputError
from windsite.geo.grid import position_label, wrap_longitude

ELEVATION_NAMES = ("elevation", "z", "band1", "altitude", "topo", "height", "depth")
METRES = ("", "m", "meter", "meters", "metre", "metres")
ROUNDING_DEGREES = 1e-5


def read_bathymetry(path: str | Path) -> xr.DataArray:
    """Elevation(lat, lon) in metres, as stored. Values stay on disk until they are needed."""
    name = Path(path).name
    dataset = open_netcdf(Path(path), name, decode_times=False)
    lon, lat = find_axis(dataset, "lon", name), find_axis(dataset, "lat", name)
    grids = {
        str(key).lower(): variable.squeeze(drop=True)
        for key, variable in dataset.data_vars.items()
        if set(variable.squeeze().dims) == {*lon.dims, *lat.dims}
    }
    known = [key for key in ELEVATION_NAMES if key in grids] or list(grids)
    if not known or (len(grids) > 1 and known[0] not in ELEVATION_NAMES):
        raise InputError(
            f"{name} has no grid of elevation over longitude and latitude. Give a NetCDF file "
            "from GEBCO or ETOPO, or name the variable elevation."
        )
    grid = grids[known[0]]
    if str(grid.attrs.get("units", "")).lower() not in METRES:
        raise InputError(f"{name} gives elevation in {grid.attrs['units']}. Convert it to metres.")
    grid = grid.drop_vars(list(grid.coords)).rename({lon.dims[0]: "lon", lat.dims[0]: "lat"})
    return grid.assign_coords(lon=lon.to_numpy(), lat=lat.to_numpy()).rename("elevation")


def mean_depth_m(elevation: xr.DataArray, cells: pd.DataFrame, grid_degrees: float) -> np.ndarray:
    """Mean depth of the nodes in each cell, or of the nearest node where nodes are sparser.

    One row of cells is read at a time, so a global file at 15 arc seconds fits in memory.
    """
    node_lon, node_lat = wrap_longitude(elevation["lon"]), elevation["lat"].to_numpy()
    by_lon = np.argsort(node_lon)
    half_lon, half_lat = (_half_width(axis, grid_degrees) for axis in (node_lon, node_lat))
    lon, lat = cells["lon"].to_numpy(float), cells["lat"].to_numpy(float)
    mean = np.full(len(cells), np.nan)
    for row_lat in np.unique(lat):
        row = np.flatnonzero(lat == row_lat)
        rows = np.flatnonzero(np.abs(node_lat - row_lat) <= half_lat)
        first = np.searchsorted(node_lon[by_lon], lon[row] - half_lon)
        last = np.searchsorted(node_lon[by_lon], lon[row] + half_lon)
        columns = by_lon[first.min() : last.max()]
        if not (rows.size and columns.size):
            continue
        strip = elevation.isel(lat=_covering(rows), lon=_covering(columns)).compute()
        nodes = strip.transpose("lat", "lon").to_numpy()[:, columns - columns.min()]
        mean[row] = _range_means(nodes, first - first.min(), last - first.min())
    if (missing := np.flatnonzero(np.isnan(mean))).size:
        raise InputError(
            f"The bathymetry has no depth for {missing.size} cells, such as "
            f"{position_label(lon[missing[0]], lat[missing[0]])}. Give a file that covers "
            f"longitudes {lon.min():g} to {lon.max():g} and latitudes {lat.min():g} to "
            f"{lat.max():g}, or narrow the screening's bounds."
        )
    return mean if elevation.attrs.get("positive") == "down" else -mean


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
