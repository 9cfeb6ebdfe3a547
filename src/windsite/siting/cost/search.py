"""COST's search without wakes, and what it shares with the search that has them.

The search is column generation on a relaxation, in which a site counts by the share of it that is
built. The result is rounded, and then improved by swaps.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import ArrayLike

from windsite.errors import InfeasibleError
from windsite.network.components import RATINGS
from windsite.network.sites import built_mw
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.siting.cost.problem import AnyProblem, CostProblem, Cut
from windsite.siting.cost.wake_bound import lower_bound
from windsite.siting.targets import NoTargets, Targets, listed_sitings

logger = logging.getLogger(__name__)

CLOSE_ENOUGH = 2e-5  # of the cost
LEAST_EXTRA_SITES = 40
_MOST_SITINGS = 2000
_OVERHEAD_CAPACITIES = 300  # the time of a smaller model goes on other things than its sites


class Solved(NamedTuple):
    cut: Cut
    built_mw: np.ndarray


P = TypeVar("P", bound=AnyProblem)


@dataclass
class Search(ABC, Generic[P]):
    problem: P
    solve: Callable[[pypsa.Network], object]
    siting: np.ndarray = field(init=False)
    """The best so far, with its `network` and `objective`."""
    network: pypsa.Network = field(init=False)
    objective: float = np.inf
    relaxed_objective: float | None = None
    bound: float = -np.inf
    tried: list[tuple[np.ndarray, float]] = field(default_factory=list)
    seen: list[Solved] = field(default_factory=list)
    best: Solved = field(init=False)
    solves: int = 0
    effort_left: float = 0.0

    @property
    def selected(self) -> np.ndarray:
        return self.problem.targets.selected(self.siting)

    @property
    def has_effort(self) -> bool:
        """Whether a further solve is allowed, and could find a cheaper siting."""
        return self.effort_left >= 1 and self.can_improve(self.objective, CLOSE_ENOUGH)

    @abstractmethod
    def run(self) -> None:
        """Spend the effort on better sitings."""

    @property
    def cuts(self) -> list[Cut]:
        return [solved.cut for solved in self.seen]

    def remember(self, network: pypsa.Network, wake_sources: np.ndarray) -> None:
        """Price the candidates at a solved network, which has the wakes of `wake_sources`."""
        built = np.nan_to_num(built_mw(network, self.problem.sites.table))
        self.seen.append(Solved(self.problem.cut_from(network, wake_sources), built))

    def evaluate(self, siting: np.ndarray, network: pypsa.Network | None = None) -> float:
        """The objective of a whole siting, which is kept if it is the best."""
        for earlier, objective in self.tried:
            if (earlier == siting).all():
                return objective
        if network is None:
            network = self._solved(self.problem.network(siting), effort=1.0)
        objective = _objective(network)
        self.remember(network, self.problem.targets.selected(siting))
        self._raise_bound("A siting", objective)
        self.tried.append((siting, objective))
        if objective < self.objective:
            self.siting, self.network, self.objective = siting, network, objective
            self.best = self.seen[-1]
        return objective

    def attempt(self, siting: np.ndarray) -> None:
        if not self.has_effort:
            return
        try:
            self.evaluate(siting)
        except InfeasibleError:
            self.tried.append((siting, np.inf))

    def was_tried(self, siting: np.ndarray) -> bool:
        return any((earlier == siting).all() for earlier, _ in self.tried)

    def most_hopeful(self) -> np.ndarray | None:
        """In a small study: the untried siting that the cuts leave most hope for, if any."""
        best, least_eur = None, self.objective - CLOSE_ENOUGH * abs(self.objective)
        for siting in self._alternatives():
            limit = -np.inf
            for cut in reversed(self.cuts):
                limit = max(limit, self.problem.least_cost_eur(cut, siting))
                if limit >= least_eur:
                    break
            if limit < least_eur and not self.was_tried(siting):
                best, least_eur = siting, limit
        return best

    def _alternatives(self) -> Iterator[np.ndarray]:
        """Single swaps alone can miss a gain where several sites are empty or alike."""
        targets = self.problem.targets
        leaving, entering = (np.flatnonzero(targets.free & (self.selected == x)) for x in (1, 0))
        if leaving.size * entering.size > _MOST_SITINGS:
            return
        yield from listed_sitings(targets, self.siting, _MOST_SITINGS)
        for old, new in product(leaving, entering) if isinstance(targets, Targets) else ():
            if targets.region[old] == targets.region[new]:
                siting = self.siting.copy()
                siting[[old, new]] = False, True
                yield siting

    def solve_relaxed(
        self, offered: np.ndarray, wake_sources: np.ndarray, charge: ArrayLike = 0.0
    ) -> np.ndarray:
        """The share of each candidate's potential that the relaxation builds."""
        relaxed = self.problem.relaxed_network(offered, wake_sources, charge)
        self.remember(network := self._solved(relaxed, self.effort(offered)), wake_sources)
        built = self.seen[-1].built_mw
        self.relaxed_objective = _objective(network) - float((built * charge).sum())
        self._raise_bound(f"A mix of {offered.sum()} sites", self.relaxed_objective)
        return (built / self.problem.potential_mw).clip(0.0, 1.0)

    def can_improve(self, objective: float, tolerance: float) -> bool:
        return objective - self.bound > tolerance * abs(objective)

    def _solved(self, network: pypsa.Network, effort: float) -> pypsa.Network:
        self.solves += 1
        self.effort_left -= effort
        self.solve(network)
        return network

    def _raise_bound(self, what: str, cost_eur: float) -> None:
        self.bound = max(self.bound, lower_bound(self.problem, self.cuts))
        millions = cost_eur / 1e6, self.bound / 1e6
        logger.info("%s costs %.2f M EUR, and none below %.2f.", what, *millions)

    @property
    def _capacities(self) -> int:
        extendable = sum(
            int(self.network.components[kind].static[f"{rating}_extendable"].sum())
            for kind, rating in RATINGS.items()
        )
        return max(extendable, _OVERHEAD_CAPACITIES)

    def effort(self, offered: np.ndarray) -> float:
        """A solve's time grows about with the square of the number of capacities to size."""
        extra = max(0, int(offered.sum() - self.selected.sum()))
        return (1.0 + extra / self._capacities) ** 2

    def affordable_sites(self, effort: float) -> int:
        """How many sites a solve of this effort can hold, up to about twice those of a siting."""
        total = int(self.selected.sum())
        extra = int((max(effort, 1.0) ** 0.5 - 1) * self._capacities)
        return total + min(extra, max(total, LEAST_EXTRA_SITES))


def _objective(network: pypsa.Network) -> float:
    return float(network.meta[SOLVE_RESULT_KEY]["objective"])


RELAXATION_GAP = 5e-4  # of the cost; rounding loses about as much


@dataclass
class LinearSearch(Search[CostProblem]):
    def run(self) -> None:
        shares = self.relax()
        if not isinstance(self.problem.targets, NoTargets):
            self.round(shares)
            while self.has_effort and (siting := self.most_hopeful()) is not None:
                self.attempt(siting)
        elif shares is not None:
            self.attempt(self.problem.targets.top(shares - UNUSED_SHARE))

    @property
    def _last_profit_eur(self) -> np.ndarray:
        return self.problem.profit_eur(self.cuts[-1].value[0])

    def relax(self) -> np.ndarray | None:
        """Offer the best-priced candidates round by round. Returns the shares that were built."""
        shares, used, offered = None, self.selected, np.zeros_like(self.selected)
        # The starts' prices each favour the places that their own siting lacks.
        profit = self.problem.profits_without_wakes(self.cuts).mean(axis=0)
        while self.can_improve(self.objective, CLOSE_ENOUGH):
            kept_for_rounding = 1 if shares is None else 2
            room = self.affordable_sites(self.effort_left - kept_for_rounding)
            previous, offered = offered, _offer(self.problem, used, profit, room, shares is None)
            is_too_large = self.effort(offered) > self.effort_left - kept_for_rounding
            if is_too_large or previous[offered].all():
                break
            try:
                shares = self.solve_relaxed(offered, self.problem.targets.legacy)
            except InfeasibleError:  # a site that was dropped as unused was needed after all
                break
            used, profit = shares > UNUSED_SHARE, self._last_profit_eur
            if not self.can_improve(self.relaxed_objective or 0.0, RELAXATION_GAP):
                break
        return shares

    def round(self, shares: np.ndarray | None) -> None:
        """Judge two roundings of `shares`, then swap sites while the cuts leave hope of a gain."""
        if shares is not None:
            by_share = round_by_share(self.problem, shares, self._last_profit_eur)
            self.attempt(round_by_output(self.problem, shares, by_share))
            self.attempt(by_share)
        swaps = 1 + int(self.problem.targets.picks.sum()) // 50
        while self.has_effort:
            tried, before = [siting for siting, _ in self.tried], self.objective
            siting, least = swap_by_cuts(self.problem, self.selected, self.cuts, swaps, tried)
            if least >= before - CLOSE_ENOUGH * abs(before):
                break
            self.attempt(siting)
            if self.objective == before:
                swaps = max(1, swaps // 2)


def _offer(
    problem: CostProblem, used: np.ndarray, profit_eur: np.ndarray, most: int, is_first: bool
) -> np.ndarray:
    """The sites in use and the most promising others, up to `most` sites.

    The starts' prices are a poor guide, so the first offer is filled up. Later ones add little
    more than the sites that would gain.
    """
    targets, bus = problem.targets, problem.sites.table["bus"].to_numpy()
    used, regions = used & targets.free, len(targets.counts)
    offered, others = targets.legacy | used, np.flatnonzero(targets.free & ~used)
    # A region's last place goes for the least profit in use there, or for nothing if one is spare.
    going_rate = pd.Series(profit_eur[used]).groupby(targets.region[used]).min()
    going_rate = going_rate.reindex(range(regions), fill_value=0.0).to_numpy()
    spare = np.bincount(targets.region[used], minlength=regions) < targets.picks
    gain = pd.Series((profit_eur - np.where(spare, 0.0, going_rate)[targets.region])[others])
    # Sites of one bus are alike and undercut each other, so its later ones count for less.
    rank = gain.groupby(bus[others]).rank(method="first", ascending=False)
    promise = np.where(gain > 0, gain / rank, gain)
    room = max(most - int(offered.sum()), 1 + most // 20)
    if not is_first:
        room = min(room, int((gain > 0).sum()) + LEAST_EXTRA_SITES)
    offered[others[np.argsort(-promise, kind="stable")[:room]]] = True
    return offered


UNUSED_SHARE = 1e-3


def round_by_share(problem: CostProblem, shares: np.ndarray, profit_eur: np.ndarray) -> np.ndarray:
    """The most fully built sites. Profit decides among equals, such as the unbuilt ones."""
    tie_break = profit_eur / max(1.0, profit_eur.max())
    return problem.targets.top(np.round(shares / UNUSED_SHARE) + tie_break / 2)


def round_by_output(problem: CostProblem, shares: np.ndarray, siting: np.ndarray) -> np.ndarray:
    """Swap partly built sites until the siting's output follows that of `shares` closely.

    Rounding by share drops every site of an area where the relaxation spreads one site's worth
    over several. This minimises the squared error in output, per bus and in total.
    """
    partial = np.flatnonzero(
        problem.targets.free & (shares > UNUSED_SHARE) & (shares < 1 - UNUSED_SHARE)
    )
    region, chosen = problem.targets.region[partial], siting[partial]
    if chosen.all() or not chosen.any():
        return siting
    output_mw = problem.sites.output_by_deficit[0, partial] * problem.potential_mw[partial, None]
    bus = problem.sites.table["bus"].to_numpy()[partial]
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
    problem: CostProblem,
    siting: np.ndarray,
    cuts: Sequence[Cut],
    swaps: int,
    tried: Sequence[np.ndarray],
) -> tuple[np.ndarray, float]:
    """Up to `swaps` swaps that lower the highest cut most, and the least the result can cost.

    It passes through none of the sitings in `tried`. The cost is infinite if no swap is left.
    """
    profits = problem.profits_without_wakes(cuts)
    constants = np.array([cut.constant_eur for cut in cuts])
    siting, least_eur, region = siting.copy(), np.inf, problem.targets.region
    for _ in range(swaps):
        leaving, entering = (np.flatnonzero(x & problem.targets.free) for x in (siting, ~siting))
        limit = np.where(region[leaving, None] == region[entering], -np.inf, np.inf)
        for cost_eur, profit in zip(constants - profits @ siting, profits, strict=True):
            np.maximum(limit, cost_eur + profit[leaving, None] - profit[entering], out=limit)
        for other in tried:
            if np.count_nonzero(other != siting) == 2:
                limit[np.ix_(~other[leaving], other[entering])] = np.inf
        if limit.size == 0 or limit.min() >= least_eur:
            break
        old, new = np.unravel_index(limit.argmin(), limit.shape)
        siting[leaving[old]], siting[entering[new]] = False, True
        least_eur = float(limit[old, new])
    return siting, least_eur
