"""The existing system: capacities by country, and transmission links."""

import pandas as pd

from windsite.common.names import bus_name, header_key
from windsite.errors import InputError, raise_problems
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import (
    Field,
    note_unused_columns,
    read_named_table,
    records,
    refuse_near_misses,
    row_problems,
)

_POWERS = ("nuclear", "onshore", "pv", "pv_utility", "pv_distributed", "ror", "reservoir", "phs")
_CAPACITY_FIELDS = (
    Field("country", "country_code iso2 bus", "country", required=True),
    *(Field(f"{name}_mw", high=2e6) for name in _POWERS),
    Field("reservoir_gwh", high=1e6),
    Field("phs_gwh", high=1e5),
    Field("hydro_generation_gwh_per_year", high=2e6),
    Field("co2_1990_mt", high=1e4),
    Field("flood_quantile", may_be_empty=True, high=1),
    Field("lon", "longitude", may_be_empty=True, low=-180, high=180, own_unit="deg"),
    Field("lat", "latitude", may_be_empty=True, low=-90, high=90, own_unit="deg"),
)


_LINK_FIELDS = (
    Field("bus0", "from from_bus from_country country0", "text", required=True),
    Field("bus1", "to to_bus to_country country1", "text", required=True),
    Field("carrier", "type technology", "text", required=True),
    Field(
        "capacity_mw",
        "ntc_mw p_nom capacity ntc",
        usual_high=20_000,
        required=True,
        high=200_000,
    ),
    Field("length_km", "distance_km length", may_be_empty=True, high=20_000),
)
_CARRIERS = {"ac": "AC", "hvac": "AC", "dc": "DC", "hvdc": "DC"}


def read_capacities(file: InputFile) -> pd.DataFrame:
    """Floats indexed by country. Only flood_quantile, lon and lat may be NaN."""
    table = read_named_table(file, _CAPACITY_FIELDS)
    refuse_near_misses(table, _CAPACITY_FIELDS)
    facts = records(table, _CAPACITY_FIELDS)
    countries = facts["country"]
    raise_problems(
        row_problems(table, countries[countries.duplicated()], "{} is listed twice. Keep one row.")
    )
    if len(facts.columns) == 1:
        known = ", ".join(field.name for field in _CAPACITY_FIELDS[1:])
        raise InputError(f"{file.name} has none of the columns {known}. Rename its columns.")
    note_unused_columns(table, _CAPACITY_FIELDS)
    return facts.set_index("country")


def read_links(file: InputFile) -> pd.DataFrame:
    """bus0, bus1, carrier (AC or DC), capacity_mw and, if given, length_km (NaN where empty)."""
    table = read_named_table(file, _LINK_FIELDS)
    refuse_near_misses(table, _LINK_FIELDS)
    links = records(table, _LINK_FIELDS)
    links[["bus0", "bus1"]] = links[["bus0", "bus1"]].map(bus_name)
    carriers = links["carrier"].map(lambda name: _CARRIERS.get(header_key(name)))
    ends = links.apply(lambda link: " - ".join(sorted([link["bus0"], link["bus1"]])), axis=1)
    repeated = pd.concat([ends, carriers], axis=1).duplicated()
    raise_problems(
        row_problems(table, links["carrier"][carriers.isna()], "carrier {} must be AC or DC.")
        + row_problems(
            table,
            links["bus0"][links["bus0"] == links["bus1"]],
            "the link joins {} to itself. Correct or remove it.",
        )
        + row_problems(
            table,
            ends[repeated],
            "the link {} is listed again with the same carrier. A link works both ways: "
            "give it once, with parallel lines summed.",
        )
    )
    note_unused_columns(table, _LINK_FIELDS)
    return links.assign(carrier=carriers).reset_index(drop=True)
