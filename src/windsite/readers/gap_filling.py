"""Series for a study's hours with no gap, joined from one file or several.

A gap is filled in the first of these ways that applies: from a file of lower rank, by linear
interpolation, from another year's file, or with a copy of the same weekdays in another week.
"""

import calendar
import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from windsite.common.names import country_code, name_key
from windsite.common.notes import note
from windsite.errors import InputError, Problems, raise_problems
from windsite.io.tables.messages import listed, period, setting
from windsite.io.tables.options import InputFile
from windsite.io.tables.times import FIRST_YEAR, HOUR, LAST_YEAR
from windsite.readers.series_checks import (
    allowed_range,
    clipped_to_range,
    evident_quantity,
    outliers,
    unit_problem,
)
from windsite.readers.timeseries import Quantity, SeriesFile, read_series_file

DEFAULT_MAX_GAP_HOURS = 6
DEFAULT_MAX_COPY_DAYS = 21
WEEK_HOURS = 168
WEEKS_AWAY = [*range(1, 11), 52]  # where a copy may come from
MARGIN_HOURS = 48  # on either side of a gap, by which weeks are compared
FEWEST_COMMON_HOURS = 6
PARTIAL_SHARE = 1 / 3
NEIGHBOURHOOD_HOURS = 11 * WEEK_HOURS
_SPILL_HOURS = 24  # a year in local time reaches a little into its neighbours in UTC


class _Part(NamedTuple):
    file: InputFile
    values: pd.Series


class Copy(NamedTuple):
    values: np.ndarray
    factor: float | None  # None if the values were taken as they are
    weeks: int


@dataclass
class Repairs:
    """Every change made to a series, with a row for each run of hours: `load_repairs.csv`."""

    rows: list[tuple] = field(default_factory=list)

    def add(self, name: str, kind: str, hours: pd.DatetimeIndex, detail: str = "") -> None:
        self.rows += [(name, kind, a, b, (b - a) // HOUR + 1, detail) for a, b in _runs(hours)]

    def table(self) -> pd.DataFrame:
        columns = ["country", "repair", "first_utc", "last_utc", "hours", "detail"]
        table = pd.DataFrame(self.rows, columns=columns).drop_duplicates()
        times = dict.fromkeys(["first_utc", "last_utc"], "M8[ns]")
        table = table.astype(times | {"hours": int})
        return table.sort_values(["country", "first_utc"], kind="stable", ignore_index=True)


def load_series(
    files: Sequence[InputFile],
    columns: Sequence[str],
    hours: pd.DatetimeIndex,
    quantity: Quantity,
    repairs: Repairs | None = None,
) -> pd.DataFrame:
    """`columns` over `hours` (naive UTC) with no NaN, or an InputError that lists every obstacle.

    Only these columns and hours are checked. A file with `from_year` serves the hours that the
    other files leave empty. Each change to a value is added to `repairs`.
    """
    if not files:
        raise InputError(f"No file is given for the {quantity.replace('_', ' ')} series.")
    sources = []
    with Problems() as problems:
        for file in files:
            with problems.caught():
                sources.append(read_series_file(file, quantity, set(hours.year)))
    frame, found = fill_gaps(sources, columns, hours, quantity, repairs)
    raise_problems(found)
    return frame


def inspect_series(
    file: InputFile,
    quantity: Quantity | None,
    columns: Sequence[str] | None = None,
    years: Sequence[int] | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The series repaired, with NaN in the gaps that remain, and what would stop a study."""
    if not all(FIRST_YEAR <= year <= LAST_YEAR for year in years or ()):
        raise InputError(f"--years must lie from {FIRST_YEAR} to {LAST_YEAR}.")
    source = read_series_file(file, quantity, set(years or range(FIRST_YEAR, LAST_YEAR)))
    hours = source.values.index
    if years:
        each = [pd.date_range(f"{y}-01-01", f"{y}-12-31 23:00", freq="h") for y in sorted({*years})]
        hours = each[0].append(each[1:])
    names = [country_code(name) for name in columns] if columns else list(source.values)
    return fill_gaps([source], names, hours, quantity or evident_quantity(source))


def fill_gaps(
    sources: Sequence[SeriesFile],
    columns: Sequence[str],
    hours: pd.DatetimeIndex,
    quantity: Quantity | None,
    repairs: Repairs | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The series as far as they can be had, and what is wrong with them."""
    hours, repairs, problems = pd.DatetimeIndex(hours, name="time"), repairs or Repairs(), []
    parts: dict[str, list[_Part]] = {name_key(column): [] for column in columns}
    checked = quantity
    for source in sources:
        names = [name for name in source.values if name_key(name) in parts]
        for name in names:
            parts[name_key(name)].append(_Part(source.file, source.values[name]))
        if names and quantity and (problem := unit_problem(source, names, quantity)):
            problems.append(problem)
            checked = None  # every value would be reported as out of range as well
    if absent := [column for column in columns if not parts[name_key(column)]]:
        problems.append(_absent_columns(sources, absent))
    frame = pd.DataFrame(np.nan, hours.unique().sort_values(), list(dict.fromkeys(columns)))
    # Columns by the complaint that they share, so that a missing year is reported once.
    shared: dict[tuple[str, str], list[str]] = {}
    for column in frame.columns.drop(absent):
        own = sorted(parts[name_key(column)], key=lambda part: part.file.from_year is not None)
        groups = [
            _Group(column, [p for p in own if p.file.from_year == year], checked, repairs, problems)
            for year in dict.fromkeys(part.file.from_year for part in own)
        ]
        values = frame[column]
        # Copies come last: a file that the user has named for the gaps goes before them.
        for fill, group in product((_Group.joined, _Group.with_other_weeks), groups):
            if values.isna().any():
                values = values.fillna(fill(group, values))
        for complaint in groups[-1].complaints(values.index[values.isna()]):
            shared.setdefault((groups[-1].files, complaint), []).append(column)
        frame[column] = values
    problems += [f"{files}: {listed(who, 40)}: {what}" for (files, what), who in shared.items()]
    return frame.reindex(index=hours, columns=list(columns)), problems


def _absent_columns(sources: Sequence[SeriesFile], absent: list[str]) -> str:
    present = list(dict.fromkeys(name for source in sources for name in source.values))
    close = difflib.get_close_matches(absent[0], present, n=1, cutoff=0.7)
    hint = f" (is {close[0]} meant by {absent[0]}?)" if close else ""
    return (
        f"{listed((source.file.name for source in sources), 4)}: no series for "
        f"{listed(absent, 40)}{hint}; found {listed(present, 30)}. Add a column or a file, or "
        f"name a file's only series with {setting('country', 'CODE')}."
    )


class _Group:
    """The files of one series that have the same `from_year`, which may be none.

    `series` has a row for every hour of their span. Only changes to `used` hours are reported.
    """

    series: pd.Series
    used: np.ndarray

    def __init__(
        self,
        column: str,
        parts: list[_Part],
        quantity: Quantity | None,
        repairs: Repairs,
        problems: list[str],
    ) -> None:
        self.column, self.parts, self.quantity = column, parts, quantity
        self.repairs, self.problems = repairs, problems
        self.files, self.year = _file_names(parts), parts[0].file.from_year
        self.is_load = quantity == "load"
        self.first = min(part.values.index[0] for part in parts)
        self.last = max(part.values.index[-1] for part in parts)
        gaps = [p.file.max_gap_hours for p in parts if p.file.max_gap_hours is not None]
        copies = [p.file.max_copy_days for p in parts if p.file.max_copy_days is not None]
        self.max_gap_hours = max(gaps, default=DEFAULT_MAX_GAP_HOURS)
        # Weather has no weekly cycle, and a user who limits the gaps is not overruled.
        self.max_copy_days = max(
            copies, default=DEFAULT_MAX_COPY_DAYS * (self.is_load and not gaps)
        )

    def joined(self, study: pd.Series) -> pd.Series:
        """Values for the hours that `study` lacks: the files by rank, then short gaps filled."""
        hours = study.index[study.isna()]
        wanted = _in_year(hours, self.year)
        span = pd.date_range(min(wanted.min(), self.first), max(wanted.max(), self.last), freq="h")
        self.used = span.isin(wanted)
        ranks = sorted({part.file.rank or 1 for part in self.parts})
        best, *lower = ([p for p in self.parts if (p.file.rank or 1) == rank] for rank in ranks)
        label = f"{_file_names(best)}: {self.column}"
        self.series = self._agreed(best, span, self.used)
        for peers in lower:
            values = self._agreed(peers, span, self.used & self.series.isna().to_numpy())
            if self._repairs_spikes(best):
                self._drop_partial_hours(values, label)
            self._fill_from_lower_rank(values.to_numpy(), label, _file_names(peers))
        series = clipped_to_range(self.series, self.quantity, self.used, label)
        outside = self._out_of_range(series, label)
        filled = _interpolated(
            series.mask(outside), self.max_gap_hours, self.used & ~outside, label
        )
        self.repairs.add(self.column, "straight_line", span[series.isna() & filled.notna()])
        self.series = filled.mask(outside, series)
        found = self.series.reindex(wanted).set_axis(hours)
        if self.year is not None:
            self._note_other_year(hours, partly=len(hours) < len(study))
            self.repairs.add(self.column, "other_year", hours[found.notna()], str(self.year))
        return found

    def with_other_weeks(self, study: pd.Series) -> pd.Series:
        """Copies for the hours that `study` still lacks. No file is extended beyond its span."""
        hours, span = study.index[study.isna()], self.series.index
        wanted, within = _in_year(hours, self.year), (span >= self.first) & (span <= self.last)
        self.used = span.isin(wanted)
        low, high = allowed_range(self.series.dropna(), self.quantity)
        self.series = self.series.where(self.series.between(low, high))
        values = self.series.to_numpy(copy=True)
        whose = f"{self.column}: the" if self.is_load else "each series'"
        for gap in (gap[within[gap]] for gap in _gaps_in(values, self.used & within)):
            short = gap.size <= 24 * self.max_copy_days
            if short and (copy := from_other_week(values, gap, self.is_load)):
                count = abs(copy.weeks)
                origin = (
                    f"{count} week{'s' * (count > 1)} {'later' if copy.weeks > 0 else 'earlier'}"
                )
                scaled = f", scaled by {copy.factor:.3f}" if copy.factor else ""
                when = _periods(span[gap], 1)
                note(f"{self.files}: {whose} gap {when} repeats the hours {origin}{scaled}.")
                self._fill(gap, copy.values, "like_week", origin, copy.factor)
        return self.series.reindex(wanted).set_axis(hours)

    def complaints(self, hours: pd.DatetimeIndex) -> Iterator[str]:
        """Why these hours of the study could not be filled."""
        if hours.empty:
            return
        known, missing = self.series.dropna().index, _in_year(hours, self.year)
        counts, needed = known.year.value_counts(), missing.year.value_counts()
        years = sorted(
            year
            for year, count in needed.items()
            if counts.get(year, 0) <= min(_SPILL_HOURS, count - 1)
            and (count > _SPILL_HOURS or year not in counts)
        )
        if years:
            held = f"runs from {period(known[0], known[-1])}" if len(known) else "is empty"
            yield (
                f"no data for {listed(years, 50)}; the series {held}. Add a file, change the "
                f"study's years, or map a year that it has with {setting('from_year', 'YEAR')}."
            )
        if gaps := _runs(missing[~missing.year.isin(years)]):
            spans = (f"{period(a, b)} ({(b - a) // HOUR + 1} h)" for a, b in gaps)
            days = self.max_copy_days
            copies = f", and a copy of another week up to {days} days" if days else ""
            yield (
                f"no values for {listed(spans, 20)}, in UTC. A straight line fills gaps of up to "
                f"{self.max_gap_hours} h (`max_gap_hours`){copies}. Add a file with `rank: 2` "
                "that has the values, leave out this series or period, or fill longer gaps "
                f"from another week with {setting('max_copy_days', 'N')}."
            )

    def _repairs_spikes(self, peers: list[_Part]) -> bool:
        return self.is_load and all(part.file.spikes != "keep" for part in peers)

    def _agreed(self, peers: list[_Part], span: pd.DatetimeIndex, needed: np.ndarray) -> pd.Series:
        """Files of one rank as one series, without spikes, which are reported where `needed`."""
        label = f"{_file_names(peers)}: {self.column}"
        series, *others = (part.values.reindex(span) for part in peers)
        for other in others:
            if (clash := self.used & ((series - other).abs() > 1e-6 * series.abs())).any():
                self.problems.append(
                    f"{label} has different values in two files for {_periods(span[clash], 3)}. "
                    "Keep each hour in one file only, or give the less trusted file `rank: 2`."
                )
            series = series.fillna(other)
        return (
            self._without_spikes(series, label, needed) if self._repairs_spikes(peers) else series
        )

    def _without_spikes(self, load: pd.Series, label: str, shown: np.ndarray) -> pd.Series:
        first, last = np.flatnonzero(self.used)[[0, -1]]
        near = slice(max(first - NEIGHBOURHOOD_HOURS, 0), last + NEIGHBOURHOOD_HOURS)
        wrong, high = np.zeros((2, len(load)), bool)
        wrong[near], high[near] = outliers(load.iloc[near], label)
        for hour, mw in (found := load[wrong & shown]).items():
            self.repairs.add(self.column, "spike_or_drop", pd.DatetimeIndex([hour]), f"{mw:g} MW")
        if len(found):
            what = f"of spikes or drops (the first: {found.iloc[0]:,.0f} MW) count as gaps"
            _note_hours(label, what, found.index)
        what = "are over a quarter higher than the hours around them suggest, and were kept"
        _note_hours(label, what, load.index[high & shown])
        return load.mask(wrong)

    def _drop_partial_hours(self, lower: pd.Series, label: str) -> None:
        """Some operators' reports can be missing from a country's sum for months."""
        partial = (self.series < PARTIAL_SHARE * lower).to_numpy()
        hours = self.series.index[partial & self.used]
        self.repairs.add(self.column, "partial_report", hours)
        _note_hours(label, "are under a third of a lower rank's load and count as gaps", hours)
        self.series = self.series.mask(partial)

    def _fill_from_lower_rank(self, lower: np.ndarray, label: str, files: str) -> None:
        """Collections of load differ in level, so each fill is scaled on the hours nearest it."""
        higher, factors = self.series.to_numpy(copy=True), set()
        common = np.flatnonzero((higher > 0) & (lower > 0))
        for gap in _gaps_in(higher, self.used):
            known, factor = gap[~np.isnan(lower[gap])], None
            if not self.used[known].any():
                continue
            if self.is_load and common.size:
                count, at = max(2 * gap.size, FEWEST_COMMON_HOURS), np.searchsorted(common, gap[0])
                around = common[max(at - count, 0) : at + count]
                near = around[np.argsort(np.abs(around - gap.mean()), kind="stable")[:count]]
                factor = higher[near].sum() / lower[near].sum()
                factors.add(f"{factor:.3f}")
            self._fill(known, (factor or 1) * lower[known], "lower_source", files, factor)
        how = ", unscaled because the two share no hour" if self.is_load else ""
        if factors:
            how = ", scaled by " + " to ".join(sorted({min(factors), max(factors)}))
        hours = self.series.index[np.isnan(higher) & self.series.notna() & self.used]
        _note_hours(label, f"are taken from {files}{how}", hours)

    def _fill(
        self, gap: np.ndarray, values: np.ndarray, kind: str, origin: str, factor: float | None
    ) -> None:
        self.series.iloc[gap] = values
        detail = origin + (f", times {factor:.3f}" if factor else "")
        self.repairs.add(self.column, kind, self.series.index[gap[self.used[gap]]], detail)

    def _out_of_range(self, series: pd.Series, label: str) -> np.ndarray:
        low, high = allowed_range(series.dropna(), self.quantity)
        outside = ((series < low) | (series > high)).to_numpy()
        if (wrong := series[outside & self.used]).size:
            self.problems.append(
                f"{label} is out of the range {low:g} to {high:g} in {len(wrong)} h, first with "
                f"{wrong.iloc[0]:g}: {_periods(wrong.index, 3)}. Correct or empty these cells."
            )
        return outside

    def _note_other_year(self, hours: pd.DatetimeIndex, partly: bool) -> None:
        years = hours.year.unique()
        if partly or list(years) != [self.year]:
            what = f"{self.column} in {_periods(hours, 3)}" if partly else listed(years, 50)
            moved = (_in_year(hours, self.year).day != hours.day).any()
            note(
                f"{self.files}: {self.year} stands in for {what}, date by date, so weekdays and "
                f"weather do not line up{'; 29 February repeats the 28th' if moved else ''}."
            )


def _file_names(parts: list[_Part]) -> str:
    return listed(dict.fromkeys(part.file.name for part in parts), 4)


def _note_hours(label: str, what: str, hours: pd.DatetimeIndex) -> None:
    if len(hours):
        note(f"{label}: {len(hours):,} h {what}: {_periods(hours, 10)}.")


def _gaps_in(values: np.ndarray, used: np.ndarray) -> list[np.ndarray]:
    """The positions of each whole gap of which some hour is used."""
    missing = np.flatnonzero(np.isnan(values))
    gaps = np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1)
    return [gap for gap in gaps if used[gap].any()]


def from_other_week(values: np.ndarray, gap: np.ndarray, rescale: bool) -> Copy | None:
    """The same weekdays of the week that best matches the two days on either side of the gap.

    Without `rescale`, which is for weather, the nearest week: all countries then take the same one,
    and keep their correlation and their season.
    """
    margin = np.r_[gap[0] - MARGIN_HOURS : gap[0], gap[-1] + 1 : gap[-1] + 1 + MARGIN_HOURS]
    here, candidates = _at(values, margin), []
    for weeks in (sign * count for count in WEEKS_AWAY for sign in (-1, 1)):
        copied, there = (_at(values, hours + weeks * WEEK_HOURS) for hours in (gap, margin))
        known = ~np.isnan(here + there)
        if np.isnan(copied).any() or known.sum() < MARGIN_HOURS / 2:
            continue
        if not rescale:
            return Copy(copied, None, weeks)
        factor = here[known].sum() / there[known].sum()
        misfit = np.abs(here - factor * there)[known].mean()
        # A made-up hour must not become the peak that sets the reserve margin.
        filled = np.minimum(factor * copied, np.nanmax(values))
        candidates.append((misfit, Copy(filled, factor, weeks)))
    return min(candidates, key=lambda pair: pair[0])[1] if candidates else None


def _at(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    inside = (positions >= 0) & (positions < values.size)
    return np.where(inside, values.take(positions, mode="clip"), np.nan)


def _runs(hours: pd.DatetimeIndex) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and last hour of each unbroken run."""
    if hours.empty:
        return []
    hours = hours.unique().sort_values()
    breaks = np.flatnonzero(np.diff(hours) != HOUR)
    return list(zip(hours[np.r_[0, breaks + 1]], hours[np.r_[breaks, -1]], strict=True))


def _periods(hours: pd.DatetimeIndex, most: int) -> str:
    return listed((period(*run) for run in _runs(hours)), most) + " UTC"


def _interpolated(series: pd.Series, longest: int, used: np.ndarray, label: str) -> pd.Series:
    """Draw a straight line across each gap of at most `longest` hours; at an end, hold the value.

    `series` has a row for every hour. A longer gap is left whole.
    """
    missing = series.isna().to_numpy()
    if missing.all() or not (missing & used).any():
        return series
    known, position = np.flatnonzero(~missing), np.arange(len(series))
    # A gap at an end counts only as far as it is needed.
    first, last = np.flatnonzero(used)[[0, -1]]
    edges = np.r_[min(first, known[0]) - 1, known, max(last, known[-1]) + 1]
    length = np.diff(edges)[np.searchsorted(known, position)] - 1
    short = missing & used & (length <= longest)
    if short.any():
        note(
            f"{label}: filled {short.sum()} h in gaps of at most {longest} h by linear "
            f"interpolation: {_periods(series.index[short], 5)}."
        )
    return series.mask(short, np.interp(position, known, series.to_numpy()[known]))


def _in_year(hours: pd.DatetimeIndex, year: int | None) -> pd.DatetimeIndex:
    """The same dates and hours in `year`. 29 February becomes the 28th where that year has none."""
    if year is None:
        return hours
    days = hours.day - ((hours.month == 2) & (hours.day == 29) & (not calendar.isleap(year)))
    parts = {"year": year, "month": hours.month, "day": days, "hour": hours.hour}
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts)))
