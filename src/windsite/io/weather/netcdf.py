"""NetCDF from the old and the new Climate Data Store, cfgrib, atlite and other wind products.

MERRA-2 has U50M and V50M at half past. CERRA has ws on a Lambert grid, every three hours. NORA3
has wind_speed(height). NEWA has WS(height) every half hour, with XLON and XLAT.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from windsite.common.gridded import find_axis, unreadable
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.weather.field import (
    DIFFUSE,
    DIRECT,
    HOUR,
    RADIATION,
    ROUGHNESS,
    RUNOFF,
    SOLAR_NAMES,
    TEMPERATURE,
    UNCHUNKED,
    Field,
    coordinate,
    quantity_named,
    read_by_chunk,
)
from windsite.sites.grid import wrap_longitude

METRES = r"|m|meters?|metres?|mofwaterequivalent"
METRES_PER_SECOND = r"|m/s|ms-1|m\.s-1|met(er|re)s?(/|per)sec(ond)?"
UNITS = {
    **dict.fromkeys((ROUGHNESS, RUNOFF), ("m", METRES)),
    **dict.fromkeys((DIRECT, DIFFUSE), ("W/m2", r"|wm-2|w/m2")),
    RADIATION: ("J/m2", r"|jm-2|j/m2|wm-2s"),
    TEMPERATURE: ("K", r"|k|kelvin"),
}
VALUES_PER_READ = 4_000_000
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


def netcdf_fields(dataset: xr.Dataset, name: str, solar: bool = False) -> list[Field]:
    """The usable variables of a dataset that was opened without unpacking.

    With `solar` they are those that PV needs, and otherwise wind, roughness and runoff.
    """
    quantities = _solar_variables(dataset) if solar else quantities_in(dataset, name)
    if not quantities:
        return []
    time, (lon, lat) = find_axis(dataset, "time", name), positions(dataset, name)
    if time.dtype.kind != "M" or np.isnat(time.to_numpy()).any():
        raise InputError(
            f"{name}: {time.name} does not hold dates of the standard calendar. Give it units "
            "such as 'hours since 1900-01-01'."
        )
    if lat.ndim and lat.dims == lon.dims:
        plane, shape = [*lat.dims, "_lon"][:2], [len(lat), -1]
    else:
        plane, shape = [*(lat.dims or ["_lat"]), *(lon.dims or ["_lon"])], [-1]
    axes = [*(time.dims or ["_time"]), *plane]
    lons, lats = (coordinate(a).reshape(shape) for a in (wrap_longitude(lon), lat.to_numpy()))
    return [
        Field(
            quantity=quantity,
            file=name,
            time=time.to_numpy().ravel().astype("M8[ns]"),
            lon=lons,
            lat=lats,
            read=partial(_read, _checked(array, quantity, axes, name), axes, name),
            averaged=str(array.attrs.get("GRIB_stepType")).startswith("avg"),
            synthetic=bool(str(dataset.attrs.get("synthetic", ""))),
            chunks=_chunks(array, axes),
        )
        for quantity, array in quantities
    ]


def _chunks(array: xr.DataArray, axes: list) -> tuple[int, int, int]:
    stored = array.encoding.get("preferred_chunks", {})
    length, *plane = Field.chunks
    height, width = (stored.get(dim, whole) for dim, whole in zip(axes[-2:], plane, strict=True))
    return stored.get(axes[0], length) if len(axes) == 3 else length, height, width


def _checked(array: xr.DataArray, quantity: str, axes: list, name: str) -> xr.Variable:
    units = str(array.attrs.get("units", ""))
    wanted, form = UNITS.get(quantity, ("m/s", METRES_PER_SECOND))
    if not re.fullmatch(form, re.sub(r"[\s*^]", "", units.lower())):
        raise InputError(f"{name} gives {array.name} in {units}. Convert it to {wanted}.")
    for dim, size in array.sizes.items():
        if dim not in (*axes, "expver") and size > 1:
            raise InputError(
                f"{name}: {array.name} has {size} values along {dim}. Select one and save again."
            )
    lacking = [dim for dim in axes if dim not in array.dims and not dim.startswith("_")]
    if lacking and quantity != ROUGHNESS:
        raise InputError(f"{name}: {array.name} does not vary along {lacking[0]}, as weather must.")
    return array.variable


def _read(
    variable: xr.Variable,
    axes: list,
    name: str,
    steps: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    """Read slabs that follow the file's chunks, so that none is decompressed twice."""
    chunks = variable.encoding.get("preferred_chunks", {})
    # Forecast fields have two time axes, start and lead. Slabs run along the first.
    leads = variable.sizes.get(axes[1], 1) if len(axes) == 4 else 1
    tile = [chunks.get(dim, UNCHUNKED) for dim in axes[-2:]]
    area = min(np.ptp(rows) + 1, tile[0]) * min(np.ptp(columns) + 1, tile[1])
    length = leads * chunks.get(axes[0], 1)
    slab = (length * max(VALUES_PER_READ // (area * length), 1), *tile)
    try:
        return read_by_chunk(partial(_read_slab, variable, axes, leads), slab, steps, rows, columns)
    except (OSError, RuntimeError) as error:
        raise unreadable(name, error) from error


def _read_slab(
    variable: xr.Variable,
    axes: list,
    leads: int,
    steps: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> np.ndarray:
    wanted = {axes[0]: steps // leads, axes[-2]: rows, axes[-1]: columns}
    window = {dim: slice(at.min(), at.max() + 1) for dim, at in wanted.items()}
    slab = variable.isel(window, missing_dims="ignore").load()
    sizes = {dim: size for dim, size in slab.sizes.items() if dim not in axes}
    sizes |= {dim: np.ptp(wanted[dim]) + 1 if dim in wanted else leads for dim in axes}
    height, width = sizes[axes[-2]], sizes[axes[-1]]
    stack = slab.set_dims(sizes).to_numpy().reshape(-1, sizes[axes[0]] * leads, height * width)
    raw = stack.take((rows - rows.min()) * width + columns - columns.min(), axis=2)
    versions = unpacked(raw[:, steps - steps.min() // leads * leads], variable.attrs)
    # Final and preliminary ERA5 fill different hours of `expver`. The first, the final, leads.
    values = versions[0]
    for other in versions[1:]:
        values = np.where(np.isnan(values), other, values)
    return values


def unpacked(raw: np.ndarray, attrs: dict) -> np.ndarray:
    """With the scale and offset of `attrs` applied, and NaN for its marks of missing values."""
    values = raw
    if raw.dtype.kind != "f" or {"scale_factor", "add_offset"} & set(attrs):
        values = raw * float(attrs.get("scale_factor", 1)) + float(attrs.get("add_offset", 0))
    for key in ("_FillValue", "missing_value"):
        for mark in np.ravel(attrs.get(key, [])):
            if not np.isnan(mark):
                values[raw == mark] = np.nan
    return values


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


def _solar_variables(dataset: xr.Dataset) -> list[tuple[str, xr.DataArray]]:
    """Google's store also has a `temperature` on pressure levels."""
    named = ((SOLAR_NAMES.get(str(key).lower()), array) for key, array in dataset.items())
    return [
        (quantity, array) for quantity, array in named if quantity and "level" not in array.dims
    ]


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
    """The field with stamps on the full hour, and repeated for the hours that CERRA skips."""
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
    return [field, *(replace(field, time=field.time + delay, is_repeated=True) for delay in later)]
