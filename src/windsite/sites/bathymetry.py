"""Sea depth from a gridded elevation file, such as GEBCO's or ETOPO's."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.gridded import open_netcdf
from windsite.errors import InputError
from windsite.sites.grid import cell_means, lon_lat_grids, position_label

ELEVATION_NAMES = ("elevation", "z", "band1", "altitude", "topo", "height", "depth")
METRES = ("", "m", "meter", "meters", "metre", "metres")


def read_bathymetry(path: str | Path) -> xr.DataArray:
    """Elevation(lat, lon) in metres, as stored. Values stay on disk until they are needed."""
    name = Path(path).name
    dataset = open_netcdf(Path(path), name, decode_times=False)
    grids = {key.lower(): grid for key, grid in lon_lat_grids(dataset, name).items()}
    known = [key for key in ELEVATION_NAMES if key in grids] or list(grids)
    if not known or (len(grids) > 1 and known[0] not in ELEVATION_NAMES):
        raise InputError(
            f"{name} has no grid of elevation over longitude and latitude. Give a NetCDF file "
            "from GEBCO or ETOPO, or name the variable elevation."
        )
    grid = grids[known[0]]
    if str(grid.attrs.get("units", "")).lower() not in METRES:
        raise InputError(f"{name} gives elevation in {grid.attrs['units']}. Convert it to metres.")
    return grid.rename("elevation")


def mean_depth_m(elevation: xr.DataArray, cells: pd.DataFrame, grid_degrees: float) -> np.ndarray:
    lon, lat = cells["lon"].to_numpy(float), cells["lat"].to_numpy(float)
    mean = cell_means(elevation, lon, lat, grid_degrees)
    if (missing := np.flatnonzero(np.isnan(mean))).size:
        raise InputError(
            f"The bathymetry has no depth for {missing.size} cells, such as "
            f"{position_label(lon[missing[0]], lat[missing[0]])}. Give a file that covers "
            f"longitudes {lon.min():g} to {lon.max():g} and latitudes {lat.min():g} to "
            f"{lat.max():g}, or narrow the screening's bounds."
        )
    return mean if elevation.attrs.get("positive") == "down" else -mean
