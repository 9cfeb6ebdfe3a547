"""The work on each variable's two bounds, for a run of vectors that starts at `first`.

A bound that does not exist has slack 1 and dual 0 for good. `carried` is scratch by carrier, as in
`Tiles.border`: line 2 i holds the rating of the run's i-th vector.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from windsite_solver.structured.chain_form import Tiles
from windsite_solver.structured.simd import (
    LANES,
    any_negative,
    fetch,
    if_positive,
    inlined,
    kernel,
    lane_of,
    lanes,
    load,
    maximum,
    minimum,
    store,
    total,
)

PREDICT, CENTRE, RECENTRE, REFINE = range(4)
"""What a Newton step aims at: products slack x dual of 0, Mehrotra's centre, a band around that
centre (Gondzio), or unchanged products."""
PRIMAL_LENGTHS, DUAL_LENGTHS, SUMS = range(3)
"""The lines of a sweep's `totals`."""

_DAMPING = 1e-10
"""A proximal term on every variable, which keeps theta finite."""
_FREE_DAMPING = 1e-6
"""For one without bounds, such as a flow with losses. With less it drowns the rest of its rows."""


class Point(NamedTuple):
    """A point of the method, or a step from one."""

    values: np.ndarray
    slack: np.ndarray
    """(vectors, 2, LANES): the lower bound's, then the upper's."""
    bound_duals: np.ndarray
    duals: np.ndarray
    """(tiles, rows, LANES)."""
    linking_duals: np.ndarray


class Weights(NamedTuple):
    """What is left of a variable's bounds once they are eliminated."""

    theta: np.ndarray
    """Its freedom to answer a change in prices."""
    follow: np.ndarray
    """The share of a change in its rating that it follows."""
    stiffness: np.ndarray
    """Its resistance to a change in its rating."""
    excess: np.ndarray
    """The true distance to each bound, less its slack."""
    barrier: np.ndarray
    """(tiles, LANES): the weight of each step's barrier."""


class Target(NamedTuple):
    kind: int
    centre: float = 0.0
    kept: float = 0.0
    """No product is aimed below this share of what it is."""
    spread: float = 1.0
    primal_length: float = 0.0
    dual_length: float = 0.0


@kernel
def add_multiple(
    point: Point, step: Point, primal: float, dual: float, first: int, count: int
) -> None:
    for j in range(first, first + count):
        store(load(point.values, j) + primal * load(step.values, j), point.values, j)
        for side in range(2):
            moved = load(point.slack, j, side) + primal * load(step.slack, j, side)
            store(moved, point.slack, j, side)
            moved = load(point.bound_duals, j, side) + dual * load(step.bound_duals, j, side)
            store(moved, point.bound_duals, j, side)


@kernel
def weigh(
    tiles: Tiles, point: Point, weights: Weights, carried: np.ndarray, first: int, count: int
) -> tuple[float, float, float, float]:
    """Fill `weights`. Returns the cost, the bounds' part of its proof, the sum of the products
    slack x dual, and the largest excess."""
    cost = proven = products = worst = lanes(0.0)
    for j in range(first, first + count):
        value, rating = load(point.values, j), load(carried, 2 * (j - first))
        cost += value * load(tiles.table, tiles.cost_slots[j])
        for side in range(2):
            sign, bound = 1.0 - 2.0 * side, load(tiles.table, tiles.bound_slots[j, side])
            slack, dual = load(point.slack, j, side), load(point.bound_duals, j, side)
            distance = sign * (value - slope(tiles, j, side) * rating - bound)
            excess = if_positive(dual, distance - slack, 0.0)
            store(excess, weights.excess, j, side)
            worst = maximum(worst, excess * excess)
            proven += sign * bound * dual
            products += slack * dual
        low = load(point.bound_duals, j, 0) / load(point.slack, j, 0)
        high = load(point.bound_duals, j, 1) / load(point.slack, j, 1)
        a, b = slope(tiles, j, 0), slope(tiles, j, 1)
        theta = 1.0 / if_positive(low + high, low + high + _DAMPING, _FREE_DAMPING)
        store(theta, weights.theta, j)
        store(theta * (low * a + high * b), weights.follow, j)
        # Written so that nothing cancels.
        stiffness = low * high * (b - a) * (b - a) + _DAMPING * (low * a * a + high * b * b)
        store(theta * stiffness, weights.stiffness, j)
    return total(cost), total(proven), total(products), np.sqrt(largest(worst))


@inlined
def slope(tiles: Tiles, j: int, side: int) -> Any:
    return load(tiles.table, tiles.slope_slots[j, side])


@inlined
def fetch_bounds(point: Point, j: int) -> None:
    for side in range(2):
        fetch(point.slack, j, side)
        fetch(point.bound_duals, j, side)


@inlined
def largest(vector: Any) -> float:
    most = lane_of(vector, 0)
    for lane in range(1, LANES):
        most = max(most, lane_of(vector, lane))
    return most


@inlined
def _wanted_change(
    target: Target, point: Point, step: Point, excess: np.ndarray, centre: Any, j: int, side: int
) -> Any:
    """The change wanted in slack x dual, over the slack."""
    slack, dual = load(point.slack, j, side), load(point.bound_duals, j, side)
    if target.kind == REFINE:
        return lanes(0.0)
    if target.kind == PREDICT:
        return -1.0 * dual * (slack + load(excess, j, side)) / slack
    slack_step, dual_step = load(step.slack, j, side), load(step.bound_duals, j, side)
    if target.kind == CENTRE:
        change = maximum(centre, target.kept * slack * dual) - slack_step * dual_step
    else:
        product = (slack + target.primal_length * slack_step) * (
            dual + target.dual_length * dual_step
        )
        centre = maximum(centre, target.kept * slack * dual)
        low, high = centre * (1 / target.spread), centre * target.spread
        change = maximum(minimum(maximum(product, low), high) - product, -1.0 * high)
    return if_positive(dual, change / slack, 0.0)


@kernel
def condense(
    tiles: Tiles,
    target: Target,
    point: Point,
    step: Point,
    weights: Weights,
    barrier: np.ndarray,
    reduced: np.ndarray,
    out: Point,
    pull: np.ndarray,
    first: int,
    count: int,
) -> None:
    """Begin the Newton step `out`: its targets, in place of its bound duals, and where each
    variable would move at unchanged prices and rating. Also its `pull` on that rating.

    `barrier` has a vector for each of the run, or one for all.
    """
    for j in range(first, first + count):
        centre = target.centre * load(barrier, min(j - first, len(barrier) - 1))
        low = _wanted_change(target, point, step, weights.excess, centre, j, 0)
        high = _wanted_change(target, point, step, weights.excess, centre, j, 1)
        store(low, out.bound_duals, j, 0)
        store(high, out.bound_duals, j, 1)
        force = low - high - load(reduced, j) if target.kind == PREDICT else low - high
        store(load(weights.theta, j) * force, out.values, j)
        sloped = slope(tiles, j, 1) * high - slope(tiles, j, 0) * low
        store(load(weights.follow, j) * force + sloped, pull, j)


@kernel
def expand(
    tiles: Tiles,
    target: Target,
    point: Point,
    step: Point,
    excess: np.ndarray,
    carried: np.ndarray,
    shares: np.ndarray,
    out: Point,
    totals: np.ndarray,
    first: int,
    count: int,
) -> None:
    """End the Newton step `out`: the steps of slacks and duals, from those of the variables.

    For each of the LANES `shares`, `totals` records how far step + share x out can go. A prediction
    is `step` itself, and adds what its products need to the sums.
    """
    mix = load(shares, 0)
    primal, dual = load(totals, PRIMAL_LENGTHS), load(totals, DUAL_LENGTHS)
    longest_primal, longest_dual = largest(primal), largest(dual)
    by_slack = by_dual = by_both = lanes(0.0)
    least, most = shares[0], shares[LANES - 1]
    for j in range(first, first + count):
        value, rating = load(out.values, j), load(carried, 2 * (j - first))
        fetch_bounds(step, j - count)  # the tiles come from last to first
        fetch_bounds(out, j - count)
        for side in range(2):
            slack, price = load(point.slack, j, side), load(point.bound_duals, j, side)
            change = (1.0 - 2.0 * side) * (value - slope(tiles, j, side) * rating)
            change = if_positive(price, change, 0.0)
            price_change = load(out.bound_duals, j, side) - price * change / slack
            if target.kind == PREDICT:
                change += load(excess, j, side)
                by_slack += change * price
                by_dual += slack * price_change
                by_both += change * price_change
            store(change, out.slack, j, side)
            store(price_change, out.bound_duals, j, side)
            so_far = load(step.slack, j, side)
            if any_negative(
                slack + longest_primal * (so_far + minimum(least * change, most * change))
            ):
                primal = _shorten(primal, slack, so_far, change, mix)
                longest_primal = largest(primal)
            so_far, change = load(step.bound_duals, j, side), price_change
            if any_negative(
                price + longest_dual * (so_far + minimum(least * change, most * change))
            ):
                dual = _shorten(dual, price, so_far, change, mix)
                longest_dual = largest(dual)
    store(primal, totals, PRIMAL_LENGTHS)
    store(dual, totals, DUAL_LENGTHS)
    totals[SUMS, 0] += total(by_slack)
    totals[SUMS, 1] += total(by_dual)
    totals[SUMS, 2] += total(by_both)


@inlined
def _shorten(lengths: Any, here: Any, so_far: Any, change: Any, shares: Any) -> Any:
    for lane in range(LANES):
        fall = -lane_of(so_far, lane) - shares * lane_of(change, lane)
        lengths = minimum(lengths, if_positive(fall, lane_of(here, lane) / fall, lengths))
    return lengths
