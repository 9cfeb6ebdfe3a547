"""The user's own sites."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.readers.places import OUTLINE, SITE_DETAILS, read_sites

NUMBERS = ["area_km2", *(field.name for field in SITE_DETAILS)]


def sites_of(table: InputFile, countries: Sequence[str], leases: bool = False) -> pd.DataFrame:
    """The rows in the countries that take sites, by name, so that row order changes nothing."""
    sites = read_sites(table, leases=leases).set_index("site").sort_index()
    outside = ~sites["country"].isin(countries)
    if outside.any():
        note(
            f"{table.name}: sites in {', '.join(sorted(set(sites['country'][outside])))} are no "
            "candidates, as the study has no offshore target there (countries, siting.targets_gw)."
        )
    return sites[~outside]


def built_sites_of(
    table: InputFile, countries: Collection[str] | None = None, leases: bool = False
) -> pd.DataFrame:
    """The rows, in these countries or in any, that hold existing capacity."""
    sites = read_sites(table, leases=leases).set_index("site").sort_index()
    sites["legacy_mw"] = sites.reindex(columns=["legacy_mw"])["legacy_mw"].astype(float)
    sites = sites[sites["legacy_mw"] > 0]
    return sites if countries is None else sites[sites["country"].isin(countries)]


def sites_with_output(
    table: InputFile, site_countries: Sequence[str], countries: Sequence[str], leases: bool
) -> pd.DataFrame:
    """The candidates, and the existing farms in the study's other countries."""
    others = set(countries) - set(site_countries)
    return pd.concat(
        [sites_of(table, site_countries, leases), built_sites_of(table, others, leases)]
    )


def own_candidates(
    tables: Sequence[tuple[InputFile, str]], countries: Sequence[str], leases: Sequence[bool] = ()
) -> pd.DataFrame:
    """`potential_mw` is NaN where it is to be a share of the target.

    `leases` says which tables hold lease areas. If any does, the sites also have `is_lease` and an
    outline, and `potential_mw` is infinite where a polygon is to decide it.
    """
    parts = []
    for (table, potential), is_lease in zip(tables, leases or [False] * len(tables), strict=True):
        columns = ["lon", "lat", "country", "potential_mw", "capacity_mw", "legacy_mw"]
        sites = sites_of(table, countries, is_lease)
        outlines = sites[OUTLINE] if is_lease else ""
        sites = sites.reindex(
            columns=[*columns, *sites.columns.intersection(["bus", "force", *NUMBERS])]
        )
        stated_mw = sites["potential_mw"].fillna(sites.pop("capacity_mw")).astype(float)
        if any(leases):
            sites = sites.assign(is_lease=is_lease, **{OUTLINE: outlines})
            stated_mw = stated_mw.mask(stated_mw.isna() & (sites[OUTLINE] != ""), np.inf)
        sites["potential_mw"] = stated_mw if potential == "table" else np.nan
        if potential == "table" and not (stated_mw > 0).all():
            raise InputError(
                f"{table.name}: '{sites.index[~(stated_mw > 0)][0]}' has no potential_mw above 0. "
                "Add it, or set `potential: target` for these sites."
            )
        parts.append(sites)
    sites = pd.concat(parts)
    if sites.index.has_duplicates:
        repeated = sites.index[sites.index.duplicated()][0]
        raise InputError(f"inputs.sites: two tables both have a site called '{repeated}'.")
    legacy_mw = sites["legacy_mw"].astype(float).fillna(0.0)
    return sites.assign(legacy_mw=legacy_mw, legacy=legacy_mw > 0)
