"""A lower bound on every siting's cost that counts the wakes between its sites.

At fixed prices, a site's profit is a falling function of the squared deficit from its neighbours.
A line above that function makes a siting's profit quadratic in its choices. A term that is zero
for whole sites makes it concave, and then any tangent plane bounds it.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh

from windsite.sites.wakes import DEFICITS, at_squared, squared_for
from windsite.siting.cost.problem import CostProblem, Cut

_CHORD_POINTS = 12
_STEPS = 400
_TOLERANCE = 1e-5  # of the cost
_DENSE_SITES = 200


def lower_bound_with_wakes(problem: CostProblem, cuts: Sequence[Cut]) -> float:
    """A weighted mean of cuts is a cut. This mixes in each one, last to first, while that helps."""
    best = cuts[-1]
    bound = bound_from(problem, best)
    for share in (0.5, 0.2):
        for cut in cuts[::-1]:
            mixed = Cut(
                (1 - share) * best.constant_eur + share * cut.constant_eur,
                (1 - share) * best.value + share * cut.value,
            )
            if (found := bound_from(problem, mixed, beat=bound)) > bound:
                best, bound = mixed, found
    return max(bound, *(bound_from(problem, cut, beat=bound) for cut in cuts))


def bound_from(problem: CostProblem, cut: Cut, beat: float = -np.inf) -> float:
    """It stops early, and is still a bound, once it is known to stay below `beat`."""
    profit, slope = _lines_above(problem, cut.value)
    # Leaving out a site that makes nothing only raises the profit of the others.
    open_ = np.flatnonzero(problem.targets.free & (profit > 0))
    constant = cut.constant_eur - profit[problem.targets.legacy].sum()
    if not open_.size:
        return float(constant)
    losses = sparse.diags_array(slope) @ problem.wakes.between[:, open_]
    linear = profit[open_] - losses[np.flatnonzero(problem.targets.legacy)].sum(axis=0)
    shared = (losses[open_] + losses[open_].T) / 2
    shift = _convexifying_shift(shared)
    linear, curvature = linear + shift, sparse.csr_array(shared + sparse.diags_array(shift))

    region, most = problem.targets.region[open_], np.inf
    shares, bent = np.zeros(open_.size), np.zeros(open_.size)
    for _ in range(_STEPS):  # Frank and Wolfe's method
        gradient = linear - 2 * bent
        direction = _best_sites(gradient, region, problem.targets.picks) - shares
        reached, rise = shares @ (linear - bent), gradient @ direction
        most = min(most, reached + rise)
        if most - reached <= _TOLERANCE * abs(constant) or constant - reached < beat:
            break
        change = curvature @ direction
        step = rise / max(2 * direction @ change, rise)
        shares, bent = shares + step * direction, bent + step * change
    return float(constant - most)


def _lines_above(problem: CostProblem, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Profit with only the legacy sites as neighbours, and its least fall per squared deficit.

    Between two stored deficits profit is convex, so a line above it at these points is above it
    everywhere. A site with no existing farm counts only while it pays.
    """
    least = problem.wakes.squared(problem.targets.legacy)
    most = problem.wakes.between @ problem.targets.free.astype(float)
    kinks = (squared_for(DEFICITS[1:, None]) - least).clip(0, most)
    points = np.sort(np.vstack([kinks, np.geomspace(0.02, 1, _CHORD_POINTS)[:, None] * most]), 0)
    bare = ~problem.targets.legacy & (problem.existing_mw == 0)

    def profit_at(added: np.ndarray | float) -> np.ndarray:
        per_mw = at_squared(value, least + added)
        return np.where(
            bare, (per_mw - problem.capital_cost) * problem.room_mw, problem.profit_eur(per_mw)
        )

    start = profit_at(0.0)
    slope, pays = np.full(len(start), np.inf), np.ones(len(start), bool)
    for added in points:
        profit, counts = profit_at(added), pays & (added > 0)
        slope[counts] = np.minimum(slope[counts], (start - profit)[counts] / added[counts])
        pays &= ~bare | (profit > 0)
    return start, np.where(np.isfinite(slope), slope, 0).clip(min=0)


def _convexifying_shift(shared: sparse.csr_array) -> np.ndarray:
    """A diagonal, in proportion to the rows' sums, that makes `shared` positive semidefinite."""
    sums = shared.sum(axis=1)
    if not sums.any():
        return sums
    scale = sparse.diags_array(1 / np.sqrt(np.where(sums > 0, sums, 1)))
    scaled = scale @ shared @ scale
    # Each cluster gets its own: a lone pair needs the most, and a large cluster the least.
    _, cluster = connected_components(scaled, directed=False)
    shift = np.zeros(len(sums))
    for label in np.unique(cluster[sums > 0]):
        rows = np.flatnonzero(cluster == label)
        block = scaled[rows][:, rows]
        if rows.size <= _DENSE_SITES:
            lowest = np.linalg.eigvalsh(block.toarray())[0]
        else:
            start = np.random.default_rng(0).normal(size=rows.size)
            lowest = eigsh(block, 1, which="SA", v0=start, tol=1e-6)[0][0]
        shift[rows] = -1.001 * lowest * sums[rows]
    return shift


def _best_sites(gain: np.ndarray, region: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """Up to each region's picks, of the sites that gain."""
    order = np.lexsort((-gain, region))
    rank = np.arange(len(order)) - np.searchsorted(region[order], region[order])
    chosen = np.zeros(len(gain))
    chosen[order] = (rank < picks[region[order]]) & (gain[order] > 0)
    return chosen
