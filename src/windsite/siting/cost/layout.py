"""A model of the system's cost around one solve, in which sites move without a further solve."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from windsite.sites.wakes import DEFICITS, at_squared
from windsite.siting.cost.problem import AnyProblem, CapacityProblem, CostProblem
from windsite.siting.cost.search import LEAST_EXTRA_SITES
from windsite.siting.targets import ROUNDING_MW, added_mw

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
        return self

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


class Layout(ABC):
    """A siting and its capacities, in a model of the system's cost around one solve.

    `value` (deficit, site) and `solved_mw` are that solve's, which need not be a whole siting.
    """

    def __init__(
        self,
        problem: AnyProblem,
        value: np.ndarray,
        response: PriceResponse,
        solved_mw: np.ndarray,
        siting: np.ndarray,
    ) -> None:
        self.problem, self.response, self.solved_mw = problem, response, solved_mw
        self.value = np.broadcast_to(value, (len(DEFICITS), len(siting)))
        self.selected = problem.targets.selected(siting).copy()
        self.built_mw = self._start_mw(siting)
        self._squared = problem.wakes.squared(self.selected)
        self._fall = response.fall(self.built_mw - solved_mw)
        self._own_fall = response.own_fall_per_mw().clip(min=1e-300)
        self._wakes_by_source, self._free = problem.wakes.between.T.tocsr(), problem.targets.free
        self._typical_mw = np.median(problem.room_mw)
        self._least_gain = _LEAST_GAIN * np.median(value[0]) * self._typical_mw

    @property
    def siting(self) -> np.ndarray:
        return self.selected.copy()

    def _start_mw(self, siting: np.ndarray) -> np.ndarray:
        return np.maximum(self.solved_mw, self.problem.existing_mw) * siting

    @abstractmethod
    def _sweep(self) -> int:
        """Try to move each site, and count the moves."""

    def improve(self) -> float:
        """Move sites until none gains. Returns the EUR that the model expects this to save."""
        before = self._profit_eur()
        for _ in range(_SWEEPS):
            if not self._sweep():
                break
        return self._profit_eur() - before

    def _worst_first(self, flags: np.ndarray) -> np.ndarray:
        return np.flatnonzero(flags)[np.argsort(self._margin()[flags], kind="stable")]

    def spares(self, count: int) -> np.ndarray:
        """The best sites besides, spread over buses and kept apart. They are added for good."""
        before, problem, prices = self.selected.copy(), self.problem, self._target_prices()
        for _ in range(min(count, int((self._free & ~before).sum()))):
            gain = (self._margin() + prices) * problem.room_mw - self.damage_eur()
            # One that would lose is ranked per MW, or the smallest would come first.
            gain = np.where(gain > 0, gain, gain / (problem.room_mw + 1))
            site = int(np.where(self._free & ~self.selected, gain, -np.inf).argmax())
            self._change(site, True, _SPARE_RESPONSE * problem.room_mw[site])
        return self.selected & ~before

    def _target_prices(self) -> np.ndarray | float:
        """Per site, what a MW is worth to its target."""
        return 0.0

    def damage_eur(self) -> np.ndarray:
        """What each site's wake takes, or would take, from the others, at the margin."""
        nudge = 0.05 * self._squared + 1e-6
        slope = (self._value() - at_squared(self.value, self._squared + nudge)) / nudge
        return self._wakes_by_source @ (slope * self.built_mw)

    def _value(self) -> np.ndarray:
        return at_squared(self.value, self._squared)

    def _profit_eur(self) -> float:
        problem, mw = self.problem, self.built_mw
        outlay = problem.capital_cost @ (mw - problem.existing_mw * self.selected)
        return float(self._value() @ mw - outlay - self._fall @ (mw - self.solved_mw) / 2)

    def _margin(self) -> np.ndarray:
        return self._value() - self._fall - self.problem.capital_cost

    def _wake_of(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        row = slice(*self._wakes_by_source.indptr[site : site + 2])
        return self._wakes_by_source.indices[row], self._wakes_by_source.data[row]

    def _exact_damage_eur(self, site: int, value: np.ndarray) -> float:
        hit, added = self._wake_of(site)
        lower = at_squared(self.value[:, hit], self._squared[hit] + added)
        return float((value[hit] - lower) @ self.built_mw[hit])

    def _change(self, site: int, chosen: bool, mw: float) -> None:
        if chosen != self.selected[site]:
            hit, added = self._wake_of(site)
            self._squared[hit] += added if chosen else -added
        self._fall += (mw - self.built_mw[site]) * self.response.fall_per_mw(site)
        self.selected[site], self.built_mw[site] = chosen, mw


class CountLayout(Layout):
    """Each target keeps its count of sites, and each site holds what pays."""

    problem: CostProblem

    def _sweep(self) -> int:
        return sum(self._move(site) for site in self._worst_first(self.selected))

    def _offers(self, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each site would hold, and what it would gain before the damage of its wake."""
        problem, own_fall, worth = self.problem, self._own_fall, value - self._fall
        margin = worth - problem.capital_cost - own_fall * problem.existing_mw
        new_mw = np.minimum(margin.clip(min=0), own_fall * problem.room_mw) / own_fall
        mw = problem.existing_mw + new_mw
        gain = worth * mw - problem.capital_cost * new_mw - own_fall * mw**2 / 2
        return mw, gain + _IDLE_WEIGHT * margin.clip(max=0) * self._typical_mw

    def _move(self, site: int) -> bool:
        """Move a site to the best place. A legacy site is only sized again."""
        self._change(site, False, 0.0)
        value, best, region = self._value(), site, self.problem.targets.region
        mw, gain = self._offers(value)
        if self._free[site]:
            allowed = self._free & ~self.selected & (region == region[site])
            # A slope ranks the places. The two that matter are then compared exactly.
            other = int(np.where(allowed, gain - self.damage_eur(), -np.inf).argmax())
            net = [gain[place] - self._exact_damage_eur(place, value) for place in (site, other)]
            if not self._stays(max(net)) and self.selected.any():
                return True
            best = other if net[1] > net[0] + self._least_gain else site
        self._change(best, True, mw[best])
        return best != site

    def _stays(self, net_eur: float) -> bool:
        return True


class FreeLayout(CountLayout):
    """Sites also come and go, by whether they pay."""

    def _stays(self, net_eur: float) -> bool:
        return net_eur > 0

    def improve(self) -> float:
        # The model of prices holds only near its solve, and a large siting is slow to size.
        self._most_sites = self.selected.sum() + max(self.selected.sum() // 2, LEAST_EXTRA_SITES)
        return super().improve()

    def _sweep(self) -> int:
        moves = super()._sweep()
        while (allowed := self._free & ~self.selected).any():
            value = self._value()
            mw, gain = self._offers(value)
            site = int(np.where(allowed, gain - self.damage_eur(), -np.inf).argmax())
            net = gain[site] - self._exact_damage_eur(site, value)
            if net <= self._least_gain or self.selected.sum() >= self._most_sites:
                break
            self._change(site, True, mw[site])
            moves += 1
        return moves


class CapacityLayout(Layout):
    """Each target keeps its MW, on sites that are full apart from one."""

    problem: CapacityProblem

    @property
    def siting(self) -> np.ndarray:
        return self.problem.targets.checked_start("layout", self._added_mw)

    @property
    def _added_mw(self) -> np.ndarray:
        return self.built_mw - self.problem.existing_mw

    def _start_mw(self, siting: np.ndarray) -> np.ndarray:
        return self.problem.existing_mw + siting

    def _target_prices(self) -> np.ndarray:
        """What the dearest tenth of each target's sites lose per MW, with their wakes."""
        loss = self.damage_eur() * self._free / self.problem.potential_mw - self._margin()
        region, adds = self.problem.targets.region, self._added_mw > 0
        prices = np.zeros(len(region))
        for target in np.unique(region[adds]):
            prices[region == target] = np.quantile(loss[adds & (region == target)], 0.9)
        return prices

    def _sweep(self) -> int:
        order = self._worst_first(self._added_mw > 0)
        return sum(self._move(site) for site in order if self._added_mw[site] > 0)

    def _move(self, site: int) -> bool:
        """Empty this site and its target's partly filled one, and place their MW anew."""
        problem, added = self.problem, self._added_mw
        members = problem.targets.region == problem.targets.region[site]
        emptied = members & (added > 0) & (added < problem.room_mw - ROUNDING_MW)
        emptied[site] = True
        state = [self.selected, self.built_mw, self._squared, self._fall]
        saved, before = [array.copy() for array in state], self._profit_eur()
        for old in np.flatnonzero(emptied):
            self._fill(int(old), 0.0)
        allowed = members & (problem.room_mw > 0) & (emptied | (added == 0))
        left_mw = added[emptied].sum()
        while left_mw > ROUNDING_MW:
            mw = added_mw(left_mw, problem.room_mw)
            per_mw = self._margin() - self._own_fall * mw / 2
            per_mw -= self.damage_eur() * self._free / mw.clip(min=ROUNDING_MW)
            per_mw = np.where(problem.targets.is_sliver, np.finfo(float).min, per_mw)
            new = int(np.where(allowed, per_mw, -np.inf).argmax())
            self._fill(new, mw[new])
            allowed[new], left_mw = False, left_mw - mw[new]
        if self._profit_eur() > before + self._least_gain:
            return True
        self.selected, self.built_mw, self._squared, self._fall = saved
        return False

    def _fill(self, site: int, mw: float) -> None:
        self._change(site, mw > 0 or not self._free[site], self.problem.existing_mw[site] + mw)
