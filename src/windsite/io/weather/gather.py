"""Read from stores what a study will use, each chunk once, into one file that is read by the month.

A chunk of a store may span years, so reading the store itself month by month would decode it, and
fetch it, up to 93 times.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd

from windsite.common.files import atomic_path, write_failure
from windsite.common.notes import no_notes
from windsite.common.period import Period
from windsite.errors import InputError
from windsite.io.weather.extract import Sampling, weather_from
from windsite.io.weather.field import Field, hour_label
from windsite.io.weather.gathered import add_field, mark_as_gathered
from windsite.io.weather.netcdf import groups

SHORTEST_BLOCK_HOURS = 168
VALUES_IN_FLIGHT = 40_000_000


@dataclass
class Need:
    """The part of a field that is used. Points are sorted by tile."""

    field: Field
    steps: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    def blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Runs of steps and of points that share no chunk with another block."""
        length = self.field.chunks[0]
        spells = groups(self.steps // (length * -(-SHORTEST_BLOCK_HOURS // length)))
        for points in groups(_tiles(self.field, self.rows, self.columns)):
            for now in spells:
                yield now, points


def _tiles(field: Field, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return rows // field.chunks[1] * 2**20 + columns // field.chunks[2]


def need_of(field: Field, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> Need:
    rows, columns = np.unique([rows, columns], axis=1)
    order = np.argsort(_tiles(field, rows, columns), kind="stable")
    return Need(field, steps, rows[order], columns[order])


def study_needs(
    fields: Sequence[Field],
    period: Period,
    cells: pd.DataFrame | None,
    land: pd.DataFrame | None,
    sampling: Sampling = "nearest",
) -> list[Need]:
    """Rehearse the extraction on zeros. A missing year, area or variable fails before any read."""
    times = period.times().to_numpy()
    steps = [np.flatnonzero(np.isin(field.time, times)) for field in fields]
    asked: list[dict[bytes, np.ndarray]] = [{} for _ in fields]

    def listening(number: int) -> Field:
        def read(now: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
            points = np.array([rows, columns])
            asked[number][points.tobytes()] = points
            return np.zeros((now.size, rows.size), np.float32)

        return replace(fields[number], time=fields[number].time[steps[number]], read=read)

    rehearsed = [listening(number) for number in range(len(fields))]
    with no_notes():  # the true extraction makes them
        for piece in period.by_month():
            weather_from(rehearsed, piece, cells, land, sampling)
    return [
        need_of(field, used, *np.hstack(list(points.values())))
        for field, used, points in zip(fields, steps, asked, strict=True)
        if points
    ]


def gather(
    needs: Sequence[Need],
    target: str | Path,
    threads: int = 1,
    progress: Callable[[int], None] = lambda done: None,
    allow_gaps: bool = False,
) -> None:
    """`progress` gets the count of blocks that are done."""
    largest = max(np.prod(np.minimum(need.field.chunks, 10**5), dtype=float) for need in needs)
    threads = int(np.clip(VALUES_IN_FLIGHT // largest, 1, threads))
    with (
        atomic_path(target) as scratch,
        ThreadPoolExecutor(threads) as pool,
        netCDF4.Dataset(scratch, "w") as file,
    ):
        mark_as_gathered(file)
        stored = [add_field(file, n.field, n.steps, n.rows, n.columns) for n in needs]
        # HDF5 is not thread-safe, so with one thread, as for NetCDF sources, all stays here.
        start = pool.submit if threads > 1 else _Later
        started = (
            (variable, now, points, start(_read, need, now, points, allow_gaps))
            for need, variable in zip(needs, stored, strict=True)
            for now, points in need.blocks()
        )
        waiting, done = deque(islice(started, threads)), 0
        while waiting:
            variable, now, points, job = waiting.popleft()
            values = job.result()
            waiting.extend(islice(started, 1))
            try:
                variable[points[0] : points[-1] + 1, now[0] : now[-1] + 1] = values.T
            except RuntimeError as error:  # netCDF4 reports a full disk this way
                raise write_failure(target, error) from error
            progress(done := done + 1)


class _Later:
    """A call that is made when its result is asked for."""

    def __init__(self, function: Callable[..., np.ndarray], *arguments: object) -> None:
        self.result = lambda: function(*arguments)


def _read(need: Need, now: np.ndarray, points: np.ndarray, allow_gaps: bool) -> np.ndarray:
    field, steps = need.field, need.steps[now]
    values = field.read(steps, need.rows[points], need.columns[points])
    if not allow_gaps and (empty := np.isnan(values).any(axis=1)).any():
        raise InputError(
            f"{field.file} lacks values of {field.quantity}, first on "
            f"{hour_label(field.time[steps[empty.argmax()]])}. Shorten the period, or take "
            "another store."
        )
    return values
