"""The header of a table of time series, and the columns that tell its time."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from windsite.common.names import header_key, known_country
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.day_rows import as_long_table, day_columns
from windsite.io.tables.messages import listed, quoted, setting
from windsite.io.tables.numbers import readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.table import (
    HEAD_ROWS,
    Table,
    column_matching,
    read_table,
    without_accents,
)
from windsite.io.tables.times import (
    HOUR,
    NAME_THE_ZONE,
    Stamps,
    is_counted_time,
    is_skipped,
    is_stamp,
    parse_stamps,
    zone_named_in,
)
from windsite.io.tables.units import in_brackets, is_any_unit

TIME_HEADING = re.compile(
    "(utc|local|start|end|settlement|cetcest)?"
    "(time|date|datetime|timestamp|snapshots?|mtu|datum|zeit|fecha|hora|hour(?=utc))"
    "(utc|local|von|bis)?"
)
_DATE_PARTS = (
    *(
        "year|yr|yyyy|jahr|ano|año|année",
        "month|mo|mm|monat|mes|mois",
        "day|dy|dd|tag|dia|día|jour",
    ),
    *("hour|hr|hh", "minute|min"),
)
_LEADING_COLUMNS = 8


_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[AP]M)?( ?- ?\d{1,2}:\d\d)?", re.IGNORECASE)
_MIDNIGHT = r"[^:]*([ T]0?0:00(:00(\.0+)?)?| 12:00(:00)? AM)?"
_ZONE_IN_TITLE = re.compile(r"(?i:\btime(s? (are )?in|s? ?zone:?) [^\s,_]+(?![^\s,]))|\d in UTC\b")


_TIME_WORDS = {
    "German, Dutch or Swedish": "datum",
    "German": "zeit uhrzeit zeitstempel zeitpunkt anfang beginn stunde von",
    "French": "heure heures horodate horodatage jour debut",
    "Spanish or Portuguese": "fecha hora dia",
    "Italian, Portuguese or Polish": "data",
    "Italian": "ora giorno",
    "Dutch": "tijd tijdstip uur datumtijd",
    "Scandinavian": "tid dato tidspunkt tidpunkt klokkeslett timme",
    "Finnish": "aika alkuaika",
    "Polish": "godzina czas doba",
}


@dataclass(frozen=True)
class TimeHeaders:
    """What the caller knows of its tables' headers."""

    is_unit: Callable[[str], bool] = lambda cell: False
    implied: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The header of a table that has none, by the key of a cell that each row begins with."""

    def read(self, file: InputFile) -> Table:
        return self._completed(read_table(file, self._find))

    def _find(self, rows: Sequence[list[str]]) -> tuple[int, int]:
        """The header is above the first run of rows that have a time in the same column."""
        timed = [_time_positions(cells) for cells in rows]
        for row, cells in enumerate(rows):
            if not timed[row] and not readings(cells[0]) and day_columns(cells):
                return len(rows), row
        for first, positions in enumerate(timed):
            following, header = timed[first + 1 : first + 3], first - 1
            if positions and (
                not following or positions & following[0] or (first and _is_header(rows[header]))
            ):
                implied = set(map(header_key, self._implied(rows[first])))
                if implied and implied.isdisjoint(map(header_key, rows[header])):
                    return sum(map(bool, timed)), -1 - first
                while header > 0 and self._is_below_header(rows[header]):
                    header -= 1
                is_title = first and len(rows[header]) == 1
                return sum(map(bool, timed)), -1 - first if is_title else header
        named = (row for row, cells in enumerate(rows) if _is_header(cells) or date_parts(cells))
        return next(((1, row) for row in named), (0, 0))

    def _implied(self, cells: list[str]) -> Sequence[str]:
        known = (self.implied.get(header_key(cell), ()) for cell in cells[:2])
        return next((names for names in known if 0 <= len(names) - len(cells) <= 2), ())

    def _is_below_header(self, cells: list[str]) -> bool:
        """A row of units, a comment or a rule."""
        rest = [cell for cell in cells[1:] if cell]
        if cells[0].startswith("#") and not rest:
            return True
        units = all(cell == "-" or self.is_unit(cell) for cell in rest)
        return bool(rest) and not _is_header(cells) and units

    def _completed(self, table: Table) -> Table:
        name, cells = table.file.name, table.cells
        if cells.empty:
            raise InputError(f"{name} has no rows of data. Check the file.")
        first = cells.iloc[0].tolist()
        if not any(table.header):
            if implied := self._implied(first):
                note(f"{name} has no header, and was read with the columns {listed(implied)}.")
                return replace(table, header=list(implied[: len(first)]))
            return _with_single_series(table)
        table = _with_first_language(table)
        if not _time_positions(first) and self._is_below_header(first):
            header = [
                f"{heading} [{unit.strip('[]()')}]" if self.is_unit(unit) else heading
                for heading, unit in zip(table.header, first, strict=True)
            ]
            return replace(table, header=header, cells=cells.iloc[1:])
        return table


def _with_single_series(table: Table) -> Table:
    """Without a header, the columns beside a time and a number must not differ from row to row."""
    file, first = table.file, table.cells.iloc[0].tolist()
    rest = [c for c, cell in enumerate(first) if not is_date(cell) and not _CLOCK.fullmatch(cell)]
    numbers = [c for c in rest if any(map(readings, table.cells[c].iloc[:HEAD_ROWS]))]
    single = len(numbers) == 1 and all(table.cells[c].nunique() == 1 for c in {*rest} - {*numbers})
    if single and file.country:
        note(f"{file.name} has no header. Column {numbers[0] + 1} is taken as {file.country}.")
        return replace(table, header=["value" if c in numbers else "" for c in table.cells])
    cure = f", or name its one series with {setting('country', 'CODE')}" if single else ""
    raise InputError(
        f"{file.name} has no header. Add a first row that names its {len(first)} columns, such as "
        f"time,DE,FR or time,country,value{cure}."
    )


def _with_first_language(table: Table) -> Table:
    """Keep the countries, zone and units that only the upper of two rows of headings gives."""
    above = list(table.title_rows[-1]) if table.title_rows else []
    if len(above) != len(table.header) or not all(above[1:]) or any(map(readings, above)):
        return table
    header = []
    for upper, lower in zip(above, table.header, strict=True):
        (upper_name, upper_unit), (name, unit) = in_brackets(upper), in_brackets(lower)
        if known_country(upper_name) and not known_country(name) and _is_header(above):
            lower = f"{upper_name} ({unit})" if unit else upper_name
        if zone_named_in(upper) and not zone_named_in(lower):
            lower = f"{lower} ({upper})"
        elif is_any_unit(upper_unit) and not unit:
            lower = f"{lower} [{upper_unit}]"
        header.append(lower)
    return replace(table, header=header)


def date_parts(header: Sequence[str], least: int = 4) -> list[int]:
    """The columns of year, month, day, hour and minute, if it has the first `least` of them."""
    keys = [header_key(name) for name in header]
    found = [
        next((column for column, key in enumerate(keys) if key in names.split("|")), None)
        for names in _DATE_PARTS
    ]
    return [] if None in found[:least] else [column for column in found if column is not None]


def is_date(cell: str) -> bool:
    return is_stamp(cell) and (len(cell) > 9 or not readings(cell))


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and any(TIME_HEADING.fullmatch(header_key(cell)) for cell in cells)


def _time_positions(cells: list[str]) -> set[int]:
    if len(cells) < 2 or cells[0].startswith("#"):
        return set()
    ends = {*range(min(len(cells), _LEADING_COLUMNS)), len(cells) - 1}
    return {position for position in ends if is_date(cells[position])}


@dataclass(frozen=True)
class Timing:
    """What the caller knows of a table's times. The file and its options come first."""

    zone: str | None = None
    date_order: str | None = None
    """Settles only dates that the file leaves ambiguous."""
    day: str = ""
    clock: str = ""
    """With `day`: patterns of two headings that are used whatever other times there are."""
    period: str = ""
    """Pattern of the heading that counts half hours from local midnight, from 1."""
    local_sign: str = ""
    """Why times of no stated zone must not be taken as UTC."""


@dataclass(frozen=True)
class TimeTable:
    table: Table
    cells: pd.Series
    time_columns: set[int]
    zone: str | None
    date_order: str | None = None
    local_sign: str = ""
    periods: tuple[int, int] | None = None
    """A column that counts periods from local midnight, and their length in minutes."""
    marks_end: bool = False
    """Whether a time is the end of its step."""

    def stamps(self) -> Stamps:
        file = self.table.file
        stamps = parse_stamps(self.cells, file, self.table.place, self.date_order)
        if self.zone is None and self.local_sign and np.isnan(stamps.offset_minutes).any():
            raise InputError(
                f"{file.name} names no time zone, and {self.local_sign}, so it is likely in local "
                f"time. {NAME_THE_ZONE}"
            )
        if self.marks_end:
            return self._starts(stamps)
        return self._counted(stamps.clock.normalize(), *self.periods) if self.periods else stamps

    def _starts(self, ends: Stamps) -> Stamps:
        steps = np.diff(ends.clock.unique().sort_values())
        if not steps.size or steps.min() > HOUR:
            return ends
        note(f"{self.table.file.name}: each time is taken as the end of its step.")
        starts = ends.clock - pd.Timedelta(steps.min())
        # The step that ends at 03:00 as clocks go forward began before 02:00.
        skipped = is_skipped(starts, self.zone) & np.isnan(ends.offset_minutes)
        return Stamps(starts.where(~skipped, starts - HOUR), ends.offset_minutes)

    def _counted(self, days: pd.DatetimeIndex, column: int, minutes: int) -> Stamps:
        """Periods run on through a clock change, so a day may have more or fewer of them."""
        zone, step = self.zone or "UTC", pd.Timedelta(minutes=minutes)
        start, end = (
            (days + pd.Timedelta(days=later)).tz_localize(zone, True, "shift_forward")
            for later in (0, 1)
        )
        counts, numbers = (end - start) // step, self.table.numbers(column).to_numpy()
        if (wrong := ~((numbers >= 1) & (numbers <= counts) & (numbers % 1 == 0))).any():
            row = wrong.argmax()
            raise InputError(
                f"{self.table.place(self.cells.index[row], column)}: {days[row]:%Y-%m-%d} has the "
                f"periods 1 to {counts[row]} in {zone}, not {numbers[row]:g}. Correct the cell, or "
                f"name the file's zone, as in {setting('timezone', 'Europe/London')}."
            )
        note(
            f"{self.table.file.name}: {self.table.header[column]} counts periods of {minutes} "
            f"minutes from midnight in {zone}."
        )
        utc = start.tz_convert(None) + pd.to_timedelta((numbers - 1) * minutes, "min")
        return Stamps(utc.as_unit("s"), np.zeros(len(utc)))


def time_table(table: Table, timing: Timing) -> TimeTable:
    file = table.file
    if by_day := _from_day_rows(table, timing):
        return by_day
    columns = [column for column in table.cells if _holds_times(table, column)]
    if not columns:
        return _from_parts(table, timing)
    day, clock = (column_matching(table, pattern) for pattern in (timing.day, timing.clock))
    main = max(columns, key=lambda column: _clarity(table, column))
    if day is None or clock is None:
        day = clock = None
    table = _without_footer(table, main if day is None else day)
    cells, heading, used = table.cells[main], table.header[main], set(columns)
    periods = counter = None
    whole_days = r"\d{5}" if is_counted_time(cells.iloc[0]) else _MIDNIGHT
    if day is None and cells.str.fullmatch(whole_days).all():
        if (counter := column_matching(table, timing.period)) is not None:
            periods = (counter, 30)
        elif (clock := _clock_column(table)) is not None:
            day = main
        elif (counter := _hour_column(table)) is not None:
            heading = f"{heading} {table.header[counter]}"
            cells, periods = _with_hours(table, cells, counter, _zone(table, heading, timing))
        used |= set() if counter is None else {counter}
    if day is not None and clock is not None:
        days = _days(table, table.cells[day])
        cells = days + " " + table.cells[clock].str.replace(r"^.*\d[ T](\d)", r"\1", regex=True)
        heading = f"{table.header[day]} {table.header[clock]}"
        used |= {day, clock}
    zone = _zone(table, heading, timing)
    beside_local = any(_clarity(table, column)[:2] == (True, False) for column in columns)
    if zone_named_in(heading) == "UTC" != zone and beside_local:
        note(f"{file.name} has its times in UTC as well, in {quoted(heading)}, which was used.")
        zone = "UTC"
    sign = _local_sign(heading) or timing.local_sign
    marks_end = counter is None and _marks_end(heading, cells)
    return TimeTable(table, cells, used, zone, timing.date_order, sign, periods, marks_end)


def _marks_end(heading: str, cells: pd.Series) -> bool:
    """By the heading, or because days run to 24:00 and never from 00:00."""
    if re.search(r":\d\d [-\u2013] \d|:\d\d[-\u2013]\d+[./-]", cells.iloc[0]):  # an interval
        return False
    if re.search(r"(?i)(?<![a-z])(end(ing|e|time)?|bis)(?![a-z])", heading):
        return True
    if not cells.str.contains("24:00", regex=False).any():
        return False
    clocks = set(cells.str.extract(r"^[^:]*[ T]0?(\d+:\d\d)")[0])
    return {"1:00", "24:00"} <= clocks and "0:00" not in clocks


def _from_day_rows(table: Table, timing: Timing) -> TimeTable | None:
    if not (day := day_columns(table.header)):
        return None
    others = (column for column in table.cells if column not in day.steps)
    columns = date_parts(table.header, 3)[:3] or [c for c in others if _holds_times(table, c)][:1]
    if not columns:
        return None
    table = _without_footer(table, columns[0])
    cells, order = table.cells[columns[0]], timing.date_order
    if len(columns) == 3:
        cells, order = cells + "-" + table.cells[columns[1]] + "-" + table.cells[columns[2]], "ymd"
    dates = parse_stamps(cells, table.file, table.place, order).clock
    if (dates != dates.normalize()).any():
        return None
    heading = table.header[columns[0]]
    zone = _zone(table, heading, timing)
    if (long := as_long_table(table, day, dates.to_series(cells.index), columns, zone)) is None:
        return None
    sign = "it has columns for a 25th hour" if day.extra or day.repeats else _local_sign(heading)
    return TimeTable(long, long.cells[0], {0}, zone, "ymd", timing.local_sign or sign)


def _zone(table: Table, heading: str, timing: Timing) -> str | None:
    stated = None if "local" in heading.lower() else _ZONE_IN_TITLE.search(table.titles)
    in_title = zone_named_in(stated[0]) if stated else None
    return table.file.timezone or zone_named_in(heading) or in_title or timing.zone


def _local_sign(heading: str) -> str:
    if re.search(r"(?i)local|lokal|(utc|gmt) ?[+-]", heading):
        return f"its times are headed {quoted(heading)}"
    words = set(re.findall(r"[a-z]+", without_accents(heading).lower()))
    language = next((name for name, known in _TIME_WORDS.items() if words & {*known.split()}), "")
    return f"the heading {quoted(heading)} is {language}" if language else ""


def _from_parts(table: Table, timing: Timing) -> TimeTable:
    if not (columns := date_parts(table.header)):
        raise InputError(
            f"{table.file.name} has no column of times over rows of values. Give it a column "
            "`time` with entries such as 2019-01-31 23:00, or check "
            f"{setting('delimiter', 'CHARACTER')}."
        )
    table = _without_footer(table, columns[0])
    year, month, day, hour, *minute = (table.cells[column].str.zfill(2) for column in columns)
    zone = _zone(table, table.header[columns[3]], timing)
    cells, periods = year + "-" + month + "-" + day, None
    if minute:
        cells += " " + hour + ":" + minute[0]
    else:
        cells, periods = _with_hours(table, cells, columns[3], zone)
    return TimeTable(table, cells, set(columns), zone, "ymd", timing.local_sign, periods)


def _holds_times(table: Table, column: int) -> bool:
    sample = [cell for cell in table.cells[column].iloc[:5] if cell]
    if TIME_HEADING.fullmatch(header_key(table.header[column])):
        return any(is_stamp(cell) or is_counted_time(cell) for cell in sample)
    return any(map(is_date, sample))


def _clarity(table: Table, column: int) -> tuple[bool, ...]:
    """Rank columns of times: a start before an end or a date of record, UTC before local time."""
    heading, cell = table.header[column], table.cells[column].iloc[0]
    not_start = r"(?i)\b(ende?|to|bis|fin|hasta)\b|_end|end_|^end|create|update|publish"
    return (
        not re.search(not_start, heading),
        zone_named_in(heading) == "UTC" or _has_offset(cell),
        "local" not in heading.lower(),
        ":" in cell,
    )


def _has_offset(stamp: str) -> bool:
    return bool(re.search(r":\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d:?(\d\d)?)$", stamp))


def _clock_column(table: Table) -> int | None:
    """The time of day, where it stands apart from the date."""
    return next((c for c in table.cells if _CLOCK.fullmatch(table.cells[c].iloc[0])), None)


def _hour_column(table: Table) -> int | None:
    column = column_matching(table, "hour(utc|ending)?|hora|ora|stunde|heure|godzina|uur")
    whole = column is not None and table.cells[column].str.fullmatch(r"\d\d?").all()
    return column if whole else None


def _with_hours(
    table: Table, days: pd.Series, column: int, zone: str | None
) -> tuple[pd.Series, tuple[int, int] | None]:
    """Stamps of hours that are clock readings, or the days alone where hours are counted."""
    hours = table.numbers(column)
    if hours.min() == 1 and hours.max() >= 23:
        each_day = hours.groupby(days.to_numpy()).agg(["max", "nunique"])
        short = ((each_day["max"] == 23) & (each_day["nunique"] == 23)).any()
        if hours.max() == 25 or (short and zone not in (None, "UTC")):
            return days, (column, 60)
        if hours.max() == 24:
            note(f"{table.file.name}: hours run from 1 to 24; hour 1 is taken to begin at 00:00.")
            hours -= 1
    return _days(table, days) + " " + hours.map("{:g}:00".format).astype("str"), None


def _days(table: Table, cells: pd.Series) -> pd.Series:
    """Dates as text to which a time of day can be joined."""
    if is_counted_time(cells.iloc[0]):
        days = parse_stamps(cells, table.file, table.place).clock.strftime("%Y-%m-%d")
        return pd.Series(days, cells.index, dtype="str")
    return cells.str.replace(r"[ T]\d{1,2}:\d\d.*", "", regex=True)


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
