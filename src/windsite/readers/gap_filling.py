"""Series for a study's hours with no gap, joined from one file or several.

A gap is filled in the first of these ways that applies: from a file of lower rank, by linear
interpolation, from another year's file, or with a copy of the same weekdays in another week.
"""

import calendar
import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from windsite.common.names import country_code, name_key
from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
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
_Holder = tuple[SeriesFile, str]  # a file, and its name for the series wanted


class Fill(NamedTuple):
    """Values for the positions of one gap."""

    positions: np.ndarray
    values: np.ndarray
    factor: float | None  # None if the values were taken as they are
    weeks: int = 0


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


def _note_hours(label: str, what: str, hours: pd.DatetimeIndex) -> None:
    if len(hours):
        note(f"{label}: {len(hours):,} h {what}: {_periods(hours, 10)}.")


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
    sources, problems = [], []
    for file in files:
        try:
            sources.append(read_series_file(file, quantity, set(hours.year)))
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    frame, problems = fill_gaps(sources, columns, hours, quantity, repairs)
    raise_problems(problems)
    return frame


def fill_gaps(
    sources: Sequence[SeriesFile],
    columns: Sequence[str],
    hours: pd.DatetimeIndex,
    quantity: Quantity | None,
    repairs: Repairs | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The series as far as they can be had, and what is wrong with them."""
    hours = pd.DatetimeIndex(hours, name="time")
    holders: dict[str, list[_Holder]] = {name_key(column): [] for column in columns}
    job = _Joiner(hours.unique().sort_values(), quantity, repairs or Repairs())
    for source in sources:
        names = [name for name in source.values if name_key(name) in holders]
        for name in names:
            holders[name_key(name)].append((source, name))
        if names and quantity and (problem := unit_problem(source, names, quantity)):
            job.problems.append(problem)
            job.quantity = None  # every value would be reported as out of range as well
    if absent := [column for column in columns if not holders[name_key(column)]]:
        job.problems.append(_absent_columns(sources, absent))
    series = {c: job.series(c, holders[name_key(c)]) for c in columns if c not in absent}
    frame = pd.DataFrame(series, index=job.hours).reindex(index=hours, columns=list(columns))
    return frame, job.all_problems()


@dataclass
class _Joiner:
    """Joins the files of each series, and gathers the problems of all series."""

    hours: pd.DatetimeIndex
    quantity: Quantity | None
    repairs: Repairs
    problems: list[str] = field(default_factory=list)
    # Columns by the complaint that they share, so that a missing year is reported once.
    shared: dict[tuple[str, str], list[str]] = field(default_factory=dict)

    def all_problems(self) -> list[str]:
        return self.problems + [
            f"{files}: {listed(columns, 40)}: {complaint}"
            for (files, complaint), columns in self.shared.items()
        ]

    def series(self, column: str, holders: list[_Holder]) -> pd.Series:
        by_year: dict[int | None, list[_Holder]] = {}
        for holder in sorted(holders, key=lambda holder: holder[0].file.from_year is not None):
            by_year.setdefault(holder[0].file.from_year, []).append(holder)
        values = np.full(len(self.hours), np.nan)
        tried = []
        for year, group in by_year.items():
            if (empty := np.isnan(values)).any():
                wanted = self._hours_in(year, empty)
                joined = self._joined(column, group, wanted)
                values[empty] = joined.reindex(wanted).to_numpy()
                tried.append((year, group, joined))
                if year is not None:
                    _note_other_year(
                        _file_names(group), column, self.hours[empty], year, partly=not empty.all()
                    )
                    served = self.hours[empty & ~np.isnan(values)]
                    self.repairs.add(column, "other_year", served, str(year))
        # Copies come last: a file that the user has named for the gaps goes before them.
        for year, group, joined in tried:
            if (empty := np.isnan(values)).any():
                wanted = self._hours_in(year, empty)
                joined = self._with_other_weeks(column, group, joined, wanted)
                values[empty] = joined.reindex(wanted).to_numpy()
        if (empty := np.isnan(values)).any():
            self._report_gaps(column, group, joined, self._hours_in(year, empty))
        return pd.Series(values, self.hours)

    def _hours_in(self, year: int | None, chosen: np.ndarray) -> pd.DatetimeIndex:
        return self.hours[chosen] if year is None else _in_year(self.hours[chosen], year)

    def _joined(self, column: str, group: list[_Holder], wanted: pd.DatetimeIndex) -> pd.Series:
        """The files' values as one series, checked and filled where `wanted`."""
        first, last = _extent(group)
        span = pd.date_range(min(wanted.min(), first), max(wanted.max(), last), freq="h")
        used, is_load = span.isin(wanted), self.quantity == "load"
        filler = _GapFiller(column, used, is_load, self.repairs)
        series = None
        for rank in sorted({_rank(holder) for holder in group}):
            peers = [holder for holder in group if _rank(holder) == rank]
            files, repairs_spikes = _file_names(peers), is_load and not _keeps_spikes(peers)
            own = self._agreed(f"{files}: {column}", peers, span, used)
            needed = used if series is None else used & series.isna().to_numpy()
            if repairs_spikes:
                own = filler.without_spikes(own, f"{files}: {column}", needed)
            if series is None:
                series, label, trusted = own, f"{files}: {column}", not repairs_spikes
                continue
            if not trusted:
                series = filler.without_partial_hours(series, own, label)
            series = filler.with_lower_rank(series, own, label, files)
        assert series is not None
        series = clipped_to_range(series, self.quantity, used, label)
        outside = self._out_of_range(series, used, label)
        filled = _interpolated(series.mask(outside), _longest_gap(group), used & ~outside, label)
        self.repairs.add(column, "straight_line", span[series.isna() & filled.notna()])
        return filled.mask(outside, series)

    def _agreed(
        self, label: str, peers: list[_Holder], span: pd.DatetimeIndex, used: np.ndarray
    ) -> pd.Series:
        series, *others = (source.values[name].reindex(span) for source, name in peers)
        for other in others:
            clash = used & ((series - other).abs() > 1e-6 * series.abs())
            if clash.any():
                self.problems.append(
                    f"{label} has different values in two files for {_periods(span[clash], 3)}. "
                    "Keep each hour in one file only, or give the less trusted file `rank: 2`."
                )
            series = series.fillna(other)
        return series

    def _with_other_weeks(
        self, column: str, group: list[_Holder], series: pd.Series, wanted: pd.DatetimeIndex
    ) -> pd.Series:
        filler = _GapFiller(
            column, series.index.isin(wanted), self.quantity == "load", self.repairs
        )
        first, last = _extent(group)
        within = (series.index >= first) & (series.index <= last)
        low, high = allowed_range(series.dropna(), self.quantity)
        sound = series.where(series.between(low, high))
        longest_hours = 24 * self._longest_copy_days(group)
        return filler.with_other_weeks(sound, longest_hours, within, _file_names(group))

    def _longest_copy_days(self, group: list[_Holder]) -> int:
        """None by default for weather, which has no weekly cycle, or if `max_gap_hours` is set."""
        files = [source.file for source, _ in group]
        limited = any(file.max_gap_hours is not None for file in files)
        default = DEFAULT_MAX_COPY_DAYS if self.quantity == "load" and not limited else 0
        return max((f.max_copy_days for f in files if f.max_copy_days is not None), default=default)

    def _out_of_range(self, series: pd.Series, used: np.ndarray, label: str) -> np.ndarray:
        low, high = allowed_range(series.dropna(), self.quantity)
        outside = ((series < low) | (series > high)).to_numpy()
        if (wrong := series[outside & used]).size:
            self.problems.append(
                f"{label} is out of the range {low:g} to {high:g} in {len(wrong)} h, first with "
                f"{wrong.iloc[0]:g}: {_periods(wrong.index, 3)}. Correct or empty these cells."
            )
        return outside

    def _report_gaps(
        self, column: str, group: list[_Holder], series: pd.Series, missing: pd.DatetimeIndex
    ) -> None:
        known = series.dropna().index
        counts, needed = known.year.value_counts(), missing.year.value_counts()
        years = sorted(
            year
            for year, count in needed.items()
            if counts.get(year, 0) <= min(_SPILL_HOURS, count - 1)
            and (count > _SPILL_HOURS or year not in counts)
        )
        complaints = []
        if years:
            held = (
                f"the series runs from {period(known[0], known[-1])}"
                if len(known)
                else "it is empty"
            )
            complaints.append(
                f"no data for {listed(years, 50)}; {held}. Add a file, change the study's years, "
                f"or map a year that it has with {setting('from_year', 'YEAR')}."
            )
        if gaps := _runs(missing[~missing.year.isin(years)]):
            spans = (f"{period(a, b)} ({len(pd.date_range(a, b, freq='h'))} h)" for a, b in gaps)
            days = self._longest_copy_days(group)
            copies = f", and a copy of another week up to {days} days" if days else ""
            complaints.append(
                f"no values for {listed(spans, 20)}, in UTC. A straight line fills gaps of up to "
                f"{_longest_gap(group)} h (`max_gap_hours`){copies}. Add a file with `rank: 2` "
                "that has the values, leave out this series or period, or fill longer gaps "
                f"from another week with {setting('max_copy_days', 'N')}."
            )
        for complaint in complaints:
            self.shared.setdefault((_file_names(group), complaint), []).append(column)


def _file_names(group: list[_Holder]) -> str:
    return listed(dict.fromkeys(source.file.name for source, _ in group), 4)


def _extent(group: list[_Holder]) -> tuple[pd.Timestamp, pd.Timestamp]:
    spans = [source.values.index for source, _ in group]
    return min(span[0] for span in spans), max(span[-1] for span in spans)


def _rank(holder: _Holder) -> int:
    return holder[0].file.rank or 1


def _keeps_spikes(group: list[_Holder]) -> bool:
    return any(source.file.spikes == "keep" for source, _ in group)


def _longest_gap(group: list[_Holder]) -> int:
    given = [s.file.max_gap_hours for s, _ in group if s.file.max_gap_hours is not None]
    return max(given, default=DEFAULT_MAX_GAP_HOURS)


def _absent_columns(sources: Sequence[SeriesFile], absent: list[str]) -> str:
    present = list(dict.fromkeys(name for source in sources for name in source.values))
    close = difflib.get_close_matches(absent[0], present, n=1, cutoff=0.7)
    hint = f" (is {close[0]} meant by {absent[0]}?)" if close else ""
    return (
        f"{listed((source.file.name for source in sources), 4)}: no series for "
        f"{listed(absent, 40)}{hint}; found {listed(present, 30)}. Add a column or a file, or "
        f"name a file's only series with {setting('country', 'CODE')}."
    )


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


@dataclass
class _GapFiller:
    """Fills one series, which has a row for every hour. Reports changes to `used` hours only."""

    name: str
    used: np.ndarray
    is_load: bool
    repairs: Repairs

    def without_spikes(self, load: pd.Series, label: str, shown: np.ndarray) -> pd.Series:
        first, last = np.flatnonzero(self.used)[[0, -1]]
        near = slice(max(first - NEIGHBOURHOOD_HOURS, 0), last + NEIGHBOURHOOD_HOURS)
        wrong, high = np.zeros((2, len(load)), bool)
        wrong[near], high[near] = outliers(load.iloc[near], label)
        for hour, value in load[wrong & shown].items():
            self.repairs.add(self.name, "spike_or_drop", pd.DatetimeIndex([hour]), f"{value:g} MW")
        if len(found := load[wrong & shown]):
            what = f"of spikes or drops (the first: {found.iloc[0]:,.0f} MW) count as gaps"
            _note_hours(label, what, found.index)
        what = "are over a quarter higher than the hours around them suggest, and were kept"
        _note_hours(label, what, load.index[high & shown])
        return load.mask(wrong)

    def without_partial_hours(self, load: pd.Series, lower: pd.Series, label: str) -> pd.Series:
        """Some operators' reports can be missing from a country's sum for months."""
        partial = (load < PARTIAL_SHARE * lower).to_numpy()
        hours = load.index[partial & self.used]
        self.repairs.add(self.name, "partial_report", hours)
        _note_hours(
            label, "are under a third of the load in a file of lower rank and count as gaps", hours
        )
        return load.mask(partial)

    def with_lower_rank(
        self, series: pd.Series, lower: pd.Series, label: str, files: str
    ) -> pd.Series:
        fills = [*_from_lower_rank(series.to_numpy(), lower.to_numpy(), self.used, self.is_load)]
        if not fills:
            return series
        filled = self._filled(series, fills, "lower_source", [files] * len(fills))
        hours = series.index[series.isna() & filled.notna() & self.used]
        how = ""
        if factors := sorted({f"{fill.factor:.3f}" for fill in fills if fill.factor}):
            how = ", scaled by " + " to ".join(dict.fromkeys([factors[0], factors[-1]]))
        elif self.is_load:
            how = ", unscaled because the two share no hour"
        _note_hours(label, f"are taken from {files}{how}", hours)
        return filled

    def with_other_weeks(
        self, series: pd.Series, longest_hours: int, within: np.ndarray, files: str
    ) -> pd.Series:
        """Only the part of a gap `within` the files' own span is filled, so no file is extended."""
        values = series.to_numpy()
        gaps = (gap[within[gap]] for gap in _gaps_in(values, self.used & within))
        found = (from_other_week(values, g, self.is_load) for g in gaps if g.size <= longest_hours)
        fills = [fill for fill in found if fill]
        origins = [
            f"{abs(p.weeks)} week{'s' * (abs(p.weeks) > 1)} {'later' if p.weeks > 0 else 'earlier'}"
            for p in fills
        ]
        for fill, origin in zip(fills, origins, strict=True):
            scaled = f", scaled by {fill.factor:.3f}" if fill.factor else ""
            hours = _periods(series.index[fill.positions], 1)
            whose = f"{files}: {self.name}: the" if self.is_load else f"{files}: each series'"
            note(f"{whose} gap {hours} repeats the hours {origin}{scaled}.")
        return self._filled(series, fills, "like_week", origins)

    def _filled(
        self, series: pd.Series, fills: list[Fill], kind: str, origins: list[str]
    ) -> pd.Series:
        values = series.to_numpy(copy=True)
        for fill, origin in zip(fills, origins, strict=True):
            values[fill.positions] = fill.values
            hours = series.index[fill.positions[self.used[fill.positions]]]
            scaled = f", times {fill.factor:.3f}" if fill.factor else ""
            self.repairs.add(self.name, kind, hours, origin + scaled)
        return pd.Series(values, series.index)


def _gaps_in(values: np.ndarray, used: np.ndarray) -> Iterator[np.ndarray]:
    """The positions of each whole gap of which some hour is used."""
    missing = np.flatnonzero(np.isnan(values))
    for gap in np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1):
        if used[gap].any():
            yield gap


def _from_lower_rank(
    higher: np.ndarray, lower: np.ndarray, used: np.ndarray, rescale: bool
) -> Iterator[Fill]:
    """Collections of load differ in level, so each fill is scaled on the hours nearest to it."""
    common = np.flatnonzero((higher > 0) & (lower > 0))
    for gap in _gaps_in(higher, used):
        filled = gap[~np.isnan(lower[gap])]
        if not used[filled].any():
            continue
        if not (rescale and common.size):
            yield Fill(filled, lower[filled], None)
            continue
        count, at = max(2 * gap.size, FEWEST_COMMON_HOURS), np.searchsorted(common, gap[0])
        around = common[max(at - count, 0) : at + count]
        near = around[np.argsort(np.abs(around - gap.mean()), kind="stable")[:count]]
        factor = higher[near].sum() / lower[near].sum()
        yield Fill(filled, factor * lower[filled], factor)


def from_other_week(values: np.ndarray, gap: np.ndarray, rescale: bool) -> Fill | None:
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
            return Fill(gap, copied, None, weeks)
        factor = here[known].sum() / there[known].sum()
        misfit = np.abs(here - factor * there)[known].mean()
        # A made-up hour must not become the peak that sets the reserve margin.
        filled = np.minimum(factor * copied, np.nanmax(values))
        candidates.append((misfit, Fill(gap, filled, factor, weeks)))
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


def _is_leap_day(hours: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray((hours.month == 2) & (hours.day == 29))


def _in_year(hours: pd.DatetimeIndex, year: int) -> pd.DatetimeIndex:
    """The same dates and hours in `year`. 29 February becomes the 28th where that year has none."""
    days = hours.day - (_is_leap_day(hours) & (not calendar.isleap(year)))
    parts = {"year": year, "month": hours.month, "day": days, "hour": hours.hour}
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts)))


def _note_other_year(
    files: str, column: str, hours: pd.DatetimeIndex, year: int, partly: bool
) -> None:
    targets = hours.year.unique()
    if partly:
        what = f"{column} in {_periods(hours, 3)}"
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
