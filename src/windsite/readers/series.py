"""Time series as they stand in one file: hourly, in UTC, with NaN where the file has a gap."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.clock import hourly_means, to_utc
from windsite.io.tables.messages import listed
from windsite.io.tables.options import InputFile
from windsite.io.tables.stamps import Stamps
from windsite.io.tables.table import MAX_CELLS, Table
from windsite.io.tables.timetable import TimeTable
from windsite.readers.exports import read_layout
from windsite.readers.layouts import Layout
from windsite.readers.units import Unit, named_unit


@dataclass(frozen=True)
class SeriesFile:
    file: InputFile
    values: pd.DataFrame
    units: dict[str, Unit]  # of the series whose unit the file or the user states


def read_load(file: InputFile) -> pd.DataFrame:
    """Load in MW, a column per country. Zero counts as a gap."""
    return read_series_file(file, is_load=True).values


def read_series(file: InputFile) -> pd.DataFrame:
    """Capacity factors, wind speeds or runoff, a column per country or site."""
    return read_series_file(file, is_load=False).values


def read_series_file(file: InputFile, is_load: bool) -> SeriesFile:
    return series_of(*read_layout(file, is_load), is_load)


def series_of(timed: TimeTable, layout: Layout, is_load: bool) -> SeriesFile:
    table, file = timed.table, timed.table.file
    units = _units(table, layout)
    stamps = timed.stamps()
    values = pd.DataFrame({column: table.numbers(column) for column in layout.names})
    if is_load:
        values = _without_zeros(file, values)
    per_step = {unit.per_step for unit in units.values()}
    if len(per_step) > 1:
        raise InputError(f"{file.name} mixes power and energy. Give every column in MW.")
    values *= [units[column].factor if column in units else 1.0 for column in values]

    def hourly(rows: np.ndarray) -> pd.DataFrame:
        return _hourly(
            table,
            values.iloc[rows],
            Stamps(*(s[rows] for s in stamps)),
            timed.zone,
            True in per_step,
        )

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
        frame = frame.loc[frame.first_valid_index() : frame.last_valid_index()]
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


def _without_zeros(file: InputFile, load: pd.DataFrame) -> pd.DataFrame:
    """Before averaging, or a zero quarter-hour would lower its hour unseen."""
    zero = load == 0
    if zero.any(axis=None):
        note(f"{file.name}: zero load counts as a gap (first on line {zero.any(axis=1).idxmax()}).")
    return load.mask(zero)


def _hourly(
    table: Table, values: pd.DataFrame, stamps: Stamps, zone: str | None, per_step: bool
) -> pd.DataFrame:
    if zone not in (None, "UTC") and np.isnan(stamps.offset_minutes).any():
        # ENTSO-E keeps an empty row for the hour that clocks skip.
        local = stamps.clock.tz_localize(zone, np.ones(len(values), dtype=bool), "NaT")
        kept = np.asarray(local.notna() | values.notna().any(axis=1).to_numpy())
        if kept.any():
            values, stamps = values[kept], Stamps(*(part[kept] for part in stamps))
    times = to_utc(table, stamps, values.index, zone)
    return hourly_means(table, values, times, per_step)
