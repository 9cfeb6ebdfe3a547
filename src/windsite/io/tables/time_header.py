"""The header of a table of time series."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from windsite.common.names import header_key
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import setting
from windsite.io.tables.numbers import readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.stamps import is_stamp
from windsite.io.tables.table import Table, read_table

TIME_HEADING = re.compile(
    "(utc|local|start|end|settlement|cetcest)?"
    "(time|date|datetime|timestamp|snapshots?|mtu|datum|zeit|fecha|hora|hour(?=utc))"
    "(utc|local|von|bis)?"
)
_DATE_PARTS = ("year|yr", "month|mo", "day|dy", "hour|hr", "minute|min")
_LEADING_COLUMNS = 8


@dataclass(frozen=True)
class TimeHeaders:
    """What the caller knows of its tables' headers."""

    is_unit: Callable[[str], bool] = lambda cell: False
    implied: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The header of a table that has none, by the key of the cell that begins each row."""

    def read(self, file: InputFile) -> Table:
        return self._completed(read_table(file, self._find))

    def _find(self, rows: Sequence[list[str]]) -> tuple[int, int]:
        """The header is above the first run of rows that have a time in the same column."""
        timed = [_time_positions(cells) for cells in rows]
        for first, positions in enumerate(timed):
            following, header = timed[first + 1 : first + 3], first - 1
            if positions and (
                not following or positions & following[0] or (first and _is_header(rows[header]))
            ):
                implied = set(map(header_key, self.implied.get(header_key(rows[first][0]), ())))
                if implied and implied.isdisjoint(map(header_key, rows[header])):
                    return sum(map(bool, timed)), -1 - first
                while header > 0 and self._is_below_header(rows[header]):
                    header -= 1
                return sum(map(bool, timed)), header
        named = (row for row, cells in enumerate(rows) if _is_header(cells) or date_parts(cells))
        return next(((1, row) for row in named), (0, 0))

    def _is_below_header(self, cells: list[str]) -> bool:
        """A row of units, a comment or a rule."""
        rest = [cell for cell in cells[1:] if cell]
        if cells[0].startswith("#") and not rest:
            return True
        units = all(cell == "-" or self.is_unit(cell) for cell in rest)
        return bool(rest) and not _is_header(cells) and units

    def _completed(self, table: Table) -> Table:
        name, cells = table.file.name, table.cells
        if cells.empty:
            raise InputError(f"{name} has no rows of data. Check the file.")
        first = cells.iloc[0].tolist()
        if not any(table.header):
            implied = self.implied.get(header_key(first[0]), ())
            if len(implied) - 2 <= len(first) <= len(implied):
                note(f"{name} has no header and was read as {first[0]}.")
                return replace(table, header=list(implied[: len(first)]))
            if len(first) == 2 and table.file.country:
                return replace(table, header=["time", "value"])
            raise InputError(
                f"{name} has no header. Add a first row such as time,DE,FR, or for a single series "
                f"give {setting('country', 'CODE')}."
            )
        if not _time_positions(first) and self._is_below_header(first):
            header = [
                f"{heading} [{unit.strip('[]()')}]" if self.is_unit(unit) else heading
                for heading, unit in zip(table.header, first, strict=True)
            ]
            return replace(table, header=header, cells=cells.iloc[1:])
        return table


def date_parts(header: Sequence[str]) -> list[int]:
    """The columns of year, month, day, hour and perhaps minute, if the header has them."""
    keys = [header_key(name) for name in header]
    found = [
        next((column for column, key in enumerate(keys) if key in names.split("|")), None)
        for names in _DATE_PARTS
    ]
    return [] if None in found[:4] else [column for column in found if column is not None]


def is_date(cell: str) -> bool:
    return is_stamp(cell) and (len(cell) > 9 or not readings(cell))


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and any(TIME_HEADING.fullmatch(header_key(cell)) for cell in cells)


def _time_positions(cells: list[str]) -> set[int]:
    if len(cells) < 2 or cells[0].startswith("#"):
        return set()
    ends = {*range(min(len(cells), _LEADING_COLUMNS)), len(cells) - 1}
    return {position for position in ends if is_date(cells[position])}
