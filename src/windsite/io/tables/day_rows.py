"""Tables with a row for each day and a column for each hour, half hour or quarter of an hour."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import listed, quoted, setting
from windsite.io.tables.numbers import MISSING, readings
from windsite.io.tables.table import Table
from windsite.io.tables.times import HOUR, NAME_THE_ZONE

_MINUTES_PER_DAY = 1440
_STEPS_MINUTES = (60, 30, 15, 10, 5)
# Such as 0:15, 00:00 - 01:00, 3B:00:00, 2:15", 00-01, H1, Hour 3A and 17.
_LABEL = re.compile(
    r"(?:h|he|hr|hour|hora|ora|stunde|heure|uur|p|sp|hh|period|q|qh)?[ _]?(?P<number>\d{1,3})"
    r"(?P<letter>[ab])?(?:[:h.](?P<minute>\d\d)(?::00)?)?h?"
    r"(?P<end> ?[-\u2013] ?\d\d?[ab]?(?:[:h.]\d\d(?::00)?)?h?)?"
    r" ?(?P<mark>[\"'*]+|\(?(?:a|b|bis|dst|x)\)?|\(2\)|\.1)?",
    re.IGNORECASE,
)


class DayColumns(NamedTuple):
    minutes: int
    steps: list[int]
    """The column of each step of a day of 24 hours."""
    extra: list[int]
    """The steps that a day of 25 hours has after those."""
    repeats: dict[int, int]
    """Or, by step, the columns of the hour that clocks go through twice."""
    by_clock: bool
    """Whether the headings are times, and not numbers that could also name sites."""


def day_columns(header: Sequence[str]) -> DayColumns | None:
    """The columns of the steps, if the headings cover a day."""
    if not 25 <= len(header) < 320:
        return None
    labels = {c: match for c, name in enumerate(header) if (match := _LABEL.fullmatch(name))}
    by_clock = all(label["minute"] or label["end"] for label in labels.values())
    first: dict[int, int] = {}
    second: dict[int, int] = {}
    for column, label in labels.items():
        value = int(label["number"])
        value = 60 * value + int(label["minute"] or 0) if by_clock else value
        if by_clock and value == 0 and len(first) > 22 and list(first) == sorted(set(first) - {0}):
            value = _MINUTES_PER_DAY  # a closing 0:00
        marked = "".join(filter(None, (label["letter"], label["mark"]))).lower() not in ("", "a")
        (second if marked or value in first else first)[value] = column
    values = sorted(first)
    if len(values) < 24 or len(gaps := set(np.diff(values).tolist())) > 1:
        return None
    gap = gaps.pop()
    for minutes in _STEPS_MINUTES:
        count = _MINUTES_PER_DAY // minutes
        # Labels that begin with the step's length, or with 1, give the end of each step.
        fits = gap == (minutes if by_clock else 1) and values[0] in (0, gap)
        if fits and count <= len(values) <= count + 60 // minutes and set(second) <= set(first):
            columns = [first[value] for value in values]
            repeats = {values.index(value): column for value, column in second.items()}
            return DayColumns(minutes, columns[:count], columns[count:], repeats, by_clock)
    return None


def as_long_table(
    table: Table, day: DayColumns, dates: pd.Series, date_columns: list[int], zone: str | None
) -> Table | None:
    """A row for each step: its start by the clock, the day's columns of text, and `value`.

    None if the table turns out to have several rows a day under numbered columns.
    """
    own = {*day.steps, *day.extra, *day.repeats.values(), *date_columns}
    others = [column for column in table.cells if column not in own and any(table.cells[column])]
    texts = [c for c in others if not any(map(readings, table.cells[c].unique()))]
    labels = table.cells[[c for c in texts if not table.cells[c].str.contains(r"\d:\d\d").any()]]
    if not day.by_clock and labels.assign(date=dates).duplicated().any():
        return None
    unnamed = [c for c in others if not table.header[c] and c > max(day.steps) and c not in texts]
    day = day._replace(extra=day.extra or unnamed[: 60 // day.minutes])
    if unused := [quoted(table.header[c]) for c in others if c not in (*texts, *day.extra)]:
        note(f"{table.file.name}: columns not used: {listed(unused)}.")
    cells, rows, starts, values = table.cells.to_numpy(), [], [], []
    for row in np.argsort(dates.to_numpy(), kind="stable"):
        times, columns = _steps_of(table, day, row, dates.iloc[row], zone)
        rows.append(np.full(len(columns), row))
        starts.append(times)
        values.append(cells[row, columns])
    source = table.cells.iloc[np.concatenate(rows)][texts]
    long = [np.datetime_as_string(np.concatenate(starts), "m"), *source.T.to_numpy()]
    long.append(np.concatenate(values))
    note(
        f"{table.file.name} has a row for each day and a column for each {day.minutes} minutes. "
        f"The column {quoted(table.header[day.steps[0]])} is taken to begin at 00:00."
    )
    heading = table.header[date_columns[0]] if len(date_columns) == 1 else "time"
    return replace(
        table,
        header=[heading, *(table.header[column] for column in texts), "value"],
        cells=pd.DataFrame(dict(enumerate(long)), source.index, dtype="str"),
    )


def _steps_of(
    table: Table, day: DayColumns, row: int, midnight: pd.Timestamp, zone: str | None
) -> tuple[np.ndarray, list[int]]:
    """One day's clock times and their columns.

    Where clocks change, a publisher either keeps each column at its time, or counts the steps on
    from midnight, so that the row ends an hour early or late.
    """

    def is_empty(columns: Sequence[int], or_zero: bool = False) -> bool:
        texts = (table.cells.iat[row, column] for column in columns)
        return all(t.lower() in MISSING or (or_zero and 0 in readings(t).values()) for t in texts)

    step, per_hour = pd.Timedelta(minutes=day.minutes), 60 // day.minutes
    start, end = (
        (midnight + days * 24 * HOUR).tz_localize(zone or "UTC", True, "shift_forward")
        for days in (0, 1)
    )
    hours, columns = (end - start) / HOUR, day.steps
    times = midnight.to_datetime64() + np.arange(len(columns)) * step.to_timedelta64()
    if hours != 25:
        for column in (*day.extra, *day.repeats.values()):
            if not is_empty([column], or_zero=True):
                cure = f"Check the date, and {setting('timezone', 'ZONE')}."
                finding = f"but {midnight:%Y-%m-%d} has none in {zone}. {cure}"
                raise InputError(
                    f"{table.place(table.cells.index[row], column)} holds a 25th hour, "
                    + (finding if zone else f"so the file is in local time. {NAME_THE_ZONE}")
                )
    if hours == 24:
        return times, columns
    counted = pd.date_range(start, end, freq=step, inclusive="left").tz_localize(None).to_numpy()
    if hours == 25 and len(day.extra) == per_hour and not is_empty(day.extra):
        return counted, columns + day.extra
    if hours == 25:
        again = sorted(day.repeats)
        order = np.argsort(np.r_[np.arange(len(columns)), again], kind="stable")
        both = np.array([*columns, *(day.repeats[position] for position in again)])
        return np.r_[times, times[again]][order], both[order].tolist()
    skipped = [column for column, time in zip(columns, times, strict=True) if time not in counted]
    for or_zero in (False, True):
        if is_empty(skipped, or_zero):
            return counted, [column for column in columns if column not in skipped]
        if is_empty(columns[-per_hour:], or_zero):
            return counted, columns[:-per_hour]
    return times, columns
