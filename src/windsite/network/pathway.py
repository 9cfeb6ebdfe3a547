"""Carry what one year of a pathway built into the base network of a later year.

Capacity that a year adds to an asset is a vintage. It counts as existing until its lifetime ends.
Its cost can no longer be avoided, so it is not in a later objective. It stays in the total cost,
through `existing_cost`, at the yearly cost of the year that built it.
"""

import math
from collections.abc import Iterator

import pandas as pd
import pypsa

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.network.components import EXISTING, EXISTING_COST, HUB_CABLE, OFFSHORE, RATINGS
from windsite.network.constraints import capacity_rows
from windsite.network.horizon import years_of
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.network.topology import existing_rating

VINTAGES_KEY = "windsite_vintages"
"""In `network.meta`: a record for each vintage of earlier years that still runs."""
VINTAGE_COLUMNS = [
    "component",
    "name",
    "carrier",
    "build_year",
    "end_year",
    "capacity",
    "eur_per_unit_year",
]
NEGLIGIBLE_MW = 0.1
"""An interior point leaves less than this on an asset that it does not build."""
NAMES_SHOWN = 5


def carry_over(base: pypsa.Network, previous: pypsa.Network, year: int, previous_year: int) -> None:
    """Add to `base` the plant, storage and transmission that earlier years built and that last.

    `previous` is the solved network of `previous_year`, and `base` the one to size for `year`.
    Assets are matched by name, and what was built comes on top of the capacity that `base` gives
    them. Offshore sites and the cables of hubs are left out, since they are not part of a base
    network.
    """
    if year <= previous_year:
        raise InputError(f"{year} cannot keep what {previous_year} built, as it is no later.")
    if SOLVE_RESULT_KEY not in previous.meta:
        raise InputError(f"The network of {previous_year} is not solved, so it has built nothing.")
    records = [*previous.meta.get(VINTAGES_KEY, []), *_new_vintages(previous, previous_year)]
    vintages = pd.DataFrame(records, columns=VINTAGE_COLUMNS)
    is_retired = vintages["end_year"].astype(float) <= year
    if is_retired.any():
        note(f"By {year}, these have reached their lifetime: {_listed(vintages[is_retired])}.")
    assets = [(kind, name) for kind in RATINGS for name in base.components[kind].static.index]
    is_matched = pd.MultiIndex.from_frame(vintages[["component", "name"]]).isin(assets)
    if (is_lost := ~is_retired & ~is_matched & (vintages["carrier"] != HUB_CABLE)).any():
        note(
            f"Warning: the network of {year} has no assets with the names of these, which earlier "
            f"years built, so they are left out: {_listed(vintages[is_lost])}."
        )
    for component, kept in vintages[~is_retired & is_matched].groupby("component"):
        add_as_existing(base, str(component), kept)
    lasting = [record for record, gone in zip(records, is_retired, strict=True) if not gone]
    base.meta = {**base.meta, VINTAGES_KEY: lasting}


def _new_vintages(network: pypsa.Network, year: int) -> Iterator[dict[str, object]]:
    lifetimes = _lifetimes(network)
    for component, rating in RATINGS.items():
        assets = network.components[component]
        static = assets.static
        new = static[f"{rating}_opt"] - existing_rating(network, component)
        is_new = static[f"{rating}_extendable"] & static["active"] & (new > NEGLIGIBLE_MW)
        if component == "Generator":
            is_new &= static["carrier"] != OFFSHORE
        for name in static.index[is_new]:
            lifetime = lifetimes[component, name]
            end_year = year + lifetime if math.isfinite(lifetime) else None  # JSON has no infinity
            cost = float(assets.periodized_cost.sel(name=name)) / years_of(network)
            values = (
                component,
                name,
                static["carrier"][name],
                year,
                end_year,
                float(new[name]),
                cost,
            )
            yield dict(zip(VINTAGE_COLUMNS, values, strict=True))


def _lifetimes(network: pypsa.Network) -> dict[tuple[str, str], float]:
    """Tied assets retire together. One that lived on would force the other to be built again."""
    lifetimes = {
        (component, name): float(years)
        for component in RATINGS
        for name, years in network.components[component].static.get("lifetime", {}).items()
    }
    ties = [row for row in capacity_rows(network) if row.sense == "==" and row.rhs == 0]
    for row in ties * 2:  # a heat store is tied to its discharger through its charger
        tied = [(component, name) for component, names in row.terms.items() for name in names]
        lifetimes |= dict.fromkeys(tied, min(lifetimes.get(asset, math.inf) for asset in tied))
    return {asset: math.inf if math.isnan(years) else years for asset, years in lifetimes.items()}


def vintages_of(base: pypsa.Network, carrier: str) -> pd.DataFrame:
    """What earlier years built of a carrier and still runs, whether `base` has the asset or not."""
    vintages = pd.DataFrame(base.meta.get(VINTAGES_KEY, []), columns=VINTAGE_COLUMNS)
    return vintages[vintages["carrier"] == carrier]


def add_as_existing(network: pypsa.Network, component: str, vintages: pd.DataFrame) -> None:
    assets, rating = network.components[component], RATINGS[component]
    static, carried = assets.static, vintages.groupby("name")["capacity"].sum()
    names, own = carried.index, existing_rating(network, component)[carried.index]
    own_cost = static.reindex(columns=[EXISTING_COST])[EXISTING_COST].astype(float)
    own_cost = own_cost.fillna(assets.periodized_cost.to_series())[names]
    yearly_eur = (vintages["capacity"] * vintages["eur_per_unit_year"]).groupby(vintages["name"])
    total = own + carried
    static.loc[names, EXISTING_COST] = (
        own * own_cost + yearly_eur.sum() * years_of(network)
    ) / total
    static.loc[names, EXISTING] = static.loc[names, rating] = total
    least, most = (static.loc[names, f"{rating}_{edge}"] for edge in ("min", "max"))
    if len(beyond := names[total > most + 1]):
        note(
            f"Warning: earlier years built more than this year allows, and it stays: "
            f"{', '.join(f'{name} {total[name]:,.0f} > {most[name]:,.0f}' for name in beyond)}."
        )
    static.loc[names, f"{rating}_min"] = least.clip(lower=total)
    static.loc[names, f"{rating}_max"] = most.clip(lower=total)


def _listed(vintages: pd.DataFrame) -> str:
    largest = vintages.groupby(["component", "name"])["capacity"].sum().nlargest(len(vintages))
    shown = [
        f"{name} ({capacity:,.0f} {'MWh' if component == 'Store' else 'MW'})"
        for component, name, capacity in largest.reset_index().to_numpy()[:NAMES_SHOWN]
    ]
    rest = len(largest) - len(shown)
    return ", ".join(shown) + f" and {rest} more" * bool(rest)
