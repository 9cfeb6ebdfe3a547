"""The one table reader: any delimited text or workbook as a header over cells of text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from windsite.common.names import header_key
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.files import (
    HTML_TABLE,
    TABLE_FORMATS,
    WEB_PAGE,
    decode,
    format_of,
    unpacked_bytes,
    wrong_format,
)
from windsite.io.tables.messages import choice_error, listed, quoted, setting
from windsite.io.tables.numbers import decimal_marks, parse_numbers, readings
from windsite.io.tables.options import InputFile
from windsite.io.tables.workbooks import MAX_COLUMNS, Row, Sheets, open_sheets

MAX_CELLS = 100_000_000
_CELLS_PER_BLOCK = 1_000_000
# Ways of keeping text as text in a spreadsheet: '=text and ="text".
_TEXT_GUARD = re.compile(r"""^'(?=\s*[=+\-@])|^="(.*)"$""")


MAX_LINES = 20_000_000
MAX_LINE_CHARACTERS = 1_000_000
HEAD_ROWS = 200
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
        if self.row_word in ("row", "feature"):  # typed cells do not show how text was written
            return set()
        return decimal_marks(pd.unique(self.cells.iloc[:2000].to_numpy().ravel()))


def plain_text(cell: str) -> str:
    return " ".join(_TEXT_GUARD.sub(r"\1", cell).split())


def column_matching(table: Table, pattern: str) -> int | None:
    keys = map(plain_key, table.header if pattern else ())
    return next((column for column, key in enumerate(keys) if re.fullmatch(pattern, key)), None)


def matching(cells: pd.Series, pattern: str) -> pd.Series:
    """Whether each cell's key matches the pattern."""
    return cells.isin([c for c in cells.dropna().unique() if re.fullmatch(pattern, plain_key(c))])


def read_table(file: InputFile, find_header: HeaderFinder) -> Table:
    data = unpacked_bytes(file)
    with open_sheets(file, data) as sheets:
        if sheets:
            sheet = sheets[_choose_sheet(file, sheets, find_header)]
            is_html = format_of(data) == HTML_TABLE
            if is_html and not find_header([cells for _, cells in islice(sheet(), HEAD_ROWS)])[0]:
                raise wrong_format(file, WEB_PAGE, TABLE_FORMATS)
            table = _assemble(file, sheet(), find_header, ended=True, is_sheet=True)
            return replace(
                table, point_is_decimal=False, row_word="table row" if is_html else "row"
            )
    text = decode(file, data)
    del data
    delimiter, rows = _text_rows(file, text, find_header)
    table = _assemble(file, rows, find_header, ended=text.endswith(("\n", "\r")))
    return replace(table, point_is_decimal=delimiter == ",")


def _assemble(
    file: InputFile,
    rows: Iterator[Row],
    find_header: HeaderFinder,
    ended: bool,
    is_sheet: bool = False,
) -> Table:
    head = [(line, [cell.strip() for cell in cells]) for line, cells in islice(rows, HEAD_ROWS)]
    if not head:
        raise InputError(f"{file.name} is empty. Check the path, or save the file again.")
    _, position = find_header([cells for _, cells in head])
    header = head[position][1] if position >= 0 else [""] * len(head[~position][1])
    if is_sheet:  # cells cannot slip into other columns, so some may simply lack a heading
        header = header + [""] * (max(len(cells) for _, cells in head) - len(header))
    if len(header) > MAX_COLUMNS:
        raise InputError(
            f"{file.name} has more than the limit of {MAX_COLUMNS:,} columns. Split the file."
        )
    titles = [cells for _, cells in head[: position if position >= 0 else ~position]]
    if is_sheet:
        rows = ((line, cells[: len(header)]) for line, cells in rows)
    body = _data_rows(
        file, chain(head[position + 1 if position >= 0 else ~position :], rows), header, ended
    )
    cells = _collect(file, body, len(header))
    if titles:
        note(f"{file.name}: what stands above line {head[len(titles)][0]} was skipped as a title.")
    return Table(file, [plain_text(name) for name in header], cells, titles)


def _data_rows(
    file: InputFile, rows: Iterable[Row], header: list[str], ended: bool
) -> Iterator[Row]:
    """Rows of the header's width, without comments and repeats of the header."""
    width = len(header)
    named = max((column + 1 for column, name in enumerate(header) if name), default=width)
    short_lines = []
    line = 0
    for line, cells in rows:
        first = cells[0].strip()
        if (
            first == header[0]
            and [cell.strip() for cell in cells] == header[: max(named, len(cells))]
        ):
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


def _choose_sheet(file: InputFile, sheets: Sheets, find_header: HeaderFinder) -> str:
    chosen = list(sheets)
    if file.sheet:
        chosen = [s for s in sheets if s.strip().casefold() == file.sheet.strip().casefold()]
    elif len(sheets) > 1:
        heads = {name: [c for _, c in islice(rows(), HEAD_ROWS)] for name, rows in sheets.items()}
        fits = {name: find_header(head)[0] for name, head in heads.items() if head}
        # A sheet of notes may have a few dates or headings by chance.
        chosen = [name for name, fit in fits.items() if 2 * fit >= max(fits.values())]
        if len(chosen) == 1 and (others := [name for name in fits if name not in chosen]):
            note(f"{file.name}: the sheet {chosen[0]} was read, and not {listed(others)}.")
    if len(chosen) != 1:
        raise choice_error(f"{file.name} has the sheets", sheets, "sheet")
    return chosen[0]
