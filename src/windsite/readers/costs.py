"""Technology costs in the long form of PyPSA's technology-data."""

import math

import pandas as pd

from windsite.errors import raise_problems
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import Field, read_named_table, records, row_problems

_FIELDS = (
    Field("technology", kind="text", required=True),
    Field("parameter", kind="text", required=True),
    Field("value", required=True, may_be_empty=True, low=-math.inf),
    Field("unit", "units", "text", required=True, may_be_empty=True),
    Field("source", "reference", "text", may_be_empty=True),
)


def read_costs(file: InputFile) -> pd.DataFrame:
    """technology, parameter, value, unit, source. Units are passed on as they are written."""
    table = read_named_table(file, _FIELDS)
    costs = records(table, _FIELDS)
    entries = costs["technology"] + ", " + costs["parameter"]
    repeated = entries[entries.str.casefold().duplicated()]
    raise_problems(row_problems(table, repeated, "{} is given twice. Keep one row."))
    columns = [field.name for field in _FIELDS]
    return costs.reindex(columns=columns, fill_value="").reset_index(drop=True)
