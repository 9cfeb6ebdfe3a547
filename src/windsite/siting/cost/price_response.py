"""How each site's value falls as capacity is added elsewhere, learnt from the solves so far.

At fixed prices every site would move to the one best sea. Prices fall in the hours in which
output is added: everywhere, at its bus, and through limits on the whole period, such as on CO2.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

_PATTERNS = 96


@dataclass(frozen=True, eq=False)
class PriceResponse:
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
