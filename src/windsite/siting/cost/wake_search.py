"""COST's search where sites take wind from each other, or targets are in MW.

Sites are moved one at a time, in a model of the system's cost, to where they earn most less what
they take from their neighbours. A relaxation, with the wakes held as they are around the moved
sites, then finds how much each sea should get, and they are moved again.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from windsite.errors import InfeasibleError
from windsite.siting.cost.layout import (
    CapacityLayout,
    CountLayout,
    FreeLayout,
    Layout,
    PriceResponse,
)
from windsite.siting.cost.problem import AnyProblem
from windsite.siting.cost.search import (
    LEAST_EXTRA_SITES,
    RELAXATION_GAP,
    UNUSED_SHARE,
    Search,
    Solved,
)
from windsite.siting.targets import CapacityTargets, NoTargets, Targets

_LAYOUTS: dict[type, type[Layout]] = {
    Targets: CountLayout,
    NoTargets: FreeLayout,
    CapacityTargets: CapacityLayout,
}
_CAUTION = 3.0
"""Prices answer small changes more sharply than the large ones that the response is fitted to."""
_SPARE_SHARE = 0.7
_RELAX_AGAIN_GAP = 0.015  # of the cost
_LEAST_SAVING = 3e-4  # of the cost; the model's own error is about as large


@dataclass
class WakeSearch(Search[AnyProblem]):
    relaxed_around: set[bytes] = field(default_factory=set)
    settled_eur: float | None = None
    """The cost of a siting whose sites an earlier search has already moved as far as it could."""

    @cached_property
    def response(self) -> PriceResponse:
        hours = self.problem.base.snapshot_weightings["objective"].to_numpy()
        output = self.problem.sites.with_wakes(self.problem.targets.legacy)
        return PriceResponse.of(output, hours, pd.factorize(self.problem.sites.table["bus"])[0])

    def continue_from(self, earlier: "WakeSearch", start_eur: float) -> None:
        """Take over from a search with fewer options, whose best siting now costs `start_eur`.

        If the new options save next to nothing, its relaxation and its moves count as this one's.
        """
        self.response = earlier.response_at(earlier.best)
        if earlier.objective - start_eur < _LEAST_SAVING * abs(start_eur):
            self.relaxed_objective, self.settled_eur = earlier.relaxed_objective, start_eur

    def run(self) -> None:
        caution = 1.0
        while self.has_effort:
            layout = self.layout(self.best, self.siting, caution)
            saving = 0.0 if self.objective == self.settled_eur else layout.improve()
            siting, caution = layout.siting, max(caution, _CAUTION)
            if self._is_worth_relaxing():
                siting, saving = self.relaxed(layout) or (siting, saving)
            if self.was_tried(siting) or saving < _LEAST_SAVING * abs(self.objective):
                if (swapped := self.most_hopeful()) is None:
                    break
                siting = swapped
            before = self.objective
            self.attempt(siting)
            if self.objective == before:
                caution *= 2

    def _is_worth_relaxing(self) -> bool:
        if self.relaxed_objective is None:
            return True
        if self.problem.sites.wakes is None:
            return self.can_improve(self.relaxed_objective, RELAXATION_GAP)
        return self.can_improve(self.objective, _RELAX_AGAIN_GAP)

    def response_at(self, around: Solved) -> PriceResponse:
        def at(solve: Solved) -> tuple[np.ndarray, np.ndarray]:
            return solve.built_mw, self.problem.sites.with_wakes(
                self.problem.targets.legacy, solve.cut.value
            )

        return self.response.fitted(*at(around), [at(solve) for solve in self.seen])

    def layout(
        self, around: Solved, siting: np.ndarray, caution: float, problem: AnyProblem | None = None
    ) -> Layout:
        """`problem` may have other capital costs than the search's."""
        response = self.response_at(around)
        response = replace(response, strengths=caution * response.strengths)
        kind = _LAYOUTS[type(self.problem.targets)]
        return kind(problem or self.problem, around.cut.value, response, around.built_mw, siting)

    def relaxed(self, layout: Layout) -> tuple[np.ndarray, float] | None:
        """A siting from the relaxation around the layout, if the effort allows one."""
        problem, around = self.problem, layout.selected.copy()
        wanted = max(int(_SPARE_SHARE * around.sum()), LEAST_EXTRA_SITES)
        affordable = self.affordable_sites(self.effort_left - 1) - int(around.sum())
        if affordable < wanted / 2 or around.tobytes() in self.relaxed_around:
            return None
        if self.problem.sites.wakes is not None:  # the same wakes would give the same answer
            self.relaxed_around.add(around.tobytes())
        # Each site pays for its wake, which is held fixed.
        charge = np.where(problem.targets.legacy, 0.0, layout.damage_eur() / problem.potential_mw)
        offered = around | layout.spares(min(wanted, affordable))
        try:
            shares = self.solve_relaxed(offered, around, charge)
        except InfeasibleError:
            return None
        layout = self.layout(self.seen[-1], self._rounded(shares, around), _CAUTION)
        layout.improve()
        return layout.siting, np.inf

    def _rounded(self, shares: np.ndarray, around: np.ndarray) -> np.ndarray:
        problem, built_mw = self.problem, self.seen[-1].built_mw
        if isinstance(problem.targets, NoTargets):
            return problem.targets.top(shares - UNUSED_SHARE)
        if isinstance(problem.targets, CapacityTargets):
            shares = (built_mw - problem.existing_mw) / problem.room_mw.clip(min=1e-9)
        return problem.targets.top(shares + 0.01 * around)
