"""What a siting must meet: a count of sites for each target, its MW, or nothing.

Under a count a siting is a flag for each site. Under targets in MW it is what each site adds.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice, product
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windsite.errors import InputError
from windsite.sites.options import Sites
from windsite.siting.arguments import as_finite, as_flags, as_partition
from windsite.siting.productive import top_by_region

POOLED = "all"
"""The name of the one target of the partition "europe"."""
ROUNDING_MW = 1e-3
SLIVER_MW, SLIVER_SHARE = 10.0, 0.01
"""A sliver holds less than a turbine, and less than this share of the typical site."""


@dataclass(frozen=True, eq=False)
class Targets:
    """Each target is a set of sites, of which a siting takes exactly its count."""

    RULE: ClassVar[str] = "count"

    region: np.ndarray
    """Per site, the number of its target."""
    counts: np.ndarray
    """Per target, the sites to choose, legacy sites included."""
    legacy: np.ndarray
    """Per site, whether every siting keeps it. That includes the forced sites."""

    @classmethod
    def of(cls, sites: Sites, region: ArrayLike, counts: ArrayLike) -> Self:
        """Raises an `InputError` unless at least one siting meets the counts."""
        return cls(*as_partition(len(sites.table), region, counts, sites.kept))

    @classmethod
    def for_partition(cls, sites: Sites, counts: pd.DataFrame, partition: str) -> Self:
        """A target for each row of `site_counts`, or under "europe" one for their sum."""
        if partition == "europe":
            return cls.of(sites, np.zeros(len(sites.table), int), [counts["sites"].sum()])
        return cls.of(sites, counts.index.get_indexer(sites.table["region"]), counts["sites"])

    @cached_property
    def picks(self) -> np.ndarray:
        """Per target, the sites to choose besides the legacy ones."""
        return self.counts - np.bincount(self.region[self.legacy], minlength=len(self.counts))

    @cached_property
    def free(self) -> np.ndarray:
        """Per site, whether it may be added to the legacy sites."""
        return ~self.legacy & (self.picks[self.region] > 0)

    def selected(self, siting: np.ndarray) -> np.ndarray:
        return siting

    def top(self, score: np.ndarray) -> np.ndarray:
        """The siting with the highest total score."""
        return top_by_region(np.where(self.legacy, np.inf, score), self.region, self.counts)

    def choices(self, target: int) -> Iterator[np.ndarray]:
        """Every way to meet one target, as that target's part of a siting."""
        legacy = self.legacy[self.region == target]
        for size in self._sizes(target):
            for added in combinations(np.flatnonzero(~legacy), size):
                yield legacy | np.isin(np.arange(len(legacy)), added)

    def _sizes(self, target: int) -> range:
        return range(self.picks[target], self.picks[target] + 1)

    def checked_start(self, name: str, flags: ArrayLike) -> np.ndarray:
        """A copy of `flags`, which must meet the targets."""
        selected = as_flags(f"The start '{name}'", flags, ("sites",))
        if len(selected) != len(self.legacy) or (self.top(1.0 * selected) != selected).any():
            raise InputError(
                f"The start '{name}' is no siting for this partition. It needs one flag per "
                "candidate, every legacy site, and exactly each region's count."
            )
        return selected.copy()


class NoTargets(Targets):
    """A siting takes the legacy sites, and any number of others."""

    RULE = "free"

    @classmethod
    def among(cls, sites: Sites) -> Self:
        return cls.of(sites, np.zeros(len(sites.table), int), [len(sites.table)])

    def top(self, score: np.ndarray) -> np.ndarray:
        selected = self.legacy | (score > 0)
        selected[score.argmax()] |= not selected.any()  # an empty site costs nothing
        return selected

    def _sizes(self, target: int) -> range:
        return range(0 if self.legacy.any() else 1, self.picks[target] + 1)


@dataclass(frozen=True, eq=False)
class CapacityTargets:
    """Each target is a set of sites, to which a siting adds exactly its MW.

    A siting fills each site that it adds to, apart from at most one for each target.
    """

    RULE: ClassVar[str] = "build"

    names: pd.Index
    region: np.ndarray
    """Per site, the number of its target."""
    open_mw: np.ndarray
    """Per target, what is still to be placed."""
    committed_mw: np.ndarray
    """Per site, what every siting holds."""
    room_mw: np.ndarray
    """Per site, what a siting may add."""
    legacy: np.ndarray
    """Per site, whether every siting keeps it. That includes the forced sites."""

    @classmethod
    def of(cls, sites: Sites, on_sites_mw: pd.Series) -> Self:
        """`on_sites_mw` is what the sites must hold, existing farms included, by target's name."""
        table, committed_mw = sites.table, sites.committed_mw.to_numpy()
        region = on_sites_mw.index.get_indexer(target_of(table, POOLED in on_sites_mw.index))
        room_mw = table["potential_mw"].to_numpy() - committed_mw
        held_mw, most_mw = (
            np.bincount(region, x, len(on_sites_mw)) for x in (committed_mw, room_mw)
        )
        open_mw = on_sites_mw.to_numpy() - held_mw
        if len(odd := on_sites_mw.index[np.abs(open_mw - open_mw.clip(0, most_mw)) > ROUNDING_MW]):
            raise InputError(f"No siting meets the target of {odd[0]}.")
        open_mw = np.where(open_mw > ROUNDING_MW, open_mw.clip(max=most_mw), 0.0)
        kept = sites.kept | (committed_mw > 0)
        return cls(on_sites_mw.index, region, open_mw, committed_mw, room_mw, kept)

    @cached_property
    def free(self) -> np.ndarray:
        """Per site, whether it may be added to the legacy sites."""
        return ~self.legacy & (self.open_mw[self.region] > 0)

    @cached_property
    def is_sliver(self) -> np.ndarray:
        typical_mw = np.median(self.committed_mw + self.room_mw)
        return ~self.legacy & (self.room_mw < min(SLIVER_MW, SLIVER_SHARE * typical_mw))

    def selected(self, siting: np.ndarray) -> np.ndarray:
        selected = self.legacy | (siting > 0)
        selected[0] |= not selected.any()  # farms on no site meet the targets, and this stays empty
        return selected

    def by_target(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.region, values, len(self.names))

    def top(self, score: np.ndarray) -> np.ndarray:
        """The siting that fills sites from the highest score down. Slivers come last."""
        return self.fill(np.where(self.is_sliver, -np.inf, score))

    def fill(self, score: np.ndarray, room_mw: np.ndarray | None = None) -> np.ndarray:
        """The MW with the highest total score. A tie goes to the earlier site."""
        room_mw = self.room_mw if room_mw is None else room_mw
        order = np.lexsort((-score, self.region))
        region, before_mw = self.region[order], room_mw[order].cumsum() - room_mw[order]
        left_mw = np.empty(len(order))
        left_mw[order] = self.open_mw[region] - before_mw + before_mw[region.searchsorted(region)]
        return added_mw(left_mw, room_mw)

    def choices(self, target: int) -> Iterator[np.ndarray]:
        """Every way to meet one target, as that target's part of a siting."""
        room_mw = self.room_mw[self.region == target]
        after_mw = room_mw[::-1].cumsum()[::-1]

        def extend(part: np.ndarray, first: int, left_mw: float) -> Iterator[np.ndarray]:
            if left_mw <= ROUNDING_MW:
                yield part
                return
            empty = np.flatnonzero((part == 0) & (room_mw > 0))
            most_mw = room_mw[empty].max(initial=0)
            for site in empty:
                grown = np.where(np.arange(len(part)) == site, added_mw(left_mw, room_mw), part)
                if room_mw[site] > left_mw + ROUNDING_MW:
                    yield grown
                elif site >= first and after_mw[site] + most_mw >= left_mw - ROUNDING_MW:
                    yield from extend(grown, int(site) + 1, left_mw - room_mw[site])

        return extend(np.zeros(len(room_mw)), 0, self.open_mw[target])

    def checked_start(self, name: str, mw: ArrayLike) -> np.ndarray:
        """A copy of `mw`, which must meet the targets."""
        siting = as_finite(f"The start '{name}'", mw, ("sites",)).astype(float)
        if len(siting) == len(self.room_mw):
            refilled = self.fill(np.divide(siting, self.room_mw, where=siting > 0, out=0 * siting))
            if np.allclose(refilled, siting, rtol=0, atol=ROUNDING_MW):
                return refilled
        raise InputError(
            f"The start '{name}' is no siting for this partition. It needs the MW that each "
            "candidate adds, which must meet each target and fill all its sites but one."
        )


def added_mw(left_mw: np.ndarray | float, room_mw: np.ndarray) -> np.ndarray:
    """What each site takes of the MW that are left, with no crumbs from rounding."""
    taken_mw = np.where(left_mw > room_mw - ROUNDING_MW, room_mw, np.round(left_mw, 6))
    return np.where(left_mw > ROUNDING_MW, taken_mw, 0.0)


def target_of(sites: pd.DataFrame, is_pooled: bool) -> np.ndarray:
    """The name of each site's target."""
    return np.full(len(sites), POOLED) if is_pooled else sites["country"].to_numpy(str)


AnyTargets = Targets | CapacityTargets


def listed_sitings(targets: AnyTargets, siting: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """Every siting if there are at most `most`, or else those that change one small target."""
    members = {int(r): targets.region == r for r in np.unique(targets.region)}
    choices = {
        target: list(islice(targets.choices(target), most + 1))
        for target, own in members.items()
        if own.sum() ** 2 <= 2 * most
    }
    if len(choices) == len(members) and math.prod(map(len, choices.values())) <= most:
        groups = [list(choices)]
    else:
        groups = [[target] for target, own in choices.items() if len(own) * len(choices) <= most]
    for group in groups:
        for parts in product(*(choices[target] for target in group)):
            other = siting.copy()
            for target, part in zip(group, parts, strict=True):
                other[members[target]] = part
            yield other
