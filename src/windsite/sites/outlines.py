"""Country outlines, and what follows from them: home land, bus positions and land cells."""

from collections.abc import Sequence
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from windsite.common.land import natural_earth_path
from windsite.errors import raise_problems
from windsite.io.tables.options import InputFile
from windsite.sites.grid import cell_area_km2, grid_points, points_km, snap
from windsite.sites.labels import country_labels

WGS84 = "EPSG:4326"
EQUAL_AREA = "EPSG:6933"
HOME_GAP_KM = 350
"""Land is home when a chain of gaps no wider than this joins it to the largest part."""


def read_outlines(file: InputFile | None) -> gpd.GeoDataFrame:
    """All land, with `country` empty where it has no code. None gives Natural Earth 1:10m."""
    if file is None:
        return _natural_earth().copy()
    from windsite.sites.layers import read_polygons  # the readers are slow to import

    return _labelled(read_polygons(file, "country outlines"), file.name)


@cache
def _natural_earth() -> gpd.GeoDataFrame:
    return _labelled(gpd.read_file(natural_earth_path(), columns=["ISO_A2_EH"]), "Natural Earth")


def _labelled(shapes: gpd.GeoDataFrame, name: str) -> gpd.GeoDataFrame:
    countries = country_labels(shapes, name).to_numpy()
    return gpd.GeoDataFrame({"country": countries}, geometry=shapes.geometry.to_numpy(), crs=WGS84)


def home_land(outlines: gpd.GeoDataFrame, countries: Sequence[str]) -> gpd.GeoSeries:
    """Each country's land without its overseas parts and far islands."""
    raise_problems(
        f"The country outlines have no shape for {country}. Check its ISO code, or give "
        "outlines that include it."
        for country in countries
        if not (outlines["country"] == country).any()
    )
    shapes = [_home_parts(outlines.geometry[outlines["country"] == code]) for code in countries]
    return gpd.GeoSeries(shapes, index=pd.Index(list(countries), name="country"), crs=WGS84)


def _home_parts(shapes: gpd.GeoSeries) -> shapely.Geometry:
    parts = shapes.explode(ignore_index=True)
    vertices, part_of = shapely.get_coordinates(parts.segmentize(0.5), return_index=True)
    points = points_km(*vertices.T)
    home = np.zeros(len(parts), bool)
    reached = np.array([parts.to_crs(EQUAL_AREA).area.argmax()])
    while reached.size:
        home[reached] = True
        rest = ~home[part_of]
        tree = KDTree(points[np.isin(part_of, reached)])
        gap_km, _ = tree.query(points[rest], distance_upper_bound=HOME_GAP_KM)
        reached = np.unique(part_of[rest][np.isfinite(gap_km)])
    return shapely.union_all(shapely.make_valid(parts[home].to_numpy()))


def bus_positions(outlines: gpd.GeoDataFrame, countries: Sequence[str]) -> pd.DataFrame:
    """The centre of area of each country's home land."""
    centres = home_land(outlines, countries).to_crs(EQUAL_AREA).centroid.to_crs(WGS84)
    return pd.DataFrame({"lon": centres.x, "lat": centres.y}).round(4)


def land_cells(
    outlines: gpd.GeoDataFrame, countries: Sequence[str], grid_degrees: float
) -> pd.DataFrame:
    """The grid cells whose centre is on home land. A country too small for one gets the nearest."""
    land = home_land(outlines, countries)
    area_km2 = land.to_crs(EQUAL_AREA).area / 1e6
    tables = []
    for country, shape in land.items():
        lon, lat = points_within(shape, grid_degrees)
        area = cell_area_km2(lat, grid_degrees)
        if not lon.size:
            lon, lat = snap(shapely.get_coordinates(shape.representative_point()).T, grid_degrees)
            area = area_km2[country]
        tables.append(pd.DataFrame({"lon": lon, "lat": lat, "country": country, "area_km2": area}))
    return pd.concat(tables, ignore_index=True)


def points_within(shape: shapely.Geometry, grid_degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude of the grid points in a shape or on its edge."""
    lon, lat = grid_points(shape.bounds, grid_degrees)
    shapely.prepare(shape)
    inside = shapely.intersects_xy(shape, lon, lat)
    return lon[inside], lat[inside]
