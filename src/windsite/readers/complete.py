"""Complete, checked series for a study's hours, joined from one file or several."""

import calendar
import difflib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windsite.common.names import name_key
from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.readers.gaps import DEFAULT_MAX_GAP_HOURS, fill_short_gaps, periods, runs
from windsite.readers.plausibility import Quantity, allowed_range, repaired, unit_problem
from windsite.readers.series import SeriesFile, read_series_file
from windsite.tabular.messages import listed, period, setting
from windsite.tabular.options import InputFile

_Holder = tuple[SeriesFile, str]  # a file, and its name for the series wanted
_SPILL_HOURS = 24  # a year in local time reaches a little into its neighbours in UTC


def load_series(
    files: Sequence[InputFile], columns: Sequence[str], hours: pd.DatetimeIndex, quantity: Quantity
) -> pd.DataFrame:
    """`columns` over `hours` (naive UTC) with no NaN, or an InputError that lists every obstacle.

    Only these columns and hours are checked. A file with `from_year` serves the hours that the
    other files leave empty.
    """
    if not files:
        raise InputError(f"No file is given for the {quantity.replace('_', ' ')} series.")
    sources, problems = [], []
    for file in files:
        try:
            sources.append(read_series_file(file, is_load=quantity == "load"))
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    frame, problems = complete(sources, columns, hours, quantity)
    raise_problems(problems)
    return frame


def complete(
    sources: Sequence[SeriesFile],
    columns: Sequence[str],
    hours: pd.DatetimeIndex,
    quantity: Quantity | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The series as far as they can be had, and what is wrong with them."""
    hours = pd.DatetimeIndex(hours, name="time")
    holders: dict[str, list[_Holder]] = {name_key(column): [] for column in columns}
    job = _Completion(hours.unique().sort_values(), quantity)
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
class _Completion:
    hours: pd.DatetimeIndex
    quantity: Quantity | None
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
        for year, group in by_year.items():
            empty = np.isnan(values)
            if not empty.any():
                break
            wanted = self.hours[empty]
            if year is not None:
                _note_mapping(group, column, wanted, year, partly=not empty.all())
                wanted = _in_year(wanted, year)
            joined = self._joined(column, group, wanted)
            values[empty] = joined.reindex(wanted).to_numpy()
        if np.isnan(values).any():
            self._report_gaps(column, group, joined, wanted[np.isnan(values[empty])])
        return pd.Series(values, self.hours)

    def _joined(self, column: str, group: list[_Holder], wanted: pd.DatetimeIndex) -> pd.Series:
        """The files' values as one series, checked and filled where `wanted`."""
        parts = [source.values[name] for source, name in group]
        first = min(wanted.min(), *(part.index[0] for part in parts))
        last = max(wanted.max(), *(part.index[-1] for part in parts))
        span = pd.date_range(first, last, freq="h")
        used = span.isin(wanted)
        label = f"{_file_names(group)}: {column}"
        series = parts[0].reindex(span)
        for part in parts[1:]:
            other = part.reindex(span)
            clash = used & ((series - other).abs() > 1e-6 * series.abs())
            if clash.any():
                self.problems.append(
                    f"{label} has different values in two files for {periods(span[clash], 3)}. "
                    "Keep each hour in one file only."
                )
            series = series.fillna(other)
        series = repaired(series, self.quantity, used, label)
        outside = self._out_of_range(series, used, label)
        filled = fill_short_gaps(series.mask(outside), _longest_gap(group), used & ~outside, label)
        return filled.mask(outside, series)

    def _out_of_range(self, series: pd.Series, used: np.ndarray, label: str) -> np.ndarray:
        low, high = allowed_range(series.dropna(), self.quantity)
        outside = ((series < low) | (series > high)).to_numpy()
        if (wrong := series[outside & used]).size:
            self.problems.append(
                f"{label} is out of the range {low:g} to {high:g} in {len(wrong)} h, first with "
                f"{wrong.iloc[0]:g}: {periods(wrong.index, 3)}. Correct or empty these cells."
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
        if gaps := runs(missing[~missing.year.isin(years)]):
            spans = (f"{period(a, b)} ({len(pd.date_range(a, b, freq='h'))} h)" for a, b in gaps)
            complaints.append(
                f"no values for {listed(spans, 20)}, in UTC. Gaps of over {_longest_gap(group)} h "
                "are not filled: supply the values, leave out this series or period, or raise "
                f"{setting('max_gap_hours', 'N')}."
            )
        for complaint in complaints:
            self.shared.setdefault((_file_names(group), complaint), []).append(column)


def _file_names(group: list[_Holder]) -> str:
    return listed(dict.fromkeys(source.file.name for source, _ in group), 4)


def _longest_gap(group: list[_Holder]) -> int:
    given = [s.file.max_gap_hours for s, _ in group if s.file.max_gap_hours is not None]
    return max(given, default=DEFAULT_MAX_GAP_HOURS)


def _is_leap_day(hours: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray((hours.month == 2) & (hours.day == 29))


def _in_year(hours: pd.DatetimeIndex, year: int) -> pd.DatetimeIndex:
    """The same dates and hours in `year`. 29 February becomes the 28th where that year has none."""
    days = hours.day - (_is_leap_day(hours) & (not calendar.isleap(year)))
    parts = {"year": year, "month": hours.month, "day": days, "hour": hours.hour}
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts)))


def _note_mapping(
    group: list[_Holder], column: str, hours: pd.DatetimeIndex, year: int, partly: bool
) -> None:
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
        f"{_file_names(group)}: {year} stands in for {what}, date by date, so weekdays and "
        f"weather do not line up{leap}."
    )


def _absent_columns(sources: Sequence[SeriesFile], absent: list[str]) -> str:
    present = list(dict.fromkeys(name for source in sources for name in source.values))
    close = difflib.get_close_matches(absent[0], present, n=1, cutoff=0.7)
    hint = f" (is {close[0]} meant by {absent[0]}?)" if close else ""
    return (
        f"{listed((source.file.name for source in sources), 4)}: no series for "
        f"{listed(absent, 40)}{hint}; found {listed(present, 30)}. Add a column or a file, or "
        f"name a file's only series with {setting('country', 'CODE')}."
    )
