"""A point, its residuals, and Newton steps from it: the prediction, corrections and refinement.

The kernels see to the tiles. The linking variables and rows are few, and are seen to here.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from windsite_solver.structured import bounds, chain, sweeps
from windsite_solver.structured.border import Border
from windsite_solver.structured.bounds import SUMS, Aim, Point, Weights
from windsite_solver.structured.chain_form import ChainForm
from windsite_solver.structured.settling import Rest
from windsite_solver.structured.simd import LANES, zeros
from windsite_solver.structured.team import Team

NONE, WHOLE = np.zeros(LANES), np.ones(LANES)
"""Shares of a correction."""
_LONGEST = 1.2
_REFINEMENTS = 4


@dataclass(frozen=True)
class Standing:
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
    def __init__(self, form: ChainForm, team: Team, point: Point, barrier: np.ndarray) -> None:
        """`barrier` is the weight of each linking variable's barrier."""
        self.form, self.team, self.point = form, team, point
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
        self._factor, self._border = chain.allocate_factor(form), Border(form, team)
        self._shops = [chain.allocate_workshop(form, self._factor) for _ in team.spans]
        self._benches = [sweeps.allocate_bench(form) for _ in team.spans]
        self._tail = (form.local, shape[0] - form.local)
        """The run of vectors that holds the linking variables."""
        self._unrated = zeros(2 * self._tail[1], LANES)
        self._barrier = np.resize(barrier, (self._tail[1], LANES))
        self._linking_cost = form.tiles.table[form.tiles.cost_slots[form.local :]].ravel()[
            : form.linking
        ]
        self._linking_columns = form.linking_rows.T.tocsr()
        self._settled = np.empty(0, dtype=np.int64)
        self.drift = np.zeros(form.linking)
        """What the whole step would add to the reduced cost of each settled variable."""

    def advance(self, primal: float, dual: float) -> Standing:
        """Move the point this far along the step."""
        form, point, lengths = self.form, self.point, (float(primal), float(dual))
        self._add_tail(point, self.step, lengths)
        wanted = _Residuals(form.rhs, form.linking_rhs, self._linking_cost)
        self._left, sums = self._measure(point, self.step, lengths, wanted, self._rows)
        Rest(form, point, self._settled).take_up(self._left.linking_costs)
        cost, proven, products, excess = bounds.weigh(
            form.tiles, point, self._weights, self._unrated, *self._tail
        )
        proven += form.linking_rhs @ point.linking_duals
        return Standing(
            objective=float(cost + sums[:, 2].sum() + form.offset),
            dual_objective=float(proven + sums[:, 3].sum() + form.offset),
            products=float(products + sums[:, 4].sum()),
            primal_error=_largest(excess, sums[:, 0], self._left.linking_rows),
            dual_error=_largest(sums[:, 1], self._left.linking_costs),
        )

    def factorise(self, settled: np.ndarray) -> bool:
        """False if that fails. `settled` lists linking variables that rest on a bound."""
        form, self._settled = self.form, settled
        shared = (form.tiles, form.elimination, self._weights.theta, self._factor)
        self.team.each(chain.factorise, self._shops, *shared)
        return self._border.factorise(self._factor, self._weights, settled)

    def predict(self) -> tuple[float, float, float]:
        """Start the step: the one that would remove the residuals and bring every product to 0.

        Returns how far it can go, up to 1, and the change in the sum of the products if it does.
        """
        lengths, sums = self._solve(Aim(bounds.PREDICT), self._left, self.step, NONE)
        primal, dual = np.minimum(lengths[:, 0], 1.0)
        return primal, dual, primal * sums[0] + dual * sums[1] + primal * dual * sums[2]

    def correct(self, aim: Aim, shares: np.ndarray) -> tuple[float, float]:
        """Add the share of a correction that lets the step go furthest. Returns its lengths."""
        left = _Residuals(self._rows, 0 * self._left.linking_rows, np.zeros(self.form.linking))
        (primal, dual), _ = self._solve(aim, left, self._correction, shares)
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
            refined, _ = self._solve(Aim(bounds.REFINE), error, self._correction, WHOLE)
            before = size
            error, size = self._error(self._correction, error, self._spare_rows[1 - attempt % 2])
            if size < before:
                self._accept(1.0, 1.0)
                lengths, costs_left = tuple(refined[:, 0]), error.linking_costs
            if not size < before / 2:
                break
        if any(self._pending):
            self._error(self.step, self._left, self._spare_rows[0])
        self.drift[:], self.drift[self._settled] = 0.0, costs_left[self._settled]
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
        self.team.each(sweeps.measure, self._benches, *moved, *found)
        forces, activity = np.split(self._gathered(border), [form.linking])
        low, high = form.linking_part(point.bound_duals)
        left = _Residuals(
            rows, wanted.linking_rows - activity, wanted.linking_costs - forces - low + high
        )
        return left, np.array([bench.tally[SUMS] for bench in self._benches])

    def _gathered(self, border: np.ndarray) -> np.ndarray:
        """The forces on the linking variables, then the activity of the linking rows."""
        variables, duals = np.split(border, [self.form.linking])
        own = np.append(self._linking_columns @ duals, self.form.linking_rows @ variables)
        return own + sum(bench.gathered.sum(axis=1) for bench in self._benches)

    def _solve(
        self, aim: Aim, left: _Residuals, out: Point, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fill `out`. Returns the primal and dual lengths for each share, and the tally's sums."""
        form, settled, weights = self.form, self._settled, self._weights
        tiles, state, linking = form.tiles, (aim, self.point, self.step), form.linking
        bounds.condense(
            tiles, *state, weights, self._barrier, self._reduced, out, self._pull, *self._tail
        )
        move, theta = form.linking_part(out.values), form.linking_part(weights.theta)
        border = np.zeros(form.border)
        border[settled] = move[settled]
        wanted = np.append(move / theta - left.linking_costs, -left.linking_rows)
        for bench in self._benches:
            bench.tally[:SUMS], bench.tally[SUMS] = _LONGEST, 0.0

        def sweep(is_first: bool, is_last: bool, bench: sweeps.Bench, span: chain.Span) -> None:
            shared = (tiles, self._factor, *state)
            given = (self._pending, weights, (left.rows, self._reduced), border)
            sweeps.begin(*shared, *given, out, self._pull, is_first, bench, span)
            sweeps.end(*shared, shares, weights, border, out, self._pull, is_last, bench, span)

        unknown = self._border.unknown
        self.team.each(sweep, self._benches, True, not len(unknown))
        if len(unknown):
            border[unknown] = self._border.solve(wanted + self._gathered(border))
            self.team.each(sweep, self._benches, False, True)
        self._pending = (0.0, 0.0)
        move[:], out.linking_duals[:] = border[:linking], border[linking:]
        tally = self._benches[0].tally
        bounds.expand(tiles, *state, weights.excess, self._unrated, shares, out, tally, *self._tail)
        tallies = np.array([bench.tally for bench in self._benches])
        return tallies[:, :SUMS].min(axis=0), tallies[:, SUMS].sum(axis=0)


def _largest(*parts: np.ndarray | float) -> float:
    return float(np.abs(np.hstack(parts)).max())
