"""Bytes to text."""

import codecs
import re
import unicodedata

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import setting
from windsite.io.tables.options import InputFile

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"\x89HDF": "a NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"GRIB": "a GRIB file",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"SQLite format": "a GeoPackage or database",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_ODD_SPACE = re.compile("[\u00a0\u2007\u2009\u202f]")
# Western text has no long runs of accented letters, and no symbols among them.
_NOT_WESTERN = re.compile(
    "[\u00c0-\u00ff]{4}|[\u00a1-\u00ac][\u00a1-\u00ff]|[\u00c0-\u00ff][\u00a1-\u00aa]"
)
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")
_WEB_PAGE = re.compile(r"\s*<(!doctype|html|head|body|\?xml)", re.IGNORECASE)


def decode(file: InputFile, data: bytes) -> str:
    for mark, description in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{file.name} is {description}. Give a CSV or .xlsx table.")
    encoding = _marked_encoding(data) or file.encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding) if encoding else _utf8_or_windows(file, data)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{file.name}, line {line}: the text is not {encoding or 'UTF-8 or cp1252'}. "
            f"Save it as UTF-8, or name its encoding, as in {setting('encoding', 'cp1250')}."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # the latter is the end-of-file mark of DOS
    if "\x00" in text:
        raise InputError(f"{file.name} is not a text file. Give a CSV or .xlsx table.")
    if text.startswith("```"):  # pasted with its Markdown fence
        text = re.sub(r"(?m)^```\w*", "", text)
    if _WEB_PAGE.match(text[:1000]):
        raise InputError(
            f"{file.name} is a web page or XML, not a table. "
            "If it was downloaded, the server may have sent an error page: download it again."
        )
    return text if text.isascii() else "\n".join(map(tidy, text.split("\n")))


def tidy(text: str) -> str:
    """Make text that looks the same compare the same."""
    if text.isascii():
        return text
    text = _FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    return unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text)))


def _marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _utf8_or_windows(file: InputFile, data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        text = data.decode("cp1252")
        if _NOT_WESTERN.search(text) or not data.decode("utf-8", "ignore").isascii():
            raise  # another code page, or UTF-8 with stray bytes
        line = text.count("\n", 0, error.start) + 1
        note(
            f"{file.name} is not UTF-8 (line {line}) and was read in the Western Windows encoding, "
            f"cp1252. If names look wrong, give another, as in {setting('encoding', 'cp1250')}."
        )
        return text
