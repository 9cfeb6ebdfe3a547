"""Seeded synthetic COMP instances, from a few sites to the paper's size."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

# Candidates, legacy sites and count from the paper's Table 1, then a rough centre of the zone
# (km east and north of the southern North Sea).
ZONES = [
    (700, 39, 61, -250, 300), (102, 8, 46, 80, 0), (231, 7, 43, -450, -650),
    (81, 17, 28, 280, 100), (119, 15, 27, 400, 300), (187, 1, 23, 300, 1000),
    (51, 10, 22, 900, 200), (219, 5, 17, -850, 50), (112, 2, 16, 850, -1400),
    (254, 9, 16, 900, 650), (128, 5, 12, 1000, 1100), (77, 0, 10, -500, -1400),
    (39, 11, 11, 1900, -1500), (17, 1, 7, -1050, -1400), (4, 2, 4, -20, -200),
    (8, 1, 4, 1100, 350), (49, 0, 3, 1150, 500), (47, 2, 2, 1150, 700),
    (47, 0, 1, 950, -1000),
]  # fmt: skip


class Instance(NamedTuple):
    cover: np.ndarray
    region: np.ndarray
    counts: np.ndarray
    legacy: np.ndarray
    threshold: int

    def europe_wide(self):
        return self._replace(region=0 * self.region, counts=self.counts.sum(keepdims=True))

    def recount(self, selected):
        return int((self.cover[selected].sum(axis=0) >= self.threshold).sum())

    def allows(self, selected):
        taken = np.bincount(self.region[selected], minlength=len(self.counts))
        return bool((taken == self.counts).all() and selected[self.legacy].all())


def paper_instance(seed, windows=29_216, site_multiple=1):
    """Table 1's regions under a wind field that is correlated in space and time."""
    rng = np.random.default_rng(seed)
    zones = np.array(ZONES)
    sizes = zones[:, 0] * site_multiple
    region = np.repeat(np.arange(len(zones)), sizes)
    spread_km = 12.0 * np.sqrt(zones[region, :1])
    place_km = zones[region, 3:] + spread_km * rng.normal(size=(len(region), 2))
    legacy = np.concatenate([np.arange(n) < z[1] for n, z in zip(sizes, zones, strict=True)])

    scale_km = np.repeat([600.0, 200.0, 60.0], [128, 64, 64])
    weight = np.sqrt(2 * np.repeat([0.75 / 128, 0.2 / 64, 0.05 / 64], [128, 64, 64]))
    phase = place_km @ (rng.normal(size=(2, 256)) / scale_km) + rng.uniform(0, 2 * np.pi, 256)
    modes = (weight * np.cos(phase)).astype(np.float32)
    weather = lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.normal(size=(256, windows)))
    weather = weather.astype(np.float32)

    windiness = 0.7 + 0.1 * np.tanh(place_km[:, 1] / 900) + 0.03 * rng.normal(size=len(region))
    step = np.arange(windows)
    level = 0.1 * np.sin(2 * np.pi * step / 8) - 0.15 * np.cos(2 * np.pi * step / 2922)
    cover = np.empty((len(region), windows), dtype=bool)
    for first in range(0, len(region), 64):
        rows = slice(first, first + 64)
        cover[rows] = modes[rows] @ weather + windiness[rows, None] > level
    return Instance(cover, region, zones[:, 2], legacy, 177)


def small_instance(seed, sites=12, windows=70, regions=2):
    """Any mix of counts, legacy sites and threshold, with regions in no order."""
    rng = np.random.default_rng(seed)
    region = rng.integers(regions, size=sites)
    example = rng.random(sites) < 0.45
    example[0] = True
    counts = np.bincount(region[example], minlength=regions)
    legacy = example & (rng.random(sites) < 0.2)
    cover = rng.random((sites, windows)) < rng.uniform(0.1, 0.9, windows)
    threshold = int(np.ceil(rng.uniform(0.25, 0.9) * counts.sum()))
    return Instance(cover, region, counts, legacy, threshold)


def all_sitings(region, counts, legacy):
    choices = [
        combinations(
            np.flatnonzero((region == index) & ~legacy), count - legacy[region == index].sum()
        )
        for index, count in enumerate(counts)
    ]
    for parts in product(*choices):
        selected = legacy.copy()
        selected[[site for part in parts for site in part]] = True
        yield selected
