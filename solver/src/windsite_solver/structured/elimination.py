"""The order in which a step's rows are eliminated, and the entries that this fills in.

All steps share one pattern, so this is worked out once. A step's rows are numbered

    [0, inner)                       rows that hold only this step's variables
    [state, state + states)          state rows, which also hold variables of the step before
    [onward, onward + states)        the next step's state rows

with the last two ranges starting on a multiple of LANES.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse


class Elimination(NamedTuple):
    """The lower triangle of A A' once the inner rows are eliminated, by columns, diagonal first."""

    inner: int
    states: int
    state: int
    onward: int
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


def _members(bits: int) -> np.ndarray:
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


def plan_elimination(
    filled: sparse.coo_array, place: np.ndarray, inner: int, states: int, state: int, onward: int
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
        *(inner, states, state, onward),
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
