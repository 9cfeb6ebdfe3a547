"""Numbered rows of text cells, from delimited text or a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from windsite.errors import InputError
from windsite.io.tables.decoding import tidy
from windsite.io.tables.messages import listed, setting
from windsite.io.tables.numbers import readings
from windsite.io.tables.options import InputFile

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


def text_rows(file: InputFile, text: str, find_header: HeaderFinder) -> tuple[str, Iterator[Row]]:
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


def is_blank(cells: Sequence[str]) -> bool:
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
    filled = (cells for cells in _reader(text, delimiter) if not is_blank(cells))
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
            if not is_blank(cells):
                width = len(cells)
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(
        f"{file.name}, line {line}: a quote is never closed, or it passes the limit of "
        f"{csv.field_size_limit():,} characters in a cell or {MAX_LINE_CHARACTERS:,} in a line. "
        "Mend that line."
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


def workbook_rows(file: InputFile, data: bytes, find_header: HeaderFinder) -> Iterator[Row]:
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
        raise InputError(
            f"{file.name} has the sheets {listed(s.title for s in sheets)}. "
            f"Choose one with {setting('sheet', 'NAME')}."
        )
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
