"""Sites and other records with a position, from a table with coordinates or from geodata."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from windsite.common.names import header_key, name_key
from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.files import is_geodata
from windsite.io.tables.messages import quoted, setting
from windsite.io.tables.numbers import MISSING, readings
from windsite.io.tables.options import InputFile, parse_crs
from windsite.io.tables.records import (
    Field,
    note_unused_columns,
    other_columns,
    read_named_table,
    records,
    refuse_near_misses,
    row_problems,
    with_cells,
    with_stated_units,
)
from windsite.io.tables.table import Table
from windsite.io.tables.workbooks import cell_text

if TYPE_CHECKING:
    import geopandas as gpd

COUNTRY = Field(
    "country", "country_code iso2 iso_a2 iso3 bus country_name country/area", "country", True
)
COORDINATES = (
    Field(
        "lon",
        "longitude long lng längengrad x easting x_coordinate x_m easting_m",
        own_unit="deg",
        required=True,
        low=-math.inf,
    ),
    Field(
        "lat",
        "latitude breitengrad y northing y_coordinate y_m northing_m",
        own_unit="deg",
        required=True,
        low=-math.inf,
    ),
)
SHAPE_AREA = "shape_area_km2"
"""A field with this alias gets the shapes' own areas, where a file mixes points and outlines."""
OUTLINE = "outline_wkt"
"""The column that holds a lease area's polygon in degrees, and "" for a point."""
_EQUAL_AREA = "EPSG:6933"
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"(-?){_PART} ?[°º]? ?(?:{_PART} ?['\u2032] ?(?:{_PART} ?(?:\"|''|\u2033))?)? ?([NSEW]?)"
)


_POWER = Field("", may_be_empty=True, high=1e6, usual_high=50_000)
# Shapefiles cut names to ten letters: potential_, capacity_m.
_SITE_FIELDS = (
    Field("site", "site_name name site_id id", "text", required=True),
    COUNTRY,
    replace(_POWER, name="potential_mw", aliases="p_nom_max potential"),
    replace(_POWER, name="capacity_mw", aliases="power_mw p_nom capacity capacity_m"),
    replace(_POWER, name="legacy_mw", aliases="existing_mw"),
    Field("area_km2", may_be_empty=True, high=1e7),
)
_DETAIL = Field("", may_be_empty=True, low=-math.inf)
# A study needs these only with some settings, and then says which are missing or out of range.
SITE_DETAILS = (
    replace(_DETAIL, name="depth_m", aliases="water_depth_m sea_depth_m", high=11_000),
    replace(_DETAIL, name="landfall_km", aliases="distance_to_landfall_km", high=5000),
    replace(_DETAIL, name="landfall_lon", aliases="landfall_longitude", own_unit="deg", high=360),
    replace(_DETAIL, name="landfall_lat", aliases="landfall_latitude", own_unit="deg", high=90),
    replace(_DETAIL, name="capex_eur_per_kw", aliases="investment_eur_per_kw"),
    replace(_DETAIL, name="density_mw_per_km2", aliases="power_density_mw_per_km2", high=100),
)
MAX_MW_PER_KM2 = 100


def read_places(
    file: InputFile, fields: Sequence[Field], *, drop_shapeless: bool = False
) -> tuple[Table, pd.DataFrame]:
    """The table, and its `fields` with lon and lat in WGS 84, indexed by line or feature."""
    table = place_table(file, fields, drop_shapeless)
    places = placed_records(table, fields)
    note_unused_columns(table, (*fields, *COORDINATES))
    return table, places


def place_table(file: InputFile, fields: Sequence[Field], drop_shapeless: bool) -> Table:
    if is_geodata(file):
        return with_stated_units(_feature_table(file, drop_shapeless, fields), fields)
    return read_named_table(file, (*fields, *COORDINATES))


def placed_records(
    table: Table, fields: Sequence[Field], position: Sequence[Field] = COORDINATES
) -> pd.DataFrame:
    if table.row_word == "feature":
        return records(table, (*fields, *COORDINATES))
    if not table.file.crs:
        mark = table.file.decimal or "."
        table = with_cells(table, position, lambda cells: cells.apply(_degrees, mark=mark))
    places = records(table, (*fields, *position))
    places["lon"], places["lat"] = _to_wgs84(
        table, places["lon"], places["lat"], position[0].may_be_empty
    )
    return places


def _lease_table(file: InputFile, fields: Sequence[Field]) -> tuple[Table, np.ndarray]:
    """The features, each placed at a point within its shape, and their outlines."""
    import shapely

    from windsite.readers.geodata import read_geodata

    features = read_geodata(file, drop_shapeless=False, repair=False)
    is_point = features.count_coordinates() == 1
    raise_problems(
        f"{file.name}: feature {row + 1} is a {kind}. A lease area must be a polygon or a point."
        for row, kind in features.geom_type[~is_point].items()
        if "Polygon" not in kind
    )
    outlines = features.geometry.to_wkt(rounding_precision=-1).mask(is_point, "").to_numpy(object)
    centres = [
        shape.centroid if shape.intersects(shape.centroid) else shape.representative_point()
        for shape in features.geometry
    ]
    rounded = shapely.points(shapely.get_coordinates(centres).round(6))
    table = _table_of(file, features.set_geometry(rounded, crs=features.crs), fields)
    return with_stated_units(table, fields), outlines


def _feature_table(file: InputFile, drop_shapeless: bool, fields: Sequence[Field]) -> Table:
    from windsite.readers.geodata import read_geodata

    features = read_geodata(file, drop_shapeless=drop_shapeless)
    if (features.geom_type != "Point").any():
        note(f"{file.name}: each shape that is not a point is placed at its centroid.")
    return _table_of(file, features, fields)


def _table_of(file: InputFile, features: "gpd.GeoDataFrame", fields: Sequence[Field]) -> Table:
    """The attributes of each feature, with the centre of its shape as lon and lat."""
    import shapely

    centres = shapely.centroid(features.geometry.to_numpy())
    attributes = pd.DataFrame(features.drop(columns=features.geometry.name))
    attributes = attributes[[c for c in attributes if header_key(c) not in ("lon", "lat")]]
    attributes = attributes.assign(lon=shapely.get_x(centres), lat=shapely.get_y(centres))
    is_point = features.geom_type == "Point"
    areas = [field for field in fields if SHAPE_AREA in field.aliases.split()]
    if areas and is_point.any() and not is_point.all() and not any(map(areas[0].match, attributes)):
        attributes[SHAPE_AREA] = features.to_crs(_EQUAL_AREA).area.mask(is_point) / 1e6
    cells = attributes.astype(object).map(cell_text).astype("str")
    cells.index, cells.columns = pd.RangeIndex(1, len(cells) + 1), pd.RangeIndex(cells.shape[1])
    return Table(
        file.model_copy(update={"decimal": None}), list(attributes), cells, row_word="feature"
    )


def _degrees(cell: str, mark: str) -> str:
    """Rewrite a cell such as 54°30'N or 3.5 W, and 54.125, which cannot be thousands."""
    values = readings(cell).values()
    if len(set(values)) == 2:
        degrees = min(values, key=abs)
    elif not values and (angle := _ANGLE.fullmatch(cell.upper())):
        whole, minutes, seconds = (
            float((part or "0").replace(",", ".")) for part in angle.groups()[1:4]
        )
        sign = -1 if angle[1] or angle[5] in ("S", "W") else 1
        degrees = sign * (whole + minutes / 60 + seconds / 3600)
    else:
        return cell
    return f"{degrees:.10f}".replace(".", mark)


def _to_wgs84(
    table: Table, x: pd.Series, y: pd.Series, may_be_empty: bool
) -> tuple[pd.Series, pd.Series]:
    file, lon, lat = table.file, x, y
    if file.crs:
        from pyproj import Transformer

        transformer = Transformer.from_crs(parse_crs(file), "EPSG:4326", always_xy=True)
        lon, lat = (
            pd.Series(v, x.index) for v in transformer.transform(x.to_numpy(), y.to_numpy())
        )
    outside = ~(lon.between(-180, 360) & lat.between(-90, 90))
    outside &= x.notna() & y.notna()
    if table.file.crs or not outside.all():
        # A publisher's list cannot be corrected by the user, and may write no position as 0, 0.
        unknown = (outside | ((x == 0) & (y == 0))) & may_be_empty
        x, outside = x.mask(unknown), outside & ~unknown
    if len(x) and outside.all() and not file.crs:
        raise InputError(
            f"{table.place(x.index[0])}: ({x.iloc[0]:g}, {y.iloc[0]:g}) is not a longitude and a "
            f"latitude. Name the coordinate system, as in {setting('crs', 'EPSG:3035')}."
        )
    lon, lat = (values.where(x.notna() & y.notna()) for values in (lon, lat))
    pairs = x[outside].astype(str) + ", " + y[outside].astype(str)
    raise_problems(row_problems(table, pairs, "the position {} is not on Earth. Correct it."))
    if (lon > 180).any():
        note(f"{file.name}: longitudes above 180 were moved to the range -180 to 180.")
    return lon.mask(lon > 180, np.round(lon - 360, 10)), lat


def read_sites(file: InputFile, *, leases: bool = False) -> pd.DataFrame:
    """site, lon, lat, country, then the file's other columns. Empty amounts are NaN.

    With `leases`, polygons are kept in the column `outline_wkt`.
    """
    fields = (*_SITE_FIELDS, *SITE_DETAILS)
    table, outlines = (
        _lease_table(file, fields)
        if leases and is_geodata(file)
        else (place_table(file, fields, drop_shapeless=False), "")
    )
    table = with_cells(table, SITE_DETAILS, partial(_without_text, table))
    sites = placed_records(table, fields)
    refuse_near_misses(table, (*_SITE_FIELDS, *COORDINATES), SITE_DETAILS)
    note_unused_columns(table, (*fields, *COORDINATES), used=["bus", "force"])
    sizes = sites.reindex(columns=["potential_mw", "capacity_mw", "legacy_mw", "area_km2"])
    area_km2 = sizes.pop("area_km2")
    density = (sizes.max(axis=1) / area_km2.where(area_km2 > 0)).round()
    repeated = sites["site"][sites["site"].map(name_key).duplicated()]
    raise_problems(
        row_problems(table, repeated, "the site {} is listed twice. Rename or remove it.")
        + row_problems(
            table,
            density[density > MAX_MW_PER_KM2],
            "no wind farm has {} MW per km2. Check the units of the power and the area.",
        )
    )
    for column in other_columns(table, (*fields, *COORDINATES)):
        name = re.sub(r"\W+", "_", table.header[column].lower()).strip("_")
        if name and name not in sites:
            sites[name] = _numbers_or_text(table, column)
    if leases:
        sites[OUTLINE] = outlines
    first = ["site", "lon", "lat", "country"]
    return sites[first + [name for name in sites if name not in first]].reset_index(drop=True)


def _without_text(table: Table, cells: pd.Series) -> pd.Series:
    """Text counts as missing, which is an error only where the column is needed."""
    text = cells.map(lambda cell: cell.lower() not in MISSING and not readings(cell))
    if text.any():
        note(
            f"{table.place(text.idxmax(), cells.name)}: {quoted(cells[text].iloc[0])} is no "
            f"number and counts as missing ({text.sum()} such cells in all)."
        )
    return cells.mask(text.astype(bool), "")


def _numbers_or_text(table: Table, column: int) -> pd.Series:
    try:
        return table.numbers(column)
    except InputError:
        return table.text(column)
