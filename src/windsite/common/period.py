"""Periods of whole UTC days, whose labels also serve in file names, and their time steps."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TYPE_CHECKING

from windsite.errors import InputError

if TYPE_CHECKING:  # the functions import these, because the config must load quickly
    import numpy as np
    import pandas as pd

HOURS_PER_YEAR = 8760
FIRST_YEAR, LAST_YEAR = 1900, 2200
DAY = timedelta(days=1)
FORMS = "2017, 2010-2019, 2017-01..2017-02, 2019-05-02, or several joined by +"


@dataclass(frozen=True, order=True)
class Period:
    """Sorted, disjoint spans, each from its first day to its last day inclusive."""

    spans: tuple[tuple[date, date], ...]

    @classmethod
    def parse(cls, label: object) -> Period:
        parts = label if isinstance(label, list | tuple) else [label]
        texts = [text.strip() for part in parts for text in str(part).split("+")]
        if not texts:
            raise InputError(f"A period cannot be empty. Write {FORMS}.")
        return cls.joining(_parse_span(text) for text in texts)

    @classmethod
    def joining(cls, spans: Iterable[tuple[date, date]]) -> Period:
        merged: list[tuple[date, date]] = []
        for first, last in sorted(spans):
            if merged and first <= merged[-1][1] + DAY:
                merged[-1] = (merged[-1][0], max(last, merged[-1][1]))
            else:
                merged.append((first, last))
        return cls(tuple(merged))

    def __str__(self) -> str:
        return "+".join(_span_label(first, last) for first, last in self.spans)

    def __bool__(self) -> bool:
        return bool(self.spans)

    def __and__(self, other: Period) -> Period:
        overlaps = ((max(a, c), min(b, d)) for a, b in self.spans for c, d in other.spans)
        return Period.joining(span for span in overlaps if span[0] <= span[1])

    def __contains__(self, other: Period) -> bool:
        return (self & other) == other

    @property
    def hours(self) -> int:
        return 24 * sum((last - first).days + 1 for first, last in self.spans)

    @property
    def years(self) -> list[int]:
        return sorted({y for first, last in self.spans for y in range(first.year, last.year + 1)})

    def by_year(self) -> list[Period]:
        return [self & Period.parse(year) for year in self.years]

    def by_month(self) -> list[Period]:
        months = (f"{year}-{month:02d}" for year in self.years for month in range(1, 13))
        return [piece for month in months if (piece := self & Period.parse(month))]

    def without_year(self, year: int) -> Period:
        others = [piece for piece in self.by_year() if piece.years != [year]]
        return Period.joining(span for piece in others for span in piece.spans)

    def times(self, step_hours: int = 1) -> pd.DatetimeIndex:
        """The start of every step, in UTC without a zone."""
        import pandas as pd

        first, *rest = (
            pd.date_range(start, last + DAY, freq=f"{step_hours}h", inclusive="left", unit="ns")
            for start, last in self.spans
        )
        return pd.DatetimeIndex(first.append(rest), name="time")


def _parse_span(text: str) -> tuple[date, date]:
    ends = text.split("-") if re.fullmatch(r"\d{4}-\d{4}", text) else text.split("..")
    try:
        if len(ends) > 2:
            raise ValueError("more than two ends")
        first, last = _days_of(ends[0])[0], _days_of(ends[-1])[1]
    except ValueError as error:
        raise InputError(f"'{text}' is not a period ({error}). Write {FORMS}.") from None
    if last < first:
        raise InputError(f"The period '{text}' ends before it starts.")
    return first, last


def _days_of(text: str) -> tuple[date, date]:
    """First and last day of a year, a month or a day."""
    if not re.fullmatch(r"\d{4}(-\d{1,2}){0,2}", text.strip()):
        raise ValueError("no year, month or day")
    year, *rest = map(int, text.split("-"))
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValueError(f"years run from {FIRST_YEAR} to {LAST_YEAR}")
    if not rest:
        return date(year, 1, 1), date(year, 12, 31)
    if len(rest) == 1:
        return date(year, rest[0], 1), date(year, rest[0], calendar.monthrange(year, rest[0])[1])
    return date(year, *rest), date(year, *rest)


def _span_label(first: date, last: date) -> str:
    after = last + DAY
    if (first.month, first.day, after.month, after.day) == (1, 1, 1, 1):
        form, joint = "%Y", "-"
    else:
        form, joint = ("%Y-%m" if first.day == after.day == 1 else "%Y-%m-%d"), ".."
    return joint.join(dict.fromkeys([first.strftime(form), last.strftime(form)]))


def step_means(hourly: pd.DataFrame, step_hours: int) -> pd.DataFrame:
    """`hourly` holds whole days, so no step spans a jump in time."""
    import pandas as pd

    steps = hourly.to_numpy(float).reshape(len(hourly) // step_hours, step_hours, hourly.shape[1])
    return pd.DataFrame(steps.mean(axis=1), hourly.index[::step_hours], hourly.columns)


def jumps(times: pd.DatetimeIndex, step_hours: int) -> list[int]:
    """Positions of the steps that do not follow on from the one before."""
    is_jump = times[1:] - times[:-1] != timedelta(hours=step_hours)
    return (is_jump.nonzero()[0] + 1).tolist()


def snapshot_ends(starts: pd.DatetimeIndex, weight_hours: np.ndarray) -> pd.DatetimeIndex:
    """When each snapshot of a PyPSA network ends: after its weight, or where the next begins.

    Where most weights exceed the time to the next snapshot, as in a week that stands for a year,
    they count repetitions. A snapshot then lasts the usual spacing.
    """
    import numpy as np
    import pandas as pd

    gap_hours = np.diff(starts.to_numpy()) / np.timedelta64(1, "h")
    hours = np.minimum(weight_hours, np.append(gap_hours, np.inf))
    if len(gap_hours) and np.mean(weight_hours[:-1] > gap_hours * (1 + 1e-9)) > 0.5:
        hours = np.minimum(hours, np.median(gap_hours))
    return starts + pd.to_timedelta(np.round(hours * 60).clip(min=1), unit="min")
