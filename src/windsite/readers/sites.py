"""Lists of candidate sites."""

import re

import pandas as pd

from windsite.common.names import name_key
from windsite.errors import InputError, raise_problems
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, other_columns, refuse_near_misses, row_problems
from windsite.io.tables.table import Table
from windsite.readers.places import COORDINATES, COUNTRY, read_places

# Shapefiles cut names to ten letters: potential_, capacity_m.
_AMOUNTS = (
    Field(
        "potential_mw", "p_nom_max_mw p_nom_max potential", may_be_empty=True, high=1e6, si_unit="W"
    ),
    Field(
        "capacity_mw",
        "power_mw p_nom_mw p_nom capacity capacity_m",
        may_be_empty=True,
        high=1e6,
        si_unit="W",
    ),
    Field("legacy_mw", "existing_mw", may_be_empty=True, high=1e6, si_unit="W"),
    Field("area_km2", "area_km² area_sqkm", may_be_empty=True),
)
_FIELDS = (Field("site", "site_name name site_id id", "text", required=True), COUNTRY, *_AMOUNTS)


def read_sites(file: InputFile) -> pd.DataFrame:
    """site, lon, lat, country, then the file's other columns. Empty amounts are NaN."""
    table, sites = read_places(file, _FIELDS)
    refuse_near_misses(table, (*_FIELDS, *COORDINATES))
    repeated = sites["site"][sites["site"].map(name_key).duplicated()]
    raise_problems(
        row_problems(table, repeated, "the site {} is listed twice. Rename or remove it.")
    )
    for column in other_columns(table, (*_FIELDS, *COORDINATES)):
        name = re.sub(r"\W+", "_", table.header[column].lower()).strip("_")
        if name and name not in sites:
            sites[name] = _numbers_or_text(table, column)
    first = ["site", "lon", "lat", "country"]
    return sites[first + [name for name in sites if name not in first]].reset_index(drop=True)


def _numbers_or_text(table: Table, column: int) -> pd.Series:
    try:
        return table.numbers(column)
    except InputError:
        return table.text(column)
