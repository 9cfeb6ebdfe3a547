"""A point, its residuals, and Newton steps from it: the prediction, corrections and refinement.

The kernels see to the tiles. The linking variables and rows are few, and are seen to here.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from windsite_solver.structured import bounds, chain, sweeps
from windsite_solver.structured.active_set import ActiveBounds
from windsite_solver.structured.bounds import SUMS, Point, Target, Weights
from windsite_solver.structured.chain import PiecePool
from windsite_solver.structured.chain_form import ChainForm
from windsite_solver.structured.schur import Border
from windsite_solver.structured.simd import LANES, zeros

NONE, WHOLE = np.zeros(LANES), np.ones(LANES)
"""Shares of a correction."""
_LONGEST = 1.2
_REFINEMENTS = 4
_MOST_SWEPT_ROWS = 16


@dataclass(frozen=True)
class Progress:
    """How good a point is, in the form's scaled units."""

    objective: float
    dual_objective: float
    products: float
    primal_error: float
    dual_error: float


@dataclass
class _Residuals:
    rows: np.ndarray
    linking_rows: np.ndarray
    linking_costs: np.ndarray


def blank_point(form: ChainForm) -> Point:
    sides = form.exists.shape
    parts = (zeros(sides[0], LANES), zeros(*sides), zeros(*sides), zeros(*form.rhs.shape))
    return Point(*parts, np.zeros_like(form.linking_rhs))


class Newton:
    def __init__(self, form: ChainForm, pool: PiecePool, point: Point, barrier: np.ndarray) -> None:
        """`barrier` is the weight of each linking variable's barrier."""
        self.form, self.pool, self.point = form, pool, point
        self.step, self._correction = blank_point(form), blank_point(form)
        self._pending = (0.0, 0.0)
        """The shares of the correction that the tiles of `step` have yet to take in."""
        shape = point.values.shape
        self.step_barrier = np.ones((len(form.rhs), LANES))
        self._weights = Weights(
            *(zeros(*shape), zeros(*shape), zeros(*shape), zeros(*form.exists.shape)),
            self.step_barrier,
        )
        self._reduced, self._pull = zeros(*shape), zeros(*shape)
        self._spare_rows = zeros(*form.rhs.shape), zeros(*form.rhs.shape)
        self._rows = zeros(*form.rhs.shape)
        self._factor, self._border = chain.allocate_factor(form), Border(form, pool)
        self._factor_work = [chain.allocate_factor_scratch(form, self._factor) for _ in pool.spans]
        self._sweep_work = [sweeps.allocate_sweep_scratch(form) for _ in pool.spans]
        self._tail = (form.local, shape[0] - form.local)
        """The run of vectors that holds the linking variables."""
        self._unrated = zeros(2 * self._tail[1], LANES)
        self._barrier = np.resize(barrier, (self._tail[1], LANES))
        self._linking_cost = form.tiles.table[form.tiles.cost_slots[form.local :]].ravel()[
            : form.linking
        ]
        self._linking_columns = form.linking_rows.T.tocsr()
        self._active = np.empty(0, dtype=np.int64)
        self._swept_rows = np.empty(0, dtype=np.int64)
        self._misses_linking_rows = False
        self.drift = np.zeros(form.linking)
        """What the whole step would add to the reduced cost of each active variable."""

    def advance(self, primal: float, dual: float) -> Progress:
        """Move the point this far along the step."""
        form, point, lengths = self.form, self.point, (float(primal), float(dual))
        self._add_tail(point, self.step, lengths)
        wanted = _Residuals(form.rhs, form.linking_rhs, self._linking_cost)
        self._left, sums = self._measure(point, self.step, lengths, wanted, self._rows)
        ActiveBounds(form, point, self._active).absorb(self._left.linking_costs)
        cost, proven, products, excess = bounds.weigh(
            form.tiles, point, self._weights, self._unrated, *self._tail
        )
        proven += form.linking_rhs @ point.linking_duals
        return Progress(
            objective=float(cost + sums[:, 2].sum() + form.offset),
            dual_objective=float(proven + sums[:, 3].sum() + form.offset),
            products=float(products + sums[:, 4].sum()),
            primal_error=_largest(excess, sums[:, 0], self._left.linking_rows),
            dual_error=_largest(sums[:, 1], self._left.linking_costs),
        )

    def factorise(self, active: np.ndarray) -> bool:
        """False if that fails. `active` lists linking variables that rest on a bound."""
        form, self._active = self.form, active
        shared = (form.tiles, form.elimination, self._weights.theta, self._factor)
        self.pool.each(chain.factorise, self._factor_work, *shared)
        swept = {row: self._schur_column(row) for row in self._swept_rows.tolist()}
        return self._border.factorise(self._factor, self._weights, active, swept)

    def raise_precision(self) -> bool:
        """True if the last step missed a linking row, and a new factorisation will do better.

        Near a degenerate optimum, the chain's explicit inverse loses all digits in the column of a
        row such as a CO2 cap. From then on each such column is found by a solve, which keeps them.
        """
        if len(self._swept_rows) or not self._misses_linking_rows:
            return False
        columns = self.form.tiles.border[:, 1]
        rows = np.unique(columns[columns >= self.form.linking]).astype(np.int64)
        self._swept_rows = rows if len(rows) <= _MOST_SWEPT_ROWS else rows[:0]
        return len(self._swept_rows) > 0

    def _schur_column(self, column: int) -> np.ndarray:
        """The tiles' part of one column of the Schur complement."""
        border, nothing = np.zeros(self.form.border), self._spare_rows[0]
        border[column], nothing[:] = 1.0, 0.0
        self._sweep(Target(bounds.REFINE), nothing, border, self._correction, NONE, True, False)
        return -np.sum([work.gathered.sum(axis=1) for work in self._sweep_work], axis=0)

    def _sweep(
        self,
        target: Target,
        rows: np.ndarray,
        border: np.ndarray,
        out: Point,
        shares: np.ndarray,
        is_first: bool,
        is_last: bool,
    ) -> None:
        """Solve the chain for what is left of the `rows`, with the border's step as given."""
        shared, weights = (
            (self.form.tiles, self._factor, target, self.point, self.step),
            self._weights,
        )
        given = (self._pending, weights, (rows, self._reduced), border)

        def both_ways(work: sweeps.SweepScratch, span: chain.Span) -> None:
            sweeps.begin(*shared, *given, out, self._pull, is_first, work, span)
            sweeps.end(*shared, shares, weights, border, out, self._pull, is_last, work, span)

        self.pool.each(both_ways, self._sweep_work)

    def predict(self) -> tuple[float, float, float]:
        """Start the step: the one that would remove the residuals and bring every product to 0.

        Returns how far it can go, up to 1, and the change in the sum of the products if it does.
        """
        lengths, sums = self._solve(Target(bounds.PREDICT), self._left, self.step, NONE)
        primal, dual = np.minimum(lengths[:, 0], 1.0)
        return primal, dual, primal * sums[0] + dual * sums[1] + primal * dual * sums[2]

    def correct(self, target: Target, shares: np.ndarray) -> tuple[float, float]:
        """Add the share of a correction that lets the step go furthest. Returns its lengths."""
        left = _Residuals(self._rows, 0 * self._left.linking_rows, np.zeros(self.form.linking))
        (primal, dual), _ = self._solve(target, left, self._correction, shares)
        i, j = primal.argmax(), dual.argmax()
        self._accept(shares[i], shares[j])
        return primal[i], dual[j]

    def finish(self, lengths: tuple[float, float], tolerance: float) -> tuple[float, float]:
        """Solve again for what the step leaves of the residuals, while that helps."""
        error, size = self._error(self.step, self._left, self._spare_rows[0])
        costs_left = error.linking_costs
        for attempt in range(_REFINEMENTS):
            if not size > tolerance:
                break
            refined, _ = self._solve(Target(bounds.REFINE), error, self._correction, WHOLE)
            before = size
            error, size = self._error(self._correction, error, self._spare_rows[1 - attempt % 2])
            if size < before:
                self._accept(1.0, 1.0)
                lengths, costs_left = tuple(refined[:, 0]), error.linking_costs
            if not size < before / 2:
                break
        self._misses_linking_rows = _largest(0.0, error.linking_rows) > tolerance
        if any(self._pending):
            self._error(self.step, self._left, self._spare_rows[0])
        self.drift[:], self.drift[self._active] = 0.0, costs_left[self._active]
        return lengths

    def _accept(self, primal: float, dual: float) -> None:
        self._pending = (float(primal), float(dual))
        self._add_tail(self.step, self._correction, self._pending)

    def _add_tail(self, point: Point, step: Point, lengths: tuple[float, float]) -> None:
        bounds.add_multiple(point, step, *lengths, *self._tail)
        point.linking_duals[:] += lengths[1] * step.linking_duals

    def _error(self, step: Point, wanted: _Residuals, rows: np.ndarray) -> tuple[_Residuals, float]:
        pending, self._pending = self._pending, (0.0, 0.0)
        error, sums = self._measure(step, self._correction, pending, wanted, rows)
        return error, _largest(sums[:, 0], error.linking_rows)

    def _measure(
        self,
        point: Point,
        step: Point,
        lengths: tuple[float, float],
        wanted: _Residuals,
        rows: np.ndarray,
    ) -> tuple[_Residuals, np.ndarray]:
        form = self.form
        border = np.append(form.linking_part(point.values), point.linking_duals)
        moved = (form.tiles, self._factor, point, step, lengths, border)
        found = (wanted.rows, (rows, self._reduced), self._weights, point is self.point)
        self.pool.each(sweeps.measure, self._sweep_work, *moved, *found)
        forces, activity = np.split(self._gathered(border), [form.linking])
        low, high = form.linking_part(point.bound_duals)
        left = _Residuals(
            rows, wanted.linking_rows - activity, wanted.linking_costs - forces - low + high
        )
        return left, np.array([work.totals[SUMS] for work in self._sweep_work])

    def _gathered(self, border: np.ndarray) -> np.ndarray:
        """The forces on the linking variables, then the activity of the linking rows."""
        variables, duals = np.split(border, [self.form.linking])
        own = np.append(self._linking_columns @ duals, self.form.linking_rows @ variables)
        return own + sum(work.gathered.sum(axis=1) for work in self._sweep_work)

    def _solve(
        self, target: Target, left: _Residuals, out: Point, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fill `out`. Returns the primal and dual lengths for each share, and the sums."""
        form, active, weights = self.form, self._active, self._weights
        tiles, state, linking = form.tiles, (target, self.point, self.step), form.linking
        bounds.condense(
            tiles, *state, weights, self._barrier, self._reduced, out, self._pull, *self._tail
        )
        move, theta = form.linking_part(out.values), form.linking_part(weights.theta)
        border = np.zeros(form.border)
        border[active] = move[active]
        wanted = np.append(move / theta - left.linking_costs, -left.linking_rows)
        for work in self._sweep_work:
            work.totals[:SUMS], work.totals[SUMS] = _LONGEST, 0.0

        unknown = self._border.unknown
        self._sweep(target, left.rows, border, out, shares, True, not len(unknown))
        if len(unknown):
            border[unknown] = self._border.solve(wanted + self._gathered(border))
            self._sweep(target, left.rows, border, out, shares, False, True)
        self._pending = (0.0, 0.0)
        move[:], out.linking_duals[:] = border[:linking], border[linking:]
        totals = self._sweep_work[0].totals
        bounds.expand(
            tiles, *state, weights.excess, self._unrated, shares, out, totals, *self._tail
        )
        by_piece = np.array([work.totals for work in self._sweep_work])
        return by_piece[:, :SUMS].min(axis=0), by_piece[:, SUMS].sum(axis=0)


def _largest(*parts: np.ndarray | float) -> float:
    return float(np.abs(np.hstack(parts)).max())
