"""Factorise and solve M = A diag(theta) A' over the steps' rows.

The inner rows go first, sparsely and for a whole tile at once. What is left is block-tridiagonal
in the state rows. Eliminating it forward in time leaves one dense pivot block per step,
P = M[t, t] - C P_before^-1 C', which is kept as the inverse of its Cholesky factor.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from windsite_solver.structured import dense
from windsite_solver.structured.analysis import Elimination, indices
from windsite_solver.structured.chain_form import ChainForm, Tiles
from windsite_solver.structured.simd import (
    LANES,
    fetch,
    get,
    if_positive,
    inlined,
    kernel,
    lanes,
    load,
    routine,
    store,
    zeros,
)

Span = tuple[int, int]
"""The first tile of a piece of the chain, and the one after its last."""

_SHIFT = 1e-15
"""The share by which the diagonal grows, against rows that depend on each other."""
_EMPTY_ROW = 1e-30
_AHEAD = 2
"""A step's inverse is fetched so many steps before it is needed."""


class Factor(NamedTuple):
    inner: int
    states: int
    state: int
    onward: int
    start: np.ndarray
    row: np.ndarray
    lower: np.ndarray
    """(tiles, entries, LANES): the inner columns of L in L D L', with 1 / D on the diagonal."""
    coupling_places: np.ndarray
    """(entries, 2): the state of the next step and of this one."""
    coupling: np.ndarray
    """(tiles, entries, LANES): C."""
    inverses: np.ndarray
    """(steps, vectors, LANES): packed."""


class FactorScratch(NamedTuple):
    """What `factorise` needs besides: a step's matrix by rows, and one thread's scratch."""

    row_start: np.ndarray
    row_entries: np.ndarray
    """(entries, 2): the place in the matrix by columns, and the column."""
    band: int
    """How far the coupling reaches below its diagonal."""
    line: np.ndarray
    diagonal: np.ndarray
    entries: np.ndarray
    sizes: np.ndarray
    blocks: np.ndarray


def allocate_factor(form: ChainForm) -> Factor:
    plan, count = form.elimination, len(form.rhs)
    joined = plan.coupling_entries
    places = np.column_stack([plan.row[joined] - plan.onward, plan.column[joined] - plan.state])
    return Factor(
        *(plan.inner, plan.states, plan.state, plan.onward, plan.start, plan.row),
        lower=zeros(count, plan.start[plan.inner], LANES),
        coupling_places=indices(places),
        coupling=zeros(count, len(joined), LANES),
        inverses=zeros(form.steps, dense.packed_vectors(plan.states), LANES),
    )


def allocate_factor_scratch(form: ChainForm, factor: Factor) -> FactorScratch:
    tiles, plan, height = form.tiles, form.elimination, form.rhs.shape[1]
    numbered = (np.arange(len(tiles.row)), tiles.row.astype(int), tiles.start.astype(int))
    rows = sparse.csc_array(numbered, (height, tiles.variables)).tocsr()
    padded = plan.onward - plan.state
    return FactorScratch(
        row_start=indices(rows.indptr),
        row_entries=indices(np.column_stack([rows.data, rows.indices])),
        band=int(np.max(factor.coupling_places @ np.array([1, -1]), initial=0)),
        line=zeros(height, LANES),
        diagonal=zeros(height, LANES),
        entries=zeros(len(plan.row), LANES),
        sizes=zeros(plan.states),
        blocks=zeros(4, padded, padded),
    )


@kernel
def factorise(
    tiles: Tiles,
    plan: Elimination,
    theta: np.ndarray,
    factor: Factor,
    work: FactorScratch,
    span: Span,
) -> None:
    """Fill `factor` for one piece of the chain."""
    states, state, onward, entries = plan.states, plan.state, plan.onward, work.entries
    pivot, inverse, turned, carried = (
        work.blocks[0],
        work.blocks[1],
        work.blocks[2],
        work.blocks[3],
    )
    dense.clear(pivot)
    work.sizes[:] = 0.0
    for tile in range(span[0], span[1]):
        _eliminate_inner(tiles, plan, theta[tile * tiles.variables :], work, tile)
        for entry in range(factor.lower.shape[1]):
            store(load(entries, entry), factor.lower, tile, entry)
        for number, entry in enumerate(plan.coupling_entries):
            store(load(entries, entry), factor.coupling, tile, number)
        for lane in range(LANES if states else 0):
            _add_entries(pivot, plan, plan.own_entries, state, entries, lane)
            for i in range(states):
                work.sizes[i] += get(work.diagonal, state + i, lane)
            dense.invert_factor(pivot, work.sizes, inverse)
            dense.repack(inverse, states, factor.inverses[tile * LANES + lane], False)

            dense.transpose(turned, inverse, False)
            couple(factor, tile, lane, turned, carried)
            dense.transpose(turned, carried, False)
            dense.multiply(pivot, turned, turned, -1.0, False, work.band, True)
            _add_entries(pivot, plan, plan.onward_entries, onward, entries, lane)
            for i in range(states):
                work.sizes[i] = get(work.diagonal, onward + i, lane)


@inlined
def _add_entries(
    block: np.ndarray,
    plan: Elimination,
    chosen: np.ndarray,
    first: int,
    entries: np.ndarray,
    lane: int,
) -> None:
    for entry in chosen:
        i, j = np.uint32(plan.column[entry] - first), np.uint32(plan.row[entry] - first)
        block[i, j] += get(entries, entry, lane)


@inlined
def couple(factor: Factor, tile: int, lane: int, source: np.ndarray, out: np.ndarray) -> None:
    """out = C source."""
    dense.clear(out)
    for entry in range(len(factor.coupling_places)):
        later, own = factor.coupling_places[entry, 0], factor.coupling_places[entry, 1]
        dense.add_row(out, later, get(factor.coupling, tile, entry, lane), source, own)


@routine
def _eliminate_inner(
    tiles: Tiles, plan: Elimination, theta: np.ndarray, work: FactorScratch, tile: int
) -> None:
    """Fill `work.entries`, a column at a time, from A and from the inner columns before it."""
    line, entries, slots = work.line, work.entries, tiles.entry_slots[tile]
    for j in range(len(line)):
        first, end = plan.start[j], plan.start[j + 1]
        if first == end:
            continue
        for at in range(work.row_start[j], work.row_start[j + 1]):
            own, variable = work.row_entries[at, 0], work.row_entries[at, 1]
            weight = load(theta, variable) * load(tiles.table, slots[own])
            for entry in range(own, tiles.start[variable + 1]):
                i = tiles.row[entry]
                store(load(line, i) + weight * load(tiles.table, slots[entry]), line, i)
        size = load(line, j) * (1 + _SHIFT) + _EMPTY_ROW
        store(size, line, j)
        store(size, work.diagonal, j)
        for at in range(plan.across_start[j], plan.across_start[j + 1]):
            own = plan.across[at]
            k = plan.column[own]
            weight = load(entries, own) * load(work.diagonal, k)
            for entry in range(own, plan.start[k + 1]):
                i = plan.row[entry]
                store(load(line, i) - weight * load(entries, entry), line, i)
        scale = lanes(1.0)
        if j < plan.inner:
            pivot = load(line, j)
            stand_in = dense.PIVOT_IN_PLACE * size - pivot
            pivot = if_positive(pivot - dense.LOST_PIVOT * size, pivot, stand_in)
            store(pivot, work.diagonal, j)
            store(lanes(1.0), line, j)
            scale = 1.0 / pivot
        for entry in range(first, end):
            store(scale * load(line, plan.row[entry]), entries, entry)
            store(lanes(0.0), line, plan.row[entry])


@routine
def forward(factor: Factor, tile: int, rows: np.ndarray, by_step: np.ndarray) -> None:
    """The forward half of rows = M^-1 rows, for one tile.

    `by_step` is scratch of (LANES + 1, 2 x padded states). Its last line hands over between tiles.
    """
    lower, padded = factor.lower[tile], factor.onward - factor.state
    for j in range(factor.inner):
        value = load(rows, j)
        store(value * load(lower, factor.start[j]), rows, j)
        for entry in range(factor.start[j] + 1, factor.start[j + 1]):
            i = factor.row[entry]
            fetch(lower, entry + len(lower))
            store(load(rows, i) - value * load(lower, entry), rows, i)
    dense.transpose(by_step, rows[factor.state :], False)
    handed, places = by_step[LANES], factor.coupling_places
    for lane in range(LANES if padded else 0):
        own = by_step[lane]
        for i in range(0, padded, LANES):
            store(load(own, i) + load(handed, padded + i), handed, i)
            store(load(own, padded + i), handed, padded + i)
            store(lanes(0.0), own, i)
        inverse = factor.inverses[tile * LANES + lane]
        dense.apply_inverse(inverse, factor.states, handed, own, _AHEAD)
        onward = handed[padded:]
        for entry in range(len(places)):
            onward[places[entry, 0]] -= (
                get(factor.coupling, tile, entry, lane) * own[places[entry, 1]]
            )
    dense.transpose(rows[factor.state :], by_step[:LANES, :padded], False)


@routine
def backward(factor: Factor, tile: int, rows: np.ndarray, by_step: np.ndarray) -> None:
    """The backward half. It leaves a copy of the next step's state duals in the onward rows."""
    lower, padded = factor.lower[tile], factor.onward - factor.state
    dense.transpose(by_step, rows[factor.state : factor.onward], False)
    handed, places = by_step[LANES], factor.coupling_places
    onward = handed[padded:]
    for lane in range(LANES - 1 if padded else -1, -1, -1):
        own = by_step[lane]
        for i in range(0, padded, LANES):
            store(load(onward, i), own, padded + i)
            store(lanes(0.0), handed, i)
        for entry in range(len(places)):
            handed[places[entry, 1]] -= (
                get(factor.coupling, tile, entry, lane) * onward[places[entry, 0]]
            )
        inverse = factor.inverses[tile * LANES + lane]
        dense.apply_inverse(inverse, factor.states, handed, own, -_AHEAD)
        for i in range(0, padded, LANES):
            store(load(own, i), onward, i)
    dense.transpose(rows[factor.state :], by_step[:LANES], False)
    for j in range(factor.inner - 1, -1, -1):
        value = load(rows, j)
        for entry in range(factor.start[j + 1] - 1, factor.start[j], -1):
            fetch(lower, entry - len(lower))
            value -= load(lower, entry) * load(rows, factor.row[entry])
        store(value, rows, j)


class PiecePool(ThreadPoolExecutor):
    """Works on the pieces of the chain side by side. Kernels release the interpreter's lock."""

    def __init__(self, piece_start: list[int], threads: int) -> None:
        self.spans = list(pairwise(piece_start))
        self.threads = min(threads, len(self.spans))
        super().__init__(self.threads)

    def each(self, work: Callable[..., Any], own: list[Any], *shared: Any) -> list[Any]:
        """Call work(*shared, own[piece], span) for every piece. The results keep their order."""
        pieces = list(zip(own, self.spans, strict=True))

        def run(thread: int) -> list[Any]:
            first, end = (k * len(pieces) // self.threads for k in (thread, thread + 1))
            return [work(*shared, *piece) for piece in pieces[first:end]]

        others = [self.submit(run, thread) for thread in range(1, self.threads)]
        return run(0) + [result for future in others for result in future.result()]
