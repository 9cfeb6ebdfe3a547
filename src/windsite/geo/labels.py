"""Which country each shape of a file belongs to."""

import pandas as pd

from windsite.errors import InputError

# ISO_A2_EH comes before ISO_A2, which Natural Earth sets to -99 for France and Norway.
COUNTRY_COLUMNS = ("country", "iso_a2_eh", "iso_a2", "iso2", "cntr_id", "cntr_code", "name")
EU_SPELLINGS = {"UK": "GB", "EL": "GR"}


def country_labels(shapes: pd.DataFrame, name: str) -> pd.Series:
    """Two-letter codes from the first column that has some; empty for a shape with none."""
    columns = {str(column).strip().lower(): column for column in shapes.columns}
    for key in COUNTRY_COLUMNS:
        if key in columns:
            codes = shapes[columns[key]].fillna("").astype(str).str.strip().str.upper()
            codes = codes.where(codes.str.fullmatch("[A-Z]{2}"), "").replace(EU_SPELLINGS)
            if (codes != "").any():
                return codes
    raise InputError(
        f"{name} has no column of two-letter country codes. Add one and name it country."
    )
