"""The least and the most MW that a country can hold in a system of nearly the least cost.

Each end is closed in from both sides. A solved system within the budget attains its MW, and no
system that the cuts rule out does. Every solve thus gives a point and a cut for all countries.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa
from scipy.optimize import linprog
from threadpoolctl import threadpool_limits

from windsite.errors import InfeasibleError, SolveError
from windsite.network.constraints import CapacityRow, capacity_rows, set_capacity_rows
from windsite.network.sites import generator_names
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.siting.cost.problem import AnyProblem, CapacityProblem, Cut
from windsite.siting.cost.wake_bound import bound_from
from windsite.siting.cost.wake_search import WakeSearch
from windsite.siting.targets import CapacityTargets

logger = logging.getLogger(__name__)

CLOSE_SHARE, CLOSE_MW = 0.05, 1.0
"""An end is attained if a system comes this close to its bound, in the way from the optimum."""
_AIM = 0.98  # of the slack, so that a good guess lands within the budget
_REWARDS = (1e-3, 10.0)  # as multiples of the mean cost of a MW
_HALVINGS = 5
_REWARD_FACTORS = (1.0, 0.6, 0.3)  # wakes narrow a range, so a lower reward reaches its end
_RELAXATION_EFFORT = 5.0


class _Limit(NamedTuple):
    """How far the cuts let an end go, if no new site casts a wake."""

    mw: float
    used: np.ndarray
    """The sites that it adds to."""
    cut: Cut | None
    """The mean of the cuts that stop it, if any do."""
    eur_per_mw: float
    """What a further MW costs by that cut."""


class _Guess(NamedTuple):
    selected: np.ndarray
    mw: float
    added_eur: float


@dataclass
class _End:
    """One end of one country's range. Its MW are signed, so that more is always further out."""

    weights: np.ndarray
    """Per site: 1 in the country for its most, -1 for its least, and 0 elsewhere."""
    bound_mw: float


def country_ranges(
    problem: AnyProblem,
    solved: Sequence[tuple[np.ndarray, pypsa.Network]],
    *,
    slack: float,
    max_solves: int,
    solve: Callable[[pypsa.Network], object],
) -> pd.DataFrame:
    """By country, the MW on its sites: `optimal`, `min`, `max`, `min_found` and `max_found`.

    `solved` holds sitings with their networks, and the cheapest of them is the optimum. An end is
    the MW found if `min_attained` or `max_attained` says so, and else a bound.
    """
    with threadpool_limits(1, "blas"):
        search = WakeSearch(problem, solve, effort_left=_RELAXATION_EFFORT)
        for siting, network in solved:
            search.evaluate(siting, network)
        ranging = _Ranging(search, slack * abs(search.objective))
        country = problem.sites.table["country"].to_numpy()
        ends = {
            (name, side): ranging.end(sign * (country == name))
            for name in np.unique(country)
            for side, sign in (("min", -1.0), ("max", 1.0))
        }
        if max_solves and not all(map(ranging.is_attained, ends.values())):
            search.relaxed(search.layout(search.best, search.siting, 1.0))  # it has the best cut
        for (name, side), end in ends.items():
            logger.info("Looking for the %s of %s.", side, name)
            ranging.close_in(end, max_solves)
        for end in ends.values():
            ranging.tighten(end)
    table = pd.DataFrame(index=pd.Index(np.unique(country), name="country"))
    for (name, side), end in ends.items():
        is_attained, found_mw = ranging.is_attained(end), abs(ranging.found_mw(end))
        table.loc[name, "optimal"] = abs(end.weights @ search.best.built_mw)
        table.loc[name, [side, f"{side}_found"]] = (
            found_mw if is_attained else abs(end.bound_mw),
            found_mw,
        )
        table.loc[name, f"{side}_attained"] = float(is_attained)
    return table.astype({"min_attained": bool, "max_attained": bool})


class _Ranging:
    def __init__(self, search: WakeSearch, slack_eur: float) -> None:
        self.search, self.problem, self.slack_eur = search, search.problem, slack_eur
        self.budget_eur = search.objective + slack_eur
        self.within_budget = [
            seen.built_mw
            for seen, (_, objective) in zip(search.seen, search.tried, strict=True)
            if objective <= self.budget_eur
        ]
        self._log_rewards = np.log(np.multiply(_REWARDS, max(self.problem.capital_cost.mean(), 1)))

    def end(self, weights: np.ndarray) -> _End:
        """With the bound that the potentials and the targets give."""
        problem = self.problem
        if isinstance(problem, CapacityProblem):
            added_mw = problem.targets.fill(weights)
        else:
            added_mw = (
                problem.room_mw * problem.targets.top(weights * problem.room_mw) * (weights > 0)
            )
        return _End(weights, float(weights @ (problem.existing_mw + added_mw)))

    def found_mw(self, end: _End) -> float:
        return max(float(end.weights @ built) for built in self.within_budget)

    def is_attained(self, end: _End) -> bool:
        way_mw = end.bound_mw - end.weights @ self.search.best.built_mw
        return bool(end.bound_mw - self.found_mw(end) <= CLOSE_SHARE * way_mw + CLOSE_MW)

    def close_in(self, end: _End, max_solves: int) -> None:
        aim_eur = _AIM * self.slack_eur
        tried_mw: list[float] = []
        for _ in range(max_solves):
            if self.is_attained(end):
                return
            limit = self._limit(end, _AIM)
            end.bound_mw = min(end.bound_mw, self._limit(end, 1.0).mw)
            if self.is_attained(end):
                return
            guess = self._guess(end, aim_eur)
            mw, selected = min(guess.mw, limit.mw, end.bound_mw), guess.selected
            if self._is_convex:  # a spare site does no harm, and the cuts close in exactly
                mw, selected = limit.mw if tried_mw else mw, selected | limit.used
            if any(abs(mw - earlier) < CLOSE_MW for earlier in tried_mw):
                return
            tried_mw.append(mw)
            added_eur = self._solved_at(end, selected, mw) - self.search.objective
            aim_eur *= np.clip(_AIM * self.slack_eur / max(added_eur, 1), 0.2, 5)

    @property
    def _is_convex(self) -> bool:
        """Whether a mean of two systems is one too."""
        return self.problem.sites.wakes is None and self.problem.targets.RULE != "count"

    def _rewarded(self, end: _End, reward: float) -> AnyProblem:
        cost = self.problem.capital_cost - reward * end.weights
        return replace(self.problem, sites=self.problem.sites.assign(capital_cost=cost))

    def _guess(self, end: _End, aim_eur: float) -> _Guess:
        """Sites, and MW at which the model of prices expects the system to cost `aim_eur` more."""
        search, optimal_mw = self.search, end.weights @ self.search.best.built_mw
        near, far = _Guess(search.selected, optimal_mw, 0.0), None
        low, high = self._log_rewards
        for _ in range(_HALVINGS + 1):
            reward = np.exp(middle := (low + high) / 2)
            layout = search.layout(search.best, search.siting, 1.0, self._rewarded(end, reward))
            gain_eur = layout.improve()
            mw = end.weights @ layout.built_mw
            guess = _Guess(layout.selected, mw, reward * (mw - optimal_mw) - gain_eur)
            if guess.added_eur > aim_eur:
                far, high = guess, middle
            else:
                near, low = guess, middle
        if far is None:
            return near
        share = (aim_eur - near.added_eur) / (far.added_eur - near.added_eur)
        has_count = self.problem.targets.RULE == "count"
        selected = far.selected if has_count else far.selected | near.selected
        return _Guess(selected, near.mw + share * (far.mw - near.mw), aim_eur)

    def _solved_at(self, end: _End, selected: np.ndarray, mw: float) -> float:
        """The cost with these sites sized freely, and the country at least this far out."""
        problem = self.problem
        if isinstance(problem, CapacityProblem):
            network = problem.relaxed_network(selected, selected)
        else:
            network = problem.network(selected)
        own = selected & (end.weights != 0)
        terms = dict(zip(generator_names(problem.sites.table)[own], end.weights[own], strict=True))
        row = CapacityRow("range", {"Generator": terms}, ">=", float(mw) - 1e-3)
        set_capacity_rows(network, [*capacity_rows(network), row])
        try:
            self.search.solve(network)
        except InfeasibleError:
            return np.inf
        self.search.remember(network, selected)
        objective = network.meta[SOLVE_RESULT_KEY]["objective"]
        built, optimal = self.search.seen[-1].built_mw, self.search.best.built_mw
        if objective <= self.budget_eur:
            self.within_budget.append(built)
        elif self._is_convex:
            share = self.slack_eur / (objective - self.search.objective)
            self.within_budget.append(optimal + share * (built - optimal))
        return objective

    def tighten(self, end: _End) -> None:
        """With wakes, a reward w for each MW and COST's bound L give: cost - w x MW >= L."""
        if self.is_attained(end):
            return
        limit = self._limit(end, 1.0)
        end.bound_mw = min(end.bound_mw, limit.mw)
        if self.problem.sites.wakes is not None:
            for reward in limit.eur_per_mw * np.array(_REWARD_FACTORS):
                least_eur = bound_from(
                    self._rewarded(end, reward), limit.cut or self.search.cuts[-1]
                )
                added_mw = (self.budget_eur - least_eur) / reward
                end.bound_mw = min(end.bound_mw, end.weights @ self.problem.existing_mw + added_mw)

    def _limit(self, end: _End, share_of_slack: float) -> _Limit:
        """A linear program in the share of each site's room that is added."""
        problem, targets, cuts = self.problem, self.problem.targets, self.search.cuts
        values = np.array([problem.sites.with_wakes(targets.legacy, cut.value) for cut in cuts])
        constants = np.array([cut.constant_eur for cut in cuts])
        spare_eur = self.search.objective + share_of_slack * self.slack_eur - constants
        rows = (problem.capital_cost - values) * problem.room_mw / self.slack_eur
        limits = (spare_eur + values @ problem.existing_mw) / self.slack_eur
        members = targets.region == np.arange(targets.region.max() + 1)[:, None]
        if isinstance(targets, CapacityTargets):
            exact = {"A_eq": members * problem.room_mw, "b_eq": targets.open_mw}
        else:
            exact = {}
            rows, limits = (
                np.vstack([rows, members & ~targets.legacy]),
                np.r_[limits, targets.picks],
            )
        answer = linprog(-end.weights * problem.room_mw, rows, limits, bounds=(0, 1), **exact)
        if not answer.success:
            raise SolveError(f"The solver's prices contradict its optimum: {answer.message}")
        duals = np.abs(answer.ineqlin.marginals[: len(cuts)])
        mw, used = float(end.weights @ problem.existing_mw - answer.fun), answer.x > 0
        if not duals.any():
            return _Limit(mw, used, None, float(np.exp(self._log_rewards.mean())))
        weights = duals / duals.sum()
        mean = Cut(weights @ constants, np.tensordot(weights, [cut.value for cut in cuts], 1))
        return _Limit(mw, used, mean, self.slack_eur / duals.sum())
