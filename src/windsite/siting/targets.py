"""From targets in GW to numbers of sites (the paper's Table 1)."""

import math
from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from windsite.common.notes import note
from windsite.config.sections import Potential
from windsite.errors import InputError, raise_problems

MW_PER_GW = 1000


def site_counts(
    candidates: pd.DataFrame,
    targets_gw: Mapping[str, float],
    settings: Potential,
    own_counts: Mapping[str, int],
    own_targets: Collection[str] = (),
) -> pd.DataFrame:
    """A row for each country that takes sites.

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
