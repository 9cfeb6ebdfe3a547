"""Tell geodata from tables, without loading a geodata library."""

import zipfile
from typing import Any

from windsite.errors import InputError
from windsite.io.tables.containers import ZIP_MARK, existing_path, zip_members
from windsite.io.tables.messages import setting
from windsite.io.tables.options import InputFile

GEODATA_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb")
_BINARY_MARKS = (b"SQLite format 3", b"\x00\x00\x27\x0a", b"fgb\x03")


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


def parse_crs(file: InputFile) -> Any:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(file.crs)
        if crs.is_geographic or crs.is_projected:
            return crs
    except pyproj.exceptions.CRSError:
        pass
    raise InputError(
        f"{file.name}: {file.crs!r} is not a known coordinate system for maps. "
        f"Give its code, as in {setting('crs', 'EPSG:3035')}."
    )
