"""Candidates as investments whose earnings depend on which of their neighbours are chosen."""

from dataclasses import dataclass

import numpy as np

from windsite.sites.wakes import Wakes, at_squared


@dataclass(frozen=True, eq=False)
class WakedCut:
    """cost(siting) >= constant_eur - the profit of its sites, with their wakes, at one solve's
    prices. It is exact for the siting that was solved."""

    constant_eur: float
    value: np.ndarray
    """EUR per MW, by (deficit, site). It never rises with the deficit."""


@dataclass(frozen=True, eq=False)
class Farms:
    """Arrays have an entry per candidate."""

    wakes: Wakes
    standing_mw: np.ndarray
    room_mw: np.ndarray
    capital_cost: np.ndarray
    legacy: np.ndarray
    region: np.ndarray
    picks: np.ndarray
    """Per region, the sites to choose besides the legacy ones."""

    @property
    def free(self) -> np.ndarray:
        return ~self.legacy & (self.picks[self.region] > 0)

    def profit_eur(self, value_per_mw: np.ndarray) -> np.ndarray:
        gain = np.maximum(value_per_mw - self.capital_cost, 0)
        return value_per_mw * self.standing_mw + gain * self.room_mw

    def least_cost_eur(self, cut: WakedCut, selected: np.ndarray) -> float:
        value = at_squared(cut.value, self.wakes.squared(selected))
        return cut.constant_eur - float(self.profit_eur(value)[selected].sum())
