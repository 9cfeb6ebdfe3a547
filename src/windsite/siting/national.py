"""From the targets of a config to counts of sites and to MW, with every misfit named."""

import math
from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from windsite.common.notes import note
from windsite.config.sections import Potential
from windsite.errors import InputError, raise_problems
from windsite.sites.options import Sites
from windsite.siting.targets import POOLED, ROUNDING_MW

MW_PER_GW = 1000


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
    kept = (
        (candidates["legacy"] | candidates.get("forced", False))
        .groupby(candidates["country"])
        .sum()
    )
    wanted = table["sites_for_target"].clip(lower=kept.reindex(table.index, fill_value=0))
    table["sites"] = wanted.clip(upper=table["candidates"])
    raise_problems(_count_problems(table, kept, own_counts, own_targets))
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
    table: pd.DataFrame,
    kept: pd.Series,
    own_counts: Mapping[str, int],
    own_targets: Collection[str],
) -> Iterator[str]:
    for country, count in own_counts.items():
        available, legacy = table["candidates"][country], table["legacy_sites"][country]
        if count > available:
            yield f"siting.counts: {country} asks for {count} sites but has {available} candidates."
        elif count < legacy:
            yield f"siting.counts: {country} asks for {count} sites but has {legacy} legacy sites."
        elif count < kept[country]:
            yield f"siting.counts: {country} asks for {count} sites but must keep {kept[country]}."
    for country in table.index[table["candidates"] == 0]:
        if country in own_targets and country not in own_counts:
            yield f"siting.targets_gw: {country} has a target but no candidate site. Set it to 0."


def capacity_table(sites: Sites, targets_gw: pd.Series, off_site_mw: pd.Series) -> pd.DataFrame:
    """By country: its target, existing farms, least and most, and the farms that are on no site.

    All are in MW, and the least and the most include the existing farms.
    """
    table = sites.table.assign(least_mw=sites.committed_mw)
    columns = {"legacy_mw": "existing_mw", "least_mw": "least_mw", "potential_mw": "most_mw"}
    on_sites = table.groupby("country")[list(columns)].sum().rename(columns=columns)
    off_site_mw = off_site_mw.reindex(targets_gw.index, fill_value=0.0).astype(float)
    totals = on_sites.loc[targets_gw.index].add(off_site_mw, axis=0)
    return totals.assign(target_mw=targets_gw * MW_PER_GW, off_site_mw=off_site_mw)


def capacity_targets(
    table: pd.DataFrame, partitions: Collection[str], total_gw: float | None
) -> pd.DataFrame:
    """The rows of `capacity_table` that these partitions must meet. Raises if one cannot be met."""
    pooled = table.sum().to_frame(POOLED).T
    if total_gw is not None:
        pooled["target_mw"] = float(total_gw * MW_PER_GW)
    rows = {"country": table, "europe": pooled}
    targets = pd.concat([rows[partition] for partition in partitions]).rename_axis("target")
    raise_problems(_capacity_problems(targets, "total_gw" if total_gw else "targets_gw"))
    return targets


def _capacity_problems(targets: pd.DataFrame, pooled_key: str) -> Iterator[str]:
    for name, row in targets.iterrows():
        key, whose = (pooled_key, "the study") if name == POOLED else ("targets_gw", name)
        start = f"siting.{key}: the target of {whose}, {_gw(row['target_mw'])} GW, is"
        # Each limit is rounded to the side on which it can be met.
        most, existing, least = (
            _gw(math.floor(row["most_mw"] + ROUNDING_MW)),
            _gw(math.ceil(row["existing_mw"] - ROUNDING_MW)),
            _gw(math.ceil(row["least_mw"] - ROUNDING_MW)),
        )
        if row["target_mw"] > row["most_mw"] + ROUNDING_MW:
            yield (
                f"{start} above its potential of {most} GW. Lower the target, widen the "
                "screening, or raise potential.usable_share."
            )
        elif row["target_mw"] < row["existing_mw"] - ROUNDING_MW:
            yield f"{start} below its existing farms of {existing} GW, which it includes. Raise it."
        elif row["target_mw"] < row["least_mw"] - ROUNDING_MW:
            yield (
                f"{start} below the {least} GW of its existing farms and forced sites. Raise the "
                "target, or force in fewer sites."
            )


def _gw(mw: float) -> str:
    return f"{mw / MW_PER_GW:.10g}"


def note_counts_that_miss(sites: Sites, counts: pd.DataFrame, table: pd.DataFrame) -> None:
    """Say where a count cannot stand for its target. `table` is from `capacity_table`."""
    short, over, capped = [], [], []
    for country, row in table.iterrows():
        count, target = int(counts["sites"][country]), f"{_gw(row['target_mw'])} GW"
        largest_mw = sites.table["potential_mw"][sites.table["country"] == country].nlargest(count)
        most_mw = largest_mw.sum() + row["off_site_mw"]
        if most_mw < row["target_mw"] - ROUNDING_MW:
            short.append(f"{country} {most_mw / MW_PER_GW:.1f} of {target}")
        elif count == counts["candidates"][country] < counts["sites_for_target"][country]:
            capped.append(f"{country} {count} for {counts['sites_for_target'][country]}")
        if row["least_mw"] > row["target_mw"] + ROUNDING_MW:
            over.append(f"{country} {row['least_mw'] / MW_PER_GW:.1f} for {target}")
    for found, text in (
        (short, "Even the largest sites hold less than the target"),
        (over, "Existing farms and forced sites hold more than the target"),
        (capped, "There are fewer candidates than the sites that the target asks for"),
    ):
        if found:
            note(f"{text}: {', '.join(found)}.")
