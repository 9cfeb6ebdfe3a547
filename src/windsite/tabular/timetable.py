"""A table of time series: its header, and the columns that tell the time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from windsite.common.names import header_key
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.tabular.clock import zone_named_in
from windsite.tabular.messages import quoted, setting
from windsite.tabular.numbers import readings
from windsite.tabular.options import InputFile
from windsite.tabular.stamps import is_counted_time, is_stamp
from windsite.tabular.table import Table, read_table
from windsite.tabular.units import is_unit

_TIME_HEADING = re.compile(
    r"(utc|local|start|cetcest)?(time|date|datetime|timestamp|snapshots?|mtu|datum|zeit)(utc|local)?"
)
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[AP]M)?( ?- ?\d{1,2}:\d\d)?", re.IGNORECASE)
_LEADING_COLUMNS = 8
# ENTSO-E Power Statistics. Every row begins with the collection's name, so it needs no header.
_STATISTICS_KEY = "monthlyhourlyloadvalues"
_STATISTICS_HEADER = (
    *("MeasureItem", "DateUTC", "DateShort", "TimeFrom", "TimeTo", "CountryCode", "Cov_ratio"),
    *("Value", "Value_ScaleTo100", "CreateDate", "UpdateDate"),
)


@dataclass(frozen=True)
class TimeTable:
    table: Table
    stamps: pd.Series
    time_columns: set[int]
    zone: str | None
    date_order: str | None


def read_time_table(file: InputFile) -> TimeTable:
    table = _with_full_header(read_table(file, _find_header))
    columns = [c for c in table.cells if _holds_times(table, c)]
    if not columns:
        raise InputError(
            f"{file.name} has no column of times over rows of values. Give it a column `time` with "
            f"entries such as 2019-01-31 23:00, or check {setting('delimiter', 'CHARACTER')}."
        )
    main = max(columns, key=lambda column: _clarity(table, column))
    table = _without_footer(table, main)
    stamps, heading, used = table.cells[main], table.header[main], set(columns)
    is_statistics = header_key(table.cells.iloc[0, 0]) == _STATISTICS_KEY
    keys = [header_key(name) for name in table.header]
    if is_statistics and {"dateshort", "timefrom"} <= set(keys):
        # ENTSO-E's DateUTC shows 03:00 twice in spring; DateShort and TimeFrom are right.
        days, clock_times = (table.cells[keys.index(key)] for key in ("dateshort", "timefrom"))
        stamps = (
            days.str.replace(r"[ T].*", "", regex=True)
            + " "
            + clock_times.str.replace(r"^.*\d[ T](\d)", r"\1", regex=True)
        )
        return TimeTable(table, stamps, used, file.timezone or "UTC", "dmy")
    if not stamps.str.contains(":").any() and (clock := _clock_column(table)):
        stamps, heading = stamps + " " + clock[1], f"{heading} {table.header[clock[0]]}"
        used.add(clock[0])
    zone = file.timezone or zone_named_in(heading)
    stated = re.search(r"(?i)\btime(s? (are )?in|s? ?zone:?) [^\s,]+", table.titles)
    if zone is None and stated and "local" not in heading.lower():
        zone = zone_named_in(stated[0])
    if (
        zone is None
        and re.search(r"(?i)local|(utc|gmt) ?[+-]", heading)
        and not _has_offset(stamps.iloc[0])
    ):
        raise InputError(
            f"{file.name}: {quoted(heading)} is local time. "
            f"Name its zone, as in {setting('timezone', 'Europe/Berlin')}."
        )
    return TimeTable(table, stamps, used, zone, None)


def _find_header(rows: Sequence[list[str]]) -> tuple[int, int]:
    """The header is the row above the first run of rows that have a time in the same column."""
    timed = [_time_positions(cells) for cells in rows]
    for first, positions in enumerate(timed):
        following = timed[first + 1 : first + 3]
        if positions and (not following or positions & following[0] or _is_header(rows, first - 1)):
            header = first - 1
            if header_key(rows[first][0]) == _STATISTICS_KEY and "value" not in map(
                header_key, rows[header]
            ):
                return sum(map(bool, timed)), -1 - first
            while header > 0 and _is_below_header(rows[header]):
                header -= 1
            return sum(map(bool, timed)), header
    named = next((row for row in range(len(rows)) if _is_header(rows, row)), None)
    return (0, 0) if named is None else (1, named)


def _is_header(rows: Sequence[list[str]], row: int) -> bool:
    cells = rows[row] if row >= 0 else []
    return len(cells) > 1 and any(_TIME_HEADING.fullmatch(header_key(cell)) for cell in cells)


def _time_positions(cells: list[str]) -> set[int]:
    if len(cells) < 2 or cells[0].startswith("#"):
        return set()
    ends = {*range(min(len(cells), _LEADING_COLUMNS)), len(cells) - 1}
    return {position for position in ends if _is_date(cells[position])}


def _is_date(cell: str) -> bool:
    return is_stamp(cell) and (len(cell) > 9 or not readings(cell))


def _is_below_header(cells: list[str]) -> bool:
    """A row of units, a comment or a rule."""
    rest = [cell for cell in cells[1:] if cell]
    if cells[0].startswith("#") and not rest:
        return True
    return bool(rest) and not _is_header([cells], 0) and all(c == "-" or is_unit(c) for c in rest)


def _with_full_header(table: Table) -> Table:
    name, cells = table.file.name, table.cells
    if cells.empty:
        raise InputError(f"{name} has no rows of data. Check the file.")
    first = cells.iloc[0].tolist()
    if not any(table.header):
        if header_key(first[0]) == _STATISTICS_KEY and 9 <= len(first) <= len(_STATISTICS_HEADER):
            note(f"{name} has no header and was read as ENTSO-E's monthly hourly load values.")
            return replace(table, header=list(_STATISTICS_HEADER[: len(first)]))
        if len(first) == 2 and table.file.country:
            return replace(table, header=["time", "value"])
        raise InputError(
            f"{name} has no header. Add a first row such as time,DE,FR, or for a single series "
            f"give {setting('country', 'CODE')}."
        )
    if re.search(r"(?im)^region .*\n^variable ", table.titles):
        raise InputError(f"{name} is OPSD's multiindex layout. Download the singleindex file.")
    if not _time_positions(first) and _is_below_header(first):
        header = [
            f"{h} [{u.strip('[]()')}]" if is_unit(u) else h
            for h, u in zip(table.header, first, strict=True)
        ]
        return replace(table, header=header, cells=cells.iloc[1:])
    return table


def _holds_times(table: Table, column: int) -> bool:
    sample = [cell for cell in table.cells[column].iloc[:5] if cell]
    if _TIME_HEADING.fullmatch(header_key(table.header[column])):
        return any(is_stamp(cell) or is_counted_time(cell) for cell in sample)
    return any(map(_is_date, sample))


def _clarity(table: Table, column: int) -> tuple[bool, ...]:
    """Rank columns of times: a start before an end or a date of record, UTC before local time."""
    heading, cell = table.header[column], table.cells[column].iloc[0]
    return (
        not re.search(r"(?i)\b(end|to|bis)\b|_end|end_|^end|create|update", heading),
        zone_named_in(heading) == "UTC" or _has_offset(cell),
        "local" not in heading.lower(),
        ":" in cell,
    )


def _has_offset(stamp: str) -> bool:
    return bool(re.search(r":\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d:?(\d\d)?)$", stamp))


def _clock_column(table: Table) -> tuple[int, pd.Series] | None:
    """The time of day, where it stands apart from the date."""
    for column, heading in enumerate(table.header):
        cells = table.cells[column]
        if _CLOCK.fullmatch(cells.iloc[0]):
            return column, cells
        if header_key(heading) in ("hour", "hourutc") and cells.str.fullmatch(r"\d\d?").all():
            hours = cells.astype(int)
            if hours.min() == 1 and hours.max() == 24:
                note(
                    f"{table.file.name}: hours run from 1 to 24; hour 1 is taken to begin at 00:00."
                )
                hours -= 1
            return column, hours.astype("str") + ":00"
    return None


def _without_footer(table: Table, column: int) -> Table:
    """Drop closing rows, such as a total or a source, whose time cell begins with no digit."""
    cells = table.cells[column]
    keep = len(cells)
    while keep > max(1, len(cells) - 10):
        cell = cells.iloc[keep - 1]
        if cell[:1].isdigit() or is_stamp(cell):
            break
        keep -= 1
        note(f"{table.place(cells.index[keep])}: skipped a closing row that has no time.")
    return table if keep == len(cells) else table.only(np.arange(len(cells)) < keep)
