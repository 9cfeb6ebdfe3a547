"""Time series as they stand in one file: hourly, in UTC, with NaN where the file has a gap."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from windsite.common.names import country_code, known_country, name_key
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import choice_error, listed, quoted, setting
from windsite.io.tables.numbers import MISSING, decimal_marks, readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.table import MAX_CELLS, Table, column_matching, matching, plain_key
from windsite.io.tables.times import Stamps, hourly_means, is_skipped, padding_rows, to_utc
from windsite.io.tables.timetable import TimeHeaders, TimeTable, Timing, time_table
from windsite.readers.layouts import (
    Layout,
    Unit,
    find_layout,
    forecast_error,
    is_forecast,
    is_unit,
    load_unit_in_title,
    named_unit,
    note_other_columns,
    renamed,
    split_unit,
    stated_zone,
    with_heights,
)
from windsite.readers.publishers import (
    EXPORTS,
    IMPLIED_HEADERS,
    LOAD_IN_OTHER_LANGUAGES,
    NATIONAL_PUBLISHERS,
    Export,
)

Quantity = Literal["load", "capacity_factor", "wind_speed", "runoff"]


@dataclass(frozen=True)
class SeriesFile:
    file: InputFile
    values: pd.DataFrame
    units: dict[str, Unit]  # of the series whose unit the file or the user states


def read_load(file: InputFile) -> pd.DataFrame:
    """Load in MW, a column per country. Zero counts as a gap."""
    return _series_of(*_read_layout(file, True), True).values


def read_series(file: InputFile) -> pd.DataFrame:
    """Capacity factors, wind speeds or runoff, a column per country or site."""
    return _series_of(*_read_layout(file, False), False).values


def read_series_file(
    file: InputFile, quantity: Quantity | None, years: Collection[int] = ()
) -> SeriesFile:
    """The series as a study takes them. Of daily runoff, only `years` are spread over hours."""
    if file.means and quantity != "capacity_factor":
        raise InputError(f"{file.name}: `means` scales capacity factors only. Remove it.")
    timed, layout = _read_layout(file, quantity == "load")
    if quantity == "runoff" and (days := _daily_values(timed, layout)) is not None:
        return _spread_over_hours(file, days, years)
    source = _series_of(timed, layout, quantity == "load")
    if "GB_UKM" in source.values and "GB" not in source.values:
        note(f"{file.name}: GB is the series GB_UKM, which includes Northern Ireland.")
        units = {name.removesuffix("_UKM"): unit for name, unit in source.units.items()}
        source = SeriesFile(file, source.values.rename(columns={"GB_UKM": "GB"}), units)
    return _at_given_means(source) if file.means else source


def _series_of(timed: TimeTable, layout: Layout, is_load: bool) -> SeriesFile:
    table, file = timed.table, timed.table.file
    units = _units(table, layout)
    stamps = timed.stamps()
    values = pd.DataFrame({column: table.numbers(column) for column in layout.names})
    if is_load and (zero := values == 0).any(axis=None):
        # Before averaging, or a zero quarter-hour would lower its hour unseen.
        note(f"{file.name}: zero load counts as a gap (first on line {zero.any(axis=1).idxmax()}).")
        values = values.mask(zero)
    per_step = {unit.per_step for unit in units.values()}
    if len(per_step) > 1:
        raise InputError(f"{file.name} mixes power and energy. Give every column in MW.")
    values *= [units[column].factor if column in units else 1.0 for column in values]

    def hourly(rows: np.ndarray) -> pd.DataFrame:
        own = Stamps(*(part[rows] for part in stamps))
        rows = rows[~padding_rows(table, values.iloc[rows], own, timed.zone)]
        own = Stamps(*(part[rows] for part in stamps))
        times = to_utc(table, own, values.index[rows], timed.zone)
        return hourly_means(table, values.iloc[rows], times, True in per_step)

    if layout.areas is None:
        frame = hourly(np.arange(len(values))).rename(columns=layout.names)
        stated = {layout.names[column]: unit for column, unit in units.items()}
    else:
        codes, areas = pd.factorize(layout.areas)
        rows_of = values.groupby(codes).indices
        parts = {area: hourly(rows_of[code]).iloc[:, 0] for code, area in enumerate(areas)}
        frame = pd.concat(parts, axis=1, sort=True)
        if layout.sum_to:
            frame = _summed(frame, layout.later).to_frame(layout.sum_to)
        stated = {area: unit for area in frame for unit in units.values()}
    if frame.isna().all(axis=None):
        raise InputError(f"{file.name} has times but no values. Check the file and its period.")
    if layout.trim:
        measured = frame.loc[frame.first_valid_index() : frame.last_valid_index()]
        if count := len(frame) - len(measured):
            note(f"{file.name}: {count} h at its ends hold at most a forecast, and were left out.")
        frame = measured
    hours = pd.date_range(frame.index[0], frame.index[-1], freq="h", name="time")
    if len(hours) * frame.shape[1] > MAX_CELLS:
        raise InputError(f"{file.name} passes the limit of {MAX_CELLS:,} hourly values. Split it.")
    return SeriesFile(file, frame.reindex(hours), stated)


def _summed(areas: pd.DataFrame, later: tuple[str, ...]) -> pd.Series:
    """An hour that one area lacks is a gap in the sum."""
    not_begun = ~areas.notna().cummax() & areas.columns.isin(later)
    return areas.mask(not_begun, 0).sum(axis=1, skipna=False)


def _units(table: Table, layout: Layout) -> dict[int, Unit]:
    file = table.file
    units = {column: layout.units[column] for column in layout.names if column in layout.units}
    if file.unit:
        given = named_unit(file.unit, file)
        if others := {unit.name for unit in units.values() if unit.factor != given.factor}:
            note(f"{file.name} states {listed(others)} but was read as {given.name}, as asked.")
        units = dict.fromkeys(layout.names, given)
    targets = {"load": "MW", "capacity_factor": "fractions", "wind_speed": "m/s"}
    for unit in dict.fromkeys(units.values()):
        if unit.factor != 1 or unit.per_step:
            note(f"{file.name}: values in {unit.name} were converted to {targets[unit.measures]}.")
    return units


def _spread_over_hours(file: InputFile, days: pd.DataFrame, years: Collection[int]) -> SeriesFile:
    """Rivers change slowly. Only `years`, or else the last year, are kept: a file may hold 80."""
    wanted = days.index.year.isin({file.from_year} if file.from_year else years)
    days = days[wanted] if wanted.any() else days.iloc[-365:]
    note(f"{file.name} gives runoff by the day. Each day's is spread evenly over its hours.")
    days = days.asfreq("D")
    hours = pd.date_range(days.index[0], periods=24 * len(days), freq="h", name="time")
    values = pd.DataFrame(np.repeat(days.to_numpy() / 24, 24, axis=0), hours, days.columns)
    return SeriesFile(file, values, {})


def _daily_values(timed: TimeTable, layout: Layout) -> pd.DataFrame | None:
    table, days = timed.table, timed.stamps().clock
    steps = np.diff(days.sort_values())
    is_daily = steps.size and steps.min() == np.timedelta64(1, "D")
    if not is_daily or layout.areas is not None or (days != days.normalize()).any():
        return None
    columns = {name: table.numbers(column) for column, name in layout.names.items()}
    return pd.DataFrame(columns).set_axis(days).sort_index()


def _at_given_means(source: SeriesFile) -> SeriesFile:
    """Scale each series that `means` names, so that it has that mean once it is capped at 1."""
    from scipy.optimize import brentq

    file, values, factors = source.file, source.values.copy(), []
    columns = {name_key(name): name for name in values}
    for name, mean in (file.means or {}).items():
        if name_key(name) not in columns:
            raise InputError(f"{file.name} has no series {name}. Remove it from `means`.")
        series = values[columns[name_key(name)]]
        known = series.dropna().to_numpy()

        def excess(factor: float, known: np.ndarray = known, mean: float = mean) -> float:
            return np.minimum(factor * known, 1).mean() - mean

        if not known.size or excess(100) < 0:
            raise InputError(f"{file.name}: no factor gives {name} a mean of {mean:g}. Lower it.")
        factor = brentq(excess, 0, 100)
        # Values far out of range stay so, for the check that follows.
        values[series.name] = series.where(series > 1.5, (factor * series).clip(upper=1))
        factors.append(f"{name} by {factor:.2f}")
    note(f"{file.name} was scaled to the given means, and capped at 1: {listed(factors, 60)}.")
    return replace(source, values=values)


def read_time_table(file: InputFile) -> tuple[TimeTable, Export | None]:
    table = with_heights(TimeHeaders(is_unit, IMPLIED_HEADERS).read(file))
    if re.search(r"(?im)^region .*\n^variable ", table.titles):
        raise InputError(f"{file.name} is OPSD's multiindex layout. Download the singleindex file.")
    keys = [plain_key(split_unit(heading)[0]) for heading in table.header]
    top = " ".join([table.titles, *table.header])
    for export in EXPORTS:
        marked = all(any(re.fullmatch(mark, key) for key in keys) for mark in export.marks)
        if marked and re.search(export.sign, top) and _has_its_areas(table, export):
            cells = table.cells.replace(export.missing, "") if export.missing else table.cells
            return time_table(replace(table, cells=cells), export.timing), export
    order = "dmy" if any(key.startswith("actualtotalload") for key in keys) else None
    timing = Timing(stated_zone(table), order, local_sign=_local_sign(table))
    return time_table(table, timing), None


def _read_layout(file: InputFile, is_load: bool) -> tuple[TimeTable, Layout]:
    """The rows that are wanted, and which columns hold which series."""
    timed, export = read_time_table(file)
    if not export or not export.country or not (is_load or file.column):
        timed = _without_forecast_rows(timed) if is_load else timed
        return timed, find_layout(timed.table, timed.time_columns, is_load)
    column = _value_column(timed.table, export)
    if is_load:
        timed = _actual_rows(timed, export, column)
    timed, layout = _by_area(_with_decimal(timed, export, column), export, column)
    heading = timed.table.header[column]
    unit = split_unit(heading)[1] or load_unit_in_title(timed.table)
    if not unit and (implied := "MWh" if heading.endswith("MWh") else export.unit):
        unit = named_unit(implied, file)
    layout.units, layout.trim = {column: unit} if unit else {}, True
    kinds = (export.area, *(export.actual or ())[:1], export.timing.period)
    known = {column_matching(timed.table, pattern) for pattern in kinds}
    note_other_columns(timed.table, {column, *timed.time_columns, *known})
    remark = f" {export.remark}." if export.remark and is_load else ""
    note(f"{file.name} is {export.name}; the column {quoted(heading)} is used.{remark}")
    return timed, layout


def _without_forecast_rows(timed: TimeTable) -> TimeTable:
    """A long table may mark each row as actual or as a forecast."""
    table, file = timed.table, timed.table.file
    for column, heading in enumerate(table.header):
        first = table.cells[column].iloc[0]
        if column in timed.time_columns or readings(first) or first.lower() in MISSING:
            continue
        kinds = [kind for kind in table.cells[column].unique() if is_forecast(kind)]
        forecast = table.cells[column].isin(kinds)
        if forecast.all() and not file.column:
            raise forecast_error(file)
        if forecast.any() and not forecast.all():
            note(
                f"{file.name}: {forecast.sum()} rows with {heading} {listed(kinds)} were left out."
            )
            return _only(timed, ~forecast)
    return timed


def _has_its_areas(table: Table, export: Export) -> bool:
    if not export.parts or (area := column_matching(table, export.area)) is None:
        return True
    own = "|".join([export.whole, *export.parts, *export.later_parts])
    return bool(matching(table.cells[area], own).any())


def _local_sign(table: Table) -> str:
    if publisher := re.search(NATIONAL_PUBLISHERS, table.titles):
        return f"it comes from {publisher[0]}"
    if "utcoffset" in plain_key(table.titles):
        return "the offset above its header is no whole number of hours"
    if offset := column_matching(table, "(utc|gmt)offset"):
        return f"it has the column {quoted(table.header[offset])}"
    foreign = (h for h in table.header if re.search(LOAD_IN_OTHER_LANGUAGES, h.lower()))
    return next((f"the heading {quoted(heading)} is not English" for heading in foreign), "")


def _value_column(table: Table, export: Export) -> int:
    def key(heading: str) -> str:
        return re.sub(f"({export.ending})$", "", plain_key(split_unit(heading)[0]))

    file, keys = table.file, [key(heading) for heading in table.header]
    patterns = export.load
    if file.column and not known_country(file.column):
        meant = [pattern for pattern in patterns if re.fullmatch(pattern, key(file.column))]
        patterns = (re.escape(key(file.column)), *meant)
    for pattern in patterns:
        if found := [column for column, name in enumerate(keys) if re.fullmatch(pattern, name)]:
            if len(found) > 1:
                raise InputError(
                    f"{file.name} has the column {quoted(table.header[found[0]])} twice. "
                    "Remove or rename one."
                )
            return found[0]
    lacking = f"column {quoted(file.column)}" if file.column else "column of actual load"
    raise choice_error(
        f"{file.name} is {export.name}, but has no {lacking}; it has", table.header, "column"
    )


def _only(timed: TimeTable, rows: pd.Series | np.ndarray) -> TimeTable:
    return replace(timed, table=timed.table.only(rows), cells=timed.cells[np.asarray(rows)])


def _actual_rows(timed: TimeTable, export: Export, column: int) -> TimeTable:
    table, file = timed.table, timed.table.file
    if file.name.lower().startswith(export.forecast_file) and not file.column:
        raise forecast_error(file, "is, by its name, a forecast")
    if export.actual and (kind := column_matching(table, export.actual[0])) is not None:
        actual = matching(table.cells[kind], export.actual[1])
        others = f"{table.header[kind]} {listed(table.cells[kind][~actual].unique(), 4)}"
        if not actual.any() and not file.column:
            raise InputError(
                f"{file.name} holds no actual load, only rows with {others}. Export the actual "
                f"load, or ask for these rows with {setting('column', table.header[column])}."
            )
        if actual.any() and not actual.all():
            note(f"{file.name}: {(~actual).sum()} rows with {others} are not actual load.")
            timed = _only(timed, actual)
    return _without_padding(timed, export, column) if export.padded else timed


def _without_padding(timed: TimeTable, export: Export, column: int) -> TimeTable:
    filled = ~timed.table.cells[column].str.lower().isin(MISSING)
    if not filled.any():
        return timed
    timed = _only(timed, filled)
    wall = time_table(timed.table, replace(export.timing, day="date", clock="heures?"))
    stamps = wall.stamps()
    if (skipped := is_skipped(stamps.clock, wall.zone) & np.isnan(stamps.offset_minutes)).any():
        note(
            f"{timed.table.file.name}: {skipped.sum()} rows for the hour that clocks skip in "
            "spring were left out."
        )
    return _only(timed, ~skipped)


def _with_decimal(timed: TimeTable, export: Export, column: int) -> TimeTable:
    table = timed.table
    if not export.decimal or table.file.decimal or decimal_marks(table.cells[column].unique()):
        return timed
    file = table.file.model_copy(update={"decimal": export.decimal})
    return replace(timed, table=replace(table, file=file))


def _by_area(timed: TimeTable, export: Export, column: int) -> tuple[TimeTable, Layout]:
    table, file = timed.table, timed.table.file
    wanted = country_code(file.country or export.country)
    if (area := column_matching(table, export.area)) is not None:
        if (own := matching(table.cells[area], re.escape(plain_key(wanted)))).any():
            return _only(timed, own), Layout({column: wanted})
        if not (whole := matching(table.cells[area], export.whole)).any():
            return _from_parts(timed, export, column, table.cells[area])
        timed = _only(timed, whole)
    return timed, Layout({column: wanted if export.any_country else renamed(table, export.country)})


def _from_parts(
    timed: TimeTable, export: Export, column: int, areas: pd.Series
) -> tuple[TimeTable, Layout]:
    file, held = timed.table.file, areas.unique().tolist()
    keys = areas.map({name: plain_key(name) for name in held})
    if export.parts and set(export.parts) <= set(keys):
        rows = keys.isin(export.parts + export.later_parts)
        country = renamed(timed.table, export.country)
        note(f"{file.name}: {country} is the sum of {listed(areas[rows].unique())}.")
        layout = Layout({column: ""}, keys[rows], sum_to=country, later=export.later_parts)
        return _only(timed, rows), layout
    if not file.country:
        note(f"{file.name} holds {listed(held)}, which is not all of {export.country}.")
        return timed, Layout({column: ""}, areas)
    if len(held) > 1 or (country_code(file.country) == export.country and not file.column):
        raise InputError(
            f"{file.name} holds {listed(held)}, which is not all of {export.country}. Export every "
            f"area, or take one of these with {setting('country', held[0])}."
        )
    note(f"{file.name}: the series of {held[0]} stands in for {file.country}.")
    return timed, Layout({column: country_code(file.country)})
