"""Relaxations of COMP, in which a site may be chosen in part."""

from collections.abc import Callable

import numpy as np

from windsite.siting.comp.bits import compiled
from windsite.siting.comp.problem import Problem

# From the sites that cover each window to the objective and its slope per window.
Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]


def even_shares(problem: Problem) -> np.ndarray:
    return (problem.picks / np.diff(problem.edges))[problem.region]


def paper_relaxation(problem: Problem) -> np.ndarray:
    """Shares that maximise the sum over windows of min(1, covering sites / c).

    Times c and less a constant, that is min(0, margin) for a window that a siting can cover,
    and the number of covering sites for one that none can.
    """
    shares = even_shares(problem)
    for width in (4.0, 1.0, 0.25):

        def objective(covering: np.ndarray, width: float = width) -> tuple[float, np.ndarray]:
            return rounded_minimum(covering - problem.need, width)

        shares = ascend(problem, shares, objective, 40, problem.out_of_reach)
    return shares


def sigmoid_relaxation(
    problem: Problem, shares: np.ndarray, widths: np.ndarray, steps: int
) -> np.ndarray:
    """Shares that maximise a sigmoid of the margins, sharpened through `widths` (in sites)."""
    for width in widths:

        def objective(covering: np.ndarray, width: float = width) -> tuple[float, np.ndarray]:
            level = np.tanh((covering - problem.need + 0.5) / (2 * width))
            return level.sum() / 2, (1 - level**2) / (4 * width)

        shares = ascend(problem, shares, objective, steps)
    return shares


def rounded_minimum(values: np.ndarray, width: float | np.ndarray) -> tuple[float, np.ndarray]:
    """The sum of min(0, value) with its corner rounded over `width`, and the slopes."""
    slope = np.clip(0.5 - values / width, 0.0, 1.0)
    return float((slope * values + width * slope * (slope - 1) / 2).sum()), slope


def ascend(
    problem: Problem,
    shares: np.ndarray,
    objective: Objective,
    steps: int,
    site_bonus: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Spectral projected gradient ascent. A step takes two products with the cover."""
    covering = problem.covering(shares)
    value, slope = objective(covering)
    gradient = problem.site_values(slope) + site_bonus
    length = 1.0 / max(np.ptp(gradient), 1e-9)
    recent, earned = [value], 0.0
    for _ in range(steps):
        move = _project(shares + length * gradient, problem.edges, problem.picks) - shares
        promise = (gradient * move).sum()
        if promise < 1e-6:
            break
        change, bonus, fraction = problem.covering(move), (site_bonus * move).sum(), 1.0
        while True:
            value, slope = objective(covering + fraction * change)
            value += earned + fraction * bonus
            if value >= min(recent[-5:]) + 1e-4 * fraction * promise or fraction < 1e-4:
                break
            fraction /= 3
        move *= fraction
        shares, covering = shares + move, covering + fraction * change
        earned += fraction * bonus
        recent.append(value)
        previous, gradient = gradient, problem.site_values(slope) + site_bonus
        curvature = ((previous - gradient) * move).sum()
        length = (move * move).sum() / curvature if curvature > 0 else 4 * length
        length = min(length, 1e4 / max(np.abs(gradient).max(), 1e-9))
    return shares


@compiled
def _project(point: np.ndarray, edges: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """The nearest shares in 0..1 that sum to each region's picks, by bisection on a shift."""
    shares = np.empty(len(point))
    for region in range(len(picks)):
        low, high = np.inf, -np.inf
        for site in range(edges[region], edges[region + 1]):
            low, high = min(low, point[site] - 1.0), max(high, point[site])
        for _ in range(56):
            shift, total = (low + high) / 2, 0.0
            for site in range(edges[region], edges[region + 1]):
                shares[site] = min(1.0, max(0.0, point[site] - shift))
                total += shares[site]
            low, high = (shift, high) if total > picks[region] else (low, shift)
    return shares
