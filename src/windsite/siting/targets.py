"""Targets: sets of sites with a bound on their count, and the counts for targets in GW."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from windsite.common.notes import note
from windsite.config.sections import Potential
from windsite.errors import InputError, raise_problems
from windsite.sites.options import Sites
from windsite.siting.arguments import as_flags, as_partition
from windsite.siting.productive import top_by_region

MW_PER_GW = 1000


@dataclass(frozen=True, eq=False)
class Targets:
    """Each target is a set of sites, of which a siting takes exactly its count."""

    region: np.ndarray
    """Per site, the number of its target."""
    counts: np.ndarray
    """Per target, the sites to choose, legacy sites included."""
    legacy: np.ndarray
    """Per site, whether every siting keeps it."""

    @classmethod
    def of(cls, sites: Sites, region: ArrayLike, counts: ArrayLike) -> Self:
        """Raises an `InputError` unless at least one siting meets the counts."""
        return cls(*as_partition(len(sites.table), region, counts, sites.legacy))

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

    def top(self, score: np.ndarray) -> np.ndarray:
        """Flag the sites that meet the targets with the highest total score."""
        return top_by_region(np.where(self.legacy, np.inf, score), self.region, self.counts)

    def checked_start(self, name: str, flags: ArrayLike) -> np.ndarray:
        """A copy of `flags`, which must meet the targets."""
        selected = as_flags(f"The start '{name}'", flags, ("sites",))
        if len(selected) != len(self.legacy) or (self.top(1.0 * selected) != selected).any():
            raise InputError(
                f"The start '{name}' is no siting for this partition. It needs one flag per "
                "candidate, every legacy site, and exactly each region's count."
            )
        return selected.copy()


def site_counts(
    candidates: pd.DataFrame,
    targets_gw: Mapping[str, float],
    settings: Potential,
    own_counts: Mapping[str, int],
    own_targets: Collection[str] = (),
) -> pd.DataFrame:
    """By country that takes sites: target_gw, candidates, legacy_sites, sites_for_target, sites.

    A country with no candidate is an error if the user set its target or count, else left out.
    """
    by_country = candidates.groupby("country")["legacy"]
    table = pd.DataFrame({"target_gw": pd.Series(targets_gw, dtype=float)}).rename_axis("country")
    table["candidates"] = by_country.size().reindex(table.index, fill_value=0)
    table["legacy_sites"] = by_country.sum().reindex(table.index, fill_value=0).astype(int)
    site_mw = settings.density_mw_per_km2 * settings.nominal_cell_km2 * settings.usable_share
    table["sites_for_target"] = [
        max(1, math.ceil(round(gw * MW_PER_GW / site_mw, 9))) for gw in table["target_gw"]
    ]
    wanted = table[["legacy_sites", "sites_for_target"]].max(axis=1)
    table["sites"] = wanted.clip(upper=table["candidates"])
    raise_problems(_count_problems(table, own_counts, own_targets))
    table.loc[list(own_counts), "sites"] = list(own_counts.values())
    empty = table.index[table["candidates"] == 0]
    if len(empty) == len(table):
        raise InputError(
            f"No candidate site is left in {', '.join(empty)}. Check the screening settings, or "
            "the countries in your site table."
        )
    if len(empty):
        note(f"No candidate site in {', '.join(empty)}: the offshore target there is dropped.")
    return table.drop(index=empty)


def _count_problems(
    table: pd.DataFrame, own_counts: Mapping[str, int], own_targets: Collection[str]
) -> Iterator[str]:
    for country, count in own_counts.items():
        available, legacy = table["candidates"][country], table["legacy_sites"][country]
        if count > available:
            yield f"siting.counts: {country} asks for {count} sites but has {available} candidates."
        elif count < legacy:
            yield f"siting.counts: {country} asks for {count} sites but has {legacy} legacy sites."
    for country in table.index[table["candidates"] == 0]:
        if country in own_targets and country not in own_counts:
            yield f"siting.targets_gw: {country} has a target but no candidate site. Set it to 0."


def note_targets_out_of_reach(candidates: pd.DataFrame, counts: pd.DataFrame) -> None:
    short = []
    for country, row in counts.iterrows():
        potentials = candidates.loc[candidates["country"] == country, "potential_mw"]
        most_gw = potentials.nlargest(int(row["sites"])).sum() / MW_PER_GW
        if round(most_gw, 6) < row["target_gw"]:
            short.append(f"{country} {most_gw:.1f} of {row['target_gw']:g} GW")
    if short:
        note(f"Even the largest sites hold less than the target: {', '.join(short)}.")
