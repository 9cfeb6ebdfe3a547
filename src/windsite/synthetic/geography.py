"""Made-up maritime zones, depths and wind farms along the real coasts.

What a country or a place gets never depends on which other countries are in the study.
"""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from windsite.common.land import on_land
from windsite.sites.geography import (
    by_country,
    home_land,
    nearest_shore,
    points_within,
    shore_lines,
)
from windsite.sites.grid import KM_PER_NAUTICAL_MILE, grid_axis, grid_points, widened
from windsite.synthetic.fields import bump, named_generator

CELL_DEGREES = 0.25
COAST_DEGREES = 0.1
ZONE_WIDTH_KM = 200 * KM_PER_NAUTICAL_MILE
SHELF_EDGE_M, OCEAN_FLOOR_M = 1000, 4000
NARROW_SHELF_KM = 40
# Centre (lon, lat), radius and added shelf width in km: North Sea, Baltic, Celtic Sea and Biscay.
SHALLOW_SEAS = (((3.5, 54.5), 400, 380), ((20, 59), 550, 150), ((-8, 50.5), 480, 100))
# Cells with existing farms in Table 1 of the paper, with LT and LV the right way round.
FARM_COUNTS = {
    "GB": 39, "NL": 8, "FR": 7, "DE": 17, "DK": 15, "NO": 1, "PL": 10, "IE": 5, "IT": 2, "SE": 9,
    "FI": 5, "ES": 0, "GR": 11, "PT": 1, "BE": 2, "LT": 1, "LV": 0, "EE": 2, "HR": 0,
    "BG": 0, "RO": 0, "SI": 0,
}  # fmt: skip
OTHER_FARM_COUNT = 1
FARM_MW = (400, 1070)  # 135 farms then make about the paper's 99 GW
FARM_SHORE_KM = 30


def synthetic_zones(outlines: gpd.GeoDataFrame, countries: Sequence[str]) -> gpd.GeoSeries:
    """The sea within 200 nautical miles that is nearer to a country's home land than to other land.

    A landlocked country is absent.
    """
    home = home_land(outlines, countries)
    lon, lat = grid_points(widened(tuple(home.total_bounds), ZONE_WIDTH_KM), CELL_DEGREES)
    at_sea = ~on_land(outlines.geometry.to_numpy(), lon, lat)
    lon, lat, half = lon[at_sea], lat[at_sea], CELL_DEGREES / 2
    cells = shapely.box(lon - half, lat - half, lon + half, lat + half)
    parts = outlines.explode(ignore_index=True)
    _, nearest = _nearest_coast(parts.geometry.to_numpy(), lon, lat)
    inner_points = parts.representative_point()
    zones = {}
    for country, shape in home.items():
        own = inner_points[parts["country"] == country]
        mine = np.isin(nearest, own.index[own.intersects(shape)])
        if mine.any():
            zones[country] = shapely.coverage_union_all(cells[mine])
    return by_country(zones)


def synthetic_bathymetry(outlines: gpd.GeoDataFrame, zones: gpd.GeoSeries) -> xr.DataArray:
    """Elevation(lat, lon) that falls away from the shore, slowly in Europe's shelf seas."""
    west, south, east, north = widened(tuple(zones.total_bounds), 30) if len(zones) else (0,) * 4
    lon_axis, lat_axis = grid_axis(west, east, CELL_DEGREES), grid_axis(south, north, CELL_DEGREES)
    lon, lat = np.meshgrid(lon_axis, lat_axis)
    at_sea = ~on_land(outlines.geometry.to_numpy(), lon, lat)
    lon, lat = lon[at_sea], lat[at_sea]
    shore_km, _ = _nearest_coast(outlines.explode().geometry.to_numpy(), lon, lat)
    elevation = np.zeros(at_sea.shape, np.float32)
    depth_m = 10 + 0.2 * shore_km + SHELF_EDGE_M * (shore_km / _shelf_km(lon, lat)) ** 6
    elevation[at_sea] = -np.minimum(depth_m, OCEAN_FLOOR_M)
    return xr.DataArray(
        elevation,
        coords={"lat": lat_axis, "lon": lon_axis},
        name="elevation",
        attrs={"units": "m", "synthetic": "bathymetry"},
    )


def synthetic_farms(zones: gpd.GeoSeries, outlines: gpd.GeoDataFrame, seed: int) -> pd.DataFrame:
    """Operating farms, each in a cell of its own and most of them near the shore of a shelf sea."""
    columns = ["name", "country", "lon", "lat", "capacity_mw"]
    coast = outlines.boundary.to_numpy()
    rows = []
    for country, zone in zones.items():
        rng = named_generator(f"farms of {country}", seed)
        lon, lat = points_within(zone, CELL_DEGREES)
        if not lon.size:
            continue
        # Only the coast around the country's own zone is looked at.
        around = widened((lon.min(), lat.min(), lon.max(), lat.max()), ZONE_WIDTH_KM)
        shore_km, _ = _nearest_coast(shapely.clip_by_rect(coast, *around), lon, lat)
        remoteness = np.abs(shore_km - FARM_SHORE_KM) / 10 - rng.gumbel(size=lon.size)
        remoteness -= 2 * np.log(_shelf_km(lon, lat))
        places = np.argsort(remoteness)[: FARM_COUNTS.get(country, OTHER_FARM_COUNT)]
        for number, place in enumerate(places, 1):
            name, capacity_mw = f"Synthetic {country} {number}", round(rng.uniform(*FARM_MW), -1)
            rows.append((name, country, lon[place], lat[place], capacity_mw))
    return pd.DataFrame(rows, columns=columns).assign(status="production", defect="")


def _nearest_coast(
    shapes: np.ndarray, lon: np.ndarray, lat: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each shape is simplified whole: cut to the points' extent first, it would depend on them."""
    if not lon.size:
        return np.zeros(0), np.zeros(0, int)
    reach = shapely.box(*widened((lon.min(), lat.min(), lon.max(), lat.max()), ZONE_WIDTH_KM))
    near = np.where(shapely.intersects(shapely.envelope(shapes), reach), shapes, shapely.Polygon())
    coarse = shapely.simplify(shore_lines(near), COAST_DEGREES / 4)
    return nearest_shore(coarse, lon, lat, ZONE_WIDTH_KM, COAST_DEGREES)


def _shelf_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return np.full(lon.shape, NARROW_SHELF_KM) + sum(
        width_km * bump(lon, lat, centre, radius_km) for centre, radius_km, width_km in SHALLOW_SEAS
    )
