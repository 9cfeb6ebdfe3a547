"""Which country each shape of a file belongs to."""

import pandas as pd

from windsite.common.names import bus_name
from windsite.errors import InputError

# ISO_A2_EH comes before ISO_A2, which Natural Earth sets to -99 for France and Norway.
COUNTRY_COLUMNS = ("iso_a2_eh", "country", "iso_a2", "iso2", "cntr_id", "cntr_code", "name")
NO_CODE = "-99"


def country_labels(shapes: pd.DataFrame, name: str) -> pd.Series:
    """Each shape's country code; empty for a shape with none."""
    columns = {str(column).strip().lower(): column for column in shapes.columns}
    for key in COUNTRY_COLUMNS:
        if key in columns:
            return shapes[columns[key]].fillna("").astype(str).replace(NO_CODE, "").map(bus_name)
    raise InputError(f"{name} has no column of country codes. Add one and name it country.")
