"""The dense system of the linking variables and the duals of the linking rows.

Once the bounds and the local variables are eliminated, an iteration's linear system is

    [ M   B ] [ duals of the steps' rows ]
    [ B' -D ] [ the border               ]

M is the chain. The border is solved from the Schur complement D + B' M^-1 B. B is a sum of sparse
parts B[t], each from the variables of one step. With Z = M^-1,

    B' Z B = Y + Y',    Y = sum over t of B[t]' (Z B[t] / 2 + V[t]),    V[t] = Z (B[t + 1] + ...).

Going back in time, V[t] in step t's rows follows from its values in the next step's state rows,
through T = C P^-1 and the inner factor. The part of Z that B[t] needs follows the same way. With
s states and m columns that costs m s^2 a step, where the usual (L^-1 B)' (L^-1 B) costs m^2 s.

The leaves, which are the first rows of a step, take no part in that. They are eliminated from each
column of B[t] sparsely, so that Z is needed only among the other rows, the core.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from windsite_solver.structured import dense
from windsite_solver.structured.bounds import Weights
from windsite_solver.structured.chain import Factor, PiecePool, Span, couple
from windsite_solver.structured.chain_form import ChainForm, Tiles
from windsite_solver.structured.simd import (
    LANES,
    MANY_REGISTERS,
    PANEL,
    get,
    inlined,
    kernel,
    lanes,
    load,
    load_like,
    load_turned,
    panel,
    round_up,
    routine,
    store,
    total,
    zeros,
)

_SHIFT = 1e-14
_FLOOR = 1e-100
"""Added to V, which would otherwise decay into the slow subnormal numbers."""


class Columns(NamedTuple):
    """One tile's part of B."""

    start: np.ndarray
    row: np.ndarray
    values: np.ndarray


class Leaves(NamedTuple):
    """Scratch for eliminating the leaves from one tile's part of B."""

    given: Columns
    line: np.ndarray
    """(rows, LANES): the column at hand."""
    is_filled: np.ndarray
    waiting: np.ndarray
    latest: np.ndarray
    """For each leaf, the last of its entries in `met`, or -1."""
    met: np.ndarray
    """(entries, 2): a column, and the leaf's entry before this one."""
    values: np.ndarray


class SchurScratch(NamedTuple):
    """One thread's scratch. Rows are counted from the first of the core."""

    columns: Columns
    leaves: Leaves
    inverse: np.ndarray
    """(LANES, rows, rows): Z among each step's rows."""
    transfer: np.ndarray
    """(LANES, states, states): T."""
    triangle: np.ndarray
    solved: np.ndarray
    """(LANES, rows, PANEL): a panel of Z B[t] / 2 + V[t]."""
    own: np.ndarray
    """(PANEL, rows): a panel of Z B[t] / 2, transposed."""


def allocate_schur_scratch(form: ChainForm) -> SchurScratch:
    tiles, plan = form.tiles, form.elimination
    height = form.rhs.shape[1] - plan.leaves
    padded, width = (
        form.elimination.onward - form.elimination.state,
        round_up(height, 2 * LANES) + PANEL - LANES,
    )
    reach = np.append(np.repeat(np.diff(tiles.start), 2), np.ones(form.rhs.shape[1], dtype=int))
    running = np.append(0, np.cumsum(reach[tiles.border[:, 0]]))
    most = int(np.diff(running[tiles.border_start]).max())
    start = np.zeros(form.border + PANEL + 2, dtype=np.uint32)
    # An entry in a leaf fills that leaf's path up the elimination tree, and the last one's column.
    below, depth = np.diff(plan.start[: plan.leaves + 1]), np.zeros(form.rhs.shape[1], dtype=int)
    for i in range(plan.leaves - 1, -1, -1):
        depth[i] = 1 + (depth[plan.row[plan.start[i] + 1]] if below[i] > 1 else 0)
    met, filled = most * int(depth.max(initial=0)), most * int(below.max(initial=1))
    leaves = Leaves(
        Columns(start.copy(), np.zeros(most, dtype=np.uint32), zeros(most, LANES)),
        line=zeros(len(depth), LANES),
        is_filled=np.zeros(len(depth), dtype=bool),
        waiting=np.zeros(plan.leaves, dtype=np.uint32),
        latest=np.zeros(plan.leaves, dtype=np.int64),
        met=np.zeros((met, 2), dtype=np.int64),
        values=zeros(met, LANES),
    )
    return SchurScratch(
        Columns(start, np.zeros(filled, dtype=np.uint32), zeros(filled, LANES)),
        leaves,
        inverse=zeros(LANES, height, width),
        transfer=zeros(LANES, padded, padded),
        triangle=zeros(padded, padded),
        solved=zeros(LANES, height, PANEL),
        own=zeros(PANEL, width),
    )


@kernel
def half_schur(
    tiles: Tiles,
    whole: Factor,
    factor: Factor,
    weights: Weights,
    place: np.ndarray,
    half: np.ndarray,
    carry: np.ndarray,
    work: SchurScratch,
    span: Span,
) -> None:
    """Add one piece's Y + D / 2 to `half`, which is (panels, columns, PANEL).

    `factor` is the core's part of the `whole`.
    `place` numbers the columns that take part, the latest in time first; -1 omits one.
    `carry` is (panels, states, PANEL) and zero.
    """
    columns, reached, inner_reach = work.columns, 0, 0
    dense.clear(work.inverse[0])
    for entry in range(factor.start[0], factor.lower.shape[1]):
        inner_reach = max(inner_reach, factor.row[entry])
    for tile in range(span[1] - 1, span[0] - 1, -1):
        last_column = _list_columns(tiles, weights, place, tile, work.leaves.given)
        last_row = _eliminate_leaves(whole, tile, work.leaves, columns, half)
        _add_direct(tiles, weights, place, tile, half)
        reached = max(reached, last_column + 1)
        # Few rows of the next step matter, or none: those that B reaches, and the inner factor.
        touched = max(factor.onward, (last_row + LANES) // LANES * LANES)
        used = max(touched, (inner_reach + LANES) // LANES * LANES)
        for lane in range(LANES - 1, -1, -1):
            _invert_states(factor, tile, lane, work, used)
            _invert_inner(factor, tile, lane, work.inverse[lane], used)
        for number in range((reached + PANEL - 1) // PANEL):
            for lane in range(LANES - 1, -1, -1):
                _solve_panel(factor, tile, lane, work, carry[number], used)
                _add_own(factor, lane, work, number * PANEL, carry[number], touched)
            for k in range(reached):
                even = odd = panel(0.0)
                for entry in range(columns.start[k], columns.start[k + 1]):
                    i = columns.row[entry]
                    for lane in range(LANES):
                        even += get(columns.values, entry, lane) * load_like(
                            even, work.solved, lane, i
                        )
                        if MANY_REGISTERS:
                            even, odd = odd, even
                store(load_like(even, half, number, k) + even + odd, half, number, k)


@routine
def _list_columns(
    tiles: Tiles, weights: Weights, place: np.ndarray, tile: int, columns: Columns
) -> int:
    """Sort the tile's entries of B by column. Returns the last column that has one."""
    start, direct, last_column = columns.start, 2 * tiles.variables, -1
    border = tiles.border[tiles.border_start[tile] : tiles.border_start[tile + 1]]
    start[:] = 0
    for at in range(len(border)):
        carrier, k = border[at, 0], place[border[at, 1]]
        if k >= 0:
            j, last_column = carrier // 2, max(last_column, k)
            start[k + 2] += 1 if carrier >= direct else tiles.start[j + 1] - tiles.start[j]
    for k in range(2, len(start)):
        start[k] += start[k - 1]
    for at in range(len(border)):
        carrier, k, value = border[at, 0], place[border[at, 1]], load(tiles.table, border[at, 2])
        if k >= 0 and carrier >= direct:
            columns.row[start[k + 1]] = carrier - direct
            store(value, columns.values, start[k + 1])
            start[k + 1] += 1
        elif k >= 0:
            j = carrier // 2
            value *= load(
                weights.theta if carrier % 2 else weights.follow, tile * tiles.variables + j
            )
            for entry in range(tiles.start[j], tiles.start[j + 1]):
                columns.row[start[k + 1]] = tiles.row[entry]
                product = value * load(tiles.table, tiles.entry_slots[tile, entry])
                store(product, columns.values, start[k + 1])
                start[k + 1] += 1
    return last_column


@routine
def _eliminate_leaves(
    factor: Factor, tile: int, leaves: Leaves, out: Columns, half: np.ndarray
) -> int:
    """Solve each column forward through the leaves, and add half their part of B' M^-1 B.

    What is left of the columns goes to `out`. Returns the last row of the core that has an entry.
    """
    given, line, lower, count = leaves.given, leaves.line, factor.lower[tile], len(leaves.latest)
    leaves.latest[:] = -1
    written = met = last_row = 0
    for k in range(len(given.start) - 1):
        out.start[k], waiting = written, 0
        for entry in range(given.start[k], given.start[k + 1]):
            value = load(given.values, entry)
            waiting, written = _fill(leaves, out, given.row[entry], value, waiting, written)
        while waiting:
            least = 0
            for other in range(1, waiting):
                least = other if leaves.waiting[other] < leaves.waiting[least] else least
            i, waiting = leaves.waiting[least], waiting - 1
            leaves.waiting[least], leaves.is_filled[i] = leaves.waiting[waiting], False
            value = load(line, i)
            for entry in range(factor.start[i] + 1, factor.start[i + 1]):
                part = -1.0 * value * load(lower, entry)
                waiting, written = _fill(leaves, out, factor.row[entry], part, waiting, written)
            weighted, other = value * load(lower, factor.start[i]), leaves.latest[i]
            half[k // PANEL, k, k % PANEL] += total(weighted * value) / 2
            store(value, leaves.values, met)
            leaves.met[met, 0], leaves.met[met, 1], leaves.latest[i] = k, other, met
            met += 1
            while other >= 0:
                product = total(weighted * load(leaves.values, other))
                half[k // PANEL, leaves.met[other, 0], k % PANEL] += product
                other = leaves.met[other, 1]
        for entry in range(out.start[k], written):
            i = out.row[entry]
            store(load(line, i), out.values, entry)
            leaves.is_filled[i], out.row[entry] = False, i - count
            last_row = max(last_row, i - count)
    out.start[-1] = written
    return last_row


@inlined
def _fill(
    leaves: Leaves, out: Columns, i: int, value: Any, waiting: int, written: int
) -> tuple[int, int]:
    """Add to row i of the column at hand. Returns how many leaves and core rows are now listed."""
    if leaves.is_filled[i]:
        store(load(leaves.line, i) + value, leaves.line, i)
        return waiting, written
    store(value, leaves.line, i)
    leaves.is_filled[i] = True
    if i < len(leaves.latest):
        leaves.waiting[waiting] = i
        return waiting + 1, written
    out.row[written] = i
    return waiting, written + 1


@routine
def _add_direct(
    tiles: Tiles, weights: Weights, place: np.ndarray, tile: int, half: np.ndarray
) -> None:
    """D / 2: what joins two columns through one variable, and not through the rows."""
    border = tiles.border[tiles.border_start[tile] : tiles.border_start[tile + 1]]
    for at in range(len(border)):
        carrier, k = border[at, 0], place[border[at, 1]]
        if k < 0 or carrier >= 2 * tiles.variables:
            continue
        j, value = tile * tiles.variables + carrier // 2, load(tiles.table, border[at, 2])
        with_rating, with_row = load(weights.stiffness, j), -1.0 * load(weights.follow, j)
        if carrier % 2:
            with_row = -1.0 * load(weights.theta, j)
        for other in range(at, len(border)):
            if border[other, 0] // 2 != carrier // 2:
                break
            i = place[border[other, 1]]
            if i >= 0:
                weight = value * (with_row if border[other, 0] % 2 else with_rating)
                product = total(weight * load(tiles.table, border[other, 2]))
                half[i // PANEL, k, i % PANEL] += product / 2 if other == at else product


@routine
def _invert_states(factor: Factor, tile: int, lane: int, work: SchurScratch, used: int) -> None:
    """T, and Z among the state rows: P^-1 + T' Z_later T."""
    state, onward, states = factor.state, factor.onward, factor.states
    inverse, transfer = work.inverse[lane], work.transfer[lane]
    later = work.inverse[(lane + 1) % LANES, state:onward, state:onward]
    own, between = inverse[state:onward, state:onward], inverse[onward:, state:onward]
    dense.repack(work.triangle, states, factor.inverses[tile * LANES + lane], True)
    dense.multiply(own, work.triangle[:states], work.triangle, 1.0, False, 0, True)
    dense.transpose(own, own, True)
    couple(factor, tile, lane, own, transfer)
    dense.multiply(between, later[:states, :states], transfer, -1.0, False, dense.FULL, False)
    dense.multiply(own, transfer[:states, :states], between, -1.0, True, dense.FULL, True)
    dense.transpose(own, own, True)
    if used > onward:
        dense.transpose(inverse[state:onward, onward:], between[: used - onward], False)
        dense.transpose(
            inverse[onward:used, onward:], later[: used - onward, : used - onward], False
        )


@routine
def _invert_inner(factor: Factor, tile: int, lane: int, inverse: np.ndarray, used: int) -> None:
    """Z in the inner rows and columns, each row from those after it."""
    lower = factor.lower[tile]
    for i in range(factor.inner - 1, -1, -1):
        first, end = factor.start[i], factor.start[i + 1]
        for j in range(i - i % LANES, used, PANEL):
            part = panel(0.0)
            for entry in range(first + 1, end):
                part -= get(lower, entry, lane) * load_like(part, inverse, factor.row[entry], j)
            store(part, inverse, i, j)
        diagonal = get(lower, first, lane)
        for entry in range(first + 1, end):
            diagonal -= get(lower, entry, lane) * get(inverse, i, factor.row[entry])
        inverse[i, i] = diagonal
        for j in range(i + 1, used):
            inverse[j, i] = get(inverse, i, j)


@routine
def _solve_panel(
    factor: Factor, tile: int, lane: int, work: SchurScratch, carry: np.ndarray, used: int
) -> None:
    """A panel of V[t], from its values in the next step's state rows."""
    state, onward, states = factor.state, factor.onward, factor.states
    solved, lower, like = work.solved[lane], factor.lower[tile], panel(0.0)
    transfer = work.transfer[lane, :states, :states]
    dense.multiply(solved[state:], transfer, carry, -1.0, False, dense.FULL, False)
    for i in range(min(states, used - onward)):
        store(load_like(like, carry, i), solved, onward + i)
    for i in range(factor.inner - 1, -1, -1):
        near = far = like
        for entry in range(factor.start[i + 1] - 1, factor.start[i], -1):
            near -= get(lower, entry, lane) * load_like(like, solved, factor.row[entry])
            if MANY_REGISTERS:  # two sums hide the latency, where there is room for them
                near, far = far, near
        store(near + far, solved, i)


@routine
def _add_own(
    factor: Factor, lane: int, work: SchurScratch, first: int, carry: np.ndarray, used: int
) -> None:
    """Add Z B[t] / 2 to the panel that starts at column `first`, and put V[t - 1] into `carry`."""
    state, onward, like = factor.state, factor.onward, panel(0.0)
    solved, inverse, columns = work.solved[lane], work.inverse[lane], work.columns
    if columns.start[first] == columns.start[first + PANEL]:
        for i in range(onward - state):
            store(load_like(like, solved, state + i) + _FLOOR, carry, i)
        return
    for k in range(PANEL):
        for j in range(0, used, PANEL):
            part = like
            for entry in range(columns.start[first + k], columns.start[first + k + 1]):
                part += get(columns.values, entry, lane) * load_like(
                    like, inverse, columns.row[entry], j
                )
            store(part, work.own, k, j)
    for top in range(0, used, LANES):
        for k in range(0, PANEL, LANES):
            own = load_turned(work.own, k, top)
            for i in range(LANES):
                through = load(solved, top + i, k)
                store(through + 0.5 * own[i], solved, top + i, k)
                if state <= top < onward:
                    store(through + own[i] + lanes(_FLOOR), carry, top + i - state, k)


class Border:
    def __init__(self, form: ChainForm, pool: PiecePool) -> None:
        self.form, self.pool = form, pool
        self.pieces = [
            (allocate_schur_scratch(form), self._latest_first(span)) for span in pool.spans
        ]
        # A variable that is in one linking row and nowhere else, such as that row's slack, is
        # eliminated before the dense matrix is formed.
        columns = form.linking_rows.tocsc()
        is_touched = np.bincount(form.tiles.border[:, 1], minlength=form.border) > 0
        self._is_slack = np.zeros(form.border, dtype=bool)
        self._is_slack[: form.linking] = (np.diff(columns.indptr) == 1) & ~is_touched[
            : form.linking
        ]
        self._columns = columns

    def _latest_first(self, span: Span) -> np.ndarray:
        """The columns that a piece touches, in the order in which a sweep back meets them."""
        tiles = self.form.tiles
        columns = tiles.border[tiles.border_start[span[0]] : tiles.border_start[span[1]], 1]
        last = np.full(self.form.border, -1)
        np.maximum.at(last, columns, np.arange(len(columns)))
        return np.argsort(-last)[: np.count_nonzero(last >= 0)]

    def factorise(
        self, factor: Factor, weights: Weights, active: np.ndarray, known: dict[int, np.ndarray]
    ) -> bool:
        """False if that fails. The steps of the `active` variables will be given, not found.

        `known` has the tiles' part of some columns, to a higher precision.
        """
        form = self.form
        self.unknown = np.setdiff1d(np.arange(form.border), active)
        if not len(self.unknown):
            return True
        is_slack, theta = self._is_slack[self.unknown], form.linking_part(weights.theta)
        self._dense, self._slacks = self.unknown[~is_slack], self.unknown[is_slack]
        self._slack_columns, self._slack_theta = self._columns[:, self._slacks], theta[self._slacks]
        free = self._dense[self._dense < form.linking]
        half, *others = self.pool.each(self._half_schur, self.pieces, factor, weights)
        for other in others:
            half += other
        for column, values in known.items():
            at = np.searchsorted(self._dense, column)
            half[:, at], half[at] = 0.0, values[self._dense]
            half[at, at] /= 2
        half[len(free) :, : len(free)] -= self._columns[:, free].toarray()
        schur, variables = half + half.T, len(free)
        np.einsum("ii->i", schur)[:variables] += 1 / theta[free]
        np.einsum("ii->i", schur)[variables:] -= self._slack_columns.power(2) @ self._slack_theta
        # Scale to a unit diagonal, in the linking rows as it will be after elimination.
        diagonal = np.abs(np.diag(schur)) + 1e-30
        diagonal[variables:] += schur[variables:, :variables] ** 2 @ (1 / diagonal[:variables])
        self.scale = diagonal**-0.5
        schur *= self.scale
        schur *= self.scale[:, None]
        np.einsum("ii->i", schur)[:] += np.where(self._dense < form.linking, _SHIFT, -_SHIFT)
        if not np.isfinite(schur.sum()):
            return False
        self.lower_upper, self.pivots, _ = linalg.lapack.dgetrf(schur.T, overwrite_a=True)
        return True

    def _core(self, factor: Factor) -> Factor:
        """The factor as if the leaves were not there."""
        leaves = self.form.elimination.leaves
        return factor._replace(
            inner=factor.inner - leaves,
            state=factor.state - leaves,
            onward=factor.onward - leaves,
            start=factor.start[leaves:],
            row=factor.row - np.uint32(leaves),
        )

    def _half_schur(
        self, factor: Factor, weights: Weights, piece: tuple[SchurScratch, np.ndarray], span: Span
    ) -> np.ndarray:
        """A piece's part, among the unknowns."""
        work, columns = piece
        columns = columns[np.isin(columns, self.unknown)]
        place = np.full(self.form.border, -1)
        place[columns] = np.arange(len(columns))
        size = round_up(len(columns) + 1, PANEL)  # the last line stays zero, for those not touched
        half = zeros(size // PANEL, size, PANEL)
        carry = zeros(size // PANEL, factor.onward - factor.state, PANEL)
        half_schur(
            self.form.tiles, factor, self._core(factor), weights, place, half, carry, work, span
        )
        own = place[self._dense]
        part = half.transpose(1, 0, 2)[own].reshape(len(own), size).take(own, axis=1)
        part[:, own < 0] = 0.0
        return part

    def solve(self, surplus: np.ndarray) -> np.ndarray:
        """The steps of the unknowns that take up what is left over in the border's equations."""
        linking, step = self.form.linking, surplus.copy()
        step[linking:] += self._slack_columns @ (self._slack_theta * surplus[self._slacks])
        scaled = self.scale * step[self._dense]
        step[self._dense] = (
            self.scale * linalg.lapack.dgetrs(self.lower_upper, self.pivots, scaled)[0]
        )
        step[self._slacks] += self._slack_columns.T @ step[linking:]
        step[self._slacks] *= self._slack_theta
        return step[self.unknown]
