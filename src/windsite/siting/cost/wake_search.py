"""COST's search where sites take wind from each other.

Sites are moved one at a time, in a model of the system's cost, to where they earn most less what
they take from their neighbours. A relaxation, with the wakes held as they are around the moved
sites, then finds how much each sea should get, and they are moved again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa
from scipy.optimize import nnls

from windsite.errors import InfeasibleError
from windsite.network.sites import built_mw
from windsite.sites.wakes import at_squared
from windsite.siting.cost.problem import CostProblem, Cut
from windsite.siting.cost.search import CLOSE_ENOUGH, LEAST_EXTRA_SITES, Search
from windsite.siting.cost.wake_bound import lower_bound_with_wakes

_PATTERNS = 96


@dataclass(frozen=True, eq=False)
class PriceResponse:
    """How each site's value falls as capacity is added elsewhere, fitted to the solves so far.

    At fixed prices every site would move to the one best sea. Prices fall in the hours in which
    output is added: everywhere, at its bus, and through limits on the whole period, such as on CO2.
    """

    patterns: np.ndarray
    """(site, pattern): the sites' output in the few patterns of time that carry most of it."""
    mean: np.ndarray
    bus: np.ndarray
    strengths: np.ndarray
    """Of the three effects."""

    @classmethod
    def of(cls, output: np.ndarray, hours: np.ndarray, bus: np.ndarray) -> "PriceResponse":
        """`output` is (site, step), `hours` is per step, and `bus` holds whole numbers."""
        share = (hours / hours.sum()).astype(np.float32)
        weighted = output.astype(np.float32, copy=False) * np.sqrt(share)
        if min(weighted.shape) > _PATTERNS:
            draws = np.random.default_rng(0).normal(size=(_PATTERNS, len(output)))
            sketch = draws.astype(np.float32) @ weighted
            sketch = np.linalg.qr(weighted @ sketch.T)[0].T @ weighted
            weighted = weighted @ np.linalg.qr(sketch.T)[0]
        return cls(weighted.astype(float), (output @ share).astype(float), bus, np.zeros(3))

    def fitted(
        self,
        built_mw: np.ndarray,
        value: np.ndarray,
        others: Sequence[tuple[np.ndarray, np.ndarray]],
    ) -> "PriceResponse":
        """To the values per MW at other solves' capacities. Near ones count for more."""
        terms, falls = [], []
        for other_mw, other_value in others:
            effects = self._effects(other_mw - built_mw)
            if (size := np.linalg.norm(effects[0] + effects[1])) > 0:
                terms.append(effects.T / size**1.5)
                falls.append((value - other_value) / size**1.5)
        if terms:
            matrix = np.vstack(terms)
            scale = np.linalg.norm(matrix, axis=0).clip(min=1e-300)
            strengths = nnls(matrix / scale, np.concatenate(falls))[0] / scale
            return replace(self, strengths=strengths)
        return replace(self, strengths=np.zeros(3))

    def fall(self, added_mw: np.ndarray) -> np.ndarray:
        """In EUR per MW, at every site."""
        return self.strengths @ self._effects(added_mw)

    def fall_per_mw(self, site: int) -> np.ndarray:
        everywhere, at_bus, overall = self.strengths
        alike = self.patterns @ self.patterns[site]
        local = at_bus * (self.bus == self.bus[site])
        return alike * (everywhere + local) + overall * self.mean[site] * self.mean

    def own_fall_per_mw(self) -> np.ndarray:
        everywhere, at_bus, overall = self.strengths
        return (everywhere + at_bus) * (self.patterns**2).sum(axis=1) + overall * self.mean**2

    def _effects(self, added_mw: np.ndarray) -> np.ndarray:
        by_bus = np.zeros((self.bus.max() + 1, self.patterns.shape[1]))
        np.add.at(by_bus, self.bus, self.patterns * added_mw[:, None])
        local = (self.patterns * by_bus[self.bus]).sum(axis=1)
        return np.array(
            [self.patterns @ by_bus.sum(axis=0), local, self.mean * (self.mean @ added_mw)]
        )


_SWEEPS = 12
_IDLE_WEIGHT = 0.01
"""Share of its loss that counts against a site that is not built. So the places that a count
leaves over go to sites that nearly pay, and not to the remotest."""
_LEAST_GAIN = 1e-4  # of a typical site's earnings
_SPARE_RESPONSE = 0.3  # few spare sites will be built, so together they move prices little


class Layout:
    """A siting and its capacities, in a model of the system's cost around one solve.

    `value` (deficit, site) and `solved_mw` are that solve's, which need not be a whole siting.
    """

    def __init__(
        self,
        problem: CostProblem,
        value: np.ndarray,
        response: PriceResponse,
        solved_mw: np.ndarray,
        selected: np.ndarray,
    ) -> None:
        self.problem, self.value, self.response, self.solved_mw = (
            problem,
            value,
            response,
            solved_mw,
        )
        self.selected = selected.copy()
        self.built_mw = np.maximum(solved_mw, problem.existing_mw) * selected
        self._squared = problem.wakes.squared(selected)
        self._fall = response.fall(self.built_mw - solved_mw)
        self._own_fall = response.own_fall_per_mw().clip(min=1e-300)
        self._wakes_by_source, self._free = problem.wakes.between.T.tocsr(), problem.targets.free
        self._typical_mw = np.median(problem.room_mw)
        self._least_gain = _LEAST_GAIN * np.median(value[0]) * self._typical_mw

    def improve(self) -> float:
        """Move sites until none gains. Returns the EUR that the model expects this to save."""
        before = self._profit_eur()
        for _ in range(_SWEEPS):
            margin = self._value() - self._fall - self.problem.capital_cost
            order = np.flatnonzero(self.selected)[np.argsort(margin[self.selected], kind="stable")]
            if not sum(self._move(site) for site in order):
                break
        return self._profit_eur() - before

    def spares(self, count: int) -> np.ndarray:
        """The best sites besides, spread over buses and kept apart. They are added for good."""
        before, problem = self.selected.copy(), self.problem
        for _ in range(min(count, int((self._free & ~before).sum()))):
            value = self._value()
            margin = value - self._fall - problem.capital_cost
            gain = margin * problem.room_mw - self.damage_eur()
            # One that would lose is ranked per MW, or the smallest would come first.
            gain = np.where(gain > 0, gain, gain / (problem.room_mw + 1))
            site = int(np.where(self._free & ~self.selected, gain, -np.inf).argmax())
            self._change(site, True, _SPARE_RESPONSE * problem.room_mw[site])
        return self.selected & ~before

    def damage_eur(self) -> np.ndarray:
        """What each site's wake takes, or would take, from the others, at the margin."""
        nudge = 0.05 * self._squared + 1e-6
        slope = (self._value() - at_squared(self.value, self._squared + nudge)) / nudge
        return self._wakes_by_source @ (slope * self.built_mw)

    def _value(self) -> np.ndarray:
        return at_squared(self.value, self._squared)

    def _profit_eur(self) -> float:
        problem, built_mw = self.problem, self.built_mw
        outlay = problem.capital_cost @ (built_mw - problem.existing_mw * self.selected)
        return float(
            self._value() @ built_mw - outlay - self._fall @ (built_mw - self.solved_mw) / 2
        )

    def _move(self, site: int) -> bool:
        """Move a site to the best place. A legacy site is only sized again."""
        problem, own_fall = self.problem, self._own_fall
        self._change(site, False, 0.0)
        value = self._value()
        worth = value - self._fall
        margin = worth - problem.capital_cost - own_fall * problem.existing_mw
        new_mw = np.minimum(margin.clip(min=0), own_fall * problem.room_mw) / own_fall
        mw = problem.existing_mw + new_mw
        gain = worth * mw - problem.capital_cost * new_mw - own_fall * mw**2 / 2
        gain += _IDLE_WEIGHT * margin.clip(max=0) * self._typical_mw
        best = site
        if self._free[site]:
            allowed = (
                self._free
                & ~self.selected
                & (problem.targets.region == problem.targets.region[site])
            )
            # A slope ranks the places. The two that matter are then compared exactly.
            other = int(np.where(allowed, gain - self.damage_eur(), -np.inf).argmax())
            net = [gain[place] - self._exact_damage_eur(place, value) for place in (site, other)]
            best = other if net[1] > net[0] + self._least_gain else site
        self._change(best, True, mw[best])
        return best != site

    def _wake_of(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        row = slice(*self._wakes_by_source.indptr[site : site + 2])
        return self._wakes_by_source.indices[row], self._wakes_by_source.data[row]

    def _exact_damage_eur(self, site: int, value: np.ndarray) -> float:
        hit, added = self._wake_of(site)
        lower = at_squared(self.value[:, hit], self._squared[hit] + added)
        return float((value[hit] - lower) @ self.built_mw[hit])

    def _change(self, site: int, chosen: bool, mw: float) -> None:
        hit, added = self._wake_of(site)
        self._squared[hit] += added if chosen else -added
        self._fall += (mw - self.built_mw[site]) * self.response.fall_per_mw(site)
        self.selected[site], self.built_mw[site] = chosen, mw


_CAUTION = 3.0
"""Prices answer small changes more sharply than the large ones that the response is fitted to."""
_SPARE_SHARE = 0.7
_RELAX_AGAIN_GAP = 0.015  # of the cost
_LEAST_SAVING = 3e-4  # of the cost; the model's own error is about as large
_MOST_SWAPS = 2000


class _Solve(NamedTuple):
    cut: Cut
    built_mw: np.ndarray


@dataclass
class WakeSearch(Search):
    seen: list[_Solve] = field(default_factory=list)
    best: _Solve = field(init=False)

    @cached_property
    def response(self) -> PriceResponse:
        hours = self.problem.base.snapshot_weightings["objective"].to_numpy()
        output = self.problem.sites.with_wakes(self.problem.targets.legacy)
        return PriceResponse.of(output, hours, pd.factorize(self.problem.sites.table["bus"])[0])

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

    def add_cut(self, network: pypsa.Network, wake_sources: np.ndarray, is_best: bool) -> float:
        built = np.nan_to_num(built_mw(network, self.problem.sites.table))
        self.seen.append(_Solve(self.problem.cut_from(network, wake_sources), built))
        if is_best:
            self.best = self.seen[-1]
        return lower_bound_with_wakes(self.problem, [solve.cut for solve in self.seen])

    def _layout(self, around: _Solve, selected: np.ndarray, caution: float) -> Layout:
        def at(solve: _Solve) -> tuple[np.ndarray, np.ndarray]:
            return solve.built_mw, self.problem.sites.with_wakes(
                self.problem.targets.legacy, solve.cut.value
            )

        response = self.response.fitted(*at(around), [at(solve) for solve in self.seen])
        response = replace(response, strengths=caution * response.strengths)
        return Layout(self.problem, around.cut.value, response, around.built_mw, selected)

    def _relaxed(self, layout: Layout) -> tuple[np.ndarray, float] | None:
        """A siting from the relaxation around the layout, if the effort allows one."""
        problem, around = self.problem, layout.selected.copy()
        wanted = max(int(_SPARE_SHARE * around.sum()), LEAST_EXTRA_SITES)
        affordable = self.affordable_sites(self.effort_left - 1) - int(around.sum())
        if affordable < wanted / 2:
            return None
        # Each site pays for its wake, which is held fixed.
        charge = np.where(problem.targets.legacy, 0.0, layout.damage_eur() / problem.potential_mw)
        offered = around | layout.spares(min(wanted, affordable))
        try:
            self.solve_relaxed(offered, around, charge)
        except InfeasibleError:
            return None
        shares = self.seen[-1].built_mw / problem.potential_mw
        layout = self._layout(self.seen[-1], problem.targets.top(shares + 0.01 * around), _CAUTION)
        layout.improve()
        return layout.selected, np.inf

    def _best_swap(self) -> np.ndarray | None:
        """In a small study: the untried swap that the cuts leave most hope for, if any."""
        problem = self.problem
        leaving, entering = (
            np.flatnonzero(problem.targets.free & (self.selected == x)) for x in (True, False)
        )
        if leaving.size * entering.size > _MOST_SWAPS:
            return None
        best, least_eur = None, self.objective - CLOSE_ENOUGH * abs(self.objective)
        for old, new in product(leaving, entering):
            siting = self.selected.copy()
            siting[[old, new]] = False, True
            if problem.targets.region[old] == problem.targets.region[new] and not self.was_tried(
                siting
            ):
                limit = max(problem.least_cost_eur(solve.cut, siting) for solve in self.seen)
                if limit < least_eur:
                    best, least_eur = siting, limit
        return best
