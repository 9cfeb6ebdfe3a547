"""The linear program over those changes of the flows that leave the cost as it is."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from windsite.network.ties.flows import Array, Flows, Nodes
from windsite_solver.program import NO_STEP, TOLERANCE, LinearProgram

BREAK_EVEN_EUR_PER_MWH = 1e-3
"""An interior point's prices are about this exact."""
LEAST_RANGE_MW = 1e-2
PRECISION = 5e-4
"""How far above the least the transport may end, as a share of what the solver first gave."""


class Changes:
    """Changing nothing is always feasible, however inexact the solver's answer was."""

    def __init__(self, blocks: list[Flows], nodes: Nodes, shadow_prices: dict[str, float]) -> None:
        """`shadow_prices` are those of the global constraints, whose totals stay as they are."""
        self.nodes, self.shadow_prices = nodes, shadow_prices
        steps, width = nodes.prices.shape
        row_step = np.append(np.arange(steps).repeat(width), np.full(len(shadow_prices), NO_STEP))
        zero = np.zeros(len(row_step))
        self._rows = [(zero, zero, row_step, np.arange(len(row_step)) % width)]
        self._kinds = width
        """Numbers given out so far to tell a row or a flow from the others of its step."""
        self._columns: list[tuple[Array, ...]] = []
        self._entries: list[tuple[Array, Array, Array]] = []
        self._places = [self._add(flows) for flows in blocks]

        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        now, lower, upper, burden, step, kind = map(
            np.concatenate, zip(*self._columns, strict=True)
        )
        row_lower, row_upper, row_step, row_kind = map(
            np.concatenate, zip(*self._rows, strict=True)
        )
        matrix = sparse.csr_array((values, (rows, columns)), (len(row_step), len(now)))
        self._count = len(now)
        (moving,) = np.nonzero(_can_move(matrix, row_lower == row_upper))
        # A flow that may run backwards is a burden both ways, so its way back is a second variable.
        back = moving[(burden[moving] > 0) & (lower[moving] < 0)]
        self._owner = np.append(moving, back)
        sides = np.where(np.isin(moving, back), 0, -np.inf)
        now, lower, upper = (
            np.append(np.maximum(edge[moving], sides), np.minimum(edge[back], 0))
            for edge in (now, lower, upper)
        )
        cost = np.append(burden[moving], -burden[back])
        program = LinearProgram(
            *(cost, float(cost @ now), matrix[:, self._owner], row_lower, row_upper),
            *(lower - now, upper - now, row_step, step[self._owner].astype(int)),
            *(row_kind, np.append(kind[moving], self._kinds + kind[back]).astype(int)),
        )
        program = program.with_rows(np.diff(program.matrix.indptr) > 0)
        # In terms of the flows themselves, bounds have the sizes that the solvers scale by.
        self._now, shift = now, program.matrix @ now
        self.program = replace(
            program,
            # The solvers' gap is relative, so a constant makes them stop at this precision.
            offset=program.offset * PRECISION / TOLERANCE,
            lower=lower,
            upper=upper,
            row_lower=program.row_lower + shift,
            row_upper=program.row_upper + shift,
        )

    def of_each_block(self, values: Array) -> list[Array]:
        change = np.bincount(self._owner, values - self._now, self._count + 1)
        return [change[place] for place in self._places]  # -1, for no variable, finds a zero

    def _add(self, flows: Flows) -> Array:
        """Returns each flow's column, or -1."""
        free = flows.upper - flows.lower > LEAST_RANGE_MW
        if flows.is_priced:
            free &= np.abs(self._loss(flows)) <= BREAK_EVEN_EUR_PER_MWH * self.nodes.weights
        column = np.full(free.shape, -1)
        column[free] = sum(len(block[0]) for block in self._columns) + np.arange(free.sum())
        now, burden = flows.now[free], np.broadcast_to(flows.burden, free.shape)[free]
        lower, upper = np.minimum(flows.lower[free], now), np.maximum(flows.upper[free], now)
        step, asset = np.nonzero(free)
        self._columns.append((now, lower, upper, burden, step, self._kinds + asset))
        steps, width = self.nodes.prices.shape
        for port in flows.ports:
            rows = (np.arange(steps)[:, None] + port.delay) % steps * width + port.nodes
            self._enter(rows, column[:, port.assets], port.gain)
        for row, name in enumerate(self.shadow_prices, steps * width):
            self._enter(np.array(row), column, flows.totals.get(name, 0.0))
        if flows.ramps:
            self._limit_ramps(flows.now, *flows.ramps, column)
        self._kinds += free.shape[1]
        return column

    def _loss(self, flows: Flows) -> Array:
        """What a further unit of each flow costs, less what it earns."""
        loss = np.broadcast_to(flows.cost, flows.now.shape).copy()
        for port in flows.ports:
            prices = np.roll(self.nodes.prices[:, port.nodes], -port.delay, axis=0)
            loss[:, port.assets] -= port.gain * prices
        for name, total in flows.totals.items():
            loss -= self.shadow_prices[name] * total
        return loss

    def _limit_ramps(self, now: Array, fall: Array, rise: Array, column: Array) -> None:
        fall, rise = (np.where(np.isnan(edge), np.inf, edge)[1:] for edge in (fall, rise))
        limited = np.isfinite(np.minimum(fall, rise)) & (np.maximum(column[1:], column[:-1]) >= 0)
        rows = sum(len(block[0]) for block in self._rows) + np.arange(limited.sum())
        ramp = np.diff(now, axis=0)
        lower, upper = (-fall - ramp)[limited].clip(max=0), (rise - ramp)[limited].clip(min=0)
        step, asset = np.nonzero(limited)
        self._rows.append((lower, upper, step + 1, self._kinds + asset))
        self._enter(rows, column[1:][limited], 1.0)
        self._enter(rows, column[:-1][limited], -1.0)

    def _enter(self, rows: Array, columns: Array, values: Array | float) -> None:
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        used = (columns >= 0) & (values != 0)
        self._entries.append((rows[used], columns[used], values[used]))


def _can_move(matrix: sparse.csr_array, is_balance: Array) -> Array:
    """A flow that is alone in a balance cannot change, and may leave another one alone."""
    pattern = (matrix[is_balance] != 0).astype(np.float32)
    moving = np.ones(matrix.shape[1], bool)
    for _ in range(20):  # the solver would find the rest
        stuck = pattern.T @ (pattern @ moving == 1) > 0
        if not (moving & stuck).any():
            break
        moving &= ~stuck
    return moving
