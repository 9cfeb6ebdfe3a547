"""The one table reader: any delimited text or workbook as a header over cells of text."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from windsite.common.names import header_key
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.files import ZIP_MARK, decode, tidy, unpacked_bytes
from windsite.io.tables.messages import choice_error, quoted, setting
from windsite.io.tables.numbers import decimal_marks, parse_numbers, readings
from windsite.io.tables.options import InputFile

MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
_CELLS_PER_BLOCK = 1_000_000
# Ways of keeping text as text in a spreadsheet: '=text and ="text".
_TEXT_GUARD = re.compile(r"""^'(?=\s*[=+\-@])|^="(.*)"$""")


MAX_LINES = 20_000_000
MAX_LINE_CHARACTERS = 1_000_000
HEAD_ROWS = 200
Row = tuple[int, list[str]]
# Given the first rows: how well they fit the table wanted (0 for not at all), and the header's
# position among them. Data that begins at position n without a header gives -1 - n.
HeaderFinder = Callable[[Sequence[list[str]]], tuple[int, int]]

_DELIMITERS = ("\t", ";", "|", ",")
_DELIMITER_HINT = re.compile(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', re.IGNORECASE)
_HEAD_CHARACTERS = 2**22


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
        rows = _workbook_rows(file, data, find_header)
        table = _assemble(file, rows, find_header, ended=True)
        return replace(table, point_is_decimal=False, row_word="row")
    text = decode(file, data)
    del data
    delimiter, rows = _text_rows(file, text, find_header)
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
        note(f"{file.name}: the lines above the header, on line {head[position][0]}, were skipped.")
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
        if first.startswith("#") and (len(cells) < width or _is_blank(cells[1:])):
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
    if not _is_blank(cells[width:]):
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


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def plain_key(text: str) -> str:
    """Equal for `Périmètre` and `PERIMETRE`."""
    return header_key(without_accents(text))


def _text_rows(file: InputFile, text: str, find_header: HeaderFinder) -> tuple[str, Iterator[Row]]:
    """The delimiter under which the wanted header shows best, and the rows split by it."""
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise InputError(f"{file.name} has more than the limit of {MAX_LINES:,} lines. Split it.")
    delimiter = file.delimiter
    if hint := _DELIMITER_HINT.match(text):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    if delimiter is None:
        head = text[:_HEAD_CHARACTERS]
        fits = {d: find_header(_head(head, d))[0] for d in _DELIMITERS}
        best = max(fits, key=fits.__getitem__)
        delimiter = best if fits[best] else max(reversed(_DELIMITERS), key=head.count)
    return delimiter, _split(file, text, delimiter)


def _is_blank(cells: Sequence[str]) -> bool:
    return not any(map(str.strip, cells))


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    # Through bytes, because StringIO would hold four of them for each character.
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    while line := stream.readline(MAX_LINE_CHARACTERS + 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise csv.Error
        yield line


def _head(text: str, delimiter: str) -> list[list[str]]:
    filled = (cells for cells in _reader(text, delimiter) if not _is_blank(cells))
    try:
        return [[cell.strip() for cell in cells] for cells in islice(filled, HEAD_ROWS)]
    except csv.Error:
        return []


def _split(file: InputFile, text: str, delimiter: str) -> Iterator[Row]:
    # A quote left open swallows this closing row, which gives it away.
    closing = "\x00"
    reader = _reader(f"{text}\n{closing}", delimiter)
    line, width = 1, 0
    try:
        for cells in reader:
            if cells == [closing]:
                return
            if cells and cells[-1].endswith(closing):
                break
            if reader.line_num > line and _swallows_rows(cells, delimiter, width):
                break
            if not _is_blank(cells):
                width = len(cells)
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(
        f"{file.name}, line {line}: a quote is never closed, or it passes the limit of "
        f"{csv.field_size_limit():,} characters in a cell or {MAX_LINE_CHARACTERS:,} in a line. "
        "Correct that line."
    )


def _swallows_rows(cells: list[str], delimiter: str, width_above: int) -> bool:
    """Two stray quotes make one cell of the rows between them. Text over several lines does not
    leave its row short, nor begin with a row's end and end with a row's beginning."""

    def numbers(row: list[str]) -> list[bool]:
        return [bool(readings(cell.strip())) for cell in row]

    for column, cell in enumerate(cells):
        lines = [line.split(delimiter) for line in re.split(r"\r\n|\r|\n", cell)]
        if len(lines) == 1:
            continue
        if len(cells) < width_above == column + len(lines[0]) and len(lines[-1]) > 1:
            return True
        first, last = cells[:column] + lines[0], lines[-1] + cells[column + 1 :]
        alike = len(first) == len(last) == len(cells) and numbers(first) == numbers(last)
        if alike and any(numbers(lines[0][1:] + lines[-1][:-1])):
            return True
    return False


def sheet_names(file: InputFile, data: bytes) -> list[str]:
    with _workbook(file, data) as book:
        return list(book.sheetnames)


def _workbook_rows(file: InputFile, data: bytes, find_header: HeaderFinder) -> Iterator[Row]:
    with _workbook(file, data) as book:
        yield from _sheet_rows(_choose_sheet(file, book.worksheets, find_header), file.decimal)


@contextmanager
def _workbook(file: InputFile, data: bytes) -> Iterator[Any]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        yield book
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, SyntaxError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{file.name} is not a readable .xlsx workbook ({error}). Save it as .xlsx or CSV."
        ) from None


def _choose_sheet(file: InputFile, sheets: list[Any], find_header: HeaderFinder) -> Any:
    if file.sheet:
        chosen = [s for s in sheets if s.title.strip().casefold() == file.sheet.strip().casefold()]
    elif len(sheets) == 1:
        chosen = sheets
    else:
        heads = [[cells for _, cells in islice(_sheet_rows(s), HEAD_ROWS)] for s in sheets]
        filled = [(sheet, head) for sheet, head in zip(sheets, heads, strict=True) if head]
        chosen = [s for s, head in filled if find_header(head)[0]] or [s for s, _ in filled]
    if len(chosen) != 1:
        raise choice_error(f"{file.name} has the sheets", (s.title for s in sheets), "sheet")
    return chosen[0]


def _sheet_rows(sheet: Any, decimal: str | None = None) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would hide rows
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = [cell_text(value, decimal) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def cell_text(value: Any, decimal: str | None = None) -> str:
    """A typed cell as the text that stands for it."""
    if value is None or (isinstance(value, float | datetime) and value != value):
        return ""
    if isinstance(value, datetime):  # spreadsheets hold 01:00 as 00:59:59.999
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, float):  # a fourth decimal keeps 1.234 from looking like thousands
        return re.sub(r"^(-?\d{1,3}\.\d{3})$", r"\g<1>0", str(value)).replace(".", decimal or ".")
    return tidy(str(value)).strip()
