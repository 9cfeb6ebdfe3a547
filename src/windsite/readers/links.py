"""Transmission links between buses."""

import pandas as pd

from windsite.common.names import bus_name, header_key
from windsite.errors import raise_problems
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import (
    Field,
    read_named_table,
    records,
    refuse_near_misses,
    row_problems,
)

_FIELDS = (
    Field("bus0", "from from_bus from_country country0", "text", required=True),
    Field("bus1", "to to_bus to_country country1", "text", required=True),
    Field("carrier", "type technology", "text", required=True),
    Field(
        "capacity_mw",
        "ntc_mw p_nom_mw p_nom capacity ntc",
        required=True,
        high=200_000,
        si_unit="W",
    ),
    Field("length_km", "distance_km length", may_be_empty=True, high=20_000),
)
_CARRIERS = {"ac": "AC", "hvac": "AC", "dc": "DC", "hvdc": "DC"}


def read_links(file: InputFile) -> pd.DataFrame:
    """bus0, bus1, carrier (AC or DC), capacity_mw and, if given, length_km (NaN where empty)."""
    table = read_named_table(file, _FIELDS)
    refuse_near_misses(table, _FIELDS)
    links = records(table, _FIELDS)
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
    return links.assign(carrier=carriers).reset_index(drop=True)
