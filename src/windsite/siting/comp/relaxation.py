"""Relaxations of COMP, in which a site may be chosen in part.

A proven limit on the windows that any siting covers.

Three facts make it tighter than the paper's relaxation:

1. The counts and the legacy sites settle some windows for every siting (see `Problem`).
2. Every siting gives a window at least `least` covering sites, so
   covered <= (covering - least) / (need - least), a steeper line than covering / c.
3. Of a group of windows that conflict pair by pair, a siting covers one at most.

So a siting covers at most the sum over groups of min(1, the sum of its windows' lines). For any
weight m in 0..1, min(1, z) <= 1 - m + m z, and the siting that maximises that linear function is
found by sorting. The search for good weights may stop anywhere: each set gives a valid bound.
"""

import math
from collections.abc import Callable
from itertools import combinations, islice, pairwise, product

import numpy as np

from windsite.siting.comp.problem import Problem, Run, compiled, pack, popcount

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


_ENUMERATED_SITINGS = 50_000
_ENUMERATED_VALUES = 100_000_000
_CONFLICT_WORDS = 2_500_000_000
_CONFLICT_WINDOWS = 8000


def upper_bound(problem: Problem) -> int:
    """No siting covers more windows than this."""
    alone = np.arange(len(problem.need))
    bound, shares = _dual_bound(problem, alone, even_shares(problem))
    groups = conflict_groups(problem, _lines(problem, problem.covering(shares)))
    if groups.max() < alone.max():
        bound = min(bound, _dual_bound(problem, groups, shares)[0])
    return problem.sure + math.floor(bound + 1e-6)


def enumerate_optimum(problem: Problem) -> Run | None:
    """The best siting, where there are few enough to try them all."""
    regions = [range(first, last) for first, last in pairwise(problem.edges)]
    choices = list(zip(regions, problem.picks.tolist(), strict=True))
    total = math.prod(math.comb(len(sites), pick) for sites, pick in choices)
    values = int(problem.picks.sum()) * len(problem.need)
    if total > _ENUMERATED_SITINGS or total * values > _ENUMERATED_VALUES:
        return None
    cover = problem.rows(slice(None))
    sitings = (sum(parts, ()) for parts in product(*(combinations(*pair) for pair in choices)))
    most, best = -1, np.empty(0, dtype=int)
    while block := list(islice(sitings, 1 + 2_000_000 // values)):
        sites = np.array(block)
        covered = (cover[sites].sum(axis=1, dtype=np.int32) >= problem.need).sum(axis=1)
        if covered.max() > most:
            most, best = int(covered.max()), sites[covered.argmax()]
    return Run(np.isin(np.arange(len(cover)), best), problem.sure + most)


def conflict_groups(problem: Problem, ease: np.ndarray) -> np.ndarray:
    """Number the windows so that no siting covers two with the same number.

    Only the windows of least `ease` are compared, as many as a fixed amount of work allows.
    """
    words = np.concatenate([[0], np.cumsum(-(-np.diff(problem.edges) // 64))])
    affordable = min(_CONFLICT_WINDOWS, math.isqrt(2 * _CONFLICT_WORDS // int(words[-1])))
    hard = np.argsort(ease, kind="stable")[:affordable]
    conflicts = _find_conflicts(
        *_cover_by_region(problem, hard), words, problem.picks, problem.need[hard]
    )
    groups = np.arange(len(ease))
    degree = conflicts.sum(axis=1)
    ungrouped = degree > 0
    # Windows with few conflicts go first, while their partners are still free.
    for first in np.argsort(degree, kind="stable"):
        if not ungrouped[first]:
            continue
        ungrouped[first] = False
        partners = np.flatnonzero(conflicts[first] & ungrouped)
        while partners.size:
            member = partners[degree[partners].argmin()]
            groups[hard[member]], ungrouped[member] = hard[first], False
            partners = partners[conflicts[member, partners]]
    return np.unique(groups, return_inverse=True)[1]


def _lines(problem: Problem, covering: np.ndarray) -> np.ndarray:
    return (covering - problem.least) / (problem.need - problem.least)


def _dual_bound(
    problem: Problem, groups: np.ndarray, shares: np.ndarray
) -> tuple[float, np.ndarray]:
    """The least bound among the weights met on the way to the relaxation's optimum."""
    bound = groups.max() + 1.0
    for width in np.repeat([0.1, 0.03, 0.01, 0.003], 2):

        def objective(covering: np.ndarray, width: float = width) -> tuple[float, np.ndarray]:
            totals = np.bincount(groups, _lines(problem, covering))
            value, weights = rounded_minimum(totals - 1, width)
            return value, weights[groups] / (problem.need - problem.least)

        shares = ascend(problem, shares, objective, 20)
        totals = np.bincount(groups, _lines(problem, problem.covering(shares)))
        weights = rounded_minimum(totals - 1, width)[1]
        slope = weights[groups] / (problem.need - problem.least)
        values = problem.site_values(slope)
        linear_part = values[problem.top(values)].sum() - (slope * problem.least).sum()
        bound = min(bound, (1 - weights).sum() + linear_part)
    return bound, shares


def _cover_by_region(problem: Problem, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per window, its sites packed with a fresh word for each region, and their number in each."""
    words, totals = [], []
    for first, last in pairwise(problem.edges):
        blocks = [slice(site, min(site + 64, last)) for site in range(first, last, 64)]
        packed = np.hstack([pack(problem.rows(block)[:, windows].T) for block in blocks])
        words.append(packed)
        totals.append(np.bitwise_count(packed).sum(axis=1, dtype=np.int64))
    return np.hstack(words), np.stack(totals, axis=1)


@compiled
def _find_conflicts(
    cover: np.ndarray, totals: np.ndarray, words: np.ndarray, picks: np.ndarray, need: np.ndarray
) -> np.ndarray:
    """Flag the pairs of windows whose joint need is above what any siting gives them together.

    The most that a region gives comes from the sites that cover both, then those that cover one.
    """
    conflicts = np.zeros((len(need), len(need)), dtype=np.bool_)
    for one in range(len(need)):
        for other in range(one):
            most = 0
            for region in range(len(picks)):
                both = 0
                for word in range(np.uint64(words[region]), np.uint64(words[region + 1])):
                    both += popcount(cover[one, word] & cover[other, word])
                either = totals[one, region] + totals[other, region] - both
                most += min(picks[region], both) + min(picks[region], either)
            if most < need[one] + need[other]:
                conflicts[one, other] = conflicts[other, one] = True
    return conflicts
