"""AC and DC corridors, as a transport model."""

import numpy as np
import pandas as pd
import pypsa

from windsite.config.sizing import Model
from windsite.network.capacity_rows import CapacityRow
from windsite.network.components import add, named
from windsite.network.inputs import SystemInputs

LOSS_DISTANCE_KM = 1000


def add_corridors(
    network: pypsa.Network, inputs: SystemInputs, settings: Model
) -> list[CapacityRow]:
    """Returns the rows that give both directions of a corridor one rating, where there are two."""
    rows = []
    for carrier, links in inputs.links.groupby("carrier"):
        rows += _add_carrier(network, inputs, str(carrier), links, settings)
    return rows


def _add_carrier(
    network: pypsa.Network, inputs: SystemInputs, carrier: str, links: pd.DataFrame, settings: Model
) -> list[CapacityRow]:
    costs, rating_mw, length_km = inputs.costs, links["capacity_mw"], links["length_km"]
    names = named(pd.Index(links["bus0"] + "-" + links["bus1"]), carrier)
    extendable = carrier in settings.build
    fixed_cost = costs.fixed_eur_per_mw_year(carrier) * length_km * inputs.years
    new_cost = costs.new_eur_per_mw_year(carrier, settings.discount_rate) * length_km * inputs.years
    shared = {"carrier": carrier, "p_nom": rating_mw, "existing": rating_mw}
    if extendable:
        factor = settings.link_max_factor
        limit_mw = np.inf if factor is None else factor * rating_mw
        shared |= {"p_nom_extendable": True, "p_nom_min": rating_mw, "p_nom_max": limit_mw}
    forward = shared | {
        "bus0": links["bus0"],
        "bus1": links["bus1"],
        "length": length_km,
        "capital_cost": new_cost if extendable else fixed_cost,
        "existing_cost": fixed_cost,
    }
    vom = costs.vom_eur_per_mwh(carrier)
    if not settings.link_losses and vom == 0:
        add(network, "Link", names, p_min_pu=-1.0, **forward)
        return []

    # Run backwards, one lossy or priced link would make energy or money.
    efficiency = costs[carrier, "efficiency"] if settings.link_losses else 1.0
    one_way = {"efficiency": efficiency ** (length_km / LOSS_DISTANCE_KM), "marginal_cost": vom}
    backward = shared | {"bus0": links["bus1"], "bus1": links["bus0"], "existing_cost": 0.0}
    reverse_names = named(names, "reverse")
    add(network, "Link", names, **forward, **one_way)
    add(network, "Link", reverse_names, **backward, **one_way)
    return [
        CapacityRow(f"{name} rating", {"Link": {name: 1.0, reverse: -1.0}}, "==", 0.0)
        for name, reverse in zip(names, reverse_names, strict=True)
        if extendable
    ]
