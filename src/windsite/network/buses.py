"""Which buses of a network carry electricity, and the load on them."""

import pandas as pd
import pypsa

from windsite.common.network_outline import ELECTRIC

CONSUMING = (*ELECTRIC, "low voltage")


def load_by_bus(network: pypsa.Network) -> pd.DataFrame:
    """The fixed electric load in MW. What heat pumps or electrolysers draw is a result."""
    loads = network.loads[network.loads["active"]]
    loads = loads[loads["bus"].map(network.buses["carrier"]).isin(CONSUMING)]
    load_mw = network.get_switchable_as_dense("Load", "p_set")[loads.index] * -loads["sign"]
    return load_mw.T.groupby(loads["bus"], sort=False).sum().T


def load_by_country(network: pypsa.Network) -> pd.DataFrame:
    return load_by_bus(network).T.groupby(countries_of(network), sort=False).sum().T


def countries_of(network: pypsa.Network) -> pd.Series:
    """By bus. PyPSA-Eur gives some buses only the `location` of their electric bus."""
    buses = network.buses
    stated = buses["country"].fillna("")
    return stated.where(stated != "", buses["location"].map(stated)).fillna("")
