"""Who pays and who earns in a solved network, at its own prices of power."""

import numpy as np
import pandas as pd
import pypsa

from windsite.network.components import RATINGS, series
from windsite.network.sites import site_generator_of
from windsite.network.topology import countries_of, existing_rating, is_transmission

GROUPS = ["consumers", "producers", "grid"]
_COSTED_FLOWS = {
    "Generator": {"marginal_cost": "p"},
    "Link": {"marginal_cost": "p0"},
    "Store": {"marginal_cost": "p", "marginal_cost_storage": "e"},
    "StorageUnit": {
        "marginal_cost": "p_dispatch",
        "marginal_cost_storage": "state_of_charge",
        "spill_cost": "spill",
    },
}


def surplus_by_country(network: pypsa.Network, site_country: pd.Series) -> pd.DataFrame:
    """EUR by country, for each of `GROUPS`. Together they are minus the system's cost.

    Consumers pay for their load. Producers, storage among them, and the grid earn what they sell
    less what they buy, and pay for their operation and new capacity. A line or a cable belongs half
    to each end. `site_country` gives the country of each site's generator, wherever it lands.
    """
    hours = network.snapshot_weightings["objective"].to_numpy()
    prices = network.buses_t["marginal_price"].reindex(columns=network.buses.index, fill_value=0.0)
    country, parts = countries_of(network), []
    for kind in ("Load", *RATINGS):
        assets = network.components[kind]
        static = assets.static
        if static.empty:
            continue
        eur = np.zeros(len(static))
        for port in assets.ports:
            price = prices.reindex(columns=static[f"bus{port}"], fill_value=0.0).to_numpy()
            sign = static["sign"].to_numpy() if port == "" else -1
            eur += sign * (hours @ (price * series(network, kind, f"p{port}")))
        for cost, flow in _COSTED_FLOWS.get(kind, {}).items():
            eur -= hours @ (series(network, kind, cost) * series(network, kind, flow))
        if kind in RATINGS:
            new = static[f"{RATINGS[kind]}_opt"] - existing_rating(network, kind)
            is_sized = static[f"{RATINGS[kind]}_extendable"] & static["active"]
            eur -= (assets.periodized_cost.to_series() * new).where(is_sized, 0.0).to_numpy()
        is_grid = is_transmission(network, kind) | (kind == "Transformer")
        group = np.where(is_grid, "grid", "consumers" if kind == "Load" else "producers")
        ends = [static[f"bus{port}"].map(country) for port in assets.ports[:2]]
        if kind == "Generator":
            ends = [site_generator_of(network).map(site_country).fillna(ends[0])]
        # A bus such as that of all Europe's gas has no country, so its link belongs to the other.
        ends = [end.where(end != "", other) for end, other in zip(ends, ends[::-1], strict=True)]
        parts += [
            pd.DataFrame({"country": e, "group": group, "eur": eur / len(ends)}) for e in ends
        ]
    table = pd.concat(parts).pivot_table("eur", "country", "group", "sum", fill_value=0.0)
    return table.reindex(columns=GROUPS, fill_value=0.0)
