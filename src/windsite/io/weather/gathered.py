"""A NetCDF file of chosen points of stores: a group for each field, with its whole grid."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np

from windsite.common.gridded import unreadable
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.weather.field import Field

MARK = "windsite_gathered"


def mark_as_gathered(file: netCDF4.Dataset) -> None:
    file.setncattr(MARK, 1)
    file.set_fill_off()


def add_field(
    file: netCDF4.Dataset, field: Field, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> netCDF4.Variable:
    """Gives the variable for the values, by (point, time) so that a tile is written in one run."""
    group = file.createGroup(f"field{len(file.groups)}")
    group.setncatts({"quantity": field.quantity, "origin": field.file})
    group.setncatts({"synthetic": int(field.synthetic), "stands_in": int(field.stands_in)})
    plane = [("y", "x")] * 2 if field.lon.ndim == 2 else [("y",), ("x",)]
    arrays = {
        "time": (("time",), field.time[steps].astype("M8[h]").astype(np.int64)),
        "lat": (plane[0], field.lat),
        "lon": (plane[1], field.lon),
        "row": (("point",), rows),
        "column": (("point",), columns),
    }
    for name, (dims, values) in arrays.items():
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in group.dimensions:
                group.createDimension(dim, size)
        group.createVariable(name, values.dtype, dims)[:] = values
    group["time"].units = "hours since 1970-01-01"
    return group.createVariable("value", "f4", ("point", "time"), contiguous=True)


def gathered_fields(path: Path, stack: ExitStack) -> list[Field]:
    file = stack.enter_context(netCDF4.Dataset(path))
    file.set_auto_mask(False)
    for group in file.groups.values():
        note(f"The weather was read from {group.origin}.")
    return [
        Field(
            quantity=group.quantity,
            file=group.origin,
            time=group["time"][:].astype("M8[h]").astype("M8[ns]"),
            lon=group["lon"][:],
            lat=group["lat"][:],
            read=partial(_read, group, path.name),
            synthetic=bool(group.synthetic),
            stands_in=bool(group.stands_in),
        )
        for group in file.groups.values()
    ]


def _read(
    group: netCDF4.Group, name: str, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    held, wanted = group["row"][:] * 2**20 + group["column"][:], rows * 2**20 + columns
    order = np.argsort(held)
    points = order[np.searchsorted(held, wanted, sorter=order).clip(max=held.size - 1)]
    if (held[points] != wanted).any():
        raise InputError(f"{name} was read from its store for other cells. Delete it.")
    try:
        slab = group["value"][:, steps.min() : steps.max() + 1]
    except (OSError, RuntimeError) as error:
        raise unreadable(name, error) from error
    return slab[points][:, steps - steps.min()].T.copy()
