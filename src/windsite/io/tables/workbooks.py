"""The sheets of a workbook as rows of text: .xlsx, .xls, and HTML or XML saved under that name."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import partial
from html.parser import HTMLParser
from typing import Any
from xml.etree import ElementTree

from windsite.errors import InputError
from windsite.io.tables.files import (
    EXCEL,
    EXCEL_XML,
    HTML_TABLE,
    OLD_EXCEL,
    decode,
    format_of,
    parse_xml,
    tidy,
)
from windsite.io.tables.options import InputFile

MAX_COLUMNS = 20_000
Row = tuple[int, list[str]]
Sheets = dict[str, Callable[[], Iterator[Row]]]
_Values = Iterable[tuple[int, Iterable[Any]]]
_OFFICE = "{urn:schemas-microsoft-com:office:spreadsheet}"


@contextmanager
def open_sheets(file: InputFile, data: bytes) -> Iterator[Sheets]:
    """A reader of rows for each sheet, by name. There is none if the file is not a workbook."""
    readers = {EXCEL: _xlsx, OLD_EXCEL: _xls, EXCEL_XML: _excel_xml, HTML_TABLE: _html}
    if (kind := format_of(data)) not in readers:
        yield {}
        return
    try:
        sheets = readers[kind](file, data)
        yield {name: partial(_rows, values, file.decimal) for name, values in sheets.items()}
    except InputError:
        raise
    except (
        *(OSError, LookupError, ValueError, TypeError, SyntaxError, EOFError, OverflowError),
        *(zipfile.BadZipFile, zlib.error),
    ) as error:
        raise _unreadable(file, kind, error) from None


def cell_text(value: Any, decimal: str | None = None) -> str:
    """A typed cell as the text that stands for it."""
    if value is None or (isinstance(value, float | datetime) and value != value):
        return ""
    if isinstance(value, time):
        value = timedelta(0, value.second, value.microsecond, 0, value.minute, value.hour)
    elif isinstance(value, datetime) and value < datetime(1900, 1, 2, tzinfo=value.tzinfo):
        value = value.replace(tzinfo=None) - datetime(1899, 12, 31)  # a time of day, or 24:00
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):  # spreadsheets hold 01:00 as 00:59:59.999
        return (value + timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, float):  # a fourth decimal keeps 1.234 from looking like thousands
        return re.sub(r"^(-?\d{1,3}\.\d{3})$", r"\g<1>0", str(value)).replace(".", decimal or ".")
    return tidy(str(value)).strip()


def _rows(values: Callable[[], _Values], decimal: str | None) -> Iterator[Row]:
    for number, row in values():
        cells = [cell_text(value, decimal) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _unreadable(file: InputFile, kind: str, error: Exception) -> InputError:
    return InputError(
        f"{file.name} is {kind} that cannot be read ({str(error)[:200]}). "
        "Download it again, or save it as .xlsx or CSV without a password."
    )


def _xlsx(file: InputFile, data: bytes) -> dict[str, Callable[[], _Values]]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that are not read
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)

    def values(sheet: Any) -> _Values:
        sheet.reset_dimensions()  # some writers state a wrong size, which would hide rows
        return enumerate(sheet.iter_rows(values_only=True), start=1)

    return {sheet.title: partial(values, sheet) for sheet in book.worksheets}


def _xls(file: InputFile, data: bytes) -> dict[str, Callable[[], _Values]]:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data,
            logfile=io.StringIO(),
            encoding_override=file.encoding,
            ragged_rows=True,
        )
    except Exception as error:  # xlrd lets through whatever damage causes
        raise _unreadable(file, OLD_EXCEL, error) from None

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value <= 1:
            return timedelta(days=cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def values(sheet: Any) -> _Values:
        return enumerate((map(value, row) for row in sheet.get_rows()), start=1)

    return {sheet.name: partial(values, sheet) for sheet in book.sheets()}


def _excel_xml(file: InputFile, data: bytes) -> dict[str, Callable[[], _Values]]:
    def value(cell: ElementTree.Element) -> Any:
        if (content := cell.find(f"{_OFFICE}Data")) is None:
            return None
        kind, text = content.get(f"{_OFFICE}Type"), "".join(content.itertext())
        if kind == "DateTime":
            return datetime.fromisoformat(text)
        return float(text) if kind == "Number" and text else text

    def values(sheet: ElementTree.Element) -> _Values:
        number = 0
        for row in sheet.iter(f"{_OFFICE}Row"):
            number, cells = int(row.get(f"{_OFFICE}Index", number + 1)), list[Any]()
            for cell in row.findall(f"{_OFFICE}Cell"):
                cells += _blanks(int(cell.get(f"{_OFFICE}Index", 0)) - 1 - len(cells))
                cells += [value(cell), *_blanks(int(cell.get(f"{_OFFICE}MergeAcross", 0)))]
            yield number, cells

    sheets = parse_xml(file, data).iter(f"{_OFFICE}Worksheet")
    return {sheet.get(f"{_OFFICE}Name", ""): partial(values, sheet) for sheet in sheets}


def _html(file: InputFile, data: bytes) -> dict[str, Callable[[], _Values]]:
    parser = _HtmlTables()
    parser.feed(decode(file, data, markup=True))
    if parser.open_tables:
        raise InputError(f"{file.name} ends in the middle of an HTML table. Download it again.")
    return {str(n): partial(enumerate, rows, 1) for n, rows in enumerate(parser.tables, start=1)}


def _blanks(count: int) -> list[Any]:
    if count > MAX_COLUMNS:
        raise ValueError(f"a cell lies beyond the limit of {MAX_COLUMNS:,} columns")
    return [""] * count


class _HtmlTable:
    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.cell: int | None = None
        self.spans: dict[int, tuple[int, str]] = {}  # by column: the last row, and the text
        self.last_row = 0  # that the open cell reaches

    def close_cell(self) -> None:
        if self.cell is not None:
            self.spans[self.cell] = (self.last_row, self.rows[-1][self.cell])
        self.cell = None
        while self.rows and self.spans.get(len(self.rows[-1]), (0,))[0] >= len(self.rows):
            self.rows[-1].append(self.spans[len(self.rows[-1])][1])


class _HtmlTables(HTMLParser):
    """A cell that spans rows is repeated in each, and one that spans columns is in the first."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self.open_tables: list[_HtmlTable] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.open_tables.append(_HtmlTable())
            self.tables.append(self.open_tables[-1].rows)
        elif tag == "br":
            self.handle_data(" ")
        elif tag in ("tr", "td", "th", "caption") and self.open_tables:
            table = self.open_tables[-1]
            table.close_cell()
            if tag in ("tr", "caption") or not table.rows:
                table.rows.append([])
                table.close_cell()
            if tag != "tr":
                across, down = (int(dict(attrs).get(key) or 1) for key in ("colspan", "rowspan"))
                table.cell, table.last_row = len(table.rows[-1]), len(table.rows) + down - 1
                table.rows[-1] += _blanks(max(across, 1))

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th", "caption") and self.open_tables:
            self.open_tables[-1].close_cell()
            if tag == "table":
                self.open_tables.pop()

    def handle_data(self, data: str) -> None:
        if self.open_tables and (table := self.open_tables[-1]).cell is not None:
            table.rows[-1][table.cell] += re.sub(r"\s+", " ", data)
