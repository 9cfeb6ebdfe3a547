"""The farms that earlier years of a pathway built, as existing capacity of a later year.

What one year adds to a site is a vintage. Its cost can no longer be avoided, so it is in no later
objective. It stays in the total cost, at the yearly cost of the year that built it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.sites.grid import position_label, snap
from windsite.sites.options import Connections, Options, Sites

RETIRED_KEY = "last_retired_start_year"
"""An attribute of stored candidates: listed farms that started in this year or before are gone."""
VINTAGE_COLUMNS = {
    "site": str,
    "build_year": int,
    "added_mw": float,
    "eur_per_mw_year": float,  # with the connection
    "connection": int,  # its number among the site's connections in the year before
}


def lasting(vintages: pd.DataFrame, year: int, lifetime_years: float) -> pd.DataFrame:
    has_ended = vintages["build_year"] + lifetime_years <= year
    if has_ended.any():
        note(
            f"By {year}, {vintages['added_mw'][has_ended].sum():,.0f} MW of offshore wind from "
            f"earlier years have reached their lifetime of {lifetime_years:g} years."
        )
    return vintages[~has_ended].reset_index(drop=True).rename_axis("vintage")


def is_retired(farms: pd.DataFrame, last_start_year: float) -> pd.Series:
    """A listed farm with no `start_year` never retires."""
    return farms.reindex(columns=["start_year"])["start_year"].astype(float) <= last_start_year


def retired_by_cell(farms: pd.DataFrame, last_start_year: float, grid_degrees: float) -> pd.Series:
    """By the name of its cell, the share of the listed farms' MW that has retired."""
    lon, lat = (snap(farms[axis], grid_degrees) for axis in ("lon", "lat"))
    cell, mw = np.array(list(map(position_label, lon, lat))), farms["capacity_mw"]
    return (mw * is_retired(farms, last_start_year)).groupby(cell).sum() / mw.groupby(cell).sum()


def with_vintages(sites: pd.DataFrame, vintages: pd.DataFrame, retired: pd.Series) -> pd.DataFrame:
    """The sites with `vintages` among their existing farms, and less their `retired` share.

    Adds `holds_listed_farms`, `earlier_mw`, `earlier_eur_per_year` and `existing_connection`.
    """
    require_sites(vintages, sites)
    retired_mw = sites["legacy_mw"] * retired.reindex(sites.index, fill_value=0.0)
    if sites["legacy"].any():
        note(
            f"Of the {sites['legacy_mw'].sum():,.0f} MW of listed farms on sites, "
            f"{retired_mw.sum():,.0f} MW have retired. Farms with no start year never do."
        )
    by_site = vintages.assign(eur=vintages["added_mw"] * vintages["eur_per_mw_year"]).groupby(
        "site"
    )
    carried = by_site[["added_mw", "eur"]].sum().reindex(sites.index, fill_value=0.0)
    legacy_mw = sites["legacy_mw"] - retired_mw + carried["added_mw"]
    return sites.assign(
        legacy_mw=legacy_mw,
        legacy=legacy_mw > 0,
        holds_listed_farms=sites["legacy"],
        earlier_mw=carried["added_mw"],
        earlier_eur_per_year=carried["eur"],
        existing_connection=by_site["connection"].last().reindex(sites.index, fill_value=0),
    )


def listed_mw(sites: pd.DataFrame) -> pd.Series:
    """By country, the existing farms that no year built. Only those can be in a user's network."""
    return (sites["legacy_mw"] - sites.get("earlier_mw", 0.0)).groupby(sites["country"]).sum()


def require_sites(vintages: pd.DataFrame, sites: pd.DataFrame) -> None:
    if len(lost := vintages[~vintages["site"].isin(sites.index)]):
        raise InputError(
            f"pathway: {lost['build_year'].iloc[0]} built on '{lost['site'].iloc[0]}', which is no "
            "candidate in this year. A later year may widen the screening or add sites, but not "
            "take them away. To stop further building, use exclusions or siting.keep_out."
        )


def with_earlier_connections(options: Options, earlier: Options) -> Options:
    """Each site with a vintage keeps the connection that it took, and goes on paying for both.

    A connection that this year does not offer is added, at its earlier price.
    """
    sites, rows, way = options.sites.table, options.connections.table, ["site", "bus", "landing"]
    is_carried = sites["earlier_mw"] > 0
    numbers = sites["existing_connection"][is_carried]
    taken = earlier.connections.table[earlier.connections.keys.isin([*numbers.items()])]
    offered, kept = (pd.MultiIndex.from_frame(table[way]) for table in (rows, taken))
    connections = Connections(pd.concat([rows, taken[~kept.isin(offered)]]))
    found = connections.keys[pd.MultiIndex.from_frame(connections.table[way]).isin(kept)]
    numbers = pd.Series(found.get_level_values(1)).groupby(found.get_level_values(0)).first()

    upkeep = sites["existing_eur_per_mw_year"]
    yearly_eur = upkeep * (sites["legacy_mw"] - sites["earlier_mw"]) + sites["earlier_eur_per_year"]
    sites = sites.assign(
        existing_eur_per_mw_year=upkeep.mask(is_carried, yearly_eur / sites["legacy_mw"]),
        existing_connection=numbers.reindex(sites.index, fill_value=0),
    )
    return replace(options, sites=Sites(sites), connections=connections)
