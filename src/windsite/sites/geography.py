"""Each country's land and maritime zone, and the distance to the shore."""

from collections.abc import Mapping, Sequence
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from windsite.common.land import natural_earth_path
from windsite.common.names import bus_name
from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.options import InputFile
from windsite.sites.grid import (
    EARTH_RADIUS_KM,
    cell_area_km2,
    grid_points,
    points_km,
    snap,
    widened,
)

VERTEX_SPACING_DEGREES = 0.01  # overstates a distance of 12 nautical miles by under 10 m
SHARED_ZONE = "joint regime|overlapping claim"
# ISO_A2_EH comes before ISO_A2, which Natural Earth sets to -99 for France and Norway.
COUNTRY_COLUMNS = ("iso_a2_eh", "country", "iso_a2", "iso2", "cntr_id", "cntr_code", "name")
NO_CODE = "-99"
WGS84 = "EPSG:4326"
EQUAL_AREA = "EPSG:6933"
HOME_GAP_KM = 350
"""Land is home when a chain of gaps no wider than this joins it to the largest part."""


def read_outlines(file: InputFile | None) -> gpd.GeoDataFrame:
    """All land, with `country` empty where it has no code. None gives Natural Earth 1:10m."""
    shapes = _read_polygons(file, "country outlines") if file else natural_earth()
    countries = _country_labels(shapes, file.name if file else "Natural Earth")
    return gpd.GeoDataFrame({"country": countries}, geometry=shapes.geometry.copy(), crs=WGS84)


@cache
def natural_earth() -> gpd.GeoDataFrame:
    return gpd.read_file(natural_earth_path(), columns=["ISO_A2_EH", "ISO_A3_EH"])


def home_land(outlines: gpd.GeoDataFrame, countries: Sequence[str]) -> gpd.GeoSeries:
    """Each country's land without its overseas parts and far islands."""
    raise_problems(
        f"The country outlines have no shape for {country}. Check its ISO code, or give "
        "outlines that include it."
        for country in countries
        if not (outlines["country"] == country).any()
    )
    return by_country(
        {c: _home_parts(outlines.geometry[outlines["country"] == c]) for c in countries}
    )


def by_country(shapes: Mapping[str, shapely.Geometry]) -> gpd.GeoSeries:
    index = pd.Index(list(shapes), name="country", dtype=str)
    return gpd.GeoSeries(list(shapes.values()), index=index, crs=WGS84)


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


def shore_lines(shapes: np.ndarray) -> np.ndarray:
    """The outlines of areas. Shapes that are lines already stay as they are."""
    return np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)


def nearest_shore(
    shapes: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    reach_km: float,
    spacing_degrees: float = VERTEX_SPACING_DEGREES,
) -> tuple[np.ndarray, np.ndarray]:
    """Geodesic distance in km to the nearest outline, and its position in `shapes`.

    The shapes are areas or their outlines. Beyond `reach_km` the answers are infinity and -1.
    """
    if not lon.size:
        return np.zeros(0), np.zeros(0, int)
    box = widened((lon.min(), lat.min(), lon.max(), lat.max()), reach_km)
    dense = shapely.segmentize(shapely.clip_by_rect(shore_lines(shapes), *box), spacing_degrees)
    vertices, shape_of = shapely.get_coordinates(dense, return_index=True)
    # Two countries share the vertex where their border meets the sea. The first shape gets it.
    _, first = np.unique(vertices @ [1, 1j], return_index=True)
    # Sliding-midpoint splits answer far queries along a line several times faster.
    tree = KDTree(points_km(*vertices[first].T), balanced_tree=False, compact_nodes=False)
    chord_km, vertex = tree.query(points_km(lon, lat), distance_upper_bound=reach_km)
    arc_km = chord_km * (1 + (chord_km / EARTH_RADIUS_KM) ** 2 / 24)
    return arc_km, np.append(shape_of[first], -1)[vertex]


def read_zones(
    file: InputFile, countries: Sequence[str], zone_ids: Mapping[str, Sequence[int]]
) -> gpd.GeoSeries:
    """Home zones from Marine Regions, or from any polygons with a column of country codes."""
    return joined_zones(read_zone_features(file, countries, zone_ids))


def joined_zones(features: gpd.GeoDataFrame) -> gpd.GeoSeries:
    groups = features.groupby("country", sort=False)
    return by_country({str(c): shapely.union_all(own.geometry.to_numpy()) for c, own in groups})


def read_zone_features(
    file: InputFile, countries: Sequence[str], zone_ids: Mapping[str, Sequence[int]]
) -> gpd.GeoDataFrame:
    """The countries' polygons. Each has a `label` for messages, unless it is Marine Regions'."""
    shapes = _read_polygons(file, "maritime zones")
    shapes.columns = shapes.columns.str.strip().str.lower()
    chosen = {country: ids for country, ids in zone_ids.items() if country in countries}
    if chosen and "mrgid" not in shapes:
        raise InputError(
            f"{file.name} has no column mrgid for zone_ids to select. Remove zone_ids."
        )
    ids = pd.to_numeric(shapes.reindex(columns=["mrgid"])["mrgid"], errors="coerce")
    raise_problems(
        f"{file.name} has no zone with mrgid {mrgid}. Correct zone_ids for {country}."
        for country, wanted in chosen.items()
        for mrgid in sorted(set(wanted) - set(ids))
    )
    is_marine_regions = {"geoname", "iso_ter1"} <= set(shapes.columns)
    home_of = _home_of(shapes) if is_marine_regions else _country_labels(shapes, file.name)
    names = shapes.reindex(columns=["site", "name"]).astype(object).bfill(axis=1)["site"]
    labels = [
        f"feature {row + 1}" if pd.isna(name) or name == home else str(name)
        for row, name, home in zip(shapes.index, names, home_of, strict=True)
    ]
    features = gpd.GeoDataFrame(
        {"label": "" if is_marine_regions else labels}, shapes.index, geometry=shapes.geometry
    )
    zones = {}
    for country in countries:
        rows = ids.isin(chosen[country]) if country in chosen else home_of == country
        if rows.any():
            zones[country] = features[rows].assign(country=country)
    if absent := [country for country in countries if country not in zones]:
        note(f"{file.name} has no maritime zone for {', '.join(absent)}: no candidates there.")
    return pd.concat([features[:0].assign(country=""), *zones.values()])


def _home_of(shapes: pd.DataFrame) -> pd.Series:
    """The country whose home zone each shape is; missing for the other shapes."""
    codes = natural_earth()
    two_letters = dict(zip(codes["ISO_A3_EH"], codes["ISO_A2_EH"], strict=True))
    territory = shapes["iso_ter1"].map(two_letters)
    names = shapes["geoname"].fillna("")
    shared = names.str.contains(SHARED_ZONE, case=False)
    home = ~shared & ~names.str.contains("(", regex=False)
    # Brackets name an outlying part. It is home only to a territory with its own code.
    return territory.where(home | (~shared & ~territory.isin(territory[home])))


def _country_labels(shapes: pd.DataFrame, name: str) -> pd.Series:
    """Each shape's country code; empty for a shape with none."""
    columns = {str(column).strip().lower(): column for column in shapes.columns}
    for key in COUNTRY_COLUMNS:
        if key in columns:
            return shapes[columns[key]].fillna("").astype(str).replace(NO_CODE, "").map(bus_name)
    raise InputError(f"{name} has no column of country codes. Add one and name it country.")


def _read_polygons(file: InputFile, what: str) -> gpd.GeoDataFrame:
    """The file's shapes, without the points and lines that repairing a polygon can leave."""
    from windsite.readers.geodata import read_geodata  # the readers are slow to import

    parts = read_geodata(file).explode().explode(ignore_index=True)  # collections nest once
    polygons = parts[parts.geom_type == "Polygon"].reset_index(drop=True)
    if polygons.empty:
        raise InputError(f"{file.name} holds no polygons. Give the {what} as areas, not as lines.")
    return polygons
