"""One year's series in place of another's."""

import calendar

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.io.tables.messages import listed
from windsite.readers.gaps import periods


def _is_leap_day(hours: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray((hours.month == 2) & (hours.day == 29))


def in_year(hours: pd.DatetimeIndex, year: int) -> pd.DatetimeIndex:
    """The same dates and hours in `year`. 29 February becomes the 28th where that year has none."""
    days = hours.day - (_is_leap_day(hours) & (not calendar.isleap(year)))
    parts = {"year": year, "month": hours.month, "day": days, "hour": hours.hour}
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts)))


def note_mapping(files: str, column: str, hours: pd.DatetimeIndex, year: int, partly: bool) -> None:
    targets = hours.year.unique()
    if partly:
        what = f"{column} in {periods(hours, 3)}"
    elif list(targets) == [year]:
        return
    else:
        what = listed(targets, 50)
    leap = ""
    if _is_leap_day(hours).any() and not calendar.isleap(year):
        leap = "; 29 February repeats the 28th"
    note(
        f"{files}: {year} stands in for {what}, date by date, so weekdays and "
        f"weather do not line up{leap}."
    )
