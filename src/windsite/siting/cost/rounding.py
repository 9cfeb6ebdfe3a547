"""From partly built sites to whole ones, and from one whole siting to a more promising one."""

from collections.abc import Sequence

import numpy as np

from windsite.siting.cost.pricing import Cut
from windsite.siting.cost.task import CostTask

UNUSED_SHARE = 1e-3


def round_by_share(task: CostTask, shares: np.ndarray, profit_eur: np.ndarray) -> np.ndarray:
    """The most fully built sites. Profit decides among equals, such as the unbuilt ones."""
    tie_break = profit_eur / max(1.0, profit_eur.max())
    return task.top(np.round(shares / UNUSED_SHARE) + tie_break / 2)


def round_by_output(task: CostTask, shares: np.ndarray, siting: np.ndarray) -> np.ndarray:
    """Swap partly built sites until the siting's output follows that of `shares` closely.

    Rounding by share drops every site of an area where the relaxation spreads one site's worth
    over several. This minimises the squared error in output, per bus and in total.
    """
    partial = np.flatnonzero(task.free & (shares > UNUSED_SHARE) & (shares < 1 - UNUSED_SHARE))
    region, chosen = task.region[partial], siting[partial]
    if chosen.all() or not chosen.any():
        return siting
    output_mw = task.output[partial] * task.potential_mw[partial, None]
    bus = task.candidates["bus"].to_numpy()[partial]
    overlap = (output_mw @ output_mw.T) * (1 + (bus[:, None] == bus))
    # Where a region's count does not bind, its chosen sites will be built only in part.
    slots = np.bincount(region, chosen).clip(min=1)
    fill = (np.bincount(region, shares[partial]) / slots).clip(max=1.0)[region]
    own = overlap.diagonal()
    curvature = fill[:, None] ** 2 * (own[:, None] + own - 2 * overlap)
    for _ in partial:
        slope = 2 * fill * (overlap @ (fill * chosen - shares[partial]))
        allowed = chosen[:, None] & ~chosen & (region[:, None] == region)
        change = np.where(allowed, slope - slope[:, None] + curvature, np.inf)
        old, new = np.unravel_index(change.argmin(), change.shape)
        if change[old, new] >= -1e-9 * own.max():
            break
        chosen[old], chosen[new] = False, True
    rounded = siting.copy()
    rounded[partial] = chosen
    return rounded


def swap_by_cuts(
    task: CostTask, siting: np.ndarray, cuts: Sequence[Cut], swaps: int, tried: Sequence[np.ndarray]
) -> tuple[np.ndarray, float]:
    """Up to `swaps` swaps that lower the highest cut most, and the least the result can cost.

    It passes through none of the sitings in `tried`. The cost is infinite if no swap is left.
    """
    profits = np.array([cut.profit_eur for cut in cuts])
    constants = np.array([cut.constant_eur for cut in cuts])
    siting, least_eur = siting.copy(), np.inf
    for _ in range(swaps):
        leaving, entering = np.flatnonzero(siting & task.free), np.flatnonzero(~siting & task.free)
        limit = np.where(task.region[leaving, None] == task.region[entering], -np.inf, np.inf)
        for level, profit in zip(constants - profits @ siting, profits, strict=True):
            np.maximum(limit, level + profit[leaving, None] - profit[entering], out=limit)
        for other in tried:
            if np.count_nonzero(other != siting) == 2:
                limit[np.ix_(~other[leaving], other[entering])] = np.inf
        if limit.size == 0 or limit.min() >= least_eur:
            break
        old, new = np.unravel_index(limit.argmin(), limit.shape)
        siting[leaving[old]], siting[entering[new]] = False, True
        least_eur = float(limit[old, new])
    return siting, least_eur
