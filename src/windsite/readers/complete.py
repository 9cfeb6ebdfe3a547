"""Complete, checked series for a study's hours, joined from one file or several."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from windsite.common.names import name_key
from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.messages import listed, period, setting
from windsite.io.tables.options import InputFile
from windsite.readers.daily import read_runoff_file
from windsite.readers.gaps import DEFAULT_MAX_GAP_HOURS, fill_short_gaps, periods, runs
from windsite.readers.levels import at_given_means
from windsite.readers.mending import Mender
from windsite.readers.other_year import in_year, note_mapping
from windsite.readers.plausibility import Quantity, allowed_range, repaired, unit_problem
from windsite.readers.repairs import Repairs
from windsite.readers.series import SeriesFile, read_series_file

DEFAULT_MAX_COPY_DAYS = 21
_Holder = tuple[SeriesFile, str]  # a file, and its name for the series wanted
_SPILL_HOURS = 24  # a year in local time reaches a little into its neighbours in UTC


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
            sources.append(read_source(file, quantity, set(hours.year)))
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    frame, problems = complete(sources, columns, hours, quantity, repairs)
    raise_problems(problems)
    return frame


def read_source(file: InputFile, quantity: Quantity | None, years: set[int]) -> SeriesFile:
    if file.means and quantity != "capacity_factor":
        raise InputError(f"{file.name}: `means` scales capacity factors only. Remove it.")
    if quantity == "runoff":
        return read_runoff_file(file, years)
    source = read_series_file(file, is_load=quantity == "load")
    if "GB_UKM" in source.values and "GB" not in source.values:
        note(f"{file.name}: GB is the series GB_UKM, which includes Northern Ireland.")
        units = {name.removesuffix("_UKM"): unit for name, unit in source.units.items()}
        source = SeriesFile(file, source.values.rename(columns={"GB_UKM": "GB"}), units)
    return at_given_means(source) if file.means else source


def complete(
    sources: Sequence[SeriesFile],
    columns: Sequence[str],
    hours: pd.DatetimeIndex,
    quantity: Quantity | None,
    repairs: Repairs | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The series as far as they can be had, and what is wrong with them."""
    hours = pd.DatetimeIndex(hours, name="time")
    holders: dict[str, list[_Holder]] = {name_key(column): [] for column in columns}
    job = _Completion(hours.unique().sort_values(), quantity, repairs or Repairs())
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
                    note_mapping(
                        _file_names(group), column, self.hours[empty], year, partly=not empty.all()
                    )
                    served = self.hours[empty & ~np.isnan(values)]
                    self.repairs.add(column, "other_year", served, str(year))
        # Copies come last: a file that the user has named for the gaps goes before them.
        for year, group, joined in tried:
            if (empty := np.isnan(values)).any():
                wanted = self._hours_in(year, empty)
                joined = self._with_like_weeks(column, group, joined, wanted)
                values[empty] = joined.reindex(wanted).to_numpy()
        if (empty := np.isnan(values)).any():
            self._report_gaps(column, group, joined, self._hours_in(year, empty))
        return pd.Series(values, self.hours)

    def _hours_in(self, year: int | None, chosen: np.ndarray) -> pd.DatetimeIndex:
        return self.hours[chosen] if year is None else in_year(self.hours[chosen], year)

    def _joined(self, column: str, group: list[_Holder], wanted: pd.DatetimeIndex) -> pd.Series:
        """The files' values as one series, checked and filled where `wanted`."""
        first, last = _extent(group)
        span = pd.date_range(min(wanted.min(), first), max(wanted.max(), last), freq="h")
        used, is_load = span.isin(wanted), self.quantity == "load"
        mender = Mender(column, used, is_load, self.repairs)
        series = None
        for rank in sorted({_rank(holder) for holder in group}):
            peers = [holder for holder in group if _rank(holder) == rank]
            files, repairs_spikes = _file_names(peers), is_load and not _keeps_spikes(peers)
            own = self._agreed(f"{files}: {column}", peers, span, used)
            needed = used if series is None else used & series.isna().to_numpy()
            if repairs_spikes:
                own = mender.without_spikes(own, f"{files}: {column}", needed)
            if series is None:
                series, label, trusted = own, f"{files}: {column}", not repairs_spikes
                continue
            if not trusted:
                series = mender.without_partial_hours(series, own, label)
            series = mender.with_lower_source(series, own, label, files)
        assert series is not None
        series = repaired(series, self.quantity, used, label)
        outside = self._out_of_range(series, used, label)
        filled = fill_short_gaps(series.mask(outside), _longest_gap(group), used & ~outside, label)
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
                    f"{label} has different values in two files for {periods(span[clash], 3)}. "
                    "Keep each hour in one file only, or give the less trusted file `rank: 2`."
                )
            series = series.fillna(other)
        return series

    def _with_like_weeks(
        self, column: str, group: list[_Holder], series: pd.Series, wanted: pd.DatetimeIndex
    ) -> pd.Series:
        mender = Mender(column, series.index.isin(wanted), self.quantity == "load", self.repairs)
        first, last = _extent(group)
        within = (series.index >= first) & (series.index <= last)
        low, high = allowed_range(series.dropna(), self.quantity)
        sound = series.where(series.between(low, high))
        longest_hours = 24 * self._longest_copy_days(group)
        return mender.with_like_weeks(sound, longest_hours, within, _file_names(group))

    def _longest_copy_days(self, group: list[_Holder]) -> int:
        """Weather has no like week. And who has limited the gaps to fill is not overruled."""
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
            days = self._longest_copy_days(group)
            copies = f", and a like week, if there is one, up to {days} days" if days else ""
            complaints.append(
                f"no values for {listed(spans, 20)}, in UTC. A straight line fills gaps of up to "
                f"{_longest_gap(group)} h (`max_gap_hours`){copies}. Add a file with `rank: 2` "
                "that has the values, leave out this series or period, or let a like week fill "
                f"longer gaps with {setting('max_copy_days', 'N')}."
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
