"""How wind products other than ERA5 name their variables, levels, positions and times.

MERRA-2 has U50M and V50M at half past. CERRA has ws on a Lambert grid, every three hours. NORA3
has wind_speed(height). NEWA has WS(height) every half hour, with XLON and XLAT.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from windsite.common.gridded import find_axis
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.weather.field import HOUR, ROUGHNESS, Field, quantity_named

WIND_PARTS = {
    "speed": r"ws|wspd|wind_?speed",
    "u": r"u|[xu]_wind|eastward_wind|u_component_of_wind",
    "v": r"v|[yv]_wind|northward_wind|v_component_of_wind",
}
ROUGHNESS_NAMES = ("z0m", "sr", "znt")  # MERRA-2, CERRA, NEWA
HEIGHT_AXIS = r"height(_?above_?ground|_level)?\d*"
POSITIONS = (("longitude", "latitude"), ("lon", "lat"), ("xlon", "xlat"), ("xlong", "xlat"))
MAP_AXES = (("west_east", "south_north"), ("x", "y"))
LONGEST_STEP = 3 * HOUR


def wind_part(name: str) -> str | None:
    """`speed`, `u` or `v`, for a name that leaves the height to an axis."""
    return next(
        (part for part, names in WIND_PARTS.items() if re.fullmatch(f"({names})(_z)?", name)), None
    )


def quantities_in(dataset: xr.Dataset, name: str) -> list[tuple[str, xr.DataArray]]:
    """Each variable that windsite uses, and each level of one that has several."""
    found = [pair for array in dataset.data_vars.values() for pair in _levels(array)]
    bare = [str(key) for key in dataset.data_vars if wind_part(str(key).lower()) == "speed"]
    if bare and not found:
        raise InputError(
            f"{name} does not say at which height {bare[0]} is. Give it a coordinate `height` in "
            "metres, or rename it, as in ws100 for 100 m."
        )
    return found


def _levels(array: xr.DataArray) -> Iterator[tuple[str, xr.DataArray]]:
    name = str(array.name).lower()
    named = re.fullmatch(r"(.+?)_?(\d+)_?m", name)
    if "hpa" in str(array.attrs.get("long_name", "")).lower():
        return  # MERRA-2's U250 is at 250 hPa
    if quantity := quantity_named(name) or (ROUGHNESS if name in ROUGHNESS_NAMES else None):
        yield quantity, array
    elif named and (part := wind_part(named[1])):
        yield f"{part}{int(named[2])}", array
    elif (part := wind_part(name)) and (heights := _height_axis(array)) is not None:
        for position, height_m in enumerate(np.ravel(heights)):
            level = array.isel(dict.fromkeys(heights.dims, position))
            yield f"{part}{round(float(height_m))}", level


def _height_axis(array: xr.DataArray) -> xr.DataArray | None:
    axes = [
        axis
        for key, axis in array.coords.items()
        if re.fullmatch(HEIGHT_AXIS, str(key).lower())
        and axis.ndim <= 1
        and re.fullmatch(r"m|met(er|re)s?", str(axis.attrs.get("units", "m")))
    ]
    # A scalar coordinate is attached to every variable, whichever it was meant for.
    axes = [axis for axis in axes if axis.ndim] or axes
    return axes[0] if len(axes) == 1 else None


def positions(dataset: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """Longitude and latitude: two axes, or one of each for every point of another grid."""
    keys = {str(key).lower(): key for key in dataset.variables}
    for pair in POSITIONS:
        if set(pair) <= set(keys):
            lon, lat = (dataset[keys[key]] for key in pair)
            if lon.dims == lat.dims and lon.ndim <= 2 and np.abs(lon).max() <= 360:
                return lon, lat
            return find_axis(dataset, "lon", name), find_axis(dataset, "lat", name)
    maps = [
        v.attrs for v in dataset.variables.values() if {"crs_wkt", "grid_mapping_name"} & {*v.attrs}
    ]
    axes = next((pair for pair in MAP_AXES if set(pair) <= set(keys)), None)
    if len(maps) == 1 and axes:
        x, y = (dataset[keys[key]] for key in axes)
        return _unprojected(x, y, maps[0], name)
    return find_axis(dataset, "lon", name), find_axis(dataset, "lat", name)


def _unprojected(
    x: xr.DataArray, y: xr.DataArray, mapping: dict, name: str
) -> tuple[xr.DataArray, xr.DataArray]:
    import pyproj

    try:
        crs = pyproj.CRS.from_cf(mapping)
    except (pyproj.exceptions.CRSError, KeyError) as error:
        raise InputError(
            f"{name} has a map projection that cannot be read ({error}). Save it with the "
            "longitude and latitude of each point."
        ) from None
    if crs.is_geographic:
        return x, y
    metres = 1000 if x.attrs.get("units") == "km" else 1
    y, x = xr.broadcast(y, x)
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(x.to_numpy() * metres, y.to_numpy() * metres)
    return x.copy(data=lon), y.copy(data=lat)


def on_the_hour(field: Field) -> list[Field]:
    """The field with stamps on the full hour, and stand-ins for the hours that CERRA skips."""
    time = (field.time + np.timedelta64(30, "s")).astype("M8[m]")  # times may be stored as floats
    if not time.size:
        return [field]
    past = time - time.astype("M8[h]")
    if past.min():
        note(
            f"The weather's values at {past.min().astype(int)} minutes past count for the hour "
            "that they fall in."
        )
    if past.max() > past.min():
        note("The weather has several values an hour. As in ERA5, the first of each hour is used.")
    field = replace(field, time=(time - past.min()).astype("M8[ns]"))
    steps = np.diff(np.unique(field.time))
    # A regular grid is left out: ERA5 and MERRA-2 are hourly, so a longer step is a wrong download.
    if field.lon.ndim == 1 or not steps.size or steps.min() != LONGEST_STEP:
        return [field]
    later = np.arange(HOUR, LONGEST_STEP, HOUR)
    return [field, *(replace(field, time=field.time + delay, stands_in=True) for delay in later)]
