"""Open a weather file of any supported form. Its content decides, never its name."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from windsite.common.files import is_store
from windsite.common.gridded import open_netcdf, unreadable
from windsite.errors import InputError
from windsite.io.tables.files import GZIP_MARK, format_of
from windsite.io.weather.field import Field
from windsite.io.weather.netcdf import netcdf_fields, on_the_hour
from windsite.io.weather.subset import MARK, subset_fields

MAX_ZIP_MEMBERS = 1000
MAX_ZIP_BYTES = 100 * 10**9
MAX_ZIP_RATIO = 200
SMALL_ZIP_BYTES = 10**8
"""Below this the ratio is not limited: small files of even values pack very well."""
SIGNATURES = {b"CDF": "netcdf", b"\x89HDF": "netcdf", b"GRIB": "grib", b"PK": "zip"}


@contextmanager
def open_fields(path: str | Path, solar: bool = False) -> Iterator[list[Field]]:
    """The wind, roughness and runoff in a file or Zarr store, readable while the block lasts.

    With `solar`, the radiation and temperature instead.
    """
    path = Path(path)
    if path.is_dir() and is_store(path):
        from windsite.io.weather.store import store_fields  # Zarr is slow to load

        yield checked(store_fields(path, path.name, solar=solar))
        return
    with ExitStack() as stack:
        if _form_of(path) == "zip":
            members = _unzip(path, Path(stack.enter_context(TemporaryDirectory())))
        else:
            members = {path: path.name}
        yield [f for file, name in members.items() for f in _open(file, name, stack, solar)]


def checked(fields: list[Field]) -> list[Field]:
    """The fields with their stamps on the hour. Means over days or months are refused."""
    for field in fields:
        days = np.unique(field.time.astype("M8[D]"))
        monthly = days.size > 1 and (days == days.astype("M8[M]")).all()
        if monthly or field.averaged:
            raise InputError(
                f"{field.file} holds {'monthly ' if monthly else ''}means, and yield cannot be "
                "worked out from mean wind. Download 'ERA5 hourly data on single levels'."
            )
    return [hourly for field in fields for hourly in on_the_hour(field)]


def _form_of(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}). Check the path.") from None
    return next((form for mark, form in SIGNATURES.items() if start.startswith(mark)), None)


def _open(path: Path, name: str, stack: ExitStack, solar: bool) -> list[Field]:
    form = _form_of(path)
    if form == "netcdf":
        dataset = open_netcdf(path, name, mask_and_scale=False, decode_timedelta=False)
        if MARK in stack.enter_context(dataset).attrs:
            return subset_fields(path, stack)
        return checked(netcdf_fields(dataset, name, solar))
    if form == "grib":
        from windsite.io.weather.grib import grib_fields  # ecCodes is slow to load

        return checked(grib_fields(path, name, solar))
    if form == "zip":
        raise InputError(f"{name} is a zip inside a zip. Unpack it first.")
    with path.open("rb") as file:
        start = file.read(200).lstrip()
    kind = "a raster" if start[:5].lower() == b"ncols" else format_of(start)
    if kind and not start.startswith((GZIP_MARK, b"<")):
        raise InputError(
            f"{name} is {kind}, but hourly weather must be NetCDF, GRIB, Zarr or a CSV file. "
            "Convert it; a map of mean wind belongs in inputs.mean_wind."
        )
    if start.startswith(GZIP_MARK) or (start[:1] != b"<" and re.search(rb"\w.?[,;\t: ]", start)):
        from windsite.io.weather.tables import table_dataset  # the table readers are slow to load

        return netcdf_fields(table_dataset(path), name, solar)
    kind = "empty" if not start else "a web page" if start[:1] == b"<" else "of an unknown format"
    raise InputError(
        f"{name} is not NetCDF, GRIB, a zip of them or a table: it is {kind}. Download it again."
    )


def _unzip(path: Path, folder: Path) -> dict[Path, str]:
    """Unpack under names of our own, and give the weather members with their labels."""
    members = {}
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            _check_size(path, entries)
            for number, entry in enumerate(entries):
                target = folder / str(number)
                with archive.open(entry) as packed, target.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
                if _form_of(target):
                    members[target] = f"{entry.filename} in {path.name}"
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise unreadable(path.name, error) from error
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be unpacked into {folder.parent} ({error}). Unpack it yourself, "
            "or point TMPDIR at a folder with more room."
        ) from error
    if not members:
        raise InputError(f"{path.name} is a zip with no NetCDF or GRIB file in it.")
    return members


def _check_size(path: Path, entries: list[zipfile.ZipInfo]) -> None:
    size = sum(entry.file_size for entry in entries)
    allowed = min(MAX_ZIP_BYTES, max(SMALL_ZIP_BYTES, MAX_ZIP_RATIO * path.stat().st_size))
    if len(entries) > MAX_ZIP_MEMBERS or size > allowed:
        raise InputError(
            f"{path.name} holds {len(entries):,} files and {size / 1e9:,.1f} GB. The limits for a "
            f"zip are {MAX_ZIP_MEMBERS:,} files, {MAX_ZIP_BYTES / 1e9:g} GB and {MAX_ZIP_RATIO} "
            "times its own size. If it is sound, unpack it and list the files."
        )
