"""Which bus each site feeds."""

import numpy as np
import pandas as pd

from windsite.common.names import bus_name
from windsite.common.network_outline import WHOLE_COUNTRIES_KEY, Outline
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.sites.grid import distance_km


def connect(sites: pd.DataFrame, network: Outline | None) -> pd.DataFrame:
    """Add `bus`: the site's own, or else the one of its country that is nearest to its landfall.

    With a user's network, `land_km` is the straight line from the landfall to that bus.
    """
    stated = sites.reindex(columns=["bus"])["bus"].map(_as_name).astype(str)
    if network is None or network.meta.get(WHOLE_COUNTRIES_KEY):
        if ((stated != "") & (stated.map(bus_name) != sites["country"])).any():
            note("Your sites' column bus is not used: here a site feeds its country.")
        return sites.assign(bus=sites["country"])
    buses = network.buses
    if len(unknown := stated[(stated != "") & ~stated.isin(buses.index)]):
        raise InputError(
            f"The site '{unknown.index[0]}' feeds the bus '{unknown.iloc[0]}', which is no "
            f"electric bus of inputs.network. Those have names such as '{buses.index[0]}'."
        )
    ashore = sites.reindex(columns=["landfall_lon", "landfall_lat"]).to_numpy(float)
    lon, lat = np.where(np.isnan(ashore), sites[["lon", "lat"]].to_numpy(float), ashore).T
    bus = stated.to_numpy(object, copy=True)
    for country, rows in sites.groupby("country").indices.items():
        own, rows = buses[buses["country"] == country], rows[bus[rows] == ""]
        km = [
            distance_km(lon[rows], lat[rows], *np.broadcast_arrays(x, y, rows)[:2])
            for x, y in own[["x", "y"]].to_numpy()
        ]
        bus[rows] = own.index[np.argmin(km, axis=0)]
    land_km = distance_km(lon, lat, *buses.loc[bus, ["x", "y"]].to_numpy(float).T)
    return sites.assign(bus=bus.astype(str), land_km=land_km)


def _as_name(cell: object) -> str:
    """A table gives the bus 12 as the number 12.0."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()
