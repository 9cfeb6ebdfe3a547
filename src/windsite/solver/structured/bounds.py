"""The work on every variable's two bounds, fused into few passes over memory.

Arrays of shape (2, variables) hold the lower bound's entry, then the upper's. A bound that does
not exist has slack 1 and dual 0 for good. A kernel with `first` and `last` does only that range.
"""

from __future__ import annotations

import numpy as np

from windsite.solver.structured.chain import kernel


@kernel
def weigh(
    slack: np.ndarray, dual: np.ndarray, slope: np.ndarray, damping: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Eliminate the bounds in closed form.

    Returns each variable's freedom theta, the share of a change in its rating that it follows,
    and the stiffness that it lends to that rating, written so that nothing cancels.
    """
    count = slack.shape[1]
    theta, follow, stiffness = np.empty(count), np.empty(count), np.empty(count)
    for j in range(count):
        low, high = dual[0, j] / slack[0, j], dual[1, j] / slack[1, j]
        a, b = slope[0, j], slope[1, j]
        free = 1 / (low + high + damping)
        theta[j] = free
        follow[j] = free * (low * a + high * b)
        stiffness[j] = free * (low * high * (b - a) ** 2 + damping * (low * a * a + high * b * b))
    return theta, follow, stiffness


@kernel
def residuals(
    values: np.ndarray,
    rating: np.ndarray,
    bound: np.ndarray,
    slope: np.ndarray,
    slack: np.ndarray,
    dual: np.ndarray,
) -> np.ndarray:
    """The true distance to each bound, less its slack."""
    excess = np.empty_like(slack)
    for side in range(2):
        sign = 1.0 - 2.0 * side
        for j in range(len(values)):
            distance = sign * (values[j] - slope[side, j] * rating[j] - bound[side, j])
            excess[side, j] = distance - slack[side, j] if dual[side, j] > 0 else 0.0
    return excess


@kernel
def condense(
    target: np.ndarray,
    slack: np.ndarray,
    slope: np.ndarray,
    theta: np.ndarray,
    follow: np.ndarray,
    move: np.ndarray,
    pull: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Where each variable would `move` at unchanged prices, and its `pull` on its rating."""
    for j in range(first, last):
        low, high = target[0, j] / slack[0, j], target[1, j] / slack[1, j]
        move[j] = theta[j] * (low - high)
        pull[j] = follow[j] * (low - high) + slope[1, j] * high - slope[0, j] * low


@kernel
def respond(
    prices: np.ndarray,
    theta: np.ndarray,
    follow: np.ndarray,
    rating: np.ndarray,
    move: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Add each variable's response to the change in prices and in its rating."""
    for j in range(first, last):
        move[j] += theta[j] * prices[j] + follow[j] * rating[j]


@kernel
def expand(
    target: np.ndarray,
    slack: np.ndarray,
    dual: np.ndarray,
    slope: np.ndarray,
    value_step: np.ndarray,
    rating_step: np.ndarray,
    slack_step: np.ndarray,
    dual_step: np.ndarray,
    first: int,
    last: int,
) -> None:
    """The steps of the slacks and their duals, from those of the variables."""
    for side in range(2):
        sign = 1.0 - 2.0 * side
        for j in range(first, last):
            change = sign * (value_step[j] - slope[side, j] * rating_step[j])
            change = change if dual[side, j] > 0 else 0.0
            slack_step[side, j] = change
            dual_step[side, j] = (target[side, j] - dual[side, j] * change) / slack[side, j]


@kernel
def longest_steps(
    point: np.ndarray,
    step: np.ndarray,
    correction: np.ndarray,
    shares: np.ndarray,
    first: int,
    last: int,
) -> np.ndarray:
    """For each share in 0..1, how far point + length x (step + share x correction) stays >= 0."""
    here, change, extra = point.ravel(), step.ravel(), correction.ravel()
    lengths = np.full(len(shares), 1.2)
    longest = 1.2
    for j in range(first, last):
        if here[j] + longest * min(change[j], change[j] + extra[j]) < 0:
            longest = 0.0
            for i in range(len(shares)):
                total = change[j] + shares[i] * extra[j]
                if here[j] + lengths[i] * total < 0:
                    lengths[i] = -here[j] / total
                longest = max(longest, lengths[i])
    return lengths


@kernel
def total_product(
    slack: np.ndarray,
    dual: np.ndarray,
    slack_step: np.ndarray,
    dual_step: np.ndarray,
    primal_length: float,
    dual_length: float,
) -> float:
    total = 0.0
    for side in range(2):
        for j in range(slack.shape[1]):
            total += (slack[side, j] + primal_length * slack_step[side, j]) * (
                dual[side, j] + dual_length * dual_step[side, j]
            )
    return total


@kernel
def recentre(
    slack: np.ndarray,
    dual: np.ndarray,
    slack_step: np.ndarray,
    dual_step: np.ndarray,
    primal_length: float,
    dual_length: float,
    centre: float,
    spread: float,
    weight: np.ndarray,
    target: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Gondzio's correction: aim the products that a longer step would spoil back at the centre."""
    for side in range(2):
        for j in range(first, last):
            product = (slack[side, j] + primal_length * slack_step[side, j]) * (
                dual[side, j] + dual_length * dual_step[side, j]
            )
            low, high = centre * weight[j] / spread, centre * weight[j] * spread
            change = max(min(max(product, low), high) - product, -high)
            target[side, j] = change if dual[side, j] > 0 else 0.0


@kernel
def add_multiple(total: np.ndarray, factor: float, part: np.ndarray, first: int, last: int) -> None:
    for j in range(first, last):
        total[j] += factor * part[j]
