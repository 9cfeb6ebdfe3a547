"""A whole series file, checked as a study would check it, for `windsite read`."""

from collections.abc import Sequence

import pandas as pd

from windsite.common.names import country_code
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.io.tables.stamps import FIRST_YEAR, LAST_YEAR
from windsite.readers.complete import complete, read_source
from windsite.readers.plausibility import Quantity
from windsite.readers.series import SeriesFile


def inspect_series(
    file: InputFile,
    quantity: Quantity | None,
    columns: Sequence[str] | None = None,
    years: Sequence[int] | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The series repaired, with NaN in the gaps that remain, and what would stop a study."""
    if not all(FIRST_YEAR <= year <= LAST_YEAR for year in years or ()):
        raise InputError(f"--years must lie from {FIRST_YEAR} to {LAST_YEAR}.")
    source = read_source(file, quantity, set(years or range(FIRST_YEAR, LAST_YEAR)))
    hours = source.values.index
    if years:
        each = [pd.date_range(f"{y}-01-01", f"{y}-12-31 23:00", freq="h") for y in sorted({*years})]
        hours = each[0].append(each[1:])
    names = [country_code(name) for name in columns] if columns else list(source.values)
    return complete([source], names, hours, quantity or _evident_quantity(source))


def _evident_quantity(source: SeriesFile) -> Quantity | None:
    name, values = source.file.name, source.values
    stated = {unit.measures for unit in source.units.values()}
    if stated == {"wind_speed"}:
        return "wind_speed"
    fractions = ((values >= 0) & (values <= 1)).sum(axis=None) / values.count().sum()
    if stated == {"capacity_factor"} or (not stated and fractions >= 0.9):
        note(f"{name} was checked as capacity factors; --quantity names another kind.")
        return "capacity_factor"
    note(
        f"{name} runs from {values.min(axis=None):g} to {values.max(axis=None):g}. "
        "Give --quantity to have its unit and range checked."
    )
    return None
