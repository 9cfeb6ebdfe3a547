"""Copy the cells and hours that a study uses from stores into one NetCDF file, and read that.

A chunk of a store may span years, so reading the store itself month by month would fetch and
decode it up to 93 times. The file has a group for each field, with the field's whole grid.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import netCDF4
import numpy as np

from windsite.common.files import atomic_path, write_failure
from windsite.common.gridded import unreadable
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.weather.field import ROUGHNESS, Field, groups, hour_label
from windsite.io.weather.sampling import locate

MARK = "windsite_gathered"
SHORTEST_BLOCK_HOURS = 168
VALUES_IN_FLIGHT = 40_000_000


@dataclass
class Selection:
    """The part of a field that is used. Points are sorted by tile."""

    field: Field
    steps: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    def blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Runs of steps and of points that share no chunk with another block."""
        length = self.field.chunks[0]
        time_blocks = groups(self.steps // (length * -(-SHORTEST_BLOCK_HOURS // length)))
        for points in groups(_tiles(self.field, self.rows, self.columns)):
            for now in time_blocks:
                yield now, points


def _tiles(field: Field, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return rows // field.chunks[1] * 2**20 + columns // field.chunks[2]


def select(field: Field, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> Selection:
    rows, columns = np.unique([rows, columns], axis=1)
    order = np.argsort(_tiles(field, rows, columns), kind="stable")
    return Selection(field, steps, rows[order], columns[order])


def select_at(
    fields: Sequence[Field], times: np.ndarray, lon: np.ndarray, lat: np.ndarray
) -> list[Selection]:
    """The parts of the fields that hold any of these hours and places."""
    selections, first, last = [], times.min(), times.max()
    for field in fields:
        steps = np.flatnonzero((field.time >= first) & (field.time <= last))
        if steps.size and (steps := steps[np.isin(field.time[steps], times)]).size:
            places, rows, columns = locate(field, lon, lat)
            selections += [select(field, steps, rows, columns)] if places.size else []
    return selections


def write_subset(
    selections: Sequence[Selection],
    target: str | Path,
    threads: int = 1,
    progress: Callable[[int], None] = lambda done: None,
    allow_gaps: bool = False,
) -> None:
    """Read each chunk once. `progress` is called with the number of blocks that are done."""
    largest = max(np.prod(np.minimum(part.field.chunks, 10**5), dtype=float) for part in selections)
    threads = int(np.clip(VALUES_IN_FLIGHT // largest, 1, threads))
    with (
        atomic_path(target) as scratch,
        ThreadPoolExecutor(threads) as pool,
        netCDF4.Dataset(scratch, "w") as file,
    ):
        file.setncattr(MARK, 1)
        file.set_fill_off()
        stored = [_add_field(file, part) for part in selections]

        # HDF5 is not thread-safe, so with one thread, as for NetCDF sources, all stays here.
        def start(part: Selection, now: np.ndarray, points: np.ndarray) -> Callable[[], np.ndarray]:
            read = partial(_read_block, part, now, points, allow_gaps)
            return pool.submit(read).result if threads > 1 else read

        started = (
            (variable, now, points, start(part, now, points))
            for part, variable in zip(selections, stored, strict=True)
            for now, points in part.blocks()
        )
        waiting, done = deque(islice(started, threads)), 0
        while waiting:
            variable, now, points, result = waiting.popleft()
            values = result()
            waiting.extend(islice(started, 1))
            try:
                variable[points[0] : points[-1] + 1, now[0] : now[-1] + 1] = values.T
            except RuntimeError as error:  # netCDF4 reports a full disk this way
                raise write_failure(target, error) from error
            progress(done := done + 1)


def _read_block(
    part: Selection, now: np.ndarray, points: np.ndarray, allow_gaps: bool
) -> np.ndarray:
    field, steps = part.field, part.steps[now]
    values = field.read(steps, part.rows[points], part.columns[points])
    is_strict = not allow_gaps and field.quantity != ROUGHNESS  # whose gaps may be filled
    if is_strict and (empty := np.isnan(values).any(axis=1)).any():
        raise InputError(
            f"{field.file} lacks values of {field.quantity}, first on "
            f"{hour_label(field.time[steps[empty.argmax()]])}. Shorten the period, or take "
            "another store."
        )
    return values


def _add_field(file: netCDF4.Dataset, part: Selection) -> netCDF4.Variable:
    """Gives the variable for the values, by (point, time) so that a tile is written in one run."""
    field, group = part.field, file.createGroup(f"field{len(file.groups)}")
    group.setncatts({"quantity": field.quantity, "origin": field.file})
    group.setncatts({"synthetic": int(field.synthetic), "stands_in": int(field.is_repeated)})
    plane = [("y", "x")] * 2 if field.lon.ndim == 2 else [("y",), ("x",)]
    arrays = {
        "time": (("time",), field.time[part.steps].astype("M8[h]").astype(np.int64)),
        "lat": (plane[0], field.lat),
        "lon": (plane[1], field.lon),
        "row": (("point",), part.rows),
        "column": (("point",), part.columns),
    }
    for name, (dims, values) in arrays.items():
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in group.dimensions:
                group.createDimension(dim, size)
        group.createVariable(name, values.dtype, dims)[:] = values
    group["time"].units = "hours since 1970-01-01"
    return group.createVariable("value", "f4", ("point", "time"), contiguous=True)


def subset_fields(path: Path, stack: ExitStack) -> list[Field]:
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
            read=partial(_read_group, group, path.name),
            synthetic=bool(group.synthetic),
            is_repeated=bool(group.stands_in),
        )
        for group in file.groups.values()
    ]


def _read_group(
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
