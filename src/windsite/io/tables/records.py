"""Tables with named columns: find each under its usual names, convert its unit and check it."""

import difflib
import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import pandas as pd

from windsite.common.names import bus_name
from windsite.common.notes import note
from windsite.errors import InputError, raise_problems
from windsite.io.tables.messages import listed, quoted, setting
from windsite.io.tables.numbers import MISSING, readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.table import HeaderFinder, Table, read_table
from windsite.io.tables.units import (
    heading_key,
    in_brackets,
    is_any_unit,
    unit_factor,
    units_in_title,
)

_UNITS_IN_NAMES = {
    **{"_eur_per_kw": "EUR/kW", "_mw_per_km2": "MW/km2", "_gwh_per_year": "GWh/year"},
    **{f"_{unit.lower()}": unit for unit in ("MW", "MWh", "GWh", "kV", "km2", "km", "m", "Mt")},
}
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|i alt|totaal):?", re.IGNORECASE)
_NO_WORD = re.compile(r"[(\[].*[)\]]|°|-|")
_UNIT_COLUMN = ("unit", "units", "capacityunit", "einheit")
_MAX_HEADER_ROWS = 10
_SHOWN_PER_RULE = 5


class Located(NamedTuple):
    column: int
    factor: float  # to the field's unit
    states_unit: bool


@dataclass(frozen=True)
class Field:
    """A column. Earlier aliases win.

    A name or alias that ends in a unit, such as `power_mw`, also matches `Power [kW]` and every
    other unit of that quantity. A heading without a unit must be an alias of its own.
    """

    name: str
    aliases: str = ""
    kind: Literal["text", "country", "number"] = "number"
    required: bool = False
    may_be_empty: bool = False
    low: float = 0.0
    high: float = math.inf
    leading: str = ""
    """Headings that win even over the name."""
    own_unit: str = ""
    """The unit of a field whose name ends in none."""
    usual_high: float = math.inf
    """A median above this, under a heading without a unit, suggests a smaller unit."""

    @cached_property
    def unit(self) -> str:
        named = (unit for ending, unit in _UNITS_IN_NAMES.items() if self.name.endswith(ending))
        return self.own_unit or next(named, "") if self.kind == "number" else ""

    @cached_property
    def spellings(self) -> list[tuple[str, str]]:
        """The key of each alias, and the same without its unit."""
        found = []
        for alias in (*self.leading.split(), self.name, *self.aliases.split()):
            cuts = (m.start() for m in re.finditer("_", alias) if self.unit)
            cut = next((c for c in cuts if unit_factor(alias[c:], self.unit)), len(alias))
            found.append((heading_key(alias), heading_key(alias[:cut])))
        return found

    def match(self, heading: str) -> tuple[tuple[int, bool], float, bool] | None:
        """How well a heading fits (less is better), its factor, and whether it states a unit."""
        for text in dict.fromkeys([heading, *re.split(r" [/|] ", heading)]):  # two languages
            key = heading_key(text)
            for rank, (alias, stem) in enumerate(self.spellings):
                if key == alias == stem:
                    return (rank, False), 1.0, False
                if not self.unit or not (key.startswith(stem) or key.endswith(stem)):
                    continue
                unit = key.removeprefix(stem) if key.startswith(stem) else key.removesuffix(stem)
                if unit and (factor := unit_factor(unit, self.unit)):
                    return (rank, key != alias), factor, True
        return None

    def has_stem(self, heading: str) -> bool:
        return any(heading_key(heading) == stem for _, stem in self.spellings)


def read_named_table(file: InputFile, fields: Sequence[Field]) -> Table:
    table = read_table(file, _header_finder(fields))
    return _without_footer(with_stated_units(table, fields))


def locate(table: Table, field: Field) -> Located | None:
    """The field's column, if the table has one."""
    matches = sorted(
        (match[0], Located(column, *match[1:]))
        for column, heading in enumerate(table.header)
        if (match := field.match(heading))
    )
    keys = [heading_key(table.header[found.column]) for _, found in matches]
    if keys and keys.count(keys[0]) > 1:
        raise InputError(
            f"{table.file.name} has the column {quoted(table.header[matches[0][1].column])} "
            "twice. Remove or rename one."
        )
    return matches[0][1] if matches else None


def other_columns(table: Table, fields: Sequence[Field]) -> list[int]:
    used = {found.column for field in fields if (found := locate(table, field))}
    return [column for column, name in enumerate(table.header) if name and column not in used]


def note_unused_columns(table: Table, fields: Sequence[Field], used: Collection[str] = ()) -> None:
    """Name each column that is neither a field nor has one of the keys `used`."""
    absent = [field for field in fields if field.unit and not locate(table, field)]
    names = []
    for column in other_columns(table, fields):
        heading = table.header[column]
        meant = next((f" (did you mean {f.name}?)" for f in absent if f.has_stem(heading)), "")
        if heading_key(heading) not in used:
            names.append(quoted(heading) + meant)
    unnamed = [c for c, name in enumerate(table.header) if not name and any(table.cells[c])]
    if unnamed:
        names.append(f"{len(unnamed)} without a heading")
    if names:
        note(f"{table.file.name}: columns not used: {listed(names, 100)}.")


def refuse_near_misses(table: Table, fields: Sequence[Field], known: Sequence[Field] = ()) -> None:
    """A misspelt optional column would otherwise count as absent. `known` fields are no misses."""
    absent = {heading_key(f.name): f for f in fields if locate(table, f) is None}
    problems = []
    for column in other_columns(table, (*fields, *known)):
        key = heading_key(table.header[column])
        close = difflib.get_close_matches(key, absent, n=1, cutoff=0.8)
        close += [name for name in absent if re.fullmatch(rf"{key}[kmgt][a-z]{{1,2}}", name)]
        if close and _holds_numbers(table, column):
            problems.append(
                f"{table.file.name}: the column {quoted(table.header[column])} is not known. "
                f"Did you mean {absent[close[0]].name}? Rename or remove it."
            )
    raise_problems(problems)


def records(table: Table, fields: Sequence[Field]) -> pd.DataFrame:
    """The fields that the table has, indexed by line. Raises with every problem found."""
    _refuse_headerless(table, fields)
    columns, problems = {}, []
    for field in fields:
        try:
            if (values := _column(table, field, fields)) is not None:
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


def with_heading(table: Table, column: int, heading: str) -> Table:
    return replace(table, header=[*table.header[:column], heading, *table.header[column + 1 :]])


def with_cells(
    table: Table, fields: Sequence[Field], change: Callable[[pd.Series], pd.Series]
) -> Table:
    """The table with the cells of each of these fields changed."""
    cells = table.cells.copy()
    for found in filter(None, (locate(table, field) for field in fields)):
        cells[found.column] = change(cells[found.column])
    return replace(table, cells=cells)


def with_stated_units(table: Table, fields: Sequence[Field]) -> Table:
    """Skip further rows of the header, and move units that stand elsewhere into the headings."""
    numbers = [field for field in fields if field.kind == "number"]
    owners = {
        column: field
        for column, heading in enumerate(table.header)
        for field in reversed(numbers)
        if field.match(heading) or field.has_stem(heading)
    }
    if skipped := _further_header_rows(table, owners):
        note(
            f"{table.place(table.cells.index[skipped - 1])} was read as the end of the header: "
            "it holds units, or headings in another language."
        )
    for line, row in table.cells.iloc[:skipped].iterrows():
        for column, field in owners.items():
            unit = in_brackets(row[column])[1] or row[column]
            if field.unit and field.unit != "deg" and is_any_unit(unit):
                table = _with_unit(table, column, field, unit, table.place(line, column))
    table = replace(table, cells=table.cells.iloc[skipped:])
    for column, field in owners.items():
        table = _with_unit_of_cells(table, column, field)
        match = field.match(table.header[column])
        if field.unit == "MW" and match and not match[2] and (unit := _unit_of_power(table)):
            table = _with_unit(table, column, field, unit, table.file.name)
    return table


def _further_header_rows(table: Table, owners: dict[int, Field]) -> int:
    """The rows down to the last one of words or units in all columns that should hold numbers."""
    count = 0
    for position, row in enumerate(table.cells.iloc[:-1][:_MAX_HEADER_ROWS].to_numpy(), start=1):
        cells = {column: row[column] for column in owners}
        if any(re.match(r"[^\w(\[]*\d", cell) for cell in cells.values()):
            break
        words = [cell for cell in cells.values() if cell.lower() not in MISSING]
        only_units = all(_NO_WORD.fullmatch(cell) or is_any_unit(cell) for cell in row)
        named = any(owners[c].match(cell) or in_brackets(cell)[1] for c, cell in cells.items())
        headings = len(words) == len(cells) > (0 if named else 1)
        if headings or only_units or any(map(is_any_unit, words)):
            count = position
    return count


def _with_unit_of_cells(table: Table, column: int, field: Field) -> Table:
    """Cells such as `30 m`, if all have the same unit."""
    cells = table.cells[column]
    filled = cells[~cells.str.lower().isin(MISSING)]
    if field.unit in ("", "deg") or filled.empty or readings(filled.iloc[0]):
        return table
    unit = filled.iloc[0].lstrip("0123456789.,' +-")
    if not unit_factor(unit, field.unit) or not filled.str.endswith(unit).all():
        return table
    table = _with_unit(table, column, field, unit, table.place(filled.index[0], column))
    return with_cells(table, [field], lambda cells: cells.str.removesuffix(unit).str.strip())


def _unit_of_power(table: Table) -> str | None:
    """For headings that state none: from the `unit` option, a column of units, or the title."""
    file = table.file
    if file.unit:
        if not unit_factor(file.unit, "MW"):
            raise InputError(f"{file.name}: the unit {file.unit!r} is not W, kW, MW or GW.")
        return file.unit
    units = units_in_title(table.titles, "MW")
    for column, heading in enumerate(table.header):
        if heading_key(heading) in _UNIT_COLUMN:
            cells = table.cells[column].unique()
            units = [
                *{f: cell for cell in cells if (f := unit_factor(cell, "MW"))}.values()
            ] or units
    if len(units) > 1:
        raise InputError(
            f"{file.name} states several units of power, {listed(units)}, but its heading names "
            "none. Give every capacity in one unit, and add that to the heading."
        )
    return units[0] if units else None


def _with_unit(table: Table, column: int, field: Field, unit: str, place: str) -> Table:
    match = field.match(table.header[column])
    if not match or not match[2]:
        return with_heading(table, column, f"{table.header[column]} ({unit})")
    if match[1] != unit_factor(unit, field.unit):
        raise InputError(f"{place}: the unit {unit} contradicts the heading. Correct one of them.")
    return table


def _column(table: Table, field: Field, fields: Sequence[Field]) -> pd.Series | None:
    file = table.file
    found = locate(table, field)
    if found is None and field.name == "country" and file.country:
        return pd.Series(bus_name(file.country), index=table.cells.index, dtype="str")
    if found is None:
        _refuse_other_unit(table, field, fields)
        if not field.required:
            return None
        cure = f", or give {setting('country', 'CODE')}" if field.name == "country" else ""
        raise InputError(
            f"{file.name} has no column {field.name}; its columns are {listed(table.header)}. "
            f"Add or rename one{cure}."
        )
    if field.kind == "text":
        return table.text(found.column)
    if field.kind == "country":
        return table.text(found.column).map(bus_name).astype("str")
    heading, values = quoted(table.header[found.column]), table.numbers(found.column)
    if not found.states_unit and (median := values.dropna().median()) > field.usual_high:
        raise InputError(
            f"{file.name}: the column {heading} names no unit, and its median of {median:,.0f} is "
            f"unlikely in {field.unit}. Add the unit to the heading, or give "
            f"{setting('unit', 'kW')}."
        )
    if found.factor != 1 or (field.unit and not field.own_unit and not found.states_unit):
        verb = "taken as" if found.factor == 1 else "converted to"
        note(f"{file.name}: the column {heading} was {verb} {field.name}.")
    # Dividing gives the float that was meant: 3600 * 0.001 is 3.6000000000000005.
    return values * found.factor if found.factor >= 1 else values / round(1 / found.factor, 9)


def _refuse_other_unit(table: Table, field: Field, fields: Sequence[Field]) -> None:
    """The field's own name over a unit that cannot be converted must not count as absent."""
    for column in other_columns(table, fields) if field.unit else ():
        heading = table.header[column]
        (name, unit), key = in_brackets(heading), heading_key(heading)
        endings = (key.removeprefix(stem) for _, stem in field.spellings if key.startswith(stem))
        meant = (unit and field.has_stem(name)) or any(map(is_any_unit, endings))
        if meant and _holds_numbers(table, column):
            raise InputError(
                f"{table.file.name}: the unit of the column {quoted(heading)} cannot be converted "
                f"to {field.unit}. Convert it and name it {field.name}, or rename it if it holds "
                "something else."
            )


def _refuse_headerless(table: Table, fields: Sequence[Field]) -> None:
    if any(map(readings, table.header)) and not any(locate(table, field) for field in fields):
        raise InputError(
            f"{table.file.name} has no header: it begins with {listed(table.header, 6)}. Add a "
            f"first row of headings, with {listed(f.name for f in fields if f.required)}."
        )


def _holds_numbers(table: Table, column: int) -> bool:
    return any(map(readings, table.cells[column].unique()))


def _faults(table: Table, field: Field, values: pd.Series) -> list[str]:
    empty = values.isna() if field.kind == "number" else values == ""
    problems = []
    if not field.may_be_empty:
        problems += row_problems(table, values[empty], f"{field.name} is empty. Fill it in.")
    if field.kind == "number":
        outside = values[(values < field.low) | (values > field.high)]
        limits = [f"at least {field.low:g}", f"at most {field.high:g}"]
        allowed = " and ".join(limit for limit in limits if "inf" not in limit)
        problems += row_problems(
            table, outside, f"{field.name} is {{}} but must be {allowed}. Check it and its unit."
        )
    return problems


def _header_finder(fields: Sequence[Field]) -> HeaderFinder:
    """The header is the first of the rows that name the most fields."""
    stems = tuple({stem for field in fields for _, stem in field.spellings})

    def fit(cells: list[str]) -> int:
        likely = [cell for cell in cells if cell and any(s in heading_key(cell) for s in stems)]
        return sum(
            any(field.match(cell) or field.has_stem(cell) for cell in likely) for field in fields
        )

    def find(rows: Sequence[list[str]]) -> tuple[int, int]:
        fits = [fit(cells) for cells in rows]
        best = max(fits, default=0)
        return (best if best > 1 else 0), (fits.index(best) if best else 0)

    return find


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
