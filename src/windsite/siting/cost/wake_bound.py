"""A lower bound on every siting's cost that counts the wakes between its sites.

At fixed prices, a site's profit is a falling function of the squared deficit from its neighbours.
A line above that function makes a siting's profit quadratic in its choices. A term that is zero
for whole sites makes it concave, and then any tangent plane bounds it.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh

from windsite.sites.wakes import DEFICITS, at_squared, squared_for
from windsite.siting.cost.problem import AnyProblem, CapacityProblem, CostProblem, Cut
from windsite.siting.productive import top_by_region

_CHORD_POINTS = 12
_STEPS = 400
_TOLERANCE = 1e-5  # of the cost
_DENSE_SITES = 200
_PRICE_HEADROOM = 0.3  # of a typical site's value
_PRICE_ROUNDS, _PRICE_STEP = 3, 0.9
_HOPELESS = 0.005  # of the cost; better prices gain less than this


def lower_bound(problem: AnyProblem, cuts: Sequence[Cut]) -> float:
    """A weighted mean of cuts is a cut. This mixes in each one, last to first, while that helps."""
    if problem.sites.wakes is None:
        return problem.lower_bound(cuts)
    best = cuts[-1]
    bound, bound_like_it = _first_bound(problem, best)
    for share in (0.5, 0.2):
        for cut in cuts[::-1]:
            mixed = Cut(
                (1 - share) * best.constant_eur + share * cut.constant_eur,
                (1 - share) * best.value + share * cut.value,
            )
            if (found := bound_like_it(mixed, bound)) > bound:
                best, bound = mixed, found
    return max(bound, *(bound_like_it(cut, bound) for cut in cuts))


def bound_from(problem: AnyProblem, cut: Cut) -> float:
    return _first_bound(problem, cut)[0]


def _first_bound(problem: AnyProblem, cut: Cut) -> tuple[float, Callable[[Cut, float], float]]:
    """The cut's bound, and a function for those of cuts like it, given a bound to beat.

    That stops early, and still gives a bound, once it is known to stay below.
    """
    if isinstance(problem, CapacityProblem):
        return _bound_for_capacity(problem, cut, -np.inf), partial(_bound_for_capacity, problem)
    unpriced, excess = _bound_for_counts(problem, cut, np.zeros(len(problem.targets.picks)))

    def at_prices(other: Cut, beat: float) -> float:
        return _bound_for_counts(problem, other, _PRICE_STEP * excess, beat)[0]

    return max(unpriced, at_prices(cut, unpriced)), at_prices


def _bound_for_counts(
    problem: CostProblem, cut: Cut, prices: np.ndarray, beat: float = -np.inf
) -> tuple[float, np.ndarray]:
    """The bound, and by region what the best site that finds no place would gain.

    Any `prices` of at least 0 for a place in each count give a bound. With them, a site in a wake
    stops paying sooner, so the line above its profit lies closer.
    """
    targets = problem.targets
    bare = ~targets.legacy & (problem.existing_mw == 0)
    place_eur = prices[targets.region] * targets.free

    def profit_at(value: np.ndarray) -> np.ndarray:
        filled = (value - problem.capital_cost) * problem.room_mw
        return np.where(bare, filled, problem.profit_eur(value)) - place_eur

    profit, slope = _lines_above(problem, cut.value, profit_at, targets.free, bare)
    # Leaving out a site that makes nothing only raises the profit of the others.
    open_ = np.flatnonzero(targets.free & (profit > 0))
    constant = cut.constant_eur - profit[targets.legacy].sum() - prices @ targets.picks
    losses = sparse.diags_array(slope) @ problem.wakes.between[:, open_]
    linear = profit[open_] - losses[np.flatnonzero(targets.legacy)].sum(axis=0)

    def best_shares(gain: np.ndarray) -> np.ndarray:
        return 1.0 * (top_by_region(gain, targets.region[open_], targets.picks) & (gain > 0))

    bound, gain = _least_cost(constant, linear, losses[open_], best_shares, beat)
    excess = np.zeros(len(prices))
    np.maximum.at(excess, targets.region[open_], gain * (1 - best_shares(gain)))
    return bound, excess


def _bound_for_capacity(problem: CapacityProblem, cut: Cut, beat: float) -> float:
    """Any price for each target gives a bound, which is best near the price that just meets it.

    The first prices are too high on purpose. Each round then shows by how much.
    """
    targets = problem.targets
    margin = problem.sites.with_wakes(targets.legacy, cut.value) - problem.capital_cost
    prices = _PRICE_HEADROOM * cut.value[0].mean() - _last(problem, margin, targets.fill(margin))
    bound = -np.inf
    for _ in range(_PRICE_ROUNDS):
        found, excess = _bound_at_prices(problem, cut, prices, beat)
        bound, prices = max(bound, found), prices - _PRICE_STEP * excess
        if bound < beat - _HOPELESS * abs(beat):
            break
    return bound


def _bound_at_prices(
    problem: CapacityProblem, cut: Cut, prices: np.ndarray, beat: float
) -> tuple[float, np.ndarray]:
    """The bound, and by target the profit of the last MW. A site's room is chosen on its own."""
    targets, cost = problem.targets, problem.capital_cost - prices[problem.targets.region]
    pays = problem.sites.with_wakes(targets.legacy, cut.value) > cost
    open_ = np.flatnonzero(pays & (problem.room_mw > 0) & (targets.open_mw[targets.region] > 0))
    sources, room_mw = targets.free & pays, problem.room_mw[open_]
    lines = partial(_lines_above, problem, cut.value, sources=sources)
    earned, earned_slope = lines(lambda value: value * problem.existing_mw, optional=False)
    profit, slope = lines(lambda value: (value - cost) * problem.room_mw, optional=True)
    wakes = problem.wakes.between[:, open_] @ sparse.diags_array(1.0 * sources[open_])

    def per_site(values: np.ndarray) -> np.ndarray:
        return np.bincount(open_, values, len(cost))

    def best_shares(gain: np.ndarray) -> np.ndarray:
        return (
            targets.fill(per_site(gain / room_mw), per_site(room_mw * (gain > 0)))[open_] / room_mw
        )

    bound, gain = _least_cost(
        cut.constant_eur + prices @ targets.open_mw - earned.sum(),
        profit[open_] - earned_slope @ wakes,
        sparse.diags_array(slope[open_]) @ wakes[open_],
        best_shares,
        beat,
        abs(cut.constant_eur),
    )
    per_mw = per_site(gain / room_mw).clip(min=0)
    return bound, _last(problem, per_mw, targets.fill(per_mw))


def _last(problem: CapacityProblem, per_mw: np.ndarray, siting: np.ndarray) -> np.ndarray:
    """By target, the least `per_mw` of the sites that the siting adds to."""
    least = np.where(problem.targets.open_mw > 0, np.inf, 0.0)
    np.minimum.at(least, problem.targets.region[siting > 0], per_mw[siting > 0])
    return least


def _least_cost(
    constant: float,
    linear: np.ndarray,
    losses: sparse.csr_array,
    best_shares: Callable[[np.ndarray], np.ndarray],
    beat: float,
    scale: float | None = None,
) -> tuple[float, np.ndarray]:
    """A bound on constant - linear @ x + x @ losses @ x over shares x, and the last gradient.

    `best_shares` gives the allowed shares that gain most at a gradient.
    """
    if not linear.size:
        return float(constant), linear
    shared = (losses + losses.T) / 2
    shift = _convexifying_shift(shared)
    linear, curvature = linear + shift, sparse.csr_array(shared + sparse.diags_array(shift))
    shares, bent, most = np.zeros(linear.size), np.zeros(linear.size), np.inf
    for _ in range(_STEPS):  # Frank and Wolfe's method
        gradient = linear - 2 * bent
        direction = best_shares(gradient) - shares
        reached, rise = shares @ (linear - bent), gradient @ direction
        most = min(most, reached + rise)
        if most - reached <= _TOLERANCE * abs(scale or constant) or constant - reached < beat:
            break
        change = curvature @ direction
        step = rise / max(2 * direction @ change, rise)
        shares, bent = shares + step * direction, bent + step * change
    return float(constant - most), gradient


def _lines_above(
    problem: AnyProblem,
    value: np.ndarray,
    profit_at: Callable[[np.ndarray], np.ndarray],
    sources: np.ndarray,
    optional: np.ndarray | bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Profit with only the legacy sites as neighbours, and its least fall per squared deficit.

    Between two stored deficits profit is convex, so a line above it at these points is above it
    with any of `sources` added. An `optional` site counts only while it pays.
    """
    least = problem.wakes.squared(problem.targets.legacy)
    most = problem.wakes.between @ sources.astype(float)
    kinks = (squared_for(DEFICITS[1:, None]) - least).clip(0, most)
    points = np.sort(np.vstack([kinks, np.geomspace(0.02, 1, _CHORD_POINTS)[:, None] * most]), 0)
    start = profit_at(at_squared(value, least))
    slope, pays = np.full(len(start), np.inf), np.ones(len(start), bool)
    for added in points:
        profit, counts = profit_at(at_squared(value, least + added)), pays & (added > 0)
        slope[counts] = np.minimum(slope[counts], (start - profit)[counts] / added[counts])
        pays &= np.logical_not(optional) | (profit > 0)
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
