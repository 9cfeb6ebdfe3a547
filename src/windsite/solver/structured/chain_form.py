"""Find the time structure of a linear program and put it in the form that the method solves.

    min cost v    with    matrix v = rhs,    v = (local, linking)
    bound[0] + slope[0] u <= v <= bound[1] + slope[1] u,    u = ratings @ linking

A local variable appears in the rows of one step and at most the next. Everything else is a
linking variable: the capacities, and the last level of each cyclic store. The rows of the steps
come first, in order, then the linking rows, such as a CO2 cap.

The chain of steps is cut into a piece per thread, by making the variables across each cut linking.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from windsite.solver.program import NO_STEP, LinearProgram

LOWER, UPPER = 0, 1
LEAST_PIECE_STEPS = 100


@dataclass(frozen=True)
class ChainForm:
    cost: np.ndarray
    offset: float
    matrix: sparse.csr_array
    rhs: np.ndarray
    bound: np.ndarray
    """(2, variables), infinite where there is none."""
    slope: np.ndarray
    """(2, variables)."""
    ratings: sparse.csr_array
    """(variables, linking): the combination of linking variables that moves each one's bounds."""
    step_start: np.ndarray
    """The first row of each step, then the first linking row."""
    state_start: np.ndarray
    """Each step ends with its state rows, those that hold a variable of the step before."""
    piece_start: np.ndarray
    """The first step of each piece of the chain, then the number of steps."""

    @cached_property
    def transposed(self) -> sparse.csr_array:
        return _compact(self.matrix.T)

    @property
    def linking(self) -> int:
        return int(self.ratings.shape[1])

    @property
    def local(self) -> int:
        return len(self.cost) - self.linking

    @property
    def chain_rows(self) -> int:
        return int(self.step_start[-1])

    @property
    def border(self) -> int:
        """The size of the dense system: linking variables and linking rows."""
        return self.linking + len(self.rhs) - self.chain_rows

    @property
    def width(self) -> int:
        return int(np.diff(self.step_start).max(initial=0))


@dataclass(frozen=True)
class MovingBounds:
    """Rows of one local variable and some linking ones, read as a bound on that variable."""

    rows: np.ndarray
    columns: np.ndarray
    sides: np.ndarray
    factors: np.ndarray


@dataclass(frozen=True)
class Origin:
    """Where the parts of a chain form came from, to translate its answer."""

    positions: np.ndarray
    """The place of each of the program's variables in the form."""
    rows: np.ndarray
    row_scale: np.ndarray
    moving: MovingBounds
    value_unit: float
    cost_unit: float

    def restore(
        self, values: np.ndarray, duals: np.ndarray, bound_duals: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        moving = self.moving
        row_duals = np.empty(len(self.rows) + len(moving.rows))
        row_duals[self.rows] = duals * self.row_scale
        pressure = bound_duals[moving.sides, self.positions[moving.columns]]
        row_duals[moving.rows] = np.where(moving.sides == LOWER, 1, -1) * pressure / moving.factors
        return values[self.positions] * self.value_unit, row_duals * self.cost_unit


def to_chain_form(
    program: LinearProgram, value_unit: float, cost_unit: float, threads: int
) -> tuple[ChainForm, Origin]:
    steps = int(program.row_step.max(initial=0)) + 1
    pieces = max(1, min(threads, steps // LEAST_PIECE_STEPS))
    cuts = np.arange(1, pieces) * steps // pieces
    row_step, is_linking = _classify(program, cuts)
    moving = _find_moving_bounds(program, is_linking)
    rows, step_start, state_start = _order_rows(program, row_step, is_linking, moving)
    matrix = program.matrix[rows]
    row_scale = 1 / _largest_per_row(matrix)
    padded = _with_slacks(program, rows, row_scale)
    slack_step = row_step[rows][program.row_lower[rows] < program.row_upper[rows]]
    column_step = np.concatenate([program.column_step, slack_step])
    column_step[: len(is_linking)][is_linking] = NO_STEP
    order = np.argsort(np.where(column_step == NO_STEP, 2**30, column_step), kind="stable")
    positions = np.empty_like(order)
    positions[order] = np.arange(len(order))

    bound = np.stack([padded.lower[order], padded.upper[order]])
    linking = int((column_step == NO_STEP).sum())
    slope, ratings = _place_moving_bounds(program, moving, positions, linking, bound)
    form = ChainForm(
        cost=padded.cost[order] / cost_unit,
        offset=program.offset / (value_unit * cost_unit),
        matrix=_compact(padded.matrix[:, order]),
        rhs=padded.row_lower / value_unit,
        bound=bound / value_unit,
        slope=slope,
        ratings=_compact(ratings),
        step_start=step_start,
        state_start=state_start,
        piece_start=np.array(
            [0, *np.searchsorted(row_step[rows[step_start[:-1]]], cuts), len(state_start)]
        ),
    )
    return form, Origin(
        positions[: len(is_linking)], rows, row_scale, moving, value_unit, cost_unit
    )


def _entry_rows(matrix: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def _largest_per_row(matrix: sparse.csr_array) -> np.ndarray:
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, _entry_rows(matrix), np.abs(matrix.data))
    return np.where(largest > 0, largest, 1.0)


def _compact(matrix: sparse.sparray) -> sparse.csr_array:
    """Sorted, with the one index type that the kernels are compiled for."""
    matrix = sparse.csr_array(matrix)
    matrix.sort_indices()
    parts = (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32))
    return sparse.csr_array(parts, shape=matrix.shape)


def _classify(program: LinearProgram, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step of each row, and which variables are linking."""
    matrix = program.matrix
    rows, steps = _entry_rows(matrix), program.column_step[matrix.indices]
    row_step = program.row_step.copy()
    # A row that looks one step ahead belongs to that step.
    row_step[rows[(steps == row_step[rows] + 1) & (steps > 0)]] += 1
    lag = row_step[rows] - steps
    is_linking = program.column_step == NO_STEP
    is_far = (lag < 0) | (lag > 1) | ((lag == 1) & np.isin(row_step, cuts)[rows])
    is_linking[matrix.indices[(row_step[rows] != NO_STEP) & is_far]] = True
    has_local = np.zeros(len(row_step), dtype=bool)
    has_local[rows[~is_linking[matrix.indices]]] = True
    return np.where(has_local, row_step, NO_STEP), is_linking


def _find_moving_bounds(program: LinearProgram, is_linking: np.ndarray) -> MovingBounds:
    """Give each variable at most one moving bound per side, where it has no constant one."""
    matrix = program.matrix
    rows, local = _entry_rows(matrix), ~is_linking[matrix.indices]
    count = np.bincount(rows[local], minlength=matrix.shape[0])
    one_sided = np.isinf(program.row_lower) != np.isinf(program.row_upper)
    entries = np.flatnonzero(local & ((count == 1) & one_sided)[rows])
    rows, columns, factors = rows[entries], matrix.indices[entries], matrix.data[entries]
    sides = np.where(np.isinf(program.row_lower[rows]) == (factors > 0), UPPER, LOWER)
    vacant = np.isinf(np.stack([program.lower, program.upper]))[sides, columns]
    chosen = np.full((2, len(is_linking)), -1)
    chosen[sides[vacant], columns[vacant]] = np.flatnonzero(vacant)

    # Both bounds must move with the same single variable; if not, the lower stays a row.
    both = np.flatnonzero((chosen >= 0).all(axis=0))
    pair = rows[chosen[:, both]]
    first = matrix.indptr[pair]
    partner = matrix.indices[first] + matrix.indices[np.minimum(first + 1, matrix.nnz - 1)]
    alike = (np.diff(matrix.indptr)[pair] == 2).all(axis=0) & (partner[0] == partner[1])
    chosen[LOWER, both[~alike]] = -1
    taken = chosen[chosen >= 0]
    return MovingBounds(rows[taken], columns[taken], sides[taken], factors[taken])


def _place_moving_bounds(
    program: LinearProgram,
    moving: MovingBounds,
    positions: np.ndarray,
    linking: int,
    bound: np.ndarray,
) -> tuple[np.ndarray, sparse.coo_array]:
    """Write their constant parts into `bound`, and return the slopes and ratings."""
    variables = positions[moving.columns]
    lower, upper = program.row_lower[moving.rows], program.row_upper[moving.rows]
    bound[moving.sides, variables] = np.where(np.isinf(lower), upper, lower) / moving.factors
    entries = program.matrix[moving.rows].tocoo()
    others = entries.col != moving.columns[entries.row]
    owner, column = entries.row[others], positions[entries.col[others]]
    rate = -entries.data[others] / moving.factors[owner]
    single = np.bincount(owner, minlength=len(variables)) == 1
    slope = np.zeros_like(bound)
    slope[moving.sides, variables] = np.where(single, np.bincount(owner, rate, len(single)), 1.0)
    # Two bounds of one variable share a rating, which is entered once.
    once = np.zeros(len(variables), dtype=bool)
    once[np.unique(variables, return_index=True)[1]] = True
    rate, keep = np.where(single[owner], 1.0, rate), once[owner]
    place = (variables[owner[keep]], column[keep] - (len(positions) - linking))
    return slope, sparse.coo_array((rate[keep], place), shape=(len(positions), linking))


def _order_rows(
    program: LinearProgram, row_step: np.ndarray, is_linking: np.ndarray, moving: MovingBounds
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort the remaining rows by step, state rows last. Returns them and the steps' limits."""
    matrix = program.matrix
    remains = np.ones(len(row_step), dtype=bool)
    remains[moving.rows] = False
    rows = _entry_rows(matrix)
    carried = ~is_linking[matrix.indices] & (program.column_step[matrix.indices] < row_step[rows])
    key = 2 * row_step.astype(np.int64)
    key[rows[carried]] += 1
    key[row_step == NO_STEP] = np.iinfo(np.int64).max
    order = np.flatnonzero(remains)[np.argsort(key[remains], kind="stable")]
    steps = np.unique(row_step[remains & (row_step != NO_STEP)])
    step_start = np.searchsorted(key[order], np.append(2 * steps, np.iinfo(np.int64).max))
    return order, step_start, np.searchsorted(key[order], 2 * steps + 1)


def _with_slacks(program: LinearProgram, rows: np.ndarray, scale: np.ndarray) -> LinearProgram:
    """The chosen rows, scaled, as equations: each range gets a slack variable with its limits."""
    lower, upper = program.row_lower[rows] * scale, program.row_upper[rows] * scale
    ranges = np.flatnonzero(lower < upper)
    count = len(ranges)
    slacks = sparse.csr_array((-np.ones(count), (ranges, np.arange(count))), (len(rows), count))
    rhs = np.where(np.isfinite(lower), lower, upper)
    return replace(
        program,
        cost=np.append(program.cost, np.zeros(count)),
        matrix=sparse.hstack([sparse.diags_array(scale) @ program.matrix[rows], slacks], "csr"),
        row_lower=rhs,
        row_upper=rhs,
        lower=np.append(program.lower, (lower - rhs)[ranges]),
        upper=np.append(program.upper, (upper - rhs)[ranges]),
    )
