"""Recognise a publisher's export of time series, and take a country's load from it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from windsite.common.names import country_code, known_country
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.languages import plain_key
from windsite.io.tables.messages import listed, quoted, setting
from windsite.io.tables.numbers import MISSING, decimal_marks
from windsite.io.tables.options import InputFile
from windsite.io.tables.table import Table
from windsite.io.tables.time_header import TimeHeaders
from windsite.io.tables.timetable import TimeTable, Timing, column_matching, time_table
from windsite.readers.layouts import Layout, find_layout, renamed
from windsite.readers.publishers.series import (
    EXPORTS,
    IMPLIED_HEADERS,
    LOAD_IN_OTHER_LANGUAGES,
    NATIONAL_PUBLISHERS,
    Export,
)
from windsite.readers.units import is_unit, named_unit, split_unit
from windsite.readers.wind_tables import stated_zone, with_heights


def read_time_table(file: InputFile) -> tuple[TimeTable, Export | None]:
    table = with_heights(TimeHeaders(is_unit, IMPLIED_HEADERS).read(file))
    if re.search(r"(?im)^region .*\n^variable ", table.titles):
        raise InputError(f"{file.name} is OPSD's multiindex layout. Download the singleindex file.")
    keys = [plain_key(split_unit(heading)[0]) for heading in table.header]
    for export in EXPORTS:
        if all(
            any(re.fullmatch(mark, key) for key in keys) for mark in export.marks
        ) and _has_its_areas(table, export):
            cells = table.cells.replace(export.missing, "") if export.missing else table.cells
            return time_table(replace(table, cells=cells), export.timing), export
    order = "dmy" if any(key.startswith("actualtotalload") for key in keys) else None
    timing = Timing(stated_zone(table), order, local_sign=_local_sign(table))
    return time_table(table, timing), None


def read_layout(file: InputFile, is_load: bool) -> tuple[TimeTable, Layout]:
    """The rows that are wanted, and which columns hold which series."""
    timed, export = read_time_table(file)
    if not export or not export.country or not (is_load or file.column):
        return timed, find_layout(timed.table, timed.time_columns, is_load)
    column = _value_column(timed.table, export)
    if is_load:
        timed = _actual_rows(timed, export, column)
    timed, layout = _by_area(_with_decimal(timed, export, column), export, column)
    heading = timed.table.header[column]
    unit = split_unit(heading)[1] or (named_unit("MWh", file) if heading[-3:] == "MWh" else None)
    layout.units, layout.trim = {column: unit} if unit else {}, True
    remark = f" {export.remark}." if export.remark and is_load else ""
    note(f"{file.name} is {export.name}; the column {quoted(heading)} is used.{remark}")
    return timed, layout


def _has_its_areas(table: Table, export: Export) -> bool:
    if not export.parts or (area := column_matching(table, export.area)) is None:
        return True
    own = "|".join([export.whole, *export.parts, *export.later_parts])
    return bool(_cell_keys(table.cells[area]).str.fullmatch(own).any())


def _local_sign(table: Table) -> str:
    if publisher := re.search(NATIONAL_PUBLISHERS, table.titles):
        return f"it comes from {publisher[0]}"
    if "utcoffset" in plain_key(table.titles):
        return "the offset above its header is no whole number of hours"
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
    raise InputError(
        f"{file.name} is {export.name}, but has no {lacking}; it has {listed(table.header, 20)}. "
        f"Choose one with {setting('column', 'NAME')}."
    )


def _only(timed: TimeTable, rows: pd.Series | np.ndarray) -> TimeTable:
    return replace(timed, table=timed.table.only(rows), cells=timed.cells[np.asarray(rows)])


def _cell_keys(cells: pd.Series) -> pd.Series:
    return cells.map({cell: plain_key(cell) for cell in cells.unique()}).astype("str")


def _actual_rows(timed: TimeTable, export: Export, column: int) -> TimeTable:
    table, file = timed.table, timed.table.file
    by_name = export.forecast_file and re.match(export.forecast_file, file.name.lower())
    if by_name and not file.column:
        raise InputError(
            f"{file.name} is, by its name, a forecast. Export the actual load, or ask for the "
            f"forecast with {setting('column', 'NAME')}."
        )
    if export.actual and (kind := column_matching(table, export.actual[0])) is not None:
        actual = _cell_keys(table.cells[kind]).str.fullmatch(export.actual[1])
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
    local = stamps.clock.tz_localize(wall.zone, np.ones(len(stamps.clock), bool), "NaT")
    if (skipped := local.isna() & np.isnan(stamps.offset_minutes)).any():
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
    area = column_matching(table, export.area)
    if area is not None:
        keys = _cell_keys(table.cells[area])
        if (own := keys == plain_key(wanted)).any():
            return _only(timed, own), Layout({column: wanted})
        if not (whole := keys.str.fullmatch(export.whole)).any():
            return _from_parts(timed, export, column, table.cells[area], keys)
        timed = _only(timed, whole)
    return timed, Layout({column: wanted if export.any_country else renamed(table, export.country)})


def _from_parts(
    timed: TimeTable, export: Export, column: int, areas: pd.Series, keys: pd.Series
) -> tuple[TimeTable, Layout]:
    file, held = timed.table.file, areas.unique().tolist()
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
