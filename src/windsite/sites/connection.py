"""Where each site's cable comes ashore, and which bus it feeds."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.spatial import KDTree

from windsite.common.land import on_land
from windsite.common.names import bus_name
from windsite.common.network_outline import WHOLE_COUNTRIES_KEY, Outline
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.sites.bathymetry import mean_depth_m
from windsite.sites.geography import EQUAL_AREA, VERTEX_SPACING_DEGREES, home_land
from windsite.sites.grid import distance_km, points_km

LANDFALL_COLUMNS = ["landfall_lon", "landfall_lat", "landfall_km"]


def add_landfall(
    sites: pd.DataFrame, outlines: gpd.GeoDataFrame, min_km2: float, max_km: float | None = None
) -> pd.DataFrame:
    """Add the nearest point on a large piece of the country's home land, and the distance to it.

    Values that `sites` has already are kept. They stay NaN for a country with no such land.
    Sites further than `max_km` are dropped, unless they are legacy sites.
    """
    given = sites.reindex(columns=LANDFALL_COLUMNS).astype(float)
    found = np.full(given.shape, np.nan)
    lon, lat = sites["lon"].to_numpy(float), sites["lat"].to_numpy(float)
    for country, rows in sites.groupby("country", observed=True).indices.items():
        land = _large_land(outlines, str(country), min_km2)
        if land.size:
            found[rows, :2] = _nearest_points(land, lon[rows], lat[rows])
    placed = given[LANDFALL_COLUMNS[:2]].notna().all(axis=1).to_numpy()
    found[placed, :2] = given.to_numpy()[placed, :2]
    found[:, 2] = np.where(
        given["landfall_km"].isna(), distance_km(lon, lat, *found[:, :2].T), given["landfall_km"]
    )
    sites = sites.assign(**dict(zip(LANDFALL_COLUMNS, found.T, strict=True)))
    return sites if max_km is None else _within(sites, max_km)


def require_landfall(sites: pd.DataFrame, needed_by: str) -> None:
    missing = sites[sites.reindex(columns=["landfall_km"])["landfall_km"].isna()]
    if len(missing):
        raise InputError(
            f"{needed_by} needs each site's landfall, but {len(missing)} have none, such as "
            f"'{missing.index[0]}': the outlines give {missing['country'].iloc[0]} no land of "
            "screening.landfall_min_km2. Lower that, give inputs.outlines, or add landfall_km to "
            "your table of sites."
        )


def add_depth(sites: pd.DataFrame, elevation: xr.DataArray | None) -> pd.DataFrame:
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


def _large_land(outlines: gpd.GeoDataFrame, country: str, min_km2: float) -> np.ndarray:
    if not (outlines["country"] == country).any():
        return np.array([])
    parts = home_land(outlines, [country]).explode()
    # Long edges follow parallels, which a projection of their ends alone would miss.
    area_km2 = parts.segmentize(1).to_crs(EQUAL_AREA).area / 1e6
    return parts[(area_km2 >= min_km2) & (area_km2 > 0)].to_numpy()


def _nearest_points(land: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """A site on that land is its own landfall."""
    shores = shapely.segmentize(shapely.get_exterior_ring(land), VERTEX_SPACING_DEGREES)
    vertices = shapely.get_coordinates(shores)
    tree = KDTree(points_km(*vertices.T), balanced_tree=False, compact_nodes=False)
    nearest = vertices[tree.query(points_km(lon, lat))[1]]
    return np.where(on_land(land, lon, lat)[:, None], np.column_stack([lon, lat]), nearest)


def _within(sites: pd.DataFrame, max_km: float) -> pd.DataFrame:
    require_landfall(sites, "screening.max_landfall_km")
    far = (sites["landfall_km"] > max_km) & ~sites["legacy"]
    if far.all():
        raise InputError(
            f"No site is within {max_km:g} km of its landfall: the nearest is "
            f"{sites['landfall_km'].min():.0f} km away. Raise screening.max_landfall_km."
        )
    if far.any():
        note(f"{far.sum():,} sites are dropped, being over {max_km:g} km from their landfall.")
    return sites[~far]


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
