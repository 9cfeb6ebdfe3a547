"""Symbolic analysis: the role of each row and variable, and the order of a step's rows.

A local variable appears in the rows of one step and at most the next. Everything else is a
linking variable: the capacities, and the last level of each cyclic store. A row belongs to a step,
or is a linking row, such as a CO2 cap, or is a bound that moves with the linking variables.

All steps share one pattern, so the order of elimination is found once. A step's rows are numbered

    [0, inner)                       rows that hold only this step's variables
    [state, state + states)          state rows, which also hold variables of the step before
    [onward, onward + states)        the next step's state rows

with the last two ranges starting on a multiple of LANES.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from windsite_solver.program import NO_STEP, LinearProgram, entry_rows
from windsite_solver.structured.simd import LANES

LOWER, UPPER = 0, 1
_DENSE_ROW, _PAIR = 4.0, 4.0
"""The work for a row that is treated densely, and for a pair of columns that meet in a leaf."""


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


class Elimination(NamedTuple):
    """The lower triangle of A A' once the inner rows are eliminated, by columns, diagonal first."""

    inner: int
    states: int
    state: int
    onward: int
    leaves: int
    """The first inner rows, which few columns of the border reach. A multiple of LANES."""
    start: np.ndarray
    row: np.ndarray
    column: np.ndarray
    across_start: np.ndarray
    across: np.ndarray
    """By rows, the entries left of the diagonal in the inner columns."""
    own_entries: np.ndarray
    """Those between two state rows."""
    onward_entries: np.ndarray
    coupling_entries: np.ndarray
    """Those between a state row and one of the next step."""


def indices(values: np.ndarray | list[int]) -> np.ndarray:
    """Unsigned, so that compiled code need not test for a negative index."""
    return np.ascontiguousarray(values, dtype=np.uint32)


def minimum_degree(
    pattern: sparse.csr_array, is_inner: np.ndarray
) -> tuple[np.ndarray, sparse.coo_array]:
    """The inner rows in an order that fills in little, and the pattern of A A' with that fill."""
    count = pattern.shape[0]
    joined = sparse.csr_array(pattern @ pattern.T + sparse.eye_array(count))
    # Each row's neighbours, itself among them, as the bits of one integer.
    neighbours = [sum(1 << row for row in rows) for rows in joined.tolil().rows]
    waiting = set(np.flatnonzero(is_inner).tolist())
    heap = sorted((neighbours[row].bit_count(), row) for row in waiting)
    order = []
    while heap:
        degree, row = heapq.heappop(heap)
        if row not in waiting or degree != neighbours[row].bit_count():
            continue
        waiting.remove(row)
        order.append(row)
        for other in _members(neighbours[row] ^ 1 << row).tolist():
            neighbours[other] = (neighbours[other] | neighbours[row]) ^ 1 << row
            if other in waiting:
                heapq.heappush(heap, (neighbours[other].bit_count(), other))
    columns = [_members(bits) for bits in neighbours]
    rows = np.repeat(np.arange(count), [len(members) for members in columns])
    places = (rows, np.concatenate([rows[:0], *columns]))
    return np.array(order, dtype=int), sparse.coo_array((np.ones(len(rows)), places), joined.shape)


def leaves_first(
    order: np.ndarray, filled: sparse.coo_array, border: sparse.csr_array
) -> tuple[np.ndarray, int]:
    """The same elimination with the leaves first, and their number. `border` is B's pattern.

    The Schur complement treats every row densely, for all columns of the border. A subtree of the
    elimination tree that few columns reach, such as the rows of one line's losses, is cheaper to
    eliminate from those columns beforehand. That fills them in, so each subtree is weighed up.
    """
    count, position = len(order), np.full(filled.shape[0], len(order))
    position[order] = np.arange(count)
    own, other = position[filled.row], position[filled.col]
    later = own < other
    below, parent = np.bincount(own[later], minlength=count), np.full(count, count)
    np.minimum.at(parent, own[later], other[later])
    reached = [sum(1 << k for k in columns) for columns in border[order].tolil().rows] + [0]
    entries = np.append(np.diff(border.indptr)[order], 0)
    width = len(np.unique(border.indices)) + LANES
    # Savings are counted in entries of B, each of which meets every column once.
    saved, best, is_root = np.zeros(count + 1), np.zeros(count + 1), np.zeros(count + 1, dtype=bool)
    for i in range(count):
        columns = reached[i].bit_count()
        saved[i] += _DENSE_ROW + below[i] - _PAIR * columns**2 / width
        whole = saved[i] + entries[i] - columns * below[i]
        is_root[i] = whole > best[i]
        best[parent[i]] += max(whole, best[i])
        saved[parent[i]] += saved[i]
        entries[parent[i]] += entries[i]
        reached[parent[i]] |= reached[i]
    is_leaf = is_root
    for i in range(count - 1, -1, -1):
        is_leaf[i] |= is_leaf[parent[i]]
    return order[np.argsort(~is_leaf[:count], kind="stable")], int(is_leaf.sum()) // LANES * LANES


def _members(bits: int) -> np.ndarray:
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def plan_elimination(
    filled: sparse.coo_array,
    place: np.ndarray,
    inner: int,
    states: int,
    state: int,
    onward: int,
    leaves: int,
) -> Elimination:
    """`place` is the final number of each row of `filled`."""
    height = 2 * onward - state
    ends = place[filled.row], place[filled.col]
    keys = np.unique(np.minimum(*ends) * height + np.maximum(*ends))
    column, row = np.divmod(keys, max(height, 1))
    across = np.flatnonzero((column < inner) & (row > column))
    across = across[np.argsort(row[across], kind="stable")]
    limits = np.arange(height + 1)
    return Elimination(
        *(inner, states, state, onward, leaves),
        start=indices(np.searchsorted(column, limits)),
        row=indices(row),
        column=indices(column),
        across_start=indices(np.searchsorted(row[across], limits)),
        across=indices(across),
        own_entries=indices(np.flatnonzero((column >= state) & (row < onward))),
        onward_entries=indices(np.flatnonzero(column >= onward)),
        coupling_entries=indices(
            np.flatnonzero((column >= state) & (column < onward) & (row >= onward))
        ),
    )
