"""Tables with named columns: find each under its usual names, convert it and check it."""

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from windsite.common.names import bus_name, header_key
from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.messages import listed, quoted, setting
from windsite.io.tables.numbers import readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.table import HeaderFinder, Table, read_table

_PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_TOTAL = re.compile(r"(grand )?totals?:?|sum", re.IGNORECASE)
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|km[2²]?|°|deg(rees?)?|%|-|Mt|m|", re.IGNORECASE)
_SHOWN_PER_RULE = 5


@dataclass(frozen=True)
class Field:
    """A column. Earlier aliases win."""

    name: str
    aliases: str = ""
    kind: Literal["text", "country", "number"] = "number"
    required: bool = False
    may_be_empty: bool = False
    low: float = 0.0
    high: float = math.inf
    leading: str = ""
    """Headings that win even over the name."""
    si_unit: str = ""
    """The unit in which the name ends. Headings may have it with any prefix from k to T."""

    def unit_parts(self, heading: str) -> re.Match[str] | None:
        """The stem, prefix, unit and ending of a heading that states a multiple of the unit."""
        pattern = rf"(.*)([kmgt])({self.si_unit.lower()})(peryear)?"
        return re.fullmatch(pattern, header_key(heading)) if self.si_unit else None

    def spellings(self) -> dict[str, float]:
        """Header keys, each with the factor that converts to this field's unit."""
        own = self.unit_parts(self.name)
        factors: dict[str, float] = {}
        for key in map(header_key, (*self.leading.split(), self.name, *self.aliases.split())):
            parts = self.unit_parts(key)
            factors.setdefault(key, _PREFIXES[parts[2]] / _PREFIXES[own[2]] if own and parts else 1)
            if own and parts:
                for prefix, size in _PREFIXES.items():
                    other = f"{parts[1]}{prefix}{parts[3]}{parts[4] or ''}"
                    factors.setdefault(other, size / _PREFIXES[own[2]])
        return factors


def read_named_table(file: InputFile, fields: Sequence[Field]) -> Table:
    return _without_footer(_with_units_row(read_table(file, _header_finder(fields)), fields))


def locate(table: Table, field: Field) -> tuple[int, float] | None:
    """The position of the field's column and the factor to its unit."""
    keys = [header_key(name) for name in table.header]
    for key, factor in field.spellings().items():
        if keys.count(key) > 1:
            raise InputError(
                f"{table.file.name} has the column {quoted(table.header[keys.index(key)])} "
                "twice. Remove or rename one."
            )
        if key in keys:
            return keys.index(key), factor
    return None


def other_columns(table: Table, fields: Sequence[Field]) -> list[int]:
    used = {found[0] for field in fields if (found := locate(table, field))}
    return [column for column, name in enumerate(table.header) if name and column not in used]


def refuse_near_misses(table: Table, fields: Sequence[Field]) -> None:
    """A misspelt optional column would otherwise count as absent."""
    names = {header_key(f.name): f.name for f in fields if locate(table, f) is None}
    problems = []
    for column in other_columns(table, fields):
        key = header_key(table.header[column])
        close = difflib.get_close_matches(key, names, n=1, cutoff=0.8)
        close += [name for name in names if re.fullmatch(rf"{key}[kmgt][a-z]{{1,2}}", name)]
        if close and any(map(readings, table.cells[column])):
            problems.append(
                f"{table.file.name}: the column {quoted(table.header[column])} is not known. "
                f"Did you mean {names[close[0]]}? Rename or remove it."
            )
    raise_problems(problems)


def records(table: Table, fields: Sequence[Field]) -> pd.DataFrame:
    """The fields that the table has, indexed by line. Raises with every problem found."""
    columns, problems = {}, []
    for field in fields:
        try:
            if (values := _column(table, field)) is not None:
                columns[field.name] = values
                problems += _faults(table, field, values)
        except InputError as error:
            problems.append(str(error))
    if table.cells.empty and not problems:
        problems.append(f"{table.file.name} has a header but no rows. Check the file.")
    raise_problems(problems)
    return pd.DataFrame(columns, index=table.cells.index)


def row_problems(table: Table, values: pd.Series, complaint: str) -> list[str]:
    """One problem for each of the first few `values`, which take the place of {} in `complaint`."""
    problems = [
        f"{table.place(line)}: {complaint.replace('{}', quoted(value))}"
        for line, value in values.iloc[:_SHOWN_PER_RULE].items()
    ]
    if len(values) > _SHOWN_PER_RULE:
        problems[-1] += f" The same holds for {len(values) - _SHOWN_PER_RULE} more rows."
    return problems


def _column(table: Table, field: Field) -> pd.Series | None:
    file = table.file
    found = locate(table, field)
    if found is None and field.name == "country" and file.country:
        return pd.Series(bus_name(file.country), index=table.cells.index, dtype="str")
    if found is None:
        if not field.required:
            return None
        cure = f", or give {setting('country', 'CODE')}" if field.name == "country" else ""
        raise InputError(
            f"{file.name} has no column {field.name}; its columns are {listed(table.header)}. "
            f"Add or rename one{cure}."
        )
    column, factor = found
    if field.kind == "text":
        return table.text(column)
    if field.kind == "country":
        return table.text(column).map(bus_name).astype("str")
    heading = table.header[column]
    if factor != 1 or (field.si_unit and not field.unit_parts(heading)):
        verb = "taken as" if factor == 1 else "converted to"
        note(f"{file.name}: the column {quoted(heading)} was {verb} {field.name}.")
    return table.numbers(column) * factor


def _faults(table: Table, field: Field, values: pd.Series) -> list[str]:
    empty = values.isna() if field.kind == "number" else values == ""
    problems = []
    if not field.may_be_empty:
        problems += row_problems(table, values[empty], f"{field.name} is empty. Fill it in.")
    if field.kind == "number":
        outside = values[(values < field.low) | (values > field.high)]
        allowed = (
            f"at least {field.low:g}"
            if math.isinf(field.high)
            else f"from {field.low:g} to {field.high:g}"
        )
        problems += row_problems(
            table, outside, f"{field.name} is {{}} but must be {allowed}. Check it and its unit."
        )
    return problems


def _header_finder(fields: Sequence[Field]) -> HeaderFinder:
    spellings = [set(field.spellings()) for field in fields]

    def find(rows: Sequence[list[str]]) -> tuple[int, int]:
        keys = [set(map(header_key, cells)) for cells in rows]
        fits = [sum(not row.isdisjoint(known) for known in spellings) for row in keys]
        best = max(fits, default=0)
        if best < 2:
            return 0, fits.index(best) if best else 0
        # The header may come again in a second language, with no data between the two.
        header = fits.index(best)
        for row in range(header + 1, len(rows)):
            if sum(map(bool, map(readings, rows[row]))) > 1:
                break
            if fits[row] == best > 2 and keys[row] != keys[header]:
                header = row
        return best, header

    return find


def _with_units_row(table: Table, fields: Sequence[Field]) -> Table:
    """Move the fields' SI units from a row below the header into the header."""
    units = table.cells.iloc[0].tolist() if len(table.cells) > 1 else None

    def is_multiple(cell: str) -> bool:
        return any((parts := field.unit_parts(cell)) and not parts[1] for field in fields)

    if not units or not all(_UNIT_CELL.fullmatch(cell) or is_multiple(cell) for cell in units):
        return table
    header = list(table.header)
    for column, unit in enumerate(map(header_key, units)):
        if not is_multiple(unit):
            continue
        stated = next(filter(None, (field.unit_parts(header[column]) for field in fields)), None)
        if not stated:
            header[column] += f" {unit}"
        elif stated[2] + stated[3] != unit:
            raise InputError(
                f"{table.place(table.cells.index[0], column)}: the unit {units[column]} "
                "contradicts the heading. Correct one of them."
            )
    note(f"{table.place(table.cells.index[0])} was read as a row of units.")
    return replace(table, header=header, cells=table.cells.iloc[1:])


def _without_footer(table: Table) -> Table:
    """Drop a closing total, and closing remarks: rows with a sentence and nothing else."""
    keep = len(table.cells)
    while keep > 1:
        filled = [cell for cell in table.cells.iloc[keep - 1] if cell]
        remark = len(filled) == 1 and len(table.header) > 1 and re.search(r":|\s.+\s", filled[0])
        if not remark and not (filled and _TOTAL.fullmatch(filled[0])):
            break
        keep -= 1
        note(f"{table.place(table.cells.index[keep])}: skipped the footer {quoted(filled[0])}.")
    return table.only(pd.RangeIndex(len(table.cells)) < keep)
