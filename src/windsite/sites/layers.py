"""Files of areas."""

import geopandas as gpd

from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.readers.geodata import read_geodata


def read_polygons(file: InputFile, what: str) -> gpd.GeoDataFrame:
    """The file's shapes, without the points and lines that repairing a polygon can leave."""
    parts = read_geodata(file).explode().explode(ignore_index=True)  # collections nest once
    polygons = parts[parts.geom_type == "Polygon"].reset_index(drop=True)
    if polygons.empty:
        raise InputError(f"{file.name} holds no polygons. Give the {what} as areas, not as lines.")
    return polygons
