"""Move one site at a time to where it earns most, less what it takes from its neighbours."""

import numpy as np

from windsite.sites.wakes import at_squared
from windsite.siting.cost.farms import Farms
from windsite.siting.cost.price_response import PriceResponse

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
        farms: Farms,
        value: np.ndarray,
        response: PriceResponse,
        solved_mw: np.ndarray,
        selected: np.ndarray,
    ) -> None:
        self.farms, self.value, self.response, self.solved_mw = farms, value, response, solved_mw
        self.selected = selected.copy()
        self.built_mw = np.maximum(solved_mw, farms.standing_mw) * selected
        self._squared = farms.wakes.squared(selected)
        self._fall = response.fall(self.built_mw - solved_mw)
        self._own_fall = response.own_fall_per_mw().clip(min=1e-300)
        self._casts, self._free = farms.wakes.between.T.tocsr(), farms.free
        self._typical_mw = np.median(farms.room_mw)
        self._least_gain = _LEAST_GAIN * np.median(value[0]) * self._typical_mw

    def improve(self) -> float:
        """Move sites until none gains. Returns the EUR that the model expects this to save."""
        before = self._profit_eur()
        for _ in range(_SWEEPS):
            margin = self._value() - self._fall - self.farms.capital_cost
            order = np.flatnonzero(self.selected)[np.argsort(margin[self.selected], kind="stable")]
            if not sum(self._move(site) for site in order):
                break
        return self._profit_eur() - before

    def spares(self, count: int) -> np.ndarray:
        """The best sites besides, spread over buses and kept apart. They are added for good."""
        before, farms = self.selected.copy(), self.farms
        for _ in range(min(count, int((self._free & ~before).sum()))):
            value = self._value()
            margin = value - self._fall - farms.capital_cost
            gain = margin * farms.room_mw - self.damage_eur()
            # One that would lose is ranked per MW, or the smallest would come first.
            gain = np.where(gain > 0, gain, gain / (farms.room_mw + 1))
            site = int(np.where(self._free & ~self.selected, gain, -np.inf).argmax())
            self._change(site, True, _SPARE_RESPONSE * farms.room_mw[site])
        return self.selected & ~before

    def damage_eur(self) -> np.ndarray:
        """What each site's wake takes, or would take, from the others, at the margin."""
        nudge = 0.05 * self._squared + 1e-6
        slope = (self._value() - at_squared(self.value, self._squared + nudge)) / nudge
        return self._casts @ (slope * self.built_mw)

    def _value(self) -> np.ndarray:
        return at_squared(self.value, self._squared)

    def _profit_eur(self) -> float:
        farms, built_mw = self.farms, self.built_mw
        outlay = farms.capital_cost @ (built_mw - farms.standing_mw * self.selected)
        return float(
            self._value() @ built_mw - outlay - self._fall @ (built_mw - self.solved_mw) / 2
        )

    def _move(self, site: int) -> bool:
        """Lift a site, and put it down at the best place. A legacy site is only sized again."""
        farms, own_fall = self.farms, self._own_fall
        self._change(site, False, 0.0)
        value = self._value()
        worth = value - self._fall
        margin = worth - farms.capital_cost - own_fall * farms.standing_mw
        new_mw = np.minimum(margin.clip(min=0), own_fall * farms.room_mw) / own_fall
        mw = farms.standing_mw + new_mw
        gain = worth * mw - farms.capital_cost * new_mw - own_fall * mw**2 / 2
        gain += _IDLE_WEIGHT * margin.clip(max=0) * self._typical_mw
        best = site
        if self._free[site]:
            allowed = self._free & ~self.selected & (farms.region == farms.region[site])
            # A slope ranks the places. The two that matter are then compared exactly.
            other = int(np.where(allowed, gain - self.damage_eur(), -np.inf).argmax())
            net = [gain[place] - self._exact_damage_eur(place, value) for place in (site, other)]
            best = other if net[1] > net[0] + self._least_gain else site
        self._change(best, True, mw[best])
        return best != site

    def _wake_of(self, site: int) -> tuple[np.ndarray, np.ndarray]:
        row = slice(*self._casts.indptr[site : site + 2])
        return self._casts.indices[row], self._casts.data[row]

    def _exact_damage_eur(self, site: int, value: np.ndarray) -> float:
        hit, added = self._wake_of(site)
        lower = at_squared(self.value[:, hit], self._squared[hit] + added)
        return float((value[hit] - lower) @ self.built_mw[hit])

    def _change(self, site: int, chosen: bool, mw: float) -> None:
        hit, added = self._wake_of(site)
        self._squared[hit] += added if chosen else -added
        self._fall += (mw - self.built_mw[site]) * self.response.fall_per_mw(site)
        self.selected[site], self.built_mw[site] = chosen, mw
