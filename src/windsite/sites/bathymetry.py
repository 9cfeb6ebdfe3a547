"""Sea depth from a map of elevation, such as GEBCO's, ETOPO's or EMODnet's."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.gridded import open_netcdf
from windsite.errors import InputError
from windsite.io.tables.files import first_bytes, format_of
from windsite.io.tables.options import InputFile
from windsite.readers.rasters import NETCDF_MARKS, Raster, open_raster
from windsite.sites.grid import cell_means, lon_lat_grids, position_label

ELEVATION_NAMES = ("elevation", "z", "band1", "altitude", "topo", "height", "depth")
METRES = ("", "m", "meter", "meters", "metre", "metres")
Bathymetry = xr.DataArray | Raster


def read_bathymetry(file: InputFile | str | Path) -> Bathymetry:
    """Elevation in metres, as stored. Values stay on disk until they are needed."""
    file = file if isinstance(file, InputFile) else InputFile(path=str(file))
    grid = open_raster(file, ELEVATION_NAMES) or _from_netcdf(file)
    if (unit := str(file.unit or grid.attrs.get("units", ""))).lower() not in METRES:
        raise InputError(f"{file.name} gives elevation in {unit}. Convert it to metres.")
    return grid


def _from_netcdf(file: InputFile) -> xr.DataArray:
    path, name = file.path, file.name
    if not (head := first_bytes(file)).startswith(NETCDF_MARKS):
        raise InputError(
            f"{name} is {format_of(head) or 'of another format'}. Give the bathymetry as NetCDF, "
            "GeoTIFF, an Esri ASCII grid or an Erdas Imagine file. gdal_translate converts others."
        )
    dataset = open_netcdf(Path(path), name, decode_times=False)
    grids = {key.lower(): grid for key, grid in lon_lat_grids(dataset, name).items()}
    known = [key for key in ELEVATION_NAMES if key in grids] or list(grids)
    if not known or (len(grids) > 1 and known[0] not in ELEVATION_NAMES):
        raise InputError(
            f"{name} has no grid of elevation over longitude and latitude. Give a NetCDF file "
            "from GEBCO or ETOPO, or name the variable elevation."
        )
    return grids[known[0]].rename("elevation")


def mean_depth_m(elevation: Bathymetry, cells: pd.DataFrame, grid_degrees: float) -> np.ndarray:
    lon, lat = cells["lon"].to_numpy(float), cells["lat"].to_numpy(float)
    if isinstance(elevation, Raster):
        mean = elevation.cell_means(lon, lat, grid_degrees)
    else:
        mean = cell_means(elevation, lon, lat, grid_degrees)
    if (missing := np.flatnonzero(np.isnan(mean))).size:
        raise InputError(
            f"The bathymetry has no depth for {missing.size} cells, such as "
            f"{position_label(lon[missing[0]], lat[missing[0]])}. Give a file that covers "
            f"longitudes {lon.min():g} to {lon.max():g} and latitudes {lat.min():g} to "
            f"{lat.max():g}, or narrow the screening's bounds."
        )
    return _as_depth(elevation, mean)


def depth_grid_m(
    elevation: Bathymetry, lon: np.ndarray, lat: np.ndarray, step: float
) -> np.ndarray:
    """The mean depth by (lat, lon) on two ascending axes, and NaN where it is unknown."""
    if isinstance(elevation, Raster):
        return _as_depth(elevation, elevation.grid_means(lon, lat, step))
    mean = cell_means(elevation, np.tile(lon, lat.size), lat.repeat(lon.size), step)
    return _as_depth(elevation, mean.reshape(lat.size, lon.size))


def _as_depth(elevation: Bathymetry, values: np.ndarray) -> np.ndarray:
    is_depth = elevation.attrs.get("positive") == "down"
    if isinstance(elevation, Raster) and elevation.driver != "netCDF":
        is_depth |= elevation.file.column == "depth"
    return values if is_depth else -values
