"""The bytes of an input, unpacked from gzip or zip within stated limits."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from windsite.errors import InputError
from windsite.io.tables.messages import listed, setting
from windsite.io.tables.options import InputFile

MAX_TABLE_BYTES = 512 * 2**20
MAX_ZIP_MEMBERS = 1000
MAX_NESTING = 2

ZIP_MARK = b"PK\x03\x04"
GZIP_MARK = b"\x1f\x8b"
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".gz", ".zip")
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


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
        raise InputError(
            f"{file.name} holds several files: {listed(names)}. "
            f"Choose one with {setting('member', 'NAME')}."
        )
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
