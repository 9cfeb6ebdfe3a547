"""Tell a file's format by its content, unpack it within stated limits, and decode its text."""

import codecs
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import choice_error, setting
from windsite.io.tables.options import InputFile

MAX_TABLE_BYTES = 512 * 2**20
MAX_ZIP_MEMBERS = 1000
MAX_NESTING = 2

ZIP_MARK = b"PK\x03\x04"
GZIP_MARK = b"\x1f\x8b"
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".gz", ".zip")
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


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


GEODATA_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb")
_BINARY_MARKS = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb\x03")


def existing_path(file: InputFile) -> Path:
    path = Path(file.path)
    try:
        if path.is_dir():
            raise InputError(f"{file.path} is a folder. Give the path of a file.")
        if not path.exists():
            raise InputError(f"{file.path} does not exist. Check the path.")
    except OSError as error:
        raise InputError(f"{file.path} cannot be opened: {error.strerror}.") from None
    return path


def unpacked_bytes(file: InputFile) -> bytes:
    """The table's text, or a whole workbook. Formats are told by content, not by name."""
    path = existing_path(file)
    try:
        check_size(file, path.stat().st_size, MAX_TABLE_BYTES)
        with path.open("rb") as stream:
            data = _read_limited(file, stream)
    except OSError as error:
        raise InputError(f"{file.path} cannot be opened: {error.strerror}.") from None
    try:
        return _unpack(file, data)
    except _DAMAGE as error:
        raise damaged_archive(file, error) from None


def damaged_archive(file: InputFile, error: Exception) -> InputError:
    return InputError(
        f"{file.name} is a damaged, cut-off or encrypted archive ({error}). "
        "Download or save it again."
    )


def check_size(file: InputFile, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{file.name} holds more than the limit of {limit // 2**20} MiB. "
            "Cut it down to the years or the area that the study needs."
        )


def zip_members(file: InputFile, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The files in a zip, without the hidden ones that macOS adds."""
    members = archive.infolist()
    if len(members) > MAX_ZIP_MEMBERS:
        raise InputError(
            f"{file.name} holds more than the limit of {MAX_ZIP_MEMBERS} files. "
            "Unpack it and give the one that is needed."
        )
    return [
        member
        for member in members
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]


def choose_member(file: InputFile, names: list[str]) -> str:
    if len(names) > 1:
        names = [n for n in names if file.member in (n, PurePosixPath(n).name)] or names
    if not names:
        raise InputError(f"{file.name} is a zip with no file of the kind needed. Check the path.")
    if len(names) > 1:
        raise choice_error(f"{file.name} holds several files:", names, "member")
    return names[0]


def _unpack(file: InputFile, data: bytes) -> bytes:
    for depth in range(MAX_NESTING + 1):
        if not data.startswith((GZIP_MARK, ZIP_MARK)) or _is_workbook(file, data):
            return data
        if depth < MAX_NESTING:
            data = _unpack_once(file, data)
    raise InputError(
        f"{file.name} nests archives deeper than the limit of {MAX_NESTING}. Unpack it first."
    )


def _is_workbook(file: InputFile, data: bytes) -> bool:
    if not data.startswith(ZIP_MARK):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = zip_members(file, archive)
    names = {member.filename for member in members}
    if not names & {"[Content_Types].xml", "content.xml"}:
        return False
    check_size(file, sum(member.file_size for member in members), MAX_TABLE_BYTES)
    return True


def _unpack_once(file: InputFile, data: bytes) -> bytes:
    if data.startswith(GZIP_MARK):
        with gzip.open(io.BytesIO(data)) as stream:
            return _read_limited(file, stream)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [member.filename for member in zip_members(file, archive)]
        tables = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)]
        name = choose_member(file, names if file.member else tables or names)
        check_size(file, archive.getinfo(name).file_size, MAX_TABLE_BYTES)
        with archive.open(name) as member:
            return _read_limited(file, member)


def _read_limited(file: InputFile, stream: IO[bytes] | gzip.GzipFile) -> bytes:
    data = io.BytesIO()
    while block := stream.read(2**22):
        data.write(block)
        check_size(file, data.tell(), MAX_TABLE_BYTES)
    return data.getvalue()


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


def first_bytes(file: InputFile) -> bytes:
    try:
        with existing_path(file).open("rb") as stream:
            return stream.read(512)
    except OSError as error:
        raise InputError(f"{file.path} cannot be opened: {error.strerror}.") from None


def is_binary_geodata(head: bytes) -> bool:
    return head.startswith(_BINARY_MARKS)


def is_json(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"{")


def is_geodata(file: InputFile) -> bool:
    if not existing_path(file).is_file():  # a pipe can be read only once
        return False
    head = first_bytes(file)
    if not head.startswith(ZIP_MARK):
        return is_binary_geodata(head) or is_json(head)
    try:
        with zipfile.ZipFile(file.path) as archive:
            names = (
                [file.member] if file.member else [m.filename for m in zip_members(file, archive)]
            )
    except zipfile.BadZipFile:
        return False  # the table reader says what is wrong
    return any(name.lower().endswith(GEODATA_SUFFIXES) for name in names)
