"""Which grid cells are candidates for offshore wind."""

import geopandas as gpd
import numpy as np
import pandas as pd

from windsite.common.land import on_land
from windsite.common.notes import note
from windsite.config.sections import Screening
from windsite.errors import InputError
from windsite.io.tables.messages import listed
from windsite.sites.bathymetry import Bathymetry, mean_depth_m
from windsite.sites.existing import existing_cells
from windsite.sites.geography import nearest_shore, points_within
from windsite.sites.grid import KM_PER_NAUTICAL_MILE, cell_area_km2, position_label

COLUMNS = ["lon", "lat", "country", "area_km2", "depth_m", "shore_distance_km"]
EXISTING_REACH_KM = 700  # 350 nautical miles, the widest continental shelf that may be claimed
LEASE_ADVICE = (
    "A zone only gets the whole cells whose centres it holds. If yours are lease areas, give them "
    "as inputs.sites: see 'Lease areas' in docs/your-own-data.md."
)


def screen_cells(
    zones: gpd.GeoSeries,
    outlines: gpd.GeoDataFrame,
    elevation: Bathymetry,
    farms: pd.DataFrame | None,
    settings: Screening,
) -> pd.DataFrame:
    """The cells that pass every limit, and those with existing farms whether they pass or not."""
    if zones.empty:
        raise InputError(
            "None of the countries has a maritime zone, so there are no offshore candidates. "
            "Add a country with a coast, or give your own sites."
        )
    land = outlines.geometry.to_numpy()
    cells = _passing_cells(zones, land, elevation, settings).assign(legacy_mw=0.0)
    if farms is not None:
        existing = _in_bounds(existing_cells(farms, zones, settings), settings)
        existing = _with_shore_distance(existing, land, EXISTING_REACH_KM)
        existing["depth_m"] = mean_depth_m(elevation, existing, settings.grid_degrees).clip(0)
        cells = pd.concat([existing, cells]).drop_duplicates(["lon", "lat"])
    if cells.empty:
        raise InputError(
            f"No cell in the zones of {', '.join(zones.index)} passes the screening. Widen the "
            "bounds or the limits on latitude, depth and distance to shore. " + LEASE_ADVICE
        )
    if without := [country for country in zones.index if country not in set(cells["country"])]:
        note(f"No cell of {', '.join(without)} passes the screening.")
    cells["area_km2"] = cell_area_km2(cells["lat"], settings.grid_degrees)
    cells.index = pd.Index(map(position_label, cells["lon"], cells["lat"]), name="site")
    cells = cells[[*COLUMNS, "legacy_mw"]].assign(legacy=cells["legacy_mw"] > 0)
    return cells.astype({"country": str}).sort_values(["country", "lat", "lon"])


def note_empty_zones(features: gpd.GeoDataFrame, cells: pd.DataFrame) -> None:
    """Name the user's own polygons that hold no candidate."""
    own = features[features["label"] != ""]
    centres = gpd.points_from_xy(cells["lon"], cells["lat"])
    holding = centres.sindex.query(own.geometry.to_numpy(), predicate="intersects")[0]
    if len(empty := own[~np.isin(np.arange(len(own)), holding)]):
        names = listed(empty["label"] + " (" + empty["country"] + ")", 20)
        note(
            f"Warning: {len(empty)} of {len(own)} zones hold no candidate: {names}. {LEASE_ADVICE}"
        )


def _passing_cells(
    zones: gpd.GeoSeries, land: np.ndarray, elevation: Bathymetry, settings: Screening
) -> pd.DataFrame:
    cells = _in_bounds(_zone_cells(zones, settings.grid_degrees), settings)
    cells = cells[cells["lat"] <= settings.max_latitude]
    nearest_km = settings.min_shore_distance_nm * KM_PER_NAUTICAL_MILE
    furthest_km = settings.max_shore_distance_nm * KM_PER_NAUTICAL_MILE
    cells = _with_shore_distance(cells, land, furthest_km + 1)
    distance_km = cells["shore_distance_km"]
    cells = cells[distance_km.between(nearest_km, furthest_km) & (distance_km > 0)]
    cells["depth_m"] = mean_depth_m(elevation, cells, settings.grid_degrees)
    if (cells["depth_m"] < 0).mean() > 0.9:
        raise InputError(
            "The bathymetry puts the sea floor above sea level. It must hold elevation in "
            "metres, negative at sea; if it holds depth, set its attribute positive to down, or "
            "for a raster give `column: depth`."
        )
    cells["depth_m"] = cells["depth_m"].clip(lower=0)
    return cells[cells["depth_m"] <= settings.max_depth_m]


def _zone_cells(zones: gpd.GeoSeries, grid_degrees: float) -> pd.DataFrame:
    """A point on a shared border goes to the country that is first in the alphabet."""
    tables = []
    for country, zone in zones.sort_index().items():
        lon, lat = points_within(zone, grid_degrees)
        tables.append(pd.DataFrame({"lon": lon, "lat": lat, "country": country}))
    return pd.concat(tables, ignore_index=True).drop_duplicates(["lon", "lat"])


def _in_bounds(cells: pd.DataFrame, settings: Screening) -> pd.DataFrame:
    if settings.bounds is None:
        return cells
    west, south, east, north = settings.bounds
    return cells[cells["lon"].between(west, east) & cells["lat"].between(south, north)]


def _with_shore_distance(cells: pd.DataFrame, land: np.ndarray, reach_km: float) -> pd.DataFrame:
    """Zero on land."""
    lon, lat = cells["lon"].to_numpy(float), cells["lat"].to_numpy(float)
    at_sea = ~on_land(land, lon, lat)
    distance_km = np.zeros(len(cells))
    distance_km[at_sea], _ = nearest_shore(land, lon[at_sea], lat[at_sea], reach_km)
    return cells.assign(shore_distance_km=distance_km)
