"""Each site's nearest landfall and its bus, by the straight line, and the depth of its water."""

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from windsite.common.names import bus_name
from windsite.common.network_outline import Outline
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.sites.bathymetry import Bathymetry, mean_depth_m
from windsite.sites.grid import distance_km, points_km
from windsite.sites.landings import GridLand, nearest_bus

LANDFALL_COLUMNS = ["landfall_lon", "landfall_lat", "landfall_km"]


def add_landfall(
    sites: pd.DataFrame,
    outlines: gpd.GeoDataFrame,
    min_km2: float,
    max_km: float | None = None,
    network: Outline | None = None,
) -> pd.DataFrame:
    """Add the nearest point of the country's `GridLand`, the distance to it, and the `bus` there.

    Values that `sites` has already are kept, and `stated_connection` says "landfall" or "bus" for
    those sites. The landfall stays NaN for a country with no such land. Sites further than `max_km`
    from it are dropped, unless they hold existing farms.
    """
    land = GridLand(outlines, set(sites["country"]), network, min_km2)
    land.note_land_without_bus()
    given = sites.reindex(columns=LANDFALL_COLUMNS).astype(float).to_numpy()
    stated_bus = _stated_bus(sites, land.buses)
    is_placed = ~np.isnan(given[:, :2]).any(axis=1)
    start = np.where(is_placed[:, None], given[:, :2], sites[["lon", "lat"]].to_numpy(float))
    found, bus = np.full(start.shape, np.nan), sites["country"].to_numpy(object, copy=True)
    if land.buses is not None:  # this stands only where the outlines lack the country
        places = pd.DataFrame({"lon": start[:, 0], "lat": start[:, 1], "country": bus})
        bus[stated_bus == ""] = nearest_bus(places[stated_bus == ""], land.buses, "country")
    groups = sites.groupby([sites["country"].to_numpy(), stated_bus]).indices
    for (country, named), rows in groups.items():
        if len(coast := coast_for(land, land.coast, country, named)):
            nearest = _nearest_landings(land, coast, start[rows])
            found[rows], bus[rows] = nearest[["lon", "lat"]], nearest["bus"]
    found[is_placed] = start[is_placed]
    has_length = ~np.isnan(given[:, 2])
    straight_km = distance_km(sites["lon"], sites["lat"], *found.T)
    sites = sites.assign(
        landfall_lon=found[:, 0],
        landfall_lat=found[:, 1],
        landfall_km=np.where(has_length, given[:, 2], straight_km),
        bus=np.where(stated_bus == "", bus, stated_bus).astype(str),
        stated_connection=np.select(
            [is_placed | has_length, stated_bus != ""], ["landfall", "bus"], ""
        ),
    )
    return sites if max_km is None else _within(sites, max_km)


def coast_for(land: GridLand, coast: pd.DataFrame, country: str, bus: str) -> pd.DataFrame:
    """The landings on a country's coast, or on all the land of the bus that a site names."""
    if land.buses is None or not bus:
        return coast[coast["country"] == country]
    return coast[coast["piece"] == land.buses["piece"][bus]].assign(bus=bus)


def add_depth(sites: pd.DataFrame, elevation: Bathymetry | None) -> pd.DataFrame:
    """Fill `depth_m` from the nearest nodes of the bathymetry, where `sites` gives none."""
    depth_m = sites.reindex(columns=["depth_m"])["depth_m"].astype(float)
    missing = depth_m.isna()
    if elevation is not None and missing.any():
        found = pd.Series(mean_depth_m(elevation, sites[missing], 0), sites.index[missing])
        if len(dry := found.index[found <= 0]):
            note(
                f"The bathymetry puts {len(dry)} sites on land, such as '{dry[0]}'. They count as "
                "0 m deep: check their positions, or give depth_m."
            )
        depth_m = depth_m.fillna(found.clip(lower=0))
    return sites.assign(depth_m=depth_m)


def _nearest_landings(land: GridLand, coast: pd.DataFrame, points: np.ndarray) -> pd.DataFrame:
    """A point on that land is its own landfall."""
    tree = KDTree(points_km(coast["lon"], coast["lat"]), balanced_tree=False, compact_nodes=False)
    nearest = coast.iloc[tree.query(points_km(*points.T))[1]].reset_index(drop=True)
    ashore = land.landings_at(points, land.piece_at(points, None))
    ashore = ashore[ashore["piece"].isin(coast["piece"].unique())]
    return pd.concat([nearest.drop(ashore.index), ashore]).sort_index()


def _stated_bus(sites: pd.DataFrame, buses: pd.DataFrame | None) -> np.ndarray:
    stated = sites.reindex(columns=["bus"])["bus"].map(_as_name).astype(str)
    if buses is None:
        if ((stated != "") & (stated.map(bus_name) != sites["country"])).any():
            note("Your sites' column bus is not used: here a site feeds its country.")
        return np.full(len(sites), "", object)
    if len(unknown := stated[(stated != "") & ~stated.isin(buses.index)]):
        raise InputError(
            f"The site '{unknown.index[0]}' feeds the bus '{unknown.iloc[0]}', which is no "
            f"electric bus of inputs.network. Those have names such as '{buses.index[0]}'."
        )
    return stated.to_numpy(object)


def _as_name(cell: object) -> str:
    """A table gives the bus 12 as the number 12.0."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()


def _within(sites: pd.DataFrame, max_km: float) -> pd.DataFrame:
    if len(missing := sites[sites["landfall_km"].isna()]):
        raise InputError(
            f"screening.max_landfall_km needs each site's landfall, but {len(missing)} have none, "
            f"such as '{missing.index[0]}': the outlines give {missing['country'].iloc[0]} no "
            "land of screening.landfall_min_km2. Lower that, give inputs.outlines, or add "
            "landfall_km to your table of sites."
        )
    far = (sites["landfall_km"] > max_km) & ~sites["legacy"]
    if far.all():
        raise InputError(
            f"No site is within {max_km:g} km of its landfall: the nearest is "
            f"{sites['landfall_km'].min():.0f} km away. Raise screening.max_landfall_km."
        )
    if far.any():
        note(f"{far.sum():,} sites are dropped, being over {max_km:g} km from their landfall.")
    return sites[~far]
