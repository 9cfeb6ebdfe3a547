"""A linear program in the form that the method solves, laid out for its kernels.

    min cost v    with    A v = rhs,    bound[0] + slope[0] u <= v <= bound[1] + slope[1] u

The rating u of a local variable is a sum over linking variables. Every step has the same rows and
local variables; one that a step lacks is there with no entries. LANES steps make a tile, and each
number of a tile is a vector with one lane a step. Most such vectors repeat one value, so they are
kept once, in a table, and the tiles hold their `slots` in it.

The chain of steps is cut into pieces for the threads. The variables across a cut become linking.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from windsite_solver.program import NO_STEP, LinearProgram, entry_rows
from windsite_solver.structured import analysis
from windsite_solver.structured.analysis import Elimination, indices
from windsite_solver.structured.simd import LANES, round_up, zeros


class Tiles(NamedTuple):
    """What the kernels read. Arrays by variable hold the tiles in turn, then the linking ones."""

    table: np.ndarray
    variables: int
    """The local variables of a step."""
    cost_slots: np.ndarray
    bound_slots: np.ndarray
    """(vectors, 2). A bound that does not exist is 0 here."""
    slope_slots: np.ndarray
    start: np.ndarray
    """With `row`, a step's matrix by columns."""
    row: np.ndarray
    entry_slots: np.ndarray
    """(tiles, entries)."""
    border_start: np.ndarray
    """The first of each tile's entries in `border`."""
    border: np.ndarray
    """(entries, 3): a carrier, a column of the border and a slot, sorted in that order.

    Carrier 2 j is the rating of variable j, 2 j + 1 is its entry in a linking row, and
    2 x variables + i is the entry of a linking variable in row i.
    """


@dataclass(frozen=True)
class ChainForm:
    tiles: Tiles
    elimination: Elimination
    exists: np.ndarray
    """(vectors, 2, LANES): which bounds there are."""
    rhs: np.ndarray
    """(tiles, rows, LANES)."""
    linking_rows: sparse.csr_array
    """Their entries in the linking variables."""
    linking_rhs: np.ndarray
    uses: np.ndarray
    """How many ratings each linking variable is part of."""
    offset: float
    piece_start: list[int]
    """The first tile of each piece of the chain, then the number of tiles."""

    @property
    def steps(self) -> int:
        return len(self.rhs) * LANES

    @property
    def local(self) -> int:
        """The number of vectors of local variables."""
        return len(self.rhs) * self.tiles.variables

    @property
    def linking(self) -> int:
        return len(self.uses)

    @property
    def border(self) -> int:
        """The size of the dense system: linking variables and linking rows."""
        return self.linking + len(self.linking_rhs)

    def linking_part(self, array: np.ndarray) -> np.ndarray:
        """Of an array by variable. It is a view unless it has the two sides, which come first."""
        if array.ndim == 3:
            return np.stack([self.linking_part(array[:, side]) for side in range(2)])
        return array[self.local :].reshape(-1)[: self.linking]


@dataclass(frozen=True)
class Origin:
    """Where the parts of a chain form came from, to translate its answer."""

    positions: np.ndarray
    """The place of each of the program's variables in the form."""
    rows: np.ndarray
    row_positions: np.ndarray
    """The place of each of `rows` among the tiles' rows, followed by the linking rows."""
    row_scale: np.ndarray
    moving: analysis.MovingBounds
    value_unit: float
    cost_unit: float

    def values(self, values: np.ndarray) -> np.ndarray:
        return values.ravel()[self.positions] * self.value_unit

    def duals(self, tiled: np.ndarray, linking: np.ndarray, bound_duals: np.ndarray) -> np.ndarray:
        moving = self.moving
        duals = np.empty(len(self.rows) + len(moving.rows))
        duals[self.rows] = np.append(tiled, linking)[self.row_positions] * self.row_scale
        vector, lane = np.divmod(self.positions[moving.columns], LANES)
        pressure = bound_duals[vector, moving.sides, lane] / moving.factors
        duals[moving.rows] = np.where(moving.sides == analysis.LOWER, pressure, -pressure)
        return duals * self.cost_unit


class _Table:
    def __init__(self) -> None:
        self.parts: list[np.ndarray] = []

    def add(self, vectors: np.ndarray) -> np.ndarray:
        """Take in an array whose last axis is the lanes. Returns the slots."""
        flat, used = vectors.reshape(-1, LANES), sum(map(len, self.parts))
        varies = (flat != flat[:, :1]).view(np.uint64).ravel() != 0
        slots, values = pd.factorize(np.where(varies, 0.0, flat[:, 0]))
        slots[varies] = len(values) + np.arange(np.count_nonzero(varies))
        self.parts += [np.repeat(values[:, None], LANES, axis=1), flat[varies]]
        return indices(used + slots).reshape(vectors.shape[:-1])

    def finish(self) -> np.ndarray:
        return np.concatenate(self.parts, out=zeros(sum(map(len, self.parts)), LANES))


@dataclass(frozen=True)
class _Equations:
    """The rows that are not bounds, scaled. Each range has got a slack variable with its limits."""

    rows: np.ndarray
    scale: np.ndarray
    rhs: np.ndarray
    row_step: np.ndarray
    row_kind: np.ndarray
    entries: sparse.coo_array
    column_step: np.ndarray
    """NO_STEP for every linking variable."""
    column_kind: np.ndarray
    bound: np.ndarray


def to_chain_form(
    program: LinearProgram, value_unit: float, cost_unit: float, pieces: int
) -> tuple[ChainForm, Origin]:
    steps = int(max(program.row_step.max(initial=0), program.column_step.max(initial=0))) + 1
    count = round_up(steps) // LANES
    piece_start = np.unique(np.arange(pieces + 1) * count // pieces)
    row_step, is_linking = analysis.classify(program, LANES * piece_start[1:-1])
    moving = analysis.find_moving_bounds(program, is_linking)
    equations = _as_equations(program, row_step, is_linking, moving)
    bound, slope = equations.bound, np.zeros_like(equations.bound)
    moved = (moving.sides, moving.columns)
    bound[moved], slope[moved], ratings = analysis.split_moving_bounds(program, moving)
    table = _Table()

    column_step, column_kind = equations.column_step, equations.column_kind
    is_linking, variables = column_step == NO_STEP, int(column_kind.max(initial=-1)) + 1
    linking = int(is_linking.sum())
    positions = _tiled(column_step, column_kind, variables, count)
    elimination, place, start, row, entry_slots = _lay_out_steps(equations, ratings, count, table)
    height = len(elimination.start) - 1
    row_place = np.append(place, 0)[equations.row_kind]
    row_positions = _tiled(equations.row_step, row_place, height, count)
    rhs = zeros(count * height * LANES + int(np.sum(equations.row_step == NO_STEP)))
    rhs[row_positions] = equations.rhs / value_unit

    def by_variable(*sides: np.ndarray) -> np.ndarray:
        tiled = np.zeros(
            (len(sides), count * variables * LANES + round_up(linking)), sides[0].dtype
        )
        for side, values in zip(tiled, sides, strict=True):
            side[positions[: len(values)]] = values
        return np.ascontiguousarray(tiled.reshape(len(sides), -1, LANES).transpose(1, 0, 2))

    border_start, border, linking_rows = _lay_out_border(
        equations, row_place, ratings, count, table
    )
    slots = (
        table.add(by_variable(program.cost / cost_unit)[:, 0]),
        table.add(by_variable(*np.where(np.isinf(bound), 0.0, bound / value_unit))),
        table.add(by_variable(*slope)),
    )
    form = ChainForm(
        Tiles(table.finish(), variables, *slots, start, row, entry_slots, border_start, border),
        elimination,
        exists=by_variable(*np.isfinite(bound)),
        rhs=rhs[: count * height * LANES].reshape(count, height, LANES),
        linking_rows=linking_rows,
        linking_rhs=rhs[count * height * LANES :],
        uses=np.bincount(ratings.col, minlength=len(is_linking))[is_linking],
        offset=program.offset / (value_unit * cost_unit),
        piece_start=piece_start.tolist(),
    )
    places = (positions[: len(program.cost)], equations.rows, row_positions)
    return form, Origin(*places, equations.scale, moving, value_unit, cost_unit)


def _tiled(step: np.ndarray, place: np.ndarray, width: int, count: int) -> np.ndarray:
    """Flat positions in `count` tiles of `width` vectors, followed by those without a step."""
    positions = (step // LANES * width + place) * LANES + step % LANES
    rest = step == NO_STEP
    positions[rest] = count * width * LANES + np.arange(np.count_nonzero(rest))
    return positions


def _renumber(kinds: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """From 0 without gaps, and -1 for those without a step."""
    is_used = np.zeros(kinds.max(initial=0) + 1, dtype=bool)
    is_used[kinds[steps != NO_STEP]] = True
    return np.where(steps == NO_STEP, -1, np.cumsum(is_used, dtype=np.int32)[kinds] - 1)


def _as_equations(
    program: LinearProgram,
    row_step: np.ndarray,
    is_linking: np.ndarray,
    moving: analysis.MovingBounds,
) -> _Equations:
    rows = np.delete(np.arange(len(row_step), dtype=np.int32), moving.rows)
    matrix, step = program.matrix[rows], row_step[rows]
    owner, largest = entry_rows(matrix), np.zeros(len(rows))
    np.maximum.at(largest, owner, np.abs(matrix.data))
    scale = 1 / np.where(largest > 0, largest, 1.0)
    lower, upper = program.row_lower[rows] * scale, program.row_upper[rows] * scale
    rhs, ranges = np.where(np.isfinite(lower), lower, upper), np.flatnonzero(lower < upper)
    slacks = len(program.cost) + np.arange(len(ranges), dtype=np.int32)
    data = np.append(matrix.data * scale[owner], -np.ones(len(ranges)))
    places = np.append(owner, ranges.astype(np.int32)), np.append(matrix.indices, slacks)
    # A row that was moved on a step must not meet its like there.
    kind = _renumber(2 * program.row_kind[rows] + (step != program.row_step[rows]), step)
    column_step = np.append(np.where(is_linking, NO_STEP, program.column_step), step[ranges])
    slack_kind = program.column_kind.max(initial=0) + 2 + kind[ranges]
    return _Equations(
        *(rows, scale, rhs, step, kind),
        entries=sparse.coo_array((data, places), (len(rows), len(column_step))),
        column_step=column_step,
        column_kind=_renumber(np.append(program.column_kind, slack_kind), column_step),
        bound=np.hstack(
            [[program.lower, program.upper], np.stack([lower, upper])[:, ranges] - rhs[ranges]]
        ),
    )


def _lay_out_steps(
    equations: _Equations, ratings: sparse.coo_array, count: int, table: _Table
) -> tuple[Elimination, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The elimination, the place of each kind of row, and the steps' matrix as `Tiles` has it."""
    entries = equations.entries
    kinds = int(equations.row_kind.max(initial=-1)) + 1
    variables = int(equations.column_kind.max(initial=-1)) + 1
    row_step, step = equations.row_step[entries.row], equations.column_step[entries.col]
    own = (row_step != NO_STEP) & (step != NO_STEP)
    step = step[own]
    # Until they are ordered, the next step's rows come after all of this step's.
    row_kind = equations.row_kind[entries.row[own]] + kinds * (row_step[own] - step)
    entry, keys = pd.factorize(
        row_kind * np.int64(variables) + equations.column_kind[entries.col[own]]
    )
    row, column = np.divmod(keys, max(variables, 1))
    pattern = sparse.csr_array((np.ones(len(keys)), (row, column)), (2 * kinds, variables))
    is_state = np.diff(pattern.indptr)[kinds:] > 0
    inner, filled = analysis.minimum_degree(
        pattern, np.append(~is_state, np.zeros(kinds, dtype=bool))
    )
    border = _border_pattern(equations, ratings, pattern[:kinds], count // 3)
    inner, leaves = analysis.leaves_first(inner, filled, border)

    # States whose next row reaches many rows come first, which keeps the coupling triangular.
    reach = np.bincount(filled.row, minlength=2 * kinds)[kinds:]
    states = np.flatnonzero(is_state)[np.argsort(-reach[is_state], kind="stable")]
    state = round_up(len(inner))
    onward = state + round_up(len(states))
    place = np.full(2 * kinds, -1, dtype=np.int32)
    for first, members in ((0, inner), (state, states), (onward, kinds + states)):
        place[members] = first + np.arange(len(members))
    real = place[filled.row] >= 0
    filled = sparse.coo_array(
        (filled.data[real], (filled.row[real], filled.col[real])), filled.shape
    )
    elimination = analysis.plan_elimination(
        filled, place.astype(int), len(inner), len(states), state, onward, leaves
    )

    order = np.lexsort((place[row], column))
    values = np.zeros((count, len(keys), LANES))
    values[step // LANES, np.argsort(order)[entry], step % LANES] = entries.data[own]
    start = np.searchsorted(column[order], np.arange(variables + 1))
    return elimination, place[:kinds], indices(start), indices(place[row[order]]), table.add(values)


def _border_pattern(
    equations: _Equations, ratings: sparse.coo_array, pattern: sparse.csr_array, tile: int
) -> sparse.csr_array:
    """Which columns of the border reach each kind of row, in one tile that stands for all."""
    entries, width = equations.entries, len(equations.column_step)

    def kinds_in_tile(kind: np.ndarray, step: np.ndarray, count: int) -> sparse.csr_array:
        own = np.flatnonzero(step // LANES == tile)
        return sparse.csr_array((np.ones(len(own)), (kind[own], own)), (count, len(kind)))

    rows = kinds_in_tile(equations.row_kind, equations.row_step, pattern.shape[0])
    columns = kinds_in_tile(equations.column_kind, equations.column_step, pattern.shape[1])
    matrix, rated = abs(entries.tocsr()), abs(ratings.tocsr())
    rated.resize(width, width)
    is_linking, through = equations.column_step == NO_STEP, pattern @ columns
    by_variables = (rows @ matrix + through @ rated)[:, is_linking]
    by_rows = through @ matrix[equations.row_step == NO_STEP].T
    return sparse.hstack([by_variables, by_rows], format="csr")


def _lay_out_border(
    equations: _Equations,
    row_place: np.ndarray,
    ratings: sparse.coo_array,
    count: int,
    table: _Table,
) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
    """`border_start` and `border`, and the entries of linking variables in linking rows."""
    entries, kind, step = equations.entries, equations.column_kind, equations.column_step
    is_linking, is_linking_row = step == NO_STEP, equations.row_step == NO_STEP
    number, row_number = np.cumsum(is_linking) - 1, np.cumsum(is_linking_row) - 1
    linking, linking_rows = int(is_linking.sum()), int(is_linking_row.sum())
    in_row, of_variable = is_linking_row[entries.row], is_linking[entries.col]
    direct = 2 * (int(kind.max(initial=-1)) + 1)

    def select(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return entries.row[mask], entries.col[mask], entries.data[mask]

    parts = [(step[ratings.row], 2 * kind[ratings.row], number[ratings.col], ratings.data)]
    row, column, data = select(in_row & ~of_variable)
    parts.append((step[column], 2 * kind[column] + 1, linking + row_number[row], data))
    row, column, data = select(~in_row & of_variable)
    parts.append((equations.row_step[row], direct + row_place[row], number[column], data))
    when, carrier, column, data = map(np.concatenate, zip(*parts, strict=True))
    shape = (count, int(carrier.max(initial=0)) + 1, linking + linking_rows + 1)
    entry, keys = pd.factorize(
        np.ravel_multi_index((when // LANES, carrier, column), shape), sort=True
    )
    values = np.zeros((len(keys), LANES))
    values[entry, when % LANES] = data
    tile, carrier, column = np.unravel_index(keys, shape)
    row, variable, data = select(in_row & of_variable)
    return (
        indices(np.searchsorted(tile, np.arange(count + 1))),
        indices(np.column_stack([carrier, column, table.add(values)])),
        sparse.csr_array((data, (row_number[row], number[variable])), (linking_rows, linking)),
    )
