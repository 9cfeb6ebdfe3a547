"""Time stamps as people write them, converted to UTC and averaged to hours."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import listed, period, quoted, setting
from windsite.io.tables.options import InputFile
from windsite.io.tables.table import MAX_CELLS, Table

FIRST_YEAR, LAST_YEAR = 1900, 2200
OFFSET_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1}
OFFSET_HOURS |= {"CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3}

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = (
    r"\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}\.?|(?:19|20|21)\d{6}"
    r"|\d{1,2}[-/. ]+[a-z]{3,9}[-/., ]+\d{2,4}|[a-z]{3,9}\.? \d{1,2},? \d{4}"
)
_CLOCK = r"\d{1,2}[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)?|\d\d(?:\d\d){0,2}"
_STAMP = re.compile(
    rf"'?({_DATE})(?:[T_:, ]*({_CLOCK}) ?([AP]M)?)?"
    rf" ?\(?({'|'.join(OFFSET_HOURS)})? ?([+-]\d\d?(?::?\d\d)?)?\)?"
    r"(?: ?[-\u2013] ?\d\S*[:./-].*)?",  # the end of an interval
    re.IGNORECASE,
)
_PLAIN_ISO = r"(?:19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}(?::00)?"
_LETTERED_HOUR = re.compile(r"(?<= )0?(\d)[AB](?=:\d\d)")  # 2A:00 and 2B:00, as clocks go back
_SERIAL_DAY = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_UNIX_TIME = re.compile(r"\d{9,10}|1\d{12}")


HOUR = pd.Timedelta(hours=1)
NAME_THE_ZONE = f"Name the zone, even if it is UTC, as in {setting('timezone', 'Europe/Berlin')}."
_ZONES = {
    "cet|cest|mez|mesz": "Europe/Brussels",
    "eet|eest": "Europe/Athens",
    "wet|bst": "Europe/London",
    "utc|gmt": "UTC",
}


class Stamps(NamedTuple):
    clock: pd.DatetimeIndex
    offset_minutes: np.ndarray  # NaN where the stamp states none


def is_stamp(cell: str) -> bool:
    return _STAMP.fullmatch(_LETTERED_HOUR.sub(r"0\1", cell)) is not None


def is_counted_time(cell: str) -> bool:
    """A spreadsheet's day number, or Unix time."""
    return bool(_SERIAL_DAY.fullmatch(cell) or _UNIX_TIME.fullmatch(cell))


def parse_stamps(
    cells: pd.Series, file: InputFile, place: Callable[[int], str], order: str | None = None
) -> Stamps:
    """Read a column of stamps. An interval counts from its start. `order` is the likely one."""
    if (stamps := _plain_iso(cells)) is not None:
        return stamps
    codes, distinct = pd.factorize(cells)
    texts = distinct.tolist()

    def where(position: int) -> str:
        return f"{place(cells.index[np.argmax(codes == position)])}: {quoted(texts[position])}"

    if not is_stamp(texts[0]) and all(map(is_counted_time, texts)):
        clock, offsets = _counted_times(texts, file)
        return Stamps(clock[codes], offsets[codes])
    parts = []
    for position, text in enumerate(texts):
        if not (match := _STAMP.fullmatch(_LETTERED_HOUR.sub(r"0\1", text))):
            raise InputError(f"{where(position)} is not a time. Write it as 2019-01-31 23:00.")
        parts.append(match.groups(""))
    if len({part[4] for part in parts if part[4].startswith("-")}) > 2:
        parts = [(*part[:4], "") for part in parts]  # 00:00-01:00 is an interval, not an offset
    days = _days([part[0] for part in parts], order, file, where)
    readings = {rest: _clock_and_offset(*rest) for rest in {part[1:] for part in parts}}
    seconds, offsets = np.array([readings[part[1:]] for part in parts]).T
    if np.isnan(seconds).any():
        raise InputError(
            f"{where(int(np.isnan(seconds).argmax()))} is not a time of day. Correct it."
        )
    clock = pd.DatetimeIndex(days + seconds.astype("timedelta64[s]")).round("min")
    return Stamps(clock[codes], offsets[codes])


def _plain_iso(cells: pd.Series) -> Stamps | None:
    """The fast path. Whatever it cannot take, the general one reads or refuses with the line."""
    zone = "Z" if cells.iloc[0].endswith("Z") else ""
    if not cells.str.fullmatch(_PLAIN_ISO + zone).all():
        return None
    try:
        clock = cells.str.removesuffix("Z").to_numpy(dtype=object).astype("datetime64[s]")
    except ValueError:
        return None
    return Stamps(pd.DatetimeIndex(clock), np.full(len(cells), 0.0 if zone else np.nan))


def _counted_times(texts: list[str], file: InputFile) -> Stamps:
    counts = np.array([float(text.replace(",", ".")) for text in texts])
    if all(map(_SERIAL_DAY.fullmatch, texts)):
        note(f"{file.name}: times are a spreadsheet's day numbers, counted from 1899-12-30.")
        seconds, offset = (counts - 25569) * 86400, np.nan
    else:
        note(f"{file.name}: times are counted from 1970-01-01 UTC, as in Unix.")
        seconds, offset = np.where(counts >= 1e12, counts / 1000, counts), 0.0
    clock = pd.DatetimeIndex(seconds.round().astype("datetime64[s]")).round("min")
    return Stamps(clock, np.full(len(texts), offset))


def _clock_and_offset(clock: str, half: str, zone: str, shift: str) -> tuple[float, float]:
    """Seconds since midnight, NaN if impossible, and minutes ahead of UTC, NaN if not stated."""
    pieces = re.findall(r"\d\d", clock) if clock.isdigit() else re.findall(r"\d+", clock)
    hour, minute, second = map(int, [*pieces, "0", "0", "0"][:3])
    possible = minute < 60 and second < 60 and (hour <= 12 or half.upper() != "AM")
    if half and hour <= 12:
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    seconds = hour * 3600 + minute * 60 + second
    offset = OFFSET_HOURS[zone.upper()] * 60 if zone else np.nan
    if shift:
        digits = shift[1:].replace(":", "")
        hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
        offset = (int(hours) * 60 + int(minutes)) * (-1 if shift[0] == "-" else 1)
        possible = possible and abs(offset) <= 14 * 60
    return (seconds if possible and seconds <= 86400 else np.nan), offset


def _days(
    texts: Sequence[str], likely: str | None, file: InputFile, where: Callable[[int], str]
) -> np.ndarray:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    dotted = all("." in text for text in distinct)  # no country writes month.day.year
    orders = [file.date_order] if file.date_order else ["dmy"] if dotted else ["dmy", "mdy", "ymd"]
    tried = {name: [_day(text, name) for text in distinct] for name in orders}
    valid = {
        name: np.array(days, dtype="datetime64[s]")
        for name, days in tried.items()
        if None not in days
    }
    if not valid:
        name, days = max(tried.items(), key=lambda item: item[1].index(None))
        raise InputError(
            f"{where(int(np.argmax(codes == days.index(None))))} is not a date from {FIRST_YEAR} "
            f"to {LAST_YEAR} in the order of the other rows. Correct it, or name the order, as in "
            f"{setting('date_order', 'mdy' if name == 'dmy' else 'dmy')}."
        )
    first = next(iter(valid.values()))
    if all((days == first).all() for days in valid.values()):
        return first[codes]
    # Hourly data runs from day to day, so the true order is the one that leaves no months out.
    spans = {name: int(np.ptp(days) // np.timedelta64(1, "D")) + 1 for name, days in valid.items()}
    compact = [name for name, span in spans.items() if 1 < span < 2 * len(distinct)]
    if likely in (compact or valid):
        return valid[str(likely)][codes]
    if len(compact) != 1:
        raise InputError(
            f"{where(0)} is ambiguous: the day or the month could come first. "
            f"Name the order, dmy or mdy, as in {setting('date_order', 'dmy')}."
        )
    note(f"{file.name}: dates were read as {compact[0]}, the only order in which days follow on.")
    return valid[compact[0]][codes]


def _day(text: str, order: str) -> date | None:
    pieces = re.findall(r"\d+|[a-z]+", text.lower())
    if len(pieces) == 1:
        pieces = [text[:4], text[4:6], text[6:]]
    if word := next((piece for piece in pieces if piece.isalpha()), None):
        if word[:3] not in _MONTHS:
            return None
        order = "mdy" if word == pieces[0] else "dmy"
        pieces[pieces.index(word)] = str(_MONTHS.index(word[:3]) + 1)
    elif len(pieces[0]) == 4:
        order = "ymd"
    year, month, day = (int(pieces[order.index(letter)]) for letter in "ymd")
    if len(pieces[order.index("y")]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        return date(year, month, day) if FIRST_YEAR <= year <= LAST_YEAR else None
    except ValueError:
        return None


def zone_named_in(heading: str) -> str | None:
    if fixed := re.search(r"(?:utc|gmt) ?([+-])0?(\d|1[0-2])(?::?00)?(?![\d:])", heading.lower()):
        return f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{fixed[2]}"  # these names invert the sign
    if re.search(r"(?:utc|gmt) ?[+-]\d", heading.lower()):
        return None
    words = re.findall(r"[a-z]+", re.sub(r"(date|time|hour)(?=utc)", r"\1 ", heading.lower()))
    return next(
        (zone for names, zone in _ZONES.items() if set(names.split("|")) & set(words)), None
    )


def to_utc(table: Table, stamps: Stamps, lines: pd.Index, zone: str | None) -> pd.DatetimeIndex:
    """An offset in a stamp wins over `zone`. Without either, times are taken as UTC."""
    clock, offsets = stamps.clock, stamps.offset_minutes.copy()
    bare = np.isnan(offsets)
    if bare.any() and zone is None:
        _refuse_local_time(table, stamps, lines)
        note(f"{table.file.name} names no time zone and was read as UTC.")
    if bare.any():
        offsets[bare] = _zone_offsets(table, clock, lines, zone or "UTC", bare)[bare]
    return clock - offsets.astype("timedelta64[m]")


def is_skipped(clock: pd.DatetimeIndex, zone: str | None) -> np.ndarray:
    """Which clock times do not exist in the zone, because clocks go forward."""
    return np.asarray(clock.tz_localize(zone or "UTC", np.ones(len(clock), bool), "NaT").isna())


def padding_rows(
    table: Table, values: pd.DataFrame, stamps: Stamps, zone: str | None
) -> np.ndarray:
    """Rows that only stand in for the hour that clocks skip: empty, zero, or a neighbour's copy.

    Without a zone, they show that the file is in local time, which is an error.
    """
    hours = stamps.clock.floor("h")
    suspect = is_skipped(stamps.clock, zone) if zone else _may_be_skipped(hours)
    suspect = suspect & np.isnan(stamps.offset_minutes)
    if not suspect.any():
        return suspect
    hourly = values.groupby(hours).mean()
    seldom_flat = hourly.diff().eq(0).all(axis=1).sum() <= 2 * hours.year.nunique()
    padded = []
    for hour in hours[suspect].unique():
        before, here, after = hourly.reindex([hour - HOUR, hour, hour + HOUR]).fillna(0).to_numpy()
        is_hole = not here.any() and before.any() and after.any()
        is_copy = here.any() and seldom_flat and ((here == before).all() or (here == after).all())
        if is_hole or is_copy or (zone and hourly.loc[hour].isna().all()):
            padded.append(hour)
    rows = suspect & hours.isin(padded)
    if padded and not zone:
        raise InputError(
            f"{table.place(values.index[rows.argmax()])}: {padded[0]:%Y-%m-%d %H:%M}, when clocks "
            "go forward, is empty, zero or a copy of the hour beside it, so the file seems to be "
            f"in local time. {NAME_THE_ZONE}"
        )
    if values[rows].notna().any(axis=None):
        note(f"{table.file.name}: the rows for the hour that clocks skip in spring were left out.")
    return rows if not rows.all() else ~rows


def _may_be_skipped(hours: pd.DatetimeIndex) -> np.ndarray:
    """Whether clocks skip these hours somewhere in Europe."""
    last_sunday = (hours.month == 3) & (hours.day >= 25) & (hours.day_of_week == 6)
    return np.asarray(last_sunday & hours.hour.isin([1, 2, 3]))


def _refuse_local_time(table: Table, stamps: Stamps, lines: pd.Index) -> None:
    """Stop where times of no stated zone show signs of a clock change."""
    clock = stamps.clock
    bare = np.isnan(stamps.offset_minutes)
    if np.nan_to_num(stamps.offset_minutes).any():
        raise InputError(
            f"{table.place(lines[bare.argmax()])}: this time has no offset but others do. "
            + NAME_THE_ZONE
        )
    hours = clock.floor("h").unique().sort_values()
    skipped = hours[:-1][np.diff(hours) == 2 * HOUR] + HOUR
    spring = skipped[_may_be_skipped(skipped)]
    if len(spring):
        raise InputError(
            f"{table.file.name} lacks {spring[0]:%Y-%m-%d %H:%M}, when clocks go forward, "
            f"so it seems to be in local time. {NAME_THE_ZONE}"
        )


def _zone_offsets(
    table: Table, clock: pd.DatetimeIndex, lines: pd.Index, zone: str, bare: np.ndarray
) -> np.ndarray:
    if zone == "UTC":
        return np.zeros(len(clock))
    summer, winter = (
        np.asarray(
            (clock - clock.tz_localize(zone, np.full(len(clock), dst), "NaT").tz_convert(None))
            / pd.Timedelta(minutes=1)
        )
        for dst in (True, False)
    )
    if (skipped := np.isnan(summer) & bare).any():
        raise InputError(
            f"{table.place(lines[skipped.argmax()])}: {clock[skipped][0]:%Y-%m-%d %H:%M} does not "
            f"exist in {zone}, as clocks go forward. If the row only pads the day, delete it. If "
            "the file keeps no summer time, name a fixed zone: for UTC+1, "
            f"{setting('timezone', 'Etc/GMT-1')}."
        )
    note(f"{table.file.name}: times were converted from {zone} to UTC.")
    twice = (summer != winter) & bare
    second = _is_second_pass(table, clock, twice, lines)
    return np.where(second, np.minimum(summer, winter), np.maximum(summer, winter))


def _is_second_pass(
    table: Table, clock: pd.DatetimeIndex, twice: np.ndarray, lines: pd.Index
) -> np.ndarray:
    """Of two rows with the same autumn clock reading, only their order tells which is later."""
    repeats = twice & clock.duplicated(keep=False)
    if not repeats.any():
        return repeats
    others = clock[~twice]
    if not others.is_monotonic_increasing and others.is_monotonic_decreasing:
        return repeats & clock.duplicated(keep="last")
    if not others.is_monotonic_increasing:
        note(
            f"{table.place(lines[repeats.argmax()])}: the rows are not in order of time, so the "
            "two hours at which clocks go back may be swapped. The upper row is taken as earlier."
        )
    return repeats & clock.duplicated()


def hourly_means(
    table: Table, values: pd.DataFrame, times: pd.DatetimeIndex, per_step: bool
) -> pd.DataFrame:
    """Means over each hour. `values` is indexed by line; `per_step` marks amounts to be summed."""
    name = table.file.name
    series = _without_repeats(table, values, times).sort_index()
    steps = series.index.to_series().diff().dropna()
    if len(steps) > 1 and steps.min() > HOUR:
        raise InputError(
            f"{name}: its rows are at least {steps.min() / HOUR:g} hours apart. Give a series with "
            "a step of an hour or less, and the time of day in each row."
        )
    hours = series.index.floor("h")
    if ((hours[-1] - hours[0]) / HOUR + 1) * series.shape[1] > MAX_CELLS:
        raise InputError(
            f"{name} runs from {period(hours[0], hours[-1])}, which passes the limit of "
            f"{MAX_CELLS:,} hourly values. Check the first and last dates."
        )
    if hours.is_unique:
        if (hours != series.index).any():
            note(f"{name}: times that are not on the full hour count for the hour they fall in.")
        return series.set_axis(hours)
    return _averaged(name, series, per_step)


def _averaged(name: str, series: pd.DataFrame, per_step: bool) -> pd.DataFrame:
    hours = series.index.floor("h")
    starts = np.flatnonzero(~hours.duplicated())
    # The step may change within a file, so each hour has its own number of steps.
    own = pd.Series(60 // np.gcd(np.gcd.reduceat(series.index.minute.to_numpy(), starts), 60))
    steps = np.fmax(own, np.minimum(own.shift(1), own.shift(-1))).to_numpy()
    if per_step and len(set(steps[:-1])) > 1:
        raise InputError(f"{name} gives sums over steps of changing length. Convert them to rates.")
    note(f"{name}: steps of {60 / steps.max():g} minutes were averaged to hours, from their start.")
    groups = series.groupby(hours)
    counts = groups.count()
    partial = counts.index[((counts > 0) & counts.lt(steps, axis=0)).any(axis=1)]
    if len(partial):
        when = listed((f"{hour:%Y-%m-%d %H:%M}" for hour in partial), 3)
        note(f"{name}: hours that lack some steps hold the mean of the others: {when}.")
    return groups.mean() * (steps.max() if per_step else 1)


def _without_repeats(table: Table, values: pd.DataFrame, times: pd.DatetimeIndex) -> pd.DataFrame:
    series = values.set_axis(times)
    if times.is_unique:
        return series
    groups = series.groupby(level=0)
    differing = (groups.max() > groups.min()).any(axis=1)
    if differing.any():
        time = differing.idxmax()
        first, second = values.index[times == time][:2]
        raise InputError(
            f"{table.place(second)}: {time:%Y-%m-%d %H:%M} is also on {table.row_word} {first}, "
            "with other values. Remove one, or if this is local time and clocks went back, name "
            f"the zone, as in {setting('timezone', 'Europe/Berlin')}."
        )
    note(f"{table.file.name}: {times.duplicated().sum()} repeated rows were counted once.")
    return groups.first()
