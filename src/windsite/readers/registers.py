"""Recognise a publisher's list of power plants, and give its rows under our names and stages."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.files import existing_path, is_geodata, unpacked_bytes
from windsite.io.tables.messages import listed, quoted, setting
from windsite.io.tables.numbers import readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.records import (
    Field,
    locate,
    note_unused_columns,
    with_cells,
    with_heading,
    with_stated_units,
)
from windsite.io.tables.table import Table, column_matching, matching, plain_key
from windsite.io.tables.workbooks import open_sheets
from windsite.readers.places import COORDINATES, place_table, placed_records
from windsite.readers.publishers import FUELS, REGISTERS, SHEETS_READ_TOGETHER, STAGES, Register

_EXTRA = (
    *(Field(name, kind="text", may_be_empty=True) for name in ("id", "fuel", "start", "end")),
    *(Field(f"country_{n}", kind="country", may_be_empty=True) for n in (1, 2)),
    *(Field(f"share_{n}_mw", may_be_empty=True) for n in (1, 2)),
)
_PUBLISHED = [
    Field(heading, kind="text")
    for heading in dict.fromkeys(" ".join(" ".join(r.columns.values()) for r in REGISTERS).split())
]
STAGE_NAMES = [name for name in STAGES if name]


def read_plants(
    file: InputFile, fields: Sequence[Field], fuel: str, *, drop_shapeless: bool = False
) -> Iterator[tuple[Table, pd.DataFrame, Register | None]]:
    """For each sheet: the table, its plants of this fuel, and whose list it is."""
    for sheet in _sheets(file):
        table = place_table(sheet, [*fields, *_PUBLISHED], drop_shapeless)
        for register in (r for r in REGISTERS if r.only in ("", fuel)):
            if all(column_matching(table, mark) is not None for mark in register.marks):
                note(f"{file.name} was read as {register.name}.")
                yield *_from_register(table, fields, register, fuel), register
                break
        else:
            plants = placed_records(table, fields)
            note_unused_columns(table, (*fields, *COORDINATES))
            yield table, plants, None


def megawatts_by(labels: pd.Series, capacity_mw: pd.Series, most: int = 12) -> str:
    sums = capacity_mw.groupby(labels.replace("", "none")).sum().sort_values(ascending=False)
    return listed((f"{label} {mw:,.0f} MW" for label, mw in sums.items()), most)


def _sheets(file: InputFile) -> list[InputFile]:
    if file.sheet or not existing_path(file).is_file() or is_geodata(file):
        return [file]
    data = unpacked_bytes(file)
    with open_sheets(file, data) as sheets:
        for patterns in SHEETS_READ_TOGETHER:
            names = [name for name in sheets if re.fullmatch("|".join(patterns), plain_key(name))]
            if len(names) == len(patterns):
                note(f"{file.name}: the sheets {' and '.join(names)} were both read.")
                return [file.model_copy(update={"sheet": name}) for name in names]
    return [file]


def _from_register(
    table: Table, fields: Sequence[Field], register: Register, fuel: str
) -> tuple[Table, pd.DataFrame]:
    extra = [field for field in _EXTRA if field.name in register.columns]
    named = {f.name: _as_published(f, register) for f in (*fields, *extra, *COORDINATES)}
    if not register.has_status:
        named["status"] = replace(named["status"], required=False)
    if register.country:
        del named["country"]
    if register.crs and locate(table, Field("easting", register.columns["x"], own_unit="m")):
        named["lon"] = replace(named["lon"], leading=register.columns["x"])
        named["lat"] = replace(named["lat"], leading=register.columns["y"])
        crs = table.file.crs or register.crs
        table = replace(table, file=table.file.model_copy(update={"crs": crs}))
    table = with_stated_units(table, list(named.values()))
    capacity = locate(table, named["capacity_mw"])
    if register.in_kw and capacity and not capacity.states_unit:
        table = with_heading(table, capacity.column, f"{table.header[capacity.column]} (kW)")
    # Some cells say `not found` or the like in place of a number.
    numbers = [field for field in named.values() if field.kind == "number"]
    table = with_cells(table, numbers, lambda cells: cells.where(cells.str.contains(r"\d"), ""))
    table = _of_fuel(table, named, fuel)
    position = (named.pop("lon"), named.pop("lat"))
    plants = placed_records(table, list(named.values()), position)
    note_unused_columns(table, [*named.values(), *position])
    if register.country:
        plants["country"] = register.country
    if "status" not in plants:
        plants["status"] = _status_by_dates(table, plants)
    return table, plants


def _as_published(field: Field, register: Register) -> Field:
    """A publisher's rows cannot be corrected by the user, so empty cells are reported instead."""
    own = register.columns.get(field.name, "")
    required = field.required and field.name != "name"
    return replace(field, leading=own, required=required, may_be_empty=True)


def _of_fuel(table: Table, named: dict[str, Field], fuel: str) -> Table:
    if table.cells.empty or "fuel" not in named or not (found := locate(table, named["fuel"])):
        return table
    fuels = table.cells[found.column]
    wanted = matching(fuels, FUELS[fuel])
    if not wanted.any():
        raise InputError(f"{table.file.name} lists no {fuel} plant, only {listed(fuels.unique())}.")
    if not wanted.all() and (capacity := locate(table, named["capacity_mw"])):
        cells = table.cells[capacity.column][~wanted]
        # Roughly, since a fault in a row that is not wanted must stop nothing.
        sizes = {cell: min(readings(cell).values(), default=math.nan) for cell in cells.unique()}
        note(
            f"{table.file.name}: {(~wanted).sum():,} records of other plant than {fuel} were left "
            f"out: {megawatts_by(fuels[~wanted], cells.map(sizes) * capacity.factor, 3)}."
        )
    return table.only(wanted)


def _status_by_dates(table: Table, plants: pd.DataFrame) -> pd.Series:
    note(
        f"{table.file.name} gives no status. A plant is taken as in production unless its dates "
        "say that it has closed or is yet to open."
    )
    dates = plants.reindex(columns=["start", "end"], fill_value="")
    start, end = (
        dates[name].str.extract(r"((?:19|20)\d\d)")[0].astype(float) - date.today().year
        for name in dates
    )
    closed = (end <= 0) | (end.isna() & dates["end"].str.contains(r"\d"))
    status = pd.Series("production", plants.index, dtype="str")
    return status.mask(start > 0, "construction").mask(closed, "dismantled")


def stage_of(status: str) -> str | None:
    key = plain_key(status)
    return next((name for name, words in STAGES.items() if re.fullmatch(words, key)), None)


def stages(
    table: Table, statuses: pd.Series, matters: pd.Series, existing: Collection[str] = ()
) -> pd.Series:
    """Empty for no status. One that is unknown is an error where it `matters`, unless it is among
    those that the user counts as `existing`."""
    own, counted = _own_meanings(table.file), set(map(plain_key, existing))
    known = {status: own.get(plain_key(status)) or stage_of(status) for status in statuses.unique()}
    unknown = [s for s, stage in known.items() if stage is None and plain_key(s) not in counted]
    rows = statuses[matters & statuses.isin(unknown)]
    raise_problems(
        f"{table.place(line)}: the status {quoted(status)} is not known"
        f" ({(rows == status).sum()} in all). Say which of {listed(STAGE_NAMES)} it means, as in "
        f"{setting('statuses', repr(plain_key(status) + '=planned'))}."
        for line, status in rows.drop_duplicates().iloc[:10].items()
    )
    return statuses.map(known).fillna("").astype("str")


def _own_meanings(file: InputFile) -> dict[str, str]:
    meanings = {}
    for pair in filter(str.strip, (file.statuses or "").split(",")):
        status, _, meaning = pair.rpartition("=")
        if not status or not (stage := stage_of(meaning)):
            raise InputError(
                f"{file.name}: in its statuses, {quoted(pair)} must be a status, = and one of "
                f"{listed(STAGE_NAMES)}."
            )
        meanings[plain_key(status)] = stage
    return meanings
