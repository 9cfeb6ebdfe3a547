"""The part that each row and variable plays in the time structure.

A local variable appears in the rows of one step and at most the next. Everything else is a
linking variable: the capacities, and the last level of each cyclic store. A row belongs to a step,
or is a linking row, such as a CO2 cap, or is a bound that moves with the linking variables.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from windsite_solver.linear.program import NO_STEP, LinearProgram, entry_rows

LOWER, UPPER = 0, 1


@dataclass(frozen=True)
class MovingBounds:
    """Rows of one local variable and some linking ones, read as a bound on that variable."""

    rows: np.ndarray
    columns: np.ndarray
    sides: np.ndarray
    factors: np.ndarray


def classify(program: LinearProgram, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step of each row, and which variables are linking. None is local across a cut."""
    matrix = program.matrix
    steps = program.column_step[matrix.indices]
    lag = np.repeat(program.row_step, np.diff(matrix.indptr)) - steps
    apart = np.flatnonzero((lag != 0) & (steps != NO_STEP) & (lag + steps != NO_STEP))
    rows = np.searchsorted(matrix.indptr, apart, side="right") - 1
    row_step = program.row_step.copy()
    row_step[rows[lag[apart] == -1]] += 1  # a row that looks one step ahead belongs to that step

    entries = matrix[np.unique(rows)]
    later = np.repeat(row_step[np.unique(rows)], np.diff(entries.indptr))
    lag = later - program.column_step[entries.indices]
    is_linking = program.column_step == NO_STEP
    is_linking[entries.indices[(lag < 0) | (lag > 1) | ((lag == 1) & np.isin(later, cuts))]] = True
    return np.where(_count_local(matrix, is_linking) > 0, row_step, NO_STEP), is_linking


def _count_local(matrix: sparse.csr_array, is_linking: np.ndarray) -> np.ndarray:
    running = np.zeros(matrix.nnz + 1, dtype=matrix.indptr.dtype)
    np.cumsum((~is_linking)[matrix.indices], out=running[1:])
    return np.diff(running[matrix.indptr])


def find_moving_bounds(program: LinearProgram, is_linking: np.ndarray) -> MovingBounds:
    """Give each variable at most one moving bound per side, where it has no constant one."""
    matrix = program.matrix
    one_sided = np.isinf(program.row_lower) != np.isinf(program.row_upper)
    suits = (_count_local(matrix, is_linking) == 1) & one_sided
    rows = entry_rows(matrix)
    entries = np.flatnonzero(~is_linking[matrix.indices] & suits[rows])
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


def split_moving_bounds(
    program: LinearProgram, moving: MovingBounds
) -> tuple[np.ndarray, np.ndarray, sparse.coo_array]:
    """The constant part and the slope of each, and the ratings as (variables, variables)."""
    lower, upper = program.row_lower[moving.rows], program.row_upper[moving.rows]
    entries = program.matrix[moving.rows].tocoo()
    others = entries.col != moving.columns[entries.row]
    owner, column = entries.row[others], entries.col[others]
    rate = -entries.data[others] / moving.factors[owner]
    single = np.bincount(owner, minlength=len(moving.rows)) == 1
    slope = np.where(single, np.bincount(owner, rate, len(single)), 1.0)
    # Two bounds of one variable share a rating, which is entered once.
    chosen = np.empty(len(program.cost), dtype=np.int32)
    chosen[moving.columns] = np.arange(len(moving.rows))
    keep = chosen[moving.columns[owner]] == owner
    places = (moving.columns[owner[keep]], column[keep])
    ratings = sparse.coo_array(
        (np.where(single[owner], 1.0, rate)[keep], places), (len(chosen),) * 2
    )
    return np.where(np.isinf(lower), upper, lower) / moving.factors, slope, ratings
