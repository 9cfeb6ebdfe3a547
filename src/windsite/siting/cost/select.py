"""COST: the sites that make the sized system cheapest.

Column generation on a relaxation, in which a site counts by the share of it that is built, then
rounding. Every whole siting is judged by a solve of the ordinary sizing model.
"""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import ArrayLike

from windsite.errors import InfeasibleError, InputError, SolveError, raise_problems
from windsite.siting.arguments import check_whole
from windsite.siting.cost.pricing import Cut, lower_bound, price_candidates
from windsite.siting.cost.rounding import (
    UNUSED_SHARE,
    round_by_output,
    round_by_share,
    swap_by_cuts,
)
from windsite.siting.cost.solved_starts import check_solved_start
from windsite.siting.cost.task import CostTask
from windsite.solver.result import SOLVE_RESULT_KEY
from windsite.solver.solve import solve as solve_network
from windsite.system.components import RATINGS

logger = logging.getLogger(__name__)

_CLOSE_ENOUGH = 2e-5  # of the cost
_RELAXATION_GAP = 5e-4  # of the cost; rounding loses about as much
_LEAST_EXTRA_SITES = 40
_OVERHEAD_CAPACITIES = 300  # the time of a smaller model goes on other things than its sites


@dataclass(frozen=True, eq=False)
class CostSiting:
    """The cheapest siting found. Costs are sizing objectives over the choosing period, in EUR."""

    selected: np.ndarray  # bool per candidate
    objective: float
    lower_bound: float  # no siting with these counts and legacy sites is cheaper
    relaxed_objective: float  # before rounding, or `objective` if nothing was rounded
    start_objectives: dict[str, float]
    solves: int  # calls of the solver, those for the starts included
    seconds: float
    network: pypsa.Network  # the solved system of `selected`


def cheapest_siting(
    task: CostTask,
    starts: Mapping[str, ArrayLike],
    *,
    solved: Mapping[str, pypsa.Network] | None = None,
    max_solves: int = 8,
    solve: Callable[[pypsa.Network], object] = solve_network,
) -> CostSiting:
    """Choose the sites with the least sizing objective on the task's base network. `starts`
    names at least one siting, and the result is never dearer than any of them. `solved` may hold
    their solved networks. `max_solves` is the effort after the starts, in ordinary solves: a
    larger model counts for more. `solve` is `windsite.sizing.solve`, with any options bound.
    """
    started, solved = time.perf_counter(), solved or {}
    raise_problems(
        check_whole("max_solves", max_solves, 0)
        + [f"solved has '{name}', but starts has not." for name in solved if name not in starts]
    )
    if not starts:
        raise InputError("starts is empty. Give at least one siting, such as that of PROD.")
    sitings = {name: task.as_siting(name, flags) for name, flags in starts.items()}
    for name, network in solved.items():
        check_solved_start(name, network, task.network(sitings[name]))

    search = _Search(task, solve)
    start_objectives = {
        name: search.judge(siting, solved.get(name)) for name, siting in sitings.items()
    }
    search.effort_left = max_solves
    search.round(search.relax())
    if search.bound > search.objective + _CLOSE_ENOUGH * abs(search.objective):
        raise SolveError("The solver's prices contradict its optimum. Tighten its tolerances.")
    relaxed = search.relaxed_objective
    return CostSiting(
        selected=search.selected,
        objective=search.objective,
        lower_bound=search.bound,
        relaxed_objective=search.objective if relaxed is None else relaxed,
        start_objectives=start_objectives,
        solves=search.solves,
        seconds=time.perf_counter() - started,
        network=search.network,
    )


@dataclass
class _Search:
    """The best siting so far, and all that the solves have shown."""

    task: CostTask
    solve: Callable[[pypsa.Network], object]
    selected: np.ndarray = field(init=False)
    network: pypsa.Network = field(init=False)
    objective: float = np.inf
    relaxed_objective: float | None = None
    bound: float = -np.inf
    cuts: list[Cut] = field(default_factory=list)
    tried: list[tuple[np.ndarray, float]] = field(default_factory=list)
    solves: int = 0
    effort_left: float = 0.0

    def judge(self, siting: np.ndarray, network: pypsa.Network | None = None) -> float:
        """The objective of a whole siting, which is kept if it is the best."""
        for earlier, objective in self.tried:
            if (earlier == siting).all():
                return objective
        if network is None:
            network = self._solved(self.task.network(siting), effort=1.0)
        objective = self._learn(network, "A siting")
        self.tried.append((siting, objective))
        if objective < self.objective:
            self.selected, self.network, self.objective = siting, network, objective
        return objective

    def relax(self) -> np.ndarray | None:
        """Offer the best-priced candidates round by round. Returns the shares that were built."""
        shares, used, offered = None, self.selected, np.zeros_like(self.selected)
        # The starts' prices each favour the places that their own siting lacks.
        profit = np.mean([cut.profit_eur for cut in self.cuts], axis=0)
        while self._can_improve(self.objective, _CLOSE_ENOUGH):
            kept_for_rounding = 1 if shares is None else 2
            room = self._affordable_sites(self.effort_left - kept_for_rounding)
            previous, offered = offered, _offer(self.task, used, profit, room, shares is None)
            effort = self._effort(offered)
            if effort > self.effort_left - kept_for_rounding:
                break
            if previous[offered].all():
                break
            try:
                network = self._solved(self.task.relaxed_network(offered), effort)
            except InfeasibleError:  # a site that was dropped as unused was needed after all
                break
            self.relaxed_objective = self._learn(network, f"A mix of {offered.sum()} sites")
            shares, profit = self.task.built_shares(network), self.cuts[-1].profit_eur
            used = shares > UNUSED_SHARE
            if not self._can_improve(self.relaxed_objective, _RELAXATION_GAP):
                break
        return shares

    def round(self, shares: np.ndarray | None) -> None:
        """Judge two roundings of `shares`, then swap sites while the cuts leave hope of a gain."""
        if shares is not None:
            by_share = round_by_share(self.task, shares, self.cuts[-1].profit_eur)
            self._try(round_by_output(self.task, shares, by_share))
            self._try(by_share)
        swaps = 1 + int(self.task.picks.sum()) // 50
        while self.effort_left >= 1 and self._can_improve(self.objective, _CLOSE_ENOUGH):
            tried, before = [siting for siting, _ in self.tried], self.objective
            siting, least = swap_by_cuts(self.task, self.selected, self.cuts, swaps, tried)
            if least >= before - _CLOSE_ENOUGH * abs(before):
                break
            self._try(siting)
            if self.objective == before:
                swaps = max(1, swaps // 2)

    def _try(self, siting: np.ndarray) -> None:
        if self.effort_left < 1 or not self._can_improve(self.objective, _CLOSE_ENOUGH):
            return
        try:
            self.judge(siting)
        except InfeasibleError:
            self.tried.append((siting, np.inf))

    def _solved(self, network: pypsa.Network, effort: float) -> pypsa.Network:
        self.solves += 1
        self.effort_left -= effort
        self.solve(network)
        return network

    def _learn(self, network: pypsa.Network, what: str) -> float:
        self.cuts.append(price_candidates(self.task, network))
        self.bound = max(self.bound, lower_bound(self.task, self.cuts))
        objective = float(network.meta[SOLVE_RESULT_KEY]["objective"])
        logger.info(
            "%s costs %.2f M EUR, and none below %.2f.", what, objective / 1e6, self.bound / 1e6
        )
        return objective

    def _can_improve(self, objective: float, tolerance: float) -> bool:
        return objective - self.bound > tolerance * abs(objective)

    @property
    def _capacities(self) -> int:
        extendable = sum(
            int(self.network.components[kind].static[f"{rating}_extendable"].sum())
            for kind, rating in RATINGS.items()
        )
        return max(extendable, _OVERHEAD_CAPACITIES)

    def _effort(self, offered: np.ndarray) -> float:
        """A solve's time grows about with the square of the number of capacities to size."""
        extra = max(0, int(offered.sum() - self.selected.sum()))
        return (1.0 + extra / self._capacities) ** 2

    def _affordable_sites(self, effort: float) -> int:
        """How many sites a solve of this effort can hold, up to about twice those of a siting."""
        total = int(self.selected.sum())
        extra = int((max(effort, 1.0) ** 0.5 - 1) * self._capacities)
        return total + min(extra, max(total, _LEAST_EXTRA_SITES))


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
        room = min(room, int((gain > 0).sum()) + _LEAST_EXTRA_SITES)
    offered[others[np.argsort(-promise, kind="stable")[:room]]] = True
    return offered
