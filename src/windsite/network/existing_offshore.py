"""Existing offshore wind that is on no candidate site: one fixed generator for each bus."""

import pandas as pd
import pypsa

from windsite.common.notes import note
from windsite.network.components import EXISTING, OFFSHORE, add, add_carriers, named

SUFFIX = f"existing {OFFSHORE}"
OWN_NETWORK_KEY = "windsite_own_network"
"""In `network.meta`: the base network is a user's."""


def add_existing_offshore(
    network: pypsa.Network, farms: pd.DataFrame, output: pd.DataFrame
) -> None:
    """`farms` has bus, legacy_mw, marginal_cost and maybe existing_cost; `output` a column each.

    What the bus has already is merged with them.
    """
    present = _existing_offshore(network)
    output = pd.concat(
        [output, network.get_switchable_as_dense("Generator", "p_max_pu")[present]], axis=1
    )
    kept = network.generators.loc[present]
    farms = pd.concat([farms, kept.assign(legacy_mw=kept["p_nom"])], ignore_index=True)
    output.columns = farms.index
    if len(present):
        network.remove("Generator", present)
    farms = farms[farms["legacy_mw"] > 0]
    rating_mw = farms.groupby("bus")["legacy_mw"].sum()
    share = farms["legacy_mw"] / farms["bus"].map(rating_mw)
    costs = farms.reindex(columns=["marginal_cost", "existing_cost"]).astype(float).fillna(0.0)
    costs = costs.mul(share, axis=0).groupby(farms["bus"]).sum()
    add_carriers(network, OFFSHORE)
    add(
        network,
        "Generator",
        named(rating_mw.index, SUFFIX),
        bus=rating_mw.index,
        carrier=OFFSHORE,
        p_nom=rating_mw,
        p_max_pu=(output[farms.index] * share).T.groupby(farms["bus"]).sum().T.clip(upper=1),
        marginal_cost=costs["marginal_cost"],
        existing=rating_mw,
        existing_cost=costs["existing_cost"],
    )


def count_once(network: pypsa.Network, listed_mw: pd.Series) -> None:
    """The network keeps of its own existing capacity what the study's farms do not account for.

    `listed_mw` is by country: a network's buses say too little to match single farms.
    """
    generators = network.generators.loc[_existing_offshore(network)]
    country = generators["bus"].map(network.buses["country"])
    own_mw = existing_offshore_mw(network)
    before_mw, listed_mw = own_mw.align(listed_mw[listed_mw > 0], fill_value=0.0)
    if network.meta.get(OWN_NETWORK_KEY) and listed_mw.any():
        _note_the_change(before_mw, before_mw.clip(lower=listed_mw))
    share_kept = country.map((1 - listed_mw / before_mw).clip(lower=0))
    for name, share in share_kept.items():
        network.generators.loc[name, ["p_nom", EXISTING]] *= share
    if len(gone := generators.index[share_kept < 1e-6]):
        network.remove("Generator", gone)


def existing_offshore_mw(network: pypsa.Network) -> pd.Series:
    """By the country of its bus."""
    generators = network.generators.loc[_existing_offshore(network)]
    return generators["p_nom"].groupby(generators["bus"].map(network.buses["country"])).sum()


def _note_the_change(before_mw: pd.Series, after_mw: pd.Series) -> None:
    by_country = (f"{c} {before_mw[c]:,.0f} to {after_mw[c]:,.0f}" for c in sorted(after_mw.index))
    has_grown = after_mw.sum() >= before_mw.sum() + 1
    note(
        f"{'Warning: existing' if has_grown else 'Existing'} offshore wind goes from "
        f"{before_mw.sum():,.0f} MW in your network to {after_mw.sum():,.0f} MW in the study "
        f"({', '.join(by_country)} MW). Each country gets the study's existing farms, and keeps "
        "what the network holds beyond them."
    )


def _existing_offshore(network: pypsa.Network) -> pd.Index:
    generators = network.generators
    return generators.index[generators.index == generators["bus"] + f" {SUFFIX}"]
