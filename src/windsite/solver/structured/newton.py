"""Newton steps from one point: the affine step, corrections to it, and its refinement."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from windsite.solver.structured import bounds
from windsite.solver.structured.chain_form import ChainForm
from windsite.solver.structured.normal_equations import NormalEquations
from windsite.solver.structured.products import times, transposed_times
from windsite.solver.structured.team import Team

_DAMPING = 1e-10
"""A proximal term on every variable, which keeps theta finite."""
_REFINEMENTS = 4


@dataclass
class Point:
    """A point of the method, or a step from one."""

    values: np.ndarray
    duals: np.ndarray
    slack: np.ndarray
    bound_duals: np.ndarray

    def add(self, team: Team, step: Point, primal_length: float, dual_length: float) -> None:
        for total, length, part in (
            (self.values, primal_length, step.values),
            (self.slack, primal_length, step.slack),
            (self.duals, dual_length, step.duals),
            (self.bound_duals, dual_length, step.bound_duals),
        ):
            if length:
                team.share(bounds.add_multiple, total.size, total.ravel(), length, part.ravel())


@dataclass(frozen=True)
class Residuals:
    rows: np.ndarray
    excess: np.ndarray
    """The true distance to each bound, less its slack."""
    dual: np.ndarray


def residuals(form: ChainForm, point: Point) -> Residuals:
    rating = form.ratings @ point.values[form.local :]
    return Residuals(
        rows=form.rhs - form.matrix @ point.values,
        excess=bounds.residuals(
            point.values, rating, form.bound, form.slope, point.slack, point.bound_duals
        ),
        dual=form.cost - _forces(form, point),
    )


def _forces(form: ChainForm, point: Point) -> np.ndarray:
    """What the duals of rows and bounds add up to on each variable."""
    low, high = point.bound_duals
    force = form.matrix.T @ point.duals
    force += low
    force -= high
    force[form.local :] += form.ratings.T @ (form.slope[1] * high - form.slope[0] * low)
    return force


class Newton:
    def __init__(self, form: ChainForm, team: Team) -> None:
        self.form, self.team, self.system = form, team, NormalEquations(form, team)
        self.pull = np.empty_like(form.cost)
        self.affine, self.correction = (
            Point(*map(np.empty_like, (form.cost, form.rhs, form.bound, form.bound)))
            for _ in range(2)
        )

    def linearise(self, point: Point, settled: np.ndarray) -> bool:
        """Factorise at the point. `settled` lists linking variables that rest on a bound."""
        self.point, self.settled = point, settled
        self.theta, self.follow, stiffness = bounds.weigh(
            point.slack, point.bound_duals, self.form.slope, _DAMPING
        )
        return self.system.factorise(self.theta, self.follow, stiffness, settled)

    def predict(self, left: Residuals) -> Point:
        """The step that would remove the residuals and bring every product slack x dual to 0."""
        target = self.point.slack + left.excess
        target *= self.point.bound_duals
        np.negative(target, out=target)
        self._solve(target, left.rows, left.dual, self.affine)
        self.affine.slack += left.excess
        return self.affine

    def correct(self, target: np.ndarray) -> Point:
        """The step that changes the products by `target` and nothing else. Valid until the next."""
        self._solve(target, 0.0, None, self.correction)
        return self.correction

    def refine(self, step: Point, left: Residuals, tolerance: float) -> None:
        """Solve again for what the step leaves of the rows' residuals, while that helps."""
        error = left.rows - times(self.team, self.form.matrix, step.values)
        for _ in range(_REFINEMENTS):
            size = np.abs(error).max(initial=0)
            if size <= tolerance:
                return
            dual_error = left.dual - _forces(self.form, step)
            dual_error[: self.form.local] = 0.0  # exact but for the damping
            self._solve(np.zeros_like(step.slack), error, dual_error, self.correction)
            error -= self.form.matrix @ self.correction.values
            remaining = np.abs(error).max()
            if remaining < size:
                step.add(self.team, self.correction, 1.0, 1.0)
            if not remaining < size / 2:
                return

    def _solve(
        self, target: np.ndarray, rows: np.ndarray | float, dual: np.ndarray | None, step: Point
    ) -> None:
        form, point, local, move = self.form, self.point, self.form.local, step.values
        team, weights = self.team, (self.theta, self.follow)
        state = (target, point.slack, form.slope)
        team.share(bounds.condense, len(move), *state, *weights, move, self.pull)
        given = move[local + self.settled]
        if dual is not None:
            move -= self.theta * dual
            self.pull -= self.follow * dual
        linking_rhs = move[local:] / self.theta[local:] + transposed_times(
            team, form.ratings, self.pull
        )
        move[local:] = 0.0
        step.duals, linking, surplus = self.system.solve(
            rows - times(team, form.matrix, move), linking_rhs, given
        )
        rating, prices = (
            times(team, form.ratings, linking),
            times(team, form.transposed, step.duals),
        )
        team.share(bounds.respond, len(move), prices, *weights, rating, move)
        move[local:] = linking
        pairs = (point.slack, point.bound_duals)
        steps = (move, rating, step.slack, step.bound_duals)
        team.share(bounds.expand, len(move), target, *pairs, form.slope, *steps)
        # The bound on which a settled variable rests takes up the change in its reduced cost.
        settled = local + self.settled
        side = point.bound_duals[:, settled].argmax(axis=0)
        step.bound_duals[side, settled] += np.where(side == 0, -surplus, surplus)
