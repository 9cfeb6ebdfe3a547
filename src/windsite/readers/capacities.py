"""Existing capacities and other facts, one row per country."""

import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.messages import listed
from windsite.io.tables.numbers import readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import (
    Field,
    other_columns,
    read_named_table,
    records,
    refuse_near_misses,
    row_problems,
)

_POWERS = ("nuclear", "onshore", "pv", "pv_utility", "pv_distributed", "ror", "reservoir", "phs")
_FIELDS = (
    Field("country", "country_code iso2 bus", "country", required=True),
    *(Field(f"{name}_mw", high=2e6, si_unit="W") for name in _POWERS),
    Field("reservoir_gwh", high=1e6, si_unit="Wh"),
    Field("phs_gwh", high=1e5, si_unit="Wh"),
    Field("hydro_generation_gwh_per_year", high=2e6, si_unit="Wh"),
    Field("co2_1990_mt", high=1e4),
    Field("flood_quantile", may_be_empty=True, high=1),
    Field("lon", "longitude", may_be_empty=True, low=-180, high=180),
    Field("lat", "latitude", may_be_empty=True, low=-90, high=90),
)


def read_capacities(file: InputFile) -> pd.DataFrame:
    """Floats indexed by country. Only flood_quantile, lon and lat may be NaN."""
    table = read_named_table(file, _FIELDS)
    refuse_near_misses(table, _FIELDS)
    facts = records(table, _FIELDS)
    countries = facts["country"]
    raise_problems(
        row_problems(table, countries[countries.duplicated()], "{} is listed twice. Keep one row.")
    )
    if len(facts.columns) == 1:
        known = ", ".join(field.name for field in _FIELDS[1:])
        raise InputError(f"{file.name} has none of the columns {known}. Rename its columns.")
    unused = [c for c in other_columns(table, _FIELDS) if any(map(readings, table.cells[c]))]
    if unused:
        note(f"{file.name}: columns not used: {listed(table.header[c] for c in unused)}.")
    return facts.set_index("country")
