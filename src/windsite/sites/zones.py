"""Each country's maritime zone."""

from collections.abc import Mapping, Sequence

import geopandas as gpd
import pandas as pd
import shapely

from windsite.common.land import natural_earth_path
from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.options import InputFile
from windsite.sites.labels import country_labels
from windsite.sites.layers import read_polygons

SHARED = "joint regime|overlapping claim"


def read_zones(
    file: InputFile, countries: Sequence[str], zone_ids: Mapping[str, Sequence[int]]
) -> gpd.GeoSeries:
    """Home zones from Marine Regions, or from any polygons with a column of country codes."""
    shapes = read_polygons(file, "maritime zones")
    shapes.columns = shapes.columns.str.strip().str.lower()
    chosen = {country: ids for country, ids in zone_ids.items() if country in countries}
    ids = _zone_ids(shapes, chosen, file.name)
    is_marine_regions = {"geoname", "iso_ter1"} <= set(shapes.columns)
    home_of = _home_of(shapes) if is_marine_regions else country_labels(shapes, file.name)
    zones = {}
    for country in countries:
        rows = ids.isin(chosen[country]) if country in chosen else home_of == country
        if rows.any():
            zones[country] = shapely.union_all(shapes.geometry[rows].to_numpy())
    if absent := [country for country in countries if country not in zones]:
        note(f"{file.name} has no maritime zone for {', '.join(absent)}: no candidates there.")
    index = pd.Index(list(zones), name="country", dtype=str)
    return gpd.GeoSeries(list(zones.values()), index=index, crs=shapes.crs)


def _zone_ids(shapes: pd.DataFrame, chosen: Mapping[str, Sequence[int]], name: str) -> pd.Series:
    if "mrgid" not in shapes:
        if chosen:
            raise InputError(f"{name} has no column mrgid for zone_ids to select. Remove zone_ids.")
        return pd.Series()
    ids = pd.to_numeric(shapes["mrgid"], errors="coerce")
    raise_problems(
        f"{name} has no zone with mrgid {mrgid}. Correct zone_ids for {country}."
        for country, wanted in chosen.items()
        for mrgid in wanted
        if not (ids == mrgid).any()
    )
    return ids


def _home_of(shapes: pd.DataFrame) -> pd.Series:
    """The country whose home zone each shape is; missing for the other shapes."""
    codes = gpd.read_file(
        natural_earth_path(), columns=["ISO_A3_EH", "ISO_A2_EH"], ignore_geometry=True
    )
    two_letters = dict(zip(codes["ISO_A3_EH"], codes["ISO_A2_EH"], strict=True))
    territory = shapes["iso_ter1"].map(two_letters)
    names = shapes["geoname"].fillna("")
    shared = names.str.contains(SHARED, case=False)
    home = ~shared & ~names.str.contains("(", regex=False)
    # Brackets name an outlying part. It is home only to a territory with its own code.
    return territory.where(home | (~shared & ~territory.isin(territory[home])))
