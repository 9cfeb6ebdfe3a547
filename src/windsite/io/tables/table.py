"""The one table reader: any CSV or workbook as a header over cells of text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.containers import ZIP_MARK, unpacked_bytes
from windsite.io.tables.decoding import decode
from windsite.io.tables.messages import quoted, setting
from windsite.io.tables.numbers import decimal_marks, parse_numbers
from windsite.io.tables.options import InputFile
from windsite.io.tables.rows import HEAD_ROWS, HeaderFinder, Row, is_blank, text_rows, workbook_rows

MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
_CELLS_PER_BLOCK = 1_000_000
# Ways of keeping text as text in a spreadsheet: '=text and ="text".
_TEXT_GUARD = re.compile(r"""^'(?=\s*[=+\-@])|^="(.*)"$""")


@dataclass(frozen=True)
class Table:
    """`cells` is indexed by line number, and its columns by position in `header`."""

    file: InputFile
    header: list[str]
    cells: pd.DataFrame
    title_rows: Sequence[list[str]] = ()
    point_is_decimal: bool = True  # whether 1.234 is taken as a fraction without other evidence
    row_word: str = "line"

    @property
    def titles(self) -> str:
        """The text above the header."""
        return "\n".join(" ".join(cells).strip() for cells in self.title_rows)

    def place(self, line: int, column: int | None = None) -> str:
        where = f"{self.file.name}, {self.row_word} {line}"
        if column is None:
            return where
        return f"{where}, column {quoted(self.header[column] or column + 1)}"

    def text(self, column: int) -> pd.Series:
        return self.cells[column].map(plain_text).astype("str")

    def numbers(self, column: int) -> pd.Series:
        """Floats, with NaN for cells that are empty or marked as missing."""
        values = parse_numbers(
            self.cells[column],
            place=lambda line: self.place(line, column),
            decimal=self.file.decimal,
            other_marks=lambda: self._marks,
            point_is_decimal=self.point_is_decimal,
        )
        return pd.Series(values, index=self.cells.index)

    def only(self, rows: pd.Series | np.ndarray) -> "Table":
        return replace(self, cells=self.cells[np.asarray(rows)])

    @cached_property
    def _marks(self) -> set[str]:
        if self.row_word != "line":  # typed cells say nothing about how text cells were written
            return set()
        return decimal_marks(pd.unique(self.cells.iloc[:2000].to_numpy().ravel()))


def plain_text(cell: str) -> str:
    return " ".join(_TEXT_GUARD.sub(r"\1", cell).split())


def read_table(file: InputFile, find_header: HeaderFinder) -> Table:
    data = unpacked_bytes(file)
    if data.startswith(ZIP_MARK):
        rows = workbook_rows(file, data, find_header)
        table = _assemble(file, rows, find_header, ended=True)
        return replace(table, point_is_decimal=False, row_word="row")
    text = decode(file, data)
    del data
    delimiter, rows = text_rows(file, text, find_header)
    table = _assemble(file, rows, find_header, ended=text.endswith(("\n", "\r")))
    return replace(table, point_is_decimal=delimiter == ",")


def _assemble(
    file: InputFile, rows: Iterator[Row], find_header: HeaderFinder, ended: bool
) -> Table:
    head = [(line, [cell.strip() for cell in cells]) for line, cells in islice(rows, HEAD_ROWS)]
    if not head:
        raise InputError(f"{file.name} is empty. Check the path, or save the file again.")
    _, position = find_header([cells for _, cells in head])
    header = head[position][1] if position >= 0 else [""] * len(head[~position][1])
    if len(header) > MAX_COLUMNS:
        raise InputError(
            f"{file.name} has more than the limit of {MAX_COLUMNS:,} columns. Split the file."
        )
    titles = [cells for _, cells in head[: max(position, 0)]]
    body = _data_rows(
        file, chain(head[position + 1 if position >= 0 else ~position :], rows), header, ended
    )
    cells = _collect(file, body, len(header))
    if titles:
        note(f"{file.name}: the header is on line {head[position][0]}; what is above is no data.")
    return Table(file, [plain_text(name) for name in header], cells, titles)


def _data_rows(
    file: InputFile, rows: Iterable[Row], header: list[str], ended: bool
) -> Iterator[Row]:
    """Rows of the header's width, without comments and repeats of the header."""
    width = len(header)
    short_lines = []
    line = 0
    for line, cells in rows:
        first = cells[0].strip()
        if first == header[0] and [cell.strip() for cell in cells] == header:
            continue
        if first.startswith("#") and (len(cells) < width or is_blank(cells[1:])):
            note(f"{file.name}: comment lines, which begin with #, were skipped.")
            continue
        if len(cells) > width:
            _refuse_extra_cells(file, line, cells, width)
            cells = cells[:width]
        elif len(cells) < width:
            if len(cells) > 1:
                short_lines.append(line)
            cells = cells + [""] * (width - len(cells))
        yield line, cells
    if not ended and short_lines == [line] and header[-1]:
        raise InputError(
            f"{file.name}, line {line}: the file ends in the middle of a row. "
            "Download or save it again."
        )


def _refuse_extra_cells(file: InputFile, line: int, cells: Sequence[str], width: int) -> None:
    if not is_blank(cells[width:]):
        raise InputError(
            f"{file.name}, line {line}: {len(cells)} cells under a header of {width}. Put quotes "
            "around cells that hold the delimiter, such as decimal commas, or name the delimiter "
            f"with {setting('delimiter', 'semicolon')}."
        )


def _collect(file: InputFile, rows: Iterator[Row], width: int) -> pd.DataFrame:
    """Gather rows block by block, so that only one block is ever held as Python strings."""
    lines: list[int] = []
    pieces: list[list[pd.Series]] = [[] for _ in range(width)]
    while True:
        block: list[str] = []
        for line, cells in islice(rows, _CELLS_PER_BLOCK // width + 1):
            lines.append(line)
            block += cells
        if len(lines) * width > MAX_CELLS:
            raise InputError(
                f"{file.name} has more than the limit of {MAX_CELLS:,} cells. Split it by year."
            )
        height = len(block) // width
        by_column = np.array(block, dtype=object).reshape(height, width).T.ravel()
        texts = pd.Series(by_column, dtype="str").str.strip()
        for column, piece in enumerate(pieces):
            piece.append(texts.iloc[column * height : (column + 1) * height])
        if len(block) <= _CELLS_PER_BLOCK:
            break
    columns = {column: pd.concat(piece).array for column, piece in enumerate(pieces)}
    return pd.DataFrame(columns, index=pd.Index(lines, dtype=int))
