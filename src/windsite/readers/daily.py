"""Runoff, which is also published by the day. Only its shape is used, and rivers change slowly."""

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.io.tables.options import InputFile
from windsite.io.tables.timetable import TimeTable
from windsite.readers.exports import read_layout
from windsite.readers.layouts import Layout
from windsite.readers.series import SeriesFile, series_of


def read_runoff_file(file: InputFile, years: set[int] | None = None) -> SeriesFile:
    """Of a daily file only `years` become hours, or else its last year: it may hold eighty."""
    timed, layout = read_layout(file, False)
    if (days := _days(timed, layout)) is None:
        return series_of(timed, layout, False)
    wanted = days.index.year.isin({file.from_year} if file.from_year else years or ())
    days = days[wanted] if wanted.any() else days.iloc[-365:]
    note(f"{file.name} gives runoff by the day. Each day's is spread evenly over its hours.")
    days = days.asfreq("D")
    hours = pd.date_range(days.index[0], periods=24 * len(days), freq="h", name="time")
    values = pd.DataFrame(np.repeat(days.to_numpy() / 24, 24, axis=0), hours, days.columns)
    return SeriesFile(file, values, {})


def _days(timed: TimeTable, layout: Layout) -> pd.DataFrame | None:
    table, days = timed.table, timed.stamps().clock
    steps = np.diff(days.sort_values())
    is_daily = steps.size and steps.min() == np.timedelta64(1, "D")
    if not is_daily or layout.areas is not None or (days != days.normalize()).any():
        return None
    columns = {name: table.numbers(column) for column, name in layout.names.items()}
    return pd.DataFrame(columns).set_axis(days).sort_index()
