"""Mehrotra's predictor-corrector method, with weighted centrality correctors.

The correctors follow Colombo and Gondzio (2008), "Further development of multiple centrality
correctors for interior point methods".
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from windsite.solver.structured import bounds
from windsite.solver.structured.chain_form import ChainForm
from windsite.solver.structured.heap import reusing_memory
from windsite.solver.structured.newton import Newton, Point, Residuals, residuals
from windsite.solver.structured.settling import Settling
from windsite.solver.structured.team import Team

# The starting point, in the form's units, where an ordinary variable or cost is near 1.
_START_PRODUCT = 100.0
_START_CAPACITY = 20.0
_START_DISPATCH = 100.0
_LEAST_START_SLACK = 0.1

_CORRECTORS = 5
_LONG_ENOUGH = 0.9
_LEAST_GAIN = 1.02
_SPREAD = 3.0
"""A corrector aims every product of slack and dual within this factor of the centre."""
_SHARES = np.array([0.0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0])


@dataclass(frozen=True)
class Iterate:
    """One iteration's point, in the form's scaled units. The next iteration overwrites it."""

    number: int
    point: Point
    objective: float
    dual_objective: float
    gap: float
    primal_error: float
    dual_error: float


def iterates(form: ChainForm, threads: int) -> Iterator[Iterate]:
    """Yield ever better points, until the arithmetic breaks down. The caller says when to stop."""
    with reusing_memory(), Team(threads) as team:
        yield from _iterates(form, team)


def _iterates(form: ChainForm, team: Team) -> Iterator[Iterate]:
    weight = _barrier_weights(form)
    point = _starting_point(form, weight)
    exists = point.bound_duals > 0
    pair_weight = exists * weight
    total_weight = max(pair_weight.sum(), 1.0)
    signed_bound = np.where(exists, form.bound, 0.0) * [[1], [-1]]
    newton, settling = Newton(form, team), Settling(form)
    number = 0
    while True:
        left = residuals(form, point)
        objective = float(form.cost @ point.values) + form.offset
        proven = form.rhs @ point.duals + np.vdot(signed_bound, point.bound_duals) + form.offset
        products = float(np.vdot(point.slack, point.bound_duals))
        gap = max(abs(objective - proven), products) / max(abs(objective), 1.0)
        primal_error = max(_largest(left.rows), _largest(left.excess))
        if not np.isfinite(gap + primal_error):
            return
        yield Iterate(number, point, objective, proven, gap, primal_error, _largest(left.dual))
        if not newton.linearise(point, settling.settled):
            return
        step = _find_step(newton, left, pair_weight, weight, products, total_weight)
        newton.refine(step, left, max(1e-7, 0.03 * primal_error))
        primal, dual = _plain_lengths(team, point, step)
        if gap < 1:  # until then no reduced cost means much
            settling.update(point, step, min(primal, dual))
        # Only a step that is nearly whole may go close to the bounds.
        fraction = np.clip(min(primal, dual), 0.9, 0.999)
        point.add(team, step, min(1.0, fraction * primal), min(1.0, fraction * dual))
        number += 1


def _largest(array: np.ndarray) -> float:
    return float(max(array.max(initial=0), -array.min(initial=0)))


def _barrier_weights(form: ChainForm) -> np.ndarray:
    """A capacity faces one bound per step, so its own bounds need more weight to hold it back."""
    uses = np.bincount(form.ratings.indices, minlength=form.linking)
    return np.append(np.ones(form.local), np.sqrt(np.maximum(uses, 1)))


def _starting_point(form: ChainForm, weight: np.ndarray) -> Point:
    """Each variable where its own barrier would put it at zero prices."""
    local, exists = form.local, np.isfinite(form.bound)
    uses = np.append(np.ones(local), np.bincount(form.ratings.indices, minlength=form.linking))
    depth = _START_PRODUCT * np.maximum(uses, 1) / np.maximum(form.cost, 1e-9)
    values = np.empty_like(form.cost)
    values[local:] = _inside(form.bound[:, local:], np.minimum(depth[local:], _START_CAPACITY))
    bound = form.bound + form.slope * (form.ratings @ values[local:])
    values[:local] = _inside(bound[:, :local], np.minimum(depth[:local], _START_DISPATCH))
    sign = np.array([[1.0], [-1.0]])
    slack = np.where(exists, np.maximum(sign * (values - bound), _LEAST_START_SLACK), 1.0)
    bound_duals = exists * (_START_PRODUCT * weight / slack + np.maximum(sign * form.cost, 0))
    return Point(values, np.zeros_like(form.rhs), slack, bound_duals)


def _inside(bound: np.ndarray, depth: np.ndarray) -> np.ndarray:
    lower, upper = bound
    depth = np.minimum((upper - lower) / 2, depth)
    from_above = np.where(np.isfinite(upper), upper - depth, 0.0)
    return np.where(np.isfinite(lower), lower + depth, from_above)


def _lengths(
    team: Team, point: Point, step: Point, correction: Point, shares: np.ndarray
) -> list[np.ndarray]:
    """How far the step can go with each share of the correction, in the primal and the dual."""
    primal = (point.slack, step.slack, correction.slack)
    dual = (point.bound_duals, step.bound_duals, correction.bound_duals)
    return [
        np.min(team.share(bounds.longest_steps, point.slack.size, *side, shares), axis=0)
        for side in (primal, dual)
    ]


def _plain_lengths(team: Team, point: Point, step: Point) -> list[float]:
    return [float(length[0]) for length in _lengths(team, point, step, step, _SHARES[:1])]


def _find_step(
    newton: Newton,
    left: Residuals,
    pair_weight: np.ndarray,
    weight: np.ndarray,
    products: float,
    total_weight: float,
) -> Point:
    team, point = newton.team, newton.point
    step = newton.predict(left)
    pairs = (point.slack, point.bound_duals, step.slack, step.bound_duals)
    primal, dual = (min(length, 1.0) for length in _plain_lengths(team, point, step))
    reduction = bounds.total_product(*pairs, primal, dual) / max(products, 1e-300)
    centre = min(reduction**3, 1.0) * products / total_weight
    target = centre * pair_weight
    target -= step.slack * step.bound_duals
    primal, dual = _blend(team, point, step, newton.correct(target), _SHARES[-1:])
    for _ in range(_CORRECTORS):
        if min(primal, dual) > _LONG_ENOUGH:
            break
        hoped = min(1.0, 1.5 * primal + 0.3), min(1.0, 1.5 * dual + 0.3)
        team.share(bounds.recentre, len(weight), *pairs, *hoped, centre, _SPREAD, weight, target)
        before = primal + dual
        primal, dual = _blend(team, point, step, newton.correct(target), _SHARES)
        if primal + dual < _LEAST_GAIN * before:
            break
    return step


def _blend(
    team: Team, point: Point, step: Point, correction: Point, shares: np.ndarray
) -> tuple[float, float]:
    """Add the share of the correction that lets the step go furthest. Returns its lengths."""
    primal, dual = _lengths(team, point, step, correction, shares)
    i, j = primal.argmax(), dual.argmax()
    step.add(team, correction, shares[i], shares[j])
    return primal[i], dual[j]
