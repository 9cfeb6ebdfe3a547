"""NetCDF from the old and the new Climate Data Store, cfgrib, atlite and other wind products."""

import re
from functools import partial

import numpy as np
import xarray as xr

from windsite.common.gridded import find_axis, unreadable
from windsite.errors import InputError
from windsite.io.weather.field import ROUGHNESS, RUNOFF, Field, block_of, coordinate
from windsite.io.weather.products import positions, quantities_in
from windsite.sites.grid import wrap_longitude

METRES = r"|m|meters?|metres?|mofwaterequivalent"
METRES_PER_SECOND = r"|m/s|ms-1|m\.s-1|met(er|re)s?(/|per)sec(ond)?"
VALUES_PER_READ = 4_000_000


def netcdf_fields(dataset: xr.Dataset, name: str) -> list[Field]:
    """The usable variables of a dataset that was opened without unpacking."""
    if not (quantities := quantities_in(dataset, name)):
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
    wanted, form = ("m", METRES) if quantity in (ROUGHNESS, RUNOFF) else ("m/s", METRES_PER_SECOND)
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
    tile_rows, tile_columns = (chunks.get(dim, 1 << 30) for dim in axes[-2:])
    tile = (rows // tile_rows) * (columns.max() + 1) + columns // tile_columns
    # Forecast fields have two time axes, start and lead. Slabs run along the first.
    leads = variable.sizes.get(axes[1], 1) if len(axes) == 4 else 1
    values = np.empty((steps.size, rows.size), np.float32)
    for points in groups(tile):
        area = (np.ptp(rows[points]) + 1) * (np.ptp(columns[points]) + 1)
        chunk = chunks.get(axes[0], 1)
        block = chunk * max(VALUES_PER_READ // (area * leads * chunk), 1)
        for now in groups(steps // (leads * block)):
            try:
                slab = _read_slab(variable, axes, leads, steps[now], rows[points], columns[points])
            except (OSError, RuntimeError) as error:
                raise unreadable(name, error) from error
            values[block_of(now, points, rows.size)] = slab
    return values


def groups(labels: np.ndarray) -> list[np.ndarray]:
    """The positions that share each label, in order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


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
    versions = _unpacked(raw[:, steps - steps.min() // leads * leads], variable.attrs)
    # Final and preliminary ERA5 fill different hours of `expver`. The first, the final, leads.
    values = versions[0]
    for other in versions[1:]:
        values = np.where(np.isnan(values), other, values)
    return values


def _unpacked(raw: np.ndarray, attrs: dict) -> np.ndarray:
    values = raw
    if raw.dtype.kind != "f" or {"scale_factor", "add_offset"} & set(attrs):
        values = raw * float(attrs.get("scale_factor", 1)) + float(attrs.get("add_offset", 0))
    for key in ("_FillValue", "missing_value"):
        for mark in np.ravel(attrs.get(key, [])):
            if not np.isnan(mark):
                values[raw == mark] = np.nan
    return values
