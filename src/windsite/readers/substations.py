"""Substations at which cables may join the grid, and hubs at sea."""

from dataclasses import replace

import numpy as np
import pandas as pd

from windsite.common.names import header_key
from windsite.errors import raise_problems
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, note_unused_columns, refuse_near_misses, row_problems
from windsite.readers.places import COORDINATES, COUNTRY, place_table, placed_records, read_places

_FIELDS = (
    replace(COUNTRY, aliases=COUNTRY.aliases.replace(" bus ", " ")),
    Field("name", "substation station landing bus_id id", "text", may_be_empty=True),
    Field("bus", kind="text", may_be_empty=True),
    Field("voltage_kv", "voltage v_nom", may_be_empty=True, high=1500),
    Field("max_mw", "limit_mw", may_be_empty=True, high=1e6),
    Field("dc", kind="text", may_be_empty=True),
)
_MAPPED_OBJECT = r"(?:way|relation|node)/"


def read_substations(file: InputFile) -> pd.DataFrame:
    """name, lon, lat, country, voltage_kv (or NaN), bus (or "") and max_mw (or infinity).

    Of PyPSA-Eur's buses from OpenStreetMap, only the AC substations are kept, and not converters or
    the ends of lines. That list covers a continent, which `attrs["whole_grid"]` tells.
    """
    table = place_table(file, _FIELDS, drop_shapeless=False)
    rows = placed_records(table, _FIELDS)
    rows = rows.reindex(columns=["lon", "lat", *(field.name for field in _FIELDS)])
    text = rows[["name", "bus", "dc"]].astype("str").fillna("")
    is_mapped = text["name"].str.match(_MAPPED_OBJECT)
    is_whole_grid = header_key("bus_id") in map(header_key, table.header) and is_mapped.any()
    positions = rows["lon"].map("{:g}".format) + "," + rows["lat"].map("{:g}".format)
    rows = rows.drop(columns="dc").assign(
        name=text["name"].where(text["name"] != "", positions),
        bus=text["bus"],
        max_mw=rows["max_mw"].astype(float).fillna(np.inf),
    )
    if is_whole_grid:
        rows = rows[is_mapped & ~text["dc"].str.lower().isin(["t", "true", "1"])]
    else:
        refuse_near_misses(table, (*_FIELDS, *COORDINATES))
        note_unused_columns(table, (*_FIELDS, *COORDINATES))
    repeated = rows["name"][rows["name"].duplicated()]
    raise_problems(
        row_problems(table, repeated, "the substation {} is listed twice. Rename or remove it.")
    )
    rows = rows.reset_index(drop=True)
    rows.attrs["whole_grid"] = bool(is_whole_grid)
    return rows


def read_hubs(file: InputFile) -> pd.DataFrame:
    """name, lon, lat and country (or "")."""
    fields = (
        replace(_FIELDS[0], required=False, may_be_empty=True),
        Field("name", "hub node id", "text", may_be_empty=True),
    )
    table, rows = read_places(file, fields)
    rows = rows.reindex(columns=["name", "lon", "lat", "country"])
    rows[["name", "country"]] = rows[["name", "country"]].astype("str").fillna("")
    rows["name"] = rows["name"].where(
        rows["name"] != "", [f"hub {n + 1}" for n in range(len(rows))]
    )
    repeated = rows["name"][rows["name"].duplicated()]
    raise_problems(
        row_problems(table, repeated, "the hub {} is listed twice. Rename or remove it.")
    )
    return rows.reset_index(drop=True)
