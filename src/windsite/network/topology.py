"""Which parts of any PyPSA network are its power grid, and the load on that grid."""

import numpy as np
import pandas as pd
import pypsa
from pyproj import Geod
from pypsa.descriptors import nominal_attrs

from windsite.common.network_outline import ELECTRIC
from windsite.network.components import EXISTING

GRID_CARRIERS = ("AC", "DC", "electricity", "")
DISTRIBUTION_CARRIER = "low voltage"
"""PyPSA-Eur's sector-coupled networks have their electric load on such buses."""
CONSUMING = (*ELECTRIC, DISTRIBUTION_CARRIER)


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


def grid_buses(network: pypsa.Network) -> pd.Index:
    buses, generators = network.buses, network.generators
    fed = buses.index.isin(generators.loc[generators["carrier"] == "offshore", "bus"])
    carriers = {*GRID_CARRIERS, *buses.loc[fed, "carrier"]} - {DISTRIBUTION_CARRIER}
    return buses.index[buses["carrier"].isin(carriers)]


def electric_buses(network: pypsa.Network) -> pd.Index:
    distribution = network.buses.index[network.buses["carrier"] == DISTRIBUTION_CARRIER]
    return grid_buses(network).append(distribution)


def is_transmission(network: pypsa.Network, component: str) -> pd.Series:
    """Lines, and the links that join two buses of the grid."""
    static = network.components[component].static
    if component not in ("Line", "Link"):
        return pd.Series(False, static.index)
    grid = grid_buses(network)
    return static["bus0"].isin(grid) & static["bus1"].isin(grid)


def existing_rating(network: pypsa.Network, component: str) -> pd.Series:
    """What stood before the study. A fixed design's rating also holds what was built."""
    static = network.components[component].static
    rating = static[nominal_attrs[component]]
    return static[EXISTING].astype(float).fillna(rating) if EXISTING in static else rating


def positions(network: pypsa.Network) -> pd.DataFrame:
    """PyPSA puts a bus without a position at 0, 0. Here it has none."""
    places = network.buses[["x", "y"]].set_axis(["lon", "lat"], axis=1)
    on_earth = (places["lon"].abs() <= 360) & (places["lat"].abs() <= 90)
    return places[on_earth & places.any(axis=1)].reindex(places.index)


def lengths_km(network: pypsa.Network, component: str) -> pd.Series:
    """A carrier that states no length at all gets the distance between its buses.

    Among others, a length of zero marks the way back of a pair of one-way links.
    """
    static, places = network.components[component].static, positions(network)
    ends = (places.reindex(static[end]).to_numpy().T for end in ("bus0", "bus1"))
    metres = Geod(ellps="WGS84").inv(*np.concatenate(list(ends)))[2]
    stated = static["length"].groupby(static["carrier"]).transform("max") > 0
    return static["length"].where(stated, np.nan_to_num(metres) / 1e3)


def bus_table(network: pypsa.Network) -> pd.DataFrame:
    """The grid's buses, each with its own load and that of the distribution grid below it."""
    buses, links, grid = network.buses, network.links, grid_buses(network)
    below = links[links["bus0"].isin(grid) & links["bus1"].isin(electric_buses(network).drop(grid))]
    above = dict(zip(below["bus1"], below["bus0"], strict=True))
    loads = network.loads[network.loads["active"]]
    demand_mw = network.get_switchable_as_dense("Load", "p_set")[loads.index] * -loads["sign"]
    load_mw = demand_mw.T.groupby(loads["bus"].replace(above)).sum().reindex(grid, fill_value=0.0)
    hours = network.snapshot_weightings["generators"]
    names = grid.to_series()
    # A bus without a country stands for one itself.
    country = buses.get("country", names)[grid].replace("", None).fillna(names)
    table = positions(network).loc[grid]
    table.insert(0, "country", country.astype(str))
    return table.assign(
        mean_load_mw=load_mw @ hours / hours.sum(),
        peak_load_mw=load_mw.max(axis=1),
        bus=names.astype(str),
    ).reset_index(drop=True)


def branch_table(network: pypsa.Network) -> pd.DataFrame:
    """The grid before expansion. A pair of one-way links counts once."""
    parts = []
    for component in ("Line", "Link"):
        static = network.components[component].static
        part = static[["bus0", "bus1"]].assign(
            carrier=carriers_of(network, component),
            capacity_mw=existing_rating(network, component),
            length_km=lengths_km(network, component),
        )
        parts.append(part[is_transmission(network, component) & static["active"]])
    table = pd.concat(parts, ignore_index=True)
    table = table.astype(dict.fromkeys(["bus0", "bus1", "carrier"], str))
    there = pd.MultiIndex.from_frame(table.loc[table["length_km"] > 0, ["bus0", "bus1", "carrier"]])
    back = pd.MultiIndex.from_frame(table[["bus1", "bus0", "carrier"]]).isin(there)
    return table[~back | (table["length_km"] > 0)].reset_index(drop=True)


def carriers_of(network: pypsa.Network, component: str) -> pd.Series:
    """As PyPSA fills them in, branches and stores without a carrier take their bus's."""
    static = network.components[component].static
    fallback: str | pd.Series = component
    if component in ("Line", "Link", "Store"):
        bus = static["bus" if component == "Store" else "bus0"]
        fallback = bus.map(network.buses["carrier"]).replace("", "AC")
    carrier = static.get("carrier", pd.Series("", static.index)).fillna("")
    return carrier.where(carrier != "", fallback)
