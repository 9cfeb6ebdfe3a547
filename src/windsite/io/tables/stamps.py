"""Time stamps as people write them, to clock readings and offsets from UTC."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import quoted, setting
from windsite.io.tables.options import InputFile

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
        raise InputError(f"{where(int(np.isnan(seconds).argmax()))} is no time of day. Correct it.")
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
