"""Tell a file's format by its content, unpack it within stated limits, and decode its text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any
from xml.etree import ElementTree

from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import choice_error, setting
from windsite.io.tables.options import InputFile

MAX_TABLE_BYTES = 512 * 2**20
MAX_ZIP_MEMBERS = 1000
MAX_NESTING = 2

ZIP_MARK = b"PK\x03\x04"
GZIP_MARK = b"\x1f\x8b"
TABLE_FORMATS = "a CSV file or an Excel workbook"
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".wtg", ".gz", ".zip")
_ZIP = "a zip archive"
_DECOMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    "a gzip archive": gzip.open,
    "a bzip2 archive": bz2.open,
    "an xz archive": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
EXCEL = "an Excel workbook (.xlsx)"
OLD_EXCEL = "an old Excel workbook (.xls)"
EXCEL_XML = "an Excel 2003 XML workbook"
HTML_TABLE = "a web page with a table"
WEB_PAGE = "a web page"
WASP_TURBINE = "a WAsP turbine file (.wtg)"
# Patterns of each format's first bytes.
_BINARY_FORMATS = {
    rb"\x09(\x00\x04|[\x02\x04]\x06|\x08[\x06\x08\x10])\x00": OLD_EXCEL,  # with no container
    rb"\x89HDF|CDF[\x01\x02\x05]": "a NetCDF or HDF5 file",
    rb"\x0e\x03\x13\x01": "an HDF4 file",
    rb"GRIB.{3}[\x01\x02]": "a GRIB file",
    rb"II[*+]\x00|MM\x00[*+]": "a TIFF or GeoTIFF raster",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"%PDF": "a PDF document",
    rb"\{\\rtf": "an RTF document",
    rb"PAR1[\x00-\x1f]": "a Parquet file",
    rb"ARROW1|FEA1\x00": "an Arrow or Feather file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"MATLAB \d": "a MATLAB file",
    rb"RD[AX][23]\n|X\n\x00\x00\x00[\x02\x03]": "an R data file",
    rb"SQLite format 3": "a GeoPackage or SQLite database",
    rb".{4}Standard (Jet|ACE) DB": "an Access database",
    rb"\x00\x00\x27\x0a": "a shapefile",
    rb"\x03[\x00-\xc8][\x01-\x0c][\x01-\x1f].{3}\x00": "a dBASE table (.dbf)",
    rb"fgb\x03": "a FlatGeobuf file",
    rb"\x1f\x8b": "a gzip archive",
    rb"BZh[1-9]1AY": "a bzip2 archive",
    rb"\xfd7zXZ": "an xz archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb".{257}ustar": "a tar archive",
}
# Members that tell what a zip is, and streams that tell what an Office container is.
_ZIP_FORMATS = {
    "xl/workbook.xml": EXCEL,
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "content.xml": "an OpenDocument file, such as .ods",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
    "doc.kml": "a KMZ file",
    "[Content_Types].xml": EXCEL,
}
_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
_OFFICE_FORMATS = {
    "EncryptedPackage": "a password-protected Office file",
    "Workbook": OLD_EXCEL,
    "WordDocument": "a Word document",
    "PowerPoint Document": "a PowerPoint presentation",
}
_PROLOG = r"(?:<\?[^>]*>\s*|<!--(?:(?!-->).)*-->\s*)*"
_TEXT_FORMATS = {
    rf"{_PROLOG}<(\w+:)?Workbook\b": EXCEL_XML,
    rf"{_PROLOG}<WindTurbineGenerator\b": WASP_TURBINE,
    rf"{_PROLOG}<kml\b": "a KML file",
    rf"{_PROLOG}<(!doctype html|html|head|body|meta|table|style|div|title|h\d)[\s>]": WEB_PAGE,
    r"<\?xml|<!doctype|<[a-z][\w:.-]*(\s+[\w:]+=|>\s*<)": "an XML file",
    r"MIME-Version:": "a web archive (.mht)",
    r"version https://git-lfs": "a Git LFS pointer, not the data that it stands for",
    r"ID;P(WXL|SCALC|CALC)": "a SYLK spreadsheet",
    r"ncols\s+\d+\s+nrows": "an Esri ASCII raster",
    r"\{\s*[\"}]|\[\s*[{\[]": "a JSON file",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_ODD_SPACE = re.compile("[\u00a0\u2007\u2009\u202f]")
# Western text has no long runs of accented letters, and no symbols among them.
_NOT_WESTERN = re.compile(
    "[\u00c0-\u00ff]{4}|[\u00a1-\u00ac][\u00a1-\u00ff]|[\u00c0-\u00ff][\u00a1-\u00aa]"
)
_FULL_WIDTH = re.compile("[\uff01-\uff5e]")


GEODATA_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb")
_BINARY_MARKS = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb\x03")


def existing_path(file: InputFile) -> Path:
    with _opening(file):
        if (path := Path(file.path)).is_dir():
            raise InputError(f"{file.path} is a folder. Give the path of a file.")
        if not path.exists():
            raise InputError(f"{file.path} does not exist. Check the path.")
    return path


def first_bytes(file: InputFile) -> bytes:
    with _opening(file), existing_path(file).open("rb") as stream:
        return stream.read(512)


def unpacked_bytes(file: InputFile) -> bytes:
    """The table's text, or a whole workbook. Formats are told by content, not by name."""
    with _opening(file), existing_path(file).open("rb") as stream:
        check_size(file, Path(file.path).stat().st_size, MAX_TABLE_BYTES)
        data = _read_limited(file, stream)
    try:
        return _unpack(file, data)
    except _DAMAGE as error:
        raise damaged_archive(file, error) from None


@contextmanager
def _opening(file: InputFile) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{file.path} cannot be opened: {error.strerror}.") from None


def damaged_archive(file: InputFile, error: Exception) -> InputError:
    if isinstance(error, NotImplementedError) or "encrypted" in str(error):
        kind = "password-protected" if "encrypted" in str(error) else "unusually compressed"
        return wrong_format(file, f"a zip archive that is {kind}", "the unpacked file")
    return InputError(
        f"{file.name} is a damaged or cut-off archive ({error}). Download or save it again."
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
        if (kind := format_of(data)) == EXCEL:
            with zipfile.ZipFile(io.BytesIO(data)) as book:
                size = sum(member.file_size for member in zip_members(file, book))
            check_size(file, size, MAX_TABLE_BYTES)
        if kind != _ZIP and kind not in _DECOMPRESSORS:
            return data
        if depth < MAX_NESTING:
            data = _unpack_once(file, data, kind)
    raise InputError(
        f"{file.name} nests archives deeper than the limit of {MAX_NESTING}. Unpack it first."
    )


def _unpack_once(file: InputFile, data: bytes, kind: str) -> bytes:
    if kind in _DECOMPRESSORS:
        with _DECOMPRESSORS[kind](io.BytesIO(data)) as stream:
            return _read_limited(file, stream)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [member.filename for member in zip_members(file, archive)]
        tables = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)]
        name = choose_member(file, names if file.member else tables or names)
        check_size(file, archive.getinfo(name).file_size, MAX_TABLE_BYTES)
        with archive.open(name) as member:
            return _read_limited(file, member)


def _read_limited(file: InputFile, stream: IO[bytes]) -> bytes:
    data = io.BytesIO()
    while block := stream.read(2**22):
        data.write(block)
        check_size(file, data.tell(), MAX_TABLE_BYTES)
    return data.getvalue()


def format_of(data: bytes) -> str | None:
    """The format of a file or of its first bytes, in words. None for plain or unknown content."""
    if data.startswith(ZIP_MARK):
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return zip_format(archive) or _ZIP
        except _DAMAGE:
            return _ZIP
    if data.startswith(_OFFICE_MARK):
        streams = _OFFICE_FORMATS.items()
        return next((kind for name, kind in streams if name.encode("utf-16-le") in data), OLD_EXCEL)
    for pattern, kind in _BINARY_FORMATS.items():
        if re.match(pattern, data, re.DOTALL):
            return kind
    encoding = _marked_encoding(data) or _unmarked_utf16(data) or "latin-1"
    head = data[:8000].decode(encoding, "ignore").lstrip("\ufeff \t\r\n")
    for words, kind in _TEXT_FORMATS.items():
        if re.match(words, head, re.IGNORECASE | re.DOTALL):
            has_table = kind == WEB_PAGE and "<table" in data.decode(encoding, "ignore").lower()
            return HTML_TABLE if has_table else kind
    return None


def zip_format(archive: zipfile.ZipFile) -> str | None:
    """The kind of document that a zip is, if it is one."""
    names = archive.namelist()
    return next((kind for name, kind in _ZIP_FORMATS.items() if name in names), None)


def wrong_format(file: InputFile, kind: str, wanted: str) -> InputError:
    """For a file in a format that is not read here. `wanted` lists the formats that are."""
    cure = f"Save or export it as {wanted}."
    if kind in (WEB_PAGE, HTML_TABLE) or "LFS" in kind:
        cure = "If it was downloaded, the server sent this in place of the file: download it again."
    elif re.match(r"an? \w+ archive(?! \()", kind):
        cure = f"Unpack it, and give {wanted}."
    return InputError(f"{file.name} is {kind}, which is not read here. {cure}")


def parse_xml(file: InputFile, data: bytes) -> ElementTree.Element:
    declared = re.match(rb"<\?xml[^>]* encoding=.((?:iso-8859|windows)-\d+)", data, re.IGNORECASE)
    if declared and not file.encoding:
        file = file.model_copy(update={"encoding": declared[1].decode()})
    text = decode(file, data, markup=True).lstrip()
    if "<!ENTITY" in text:  # entities can grow without limit
        raise InputError(f"{file.name} defines XML entities, which are not read. Save it as CSV.")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(
            f"{file.name} is not valid XML ({error}). Correct it, or download it again."
        ) from None


def decode(file: InputFile, data: bytes, *, markup: bool = False) -> str:
    """The text of a table, or with `markup` of HTML, XML or JSON."""
    if not markup and (kind := format_of(data)):
        raise wrong_format(file, kind, TABLE_FORMATS)
    if b"\x00" in data and not (_marked_encoding(data) or file.encoding or _unmarked_utf16(data)):
        raise wrong_format(file, "a binary file of unknown format", TABLE_FORMATS)
    encoding = _marked_encoding(data) or file.encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding) if encoding else _utf8_or_windows(file, data)
    except (UnicodeError, LookupError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{file.name}, line {line}: the text is not {encoding or 'UTF-8 or cp1252'}. "
            f"Save it as UTF-8, or name its encoding, as in {setting('encoding', 'cp1250')}."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # the latter is the end-of-file mark of DOS
    if "\x00" in text:
        raise InputError(f"{file.name} is not a text file. Give {TABLE_FORMATS}.")
    if text.startswith("```"):  # pasted with its Markdown fence
        text = re.sub(r"(?m)^```\w*", "", text)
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
        # A Windows file may have a few names pasted in as UTF-8, but not the other way round.
        mixed = data.decode("utf-8", "surrogateescape")
        text, strays = re.subn(
            "[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), mixed
        )
        pasted = len(re.findall("[^\x00-\x7f]", mixed)) - strays
        if _NOT_WESTERN.search(text) or strays <= 10 * pasted:
            raise  # another code page, or UTF-8 with stray bytes
        line = data.count(b"\n", 0, error.start) + 1
        note(
            f"{file.name} is not UTF-8 (line {line}) and was read in the Western Windows encoding, "
            f"cp1252. If names look wrong, give another, as in {setting('encoding', 'cp1250')}."
        )
        return text


def is_binary_geodata(head: bytes) -> bool:
    return head.startswith(_BINARY_MARKS)


def is_json(head: bytes) -> bool:
    """Also behind a Markdown fence or a comment, so that the JSON reader reports on these."""
    return bool(re.match(rb"[\xef\xbb\xbf\xff\xfe\x00\s]*((```|//).*\s*)?\{", head))


def is_geodata(file: InputFile) -> bool:
    if not existing_path(file).is_file():  # a pipe can be read only once
        return False
    head = first_bytes(file)
    if not head.startswith(ZIP_MARK):
        return is_binary_geodata(head) or is_json(head)
    try:
        with zipfile.ZipFile(file.path) as archive:
            if zip_format(archive):
                return False
            names = (
                [file.member] if file.member else [m.filename for m in zip_members(file, archive)]
            )
    except zipfile.BadZipFile:
        return False  # the table reader says what is wrong
    return any(name.lower().endswith(GEODATA_SUFFIXES) for name in names)
