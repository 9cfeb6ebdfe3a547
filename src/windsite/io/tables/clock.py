"""Local clock readings to UTC, and any step of an hour or less to hourly means."""

import re

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import listed, period, setting
from windsite.io.tables.stamps import Stamps
from windsite.io.tables.table import MAX_CELLS, Table

HOUR = pd.Timedelta(hours=1)
_ZONES = {
    "cet|cest|mez|mesz": "Europe/Brussels",
    "eet|eest": "Europe/Athens",
    "wet|bst": "Europe/London",
    "utc|gmt": "UTC",
}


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


def _refuse_local_time(table: Table, stamps: Stamps, lines: pd.Index) -> None:
    """Stop where times of no stated zone show signs of a clock change."""
    clock = stamps.clock
    cure = f"Name the zone, be it UTC, as in {setting('timezone', 'Europe/Berlin')}."
    bare = np.isnan(stamps.offset_minutes)
    if np.nan_to_num(stamps.offset_minutes).any():
        raise InputError(
            f"{table.place(lines[bare.argmax()])}: this time has no offset but others do. {cure}"
        )
    hours = clock.floor("h").unique().sort_values()
    skipped = hours[:-1][np.diff(hours) == 2 * HOUR] + HOUR
    spring = skipped[
        (skipped.month == 3)
        & (skipped.day >= 25)
        & (skipped.day_of_week == 6)
        & skipped.hour.isin([1, 2, 3])
    ]
    if len(spring):
        raise InputError(
            f"{table.file.name} lacks {spring[0]:%Y-%m-%d %H:%M}, when clocks go forward, "
            f"so it seems to be in local time. {cure}"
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
            f"exist in {zone}, as clocks go forward. If the file keeps no summer time, name a "
            f"fixed zone: for UTC+1, {setting('timezone', 'Etc/GMT-1')}."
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
