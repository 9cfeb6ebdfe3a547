"""Chosen is not built: a siting offers sites, and the sized system takes of each what pays."""

import pandas as pd

from windsite.results.comparisons import SYSTEM, at_reference_capex, main_systems
from windsite.results.findings import Findings
from windsite.results.labels import in_order, partitions_in
from windsite.results.readable import Column, Table, case_headings

NEGLIGIBLE_MW = 1.0
"""Less than one turbine, and more than a solver's noise."""
EMPTY_MEANING = f"A new site is empty when less than {NEGLIGIBLE_MW:g} MW is built on it."
NOTHING_PAYS = (
    "No new offshore wind pays in this system. Any difference between the schemes comes from the "
    "wakes that their empty sites are taken to cast, and ranks nothing."
)
BUILT = ["built_mw", "energy_gwh", "curtailed_gwh", "bus"]


def with_built(sites: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Add what the system that stands for each siting builds, and `empty`.

    The figures are NaN where no such system was sized.
    """
    built = findings.built
    main = [main_systems(findings.systems, key)[SYSTEM] for key in partitions_in(sites)]
    if built.empty or not main:
        return sites.assign(**dict.fromkeys(BUILT[:-1], float("nan")), empty=False)
    keys = ["scheme", "partition", "site"]
    added = [name for name in BUILT if name not in sites]
    sites = sites.merge(built.merge(pd.concat(main))[[*keys, *added]], "left", keys)
    return sites.assign(empty=_is_empty(sites))


def _is_empty(sites: pd.DataFrame) -> pd.Series:
    return (sites["built_mw"] < NEGLIGIBLE_MW) & ~sites["legacy"].astype(bool)


def site_use(findings: Findings) -> Table | None:
    built = at_reference_capex(findings.built)
    if built.empty:
        return None
    legacy = findings.candidates.set_index("site")["legacy"]
    built = built.assign(legacy=built["site"].map(legacy).astype(bool))
    empty = _is_empty(built)
    full = ~built["legacy"] & ~empty & (built["built_mw"] > built["potential_mw"] - NEGLIGIBLE_MW)
    parts = built[["period", "partition", "scheme"]].assign(
        legacy_sites=built["legacy"],
        new_sites=~built["legacy"],
        full_sites=full,
        partly_built_sites=~(built["legacy"] | full | empty),
        empty_sites=empty,
        potential_gw=built["potential_mw"] / 1e3,
        built_gw=built["built_mw"] / 1e3,
        new_gw=built["new_mw"] / 1e3,
    )
    keys = ["period", "partition", "scheme"]
    frame = in_order(parts.groupby(keys).sum().reset_index(), *keys)
    columns = [
        Column("scheme", "Scheme", is_text=True),
        Column("legacy_sites", "Legacy", "sites", 0),
        Column("new_sites", "New sites", "chosen", 0),
        Column("full_sites", "New sites", "full", 0),
        Column("partly_built_sites", "New sites", "partly built", 0),
        Column("empty_sites", "New sites", "empty", 0),
        Column("potential_gw", "All sites, GW", "potential"),
        Column("built_gw", "All sites, GW", "built"),
        Column("new_gw", "All sites, GW", "of that new"),
    ]
    caption = (
        "A scheme chooses the sites, and the sized system builds on each as much as pays. "
        f"{EMPTY_MEANING} tables/built.csv has every site."
    )
    return Table("site_use", "What is built", caption, frame, columns, case_headings(frame))
