"""COST's search where sites take wind from each other.

Sites are moved in a model of the system's cost. A relaxation, with the wakes held as they are
around the moved sites, then finds how much each sea should get, and they are moved again.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
import pypsa

from windsite.errors import InfeasibleError
from windsite.network.values import built_mw, value_eur_per_mw
from windsite.siting.cost.farms import Farms, WakedCut
from windsite.siting.cost.price_response import PriceResponse
from windsite.siting.cost.pricing import cut_constant
from windsite.siting.cost.search import CLOSE_ENOUGH, LEAST_EXTRA_SITES, Search
from windsite.siting.cost.spacing import Layout
from windsite.siting.cost.wake_bound import lower_bound_with_wakes

_CAUTION = 3.0
"""Prices answer small changes more sharply than the large ones that the response is fitted to."""
_SPARE_SHARE = 0.7
_RELAX_AGAIN_GAP = 0.015  # of the cost
_LEAST_SAVING = 3e-4  # of the cost; the model's own error is about as large
_MOST_SWAPS = 2000


@dataclass(frozen=True, eq=False)
class _Solve:
    cut: WakedCut
    built_mw: np.ndarray


@dataclass
class WakeSearch(Search):
    seen: list[_Solve] = field(default_factory=list)
    best: _Solve = field(init=False)

    @cached_property
    def farms(self) -> Farms:
        task, table = self.task, self.task.candidates
        assert task.sites.wakes is not None
        standing_mw = table["legacy_mw"].to_numpy(float)
        capital_cost = table["capital_cost"].to_numpy(float)
        amounts = standing_mw, task.potential_mw - standing_mw, capital_cost
        return Farms(task.sites.wakes, *amounts, task.legacy, task.region, task.picks)

    @cached_property
    def response(self) -> PriceResponse:
        hours = self.task.base.snapshot_weightings["objective"].to_numpy()
        alone = self.task.sites.among(self.task.legacy)
        return PriceResponse.of(alone, hours, pd.factorize(self.task.candidates["bus"])[0])

    def run(self) -> None:
        caution = 1.0
        while self.effort_left >= 1 and self.can_improve(self.objective, CLOSE_ENOUGH):
            layout = self._layout(self.best, self.selected, caution)
            saving = layout.improve()
            siting, caution = layout.selected.copy(), max(caution, _CAUTION)
            is_first = self.relaxed_objective is None
            if is_first or self.can_improve(self.objective, _RELAX_AGAIN_GAP):
                siting, saving = self._relaxed(layout) or (siting, saving)
            if self.was_tried(siting) or saving < _LEAST_SAVING * abs(self.objective):
                if (swapped := self._best_swap()) is None:
                    break
                siting = swapped
            before = self.objective
            self.attempt(siting)
            if self.objective == before:
                caution *= 2

    def learn(self, network: pypsa.Network, casting: np.ndarray, is_best: bool) -> float:
        sites = self.task.sites
        value = value_eur_per_mw(network, sites)
        cut = WakedCut(cut_constant(network, sites, sites.among(casting, value)), value)
        self.seen.append(_Solve(cut, np.nan_to_num(built_mw(network, sites.table.index))))
        if is_best:
            self.best = self.seen[-1]
        return lower_bound_with_wakes(self.farms, [solve.cut for solve in self.seen])

    def _layout(self, around: _Solve, selected: np.ndarray, caution: float) -> Layout:
        def at(solve: _Solve) -> tuple[np.ndarray, np.ndarray]:
            return solve.built_mw, self.task.sites.among(self.task.legacy, solve.cut.value)

        response = self.response.fitted(*at(around), [at(solve) for solve in self.seen])
        response = replace(response, strengths=caution * response.strengths)
        return Layout(self.farms, around.cut.value, response, around.built_mw, selected)

    def _relaxed(self, layout: Layout) -> tuple[np.ndarray, float] | None:
        """A siting from the relaxation around the layout, if the effort allows one."""
        task, around = self.task, layout.selected.copy()
        wanted = max(int(_SPARE_SHARE * around.sum()), LEAST_EXTRA_SITES)
        affordable = self.affordable_sites(self.effort_left - 1) - int(around.sum())
        if affordable < wanted / 2:
            return None
        # Each site pays for its wake, which is held fixed.
        charge = np.where(task.legacy, 0.0, layout.damage_eur() / task.potential_mw)
        offered = around | layout.spares(min(wanted, affordable))
        try:
            self.solve_relaxed(offered, around, charge)
        except InfeasibleError:
            return None
        shares = self.seen[-1].built_mw / task.potential_mw
        layout = self._layout(self.seen[-1], task.top(shares + 0.01 * around), _CAUTION)
        layout.improve()
        return layout.selected, np.inf

    def _best_swap(self) -> np.ndarray | None:
        """In a small study: the untried swap that the cuts leave most hope for, if any."""
        task, farms = self.task, self.farms
        leaving, entering = (
            np.flatnonzero(task.free & (self.selected == x)) for x in (True, False)
        )
        if leaving.size * entering.size > _MOST_SWAPS:
            return None
        best, least_eur = None, self.objective - CLOSE_ENOUGH * abs(self.objective)
        for old, new in product(leaving, entering):
            siting = self.selected.copy()
            siting[[old, new]] = False, True
            if task.region[old] == task.region[new] and not self.was_tried(siting):
                limit = max(farms.least_cost_eur(solve.cut, siting) for solve in self.seen)
                if limit < least_eur:
                    best, least_eur = siting, limit
        return best
