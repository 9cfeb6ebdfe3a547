"""Existing offshore wind that is on no candidate site: one fixed generator for each bus."""

import pandas as pd
import pypsa

from windsite.common.notes import note
from windsite.network.components import EXISTING, OFFSHORE, add, add_carriers, named

SUFFIX = f"existing {OFFSHORE}"


def add_standing(network: pypsa.Network, farms: pd.DataFrame, output: pd.DataFrame) -> None:
    """`farms` has bus, legacy_mw, marginal_cost and maybe existing_cost; `output` a column each.

    What the bus has already is merged with them.
    """
    present = _standing(network)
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
    generators = network.generators.loc[_standing(network)]
    for country, own in generators.groupby(generators["bus"].map(network.buses["country"])):
        own_mw, farms_mw = own["p_nom"].sum(), listed_mw.get(country, 0.0)
        if farms_mw <= 0:
            continue
        rest_mw = max(own_mw - farms_mw, 0.0)
        note(
            f"Existing offshore wind in {country} counts once: the study's farms hold "
            f"{farms_mw:,.0f} MW, and {rest_mw:,.0f} of the network's own {own_mw:,.0f} MW stay."
        )
        if rest_mw > 1e-6 * own_mw:
            network.generators.loc[own.index, ["p_nom", EXISTING]] *= rest_mw / own_mw
        else:
            network.remove("Generator", own.index)


def _standing(network: pypsa.Network) -> pd.Index:
    generators = network.generators
    return generators.index[generators.index == generators["bus"] + f" {SUFFIX}"]
