"""COST's search where no site's output depends on another.

Column generation on a relaxation, in which a site counts by the share of it that is built, then
rounding.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pypsa

from windsite.errors import InfeasibleError
from windsite.siting.cost.pricing import Cut, lower_bound, price_candidates
from windsite.siting.cost.rounding import (
    UNUSED_SHARE,
    round_by_output,
    round_by_share,
    swap_by_cuts,
)
from windsite.siting.cost.search import CLOSE_ENOUGH, LEAST_EXTRA_SITES, Search
from windsite.siting.cost.task import CostTask

_RELAXATION_GAP = 5e-4  # of the cost; rounding loses about as much


@dataclass
class LinearSearch(Search):
    cuts: list[Cut] = field(default_factory=list)

    def run(self) -> None:
        self.round(self.relax())

    def learn(self, network: pypsa.Network, casting: np.ndarray, is_best: bool) -> float:
        self.cuts.append(price_candidates(self.task, network))
        return lower_bound(self.task, self.cuts)

    def relax(self) -> np.ndarray | None:
        """Offer the best-priced candidates round by round. Returns the shares that were built."""
        shares, used, offered = None, self.selected, np.zeros_like(self.selected)
        # The starts' prices each favour the places that their own siting lacks.
        profit = np.mean([cut.profit_eur for cut in self.cuts], axis=0)
        while self.can_improve(self.objective, CLOSE_ENOUGH):
            kept_for_rounding = 1 if shares is None else 2
            room = self.affordable_sites(self.effort_left - kept_for_rounding)
            previous, offered = offered, _offer(self.task, used, profit, room, shares is None)
            effort = self.effort(offered)
            if effort > self.effort_left - kept_for_rounding:
                break
            if previous[offered].all():
                break
            try:
                network = self.solve_relaxed(offered, self.task.legacy)
            except InfeasibleError:  # a site that was dropped as unused was needed after all
                break
            shares, profit = self.task.built_shares(network), self.cuts[-1].profit_eur
            used = shares > UNUSED_SHARE
            if not self.can_improve(self.relaxed_objective or 0.0, _RELAXATION_GAP):
                break
        return shares

    def round(self, shares: np.ndarray | None) -> None:
        """Judge two roundings of `shares`, then swap sites while the cuts leave hope of a gain."""
        if shares is not None:
            by_share = round_by_share(self.task, shares, self.cuts[-1].profit_eur)
            self.attempt(round_by_output(self.task, shares, by_share))
            self.attempt(by_share)
        swaps = 1 + int(self.task.picks.sum()) // 50
        while self.effort_left >= 1 and self.can_improve(self.objective, CLOSE_ENOUGH):
            tried, before = [siting for siting, _ in self.tried], self.objective
            siting, least = swap_by_cuts(self.task, self.selected, self.cuts, swaps, tried)
            if least >= before - CLOSE_ENOUGH * abs(before):
                break
            self.attempt(siting)
            if self.objective == before:
                swaps = max(1, swaps // 2)


def _offer(
    task: CostTask, used: np.ndarray, profit_eur: np.ndarray, most: int, is_first: bool
) -> np.ndarray:
    """The sites in use and the most promising others, up to `most` sites.

    The starts' prices are a poor guide, so the first offer is filled up. Later ones add little
    more than the sites that would gain.
    """
    used = used & task.free
    offered = task.legacy | used
    # A region's last place goes for the least profit in use there, or for nothing if one is spare.
    going_rate = pd.Series(profit_eur[used]).groupby(task.region[used]).min()
    going_rate = going_rate.reindex(range(len(task.counts)), fill_value=0.0).to_numpy()
    spare = np.bincount(task.region[used], minlength=len(task.counts)) < task.picks
    others = np.flatnonzero(task.free & ~used)
    gain = pd.Series((profit_eur - np.where(spare, 0.0, going_rate)[task.region])[others])
    # Sites of one bus are alike and undercut each other, so its later ones count for less.
    rank = gain.groupby(task.candidates["bus"].to_numpy()[others]).rank(
        method="first", ascending=False
    )
    promise = np.where(gain > 0, gain / rank, gain)
    room = max(most - int(offered.sum()), 1 + most // 20)
    if not is_first:
        room = min(room, int((gain > 0).sum()) + LEAST_EXTRA_SITES)
    offered[others[np.argsort(-promise, kind="stable")[:room]]] = True
    return offered
