"""Download a file from the table of sources, and convert it to a form that our readers take.

A download gets its final name only after it has been read as a study would read it.
"""

import json
import logging
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import requests

from windsite.common.files import atomic_path, sha256_of, write_text
from windsite.common.gridded import find_axis, open_netcdf
from windsite.common.notes import no_notes
from windsite.errors import InputError, RetrievalError
from windsite.io.download.cache import CHECKSUM, FILE, cache_path, copy_or_link, is_cached, locked
from windsite.io.download.checksums import has_checksum, published
from windsite.io.download.sources import Source, source
from windsite.io.download.web import fetch_file, refuse_if_offline, with_retries
from windsite.io.tables.files import ZIP_MARK, first_bytes, is_json
from windsite.io.tables.options import InputFile
from windsite.io.weather.extract import study_height_m
from windsite.io.weather.files import open_fields
from windsite.readers.geodata import read_geodata
from windsite.readers.plants import read_farms, read_hydro_plants
from windsite.readers.rasters import open_raster, read_areas
from windsite.readers.substations import read_substations
from windsite.readers.timeseries import read_load, read_series, read_series_file
from windsite.sites.bathymetry import mean_depth_m, read_bathymetry

logger = logging.getLogger(__name__)
# Later endings win: only countries with farms at sea have an onshore series of their own.
_NINJA_ENDINGS = {
    "onshore": ("wind_national_current", "wind_onshore_current"),
    "pv": ("pv_national_current",),
}
_ZONES_MEMBER = r"(^|/)eez_v\d+(_lowres)?\.gpkg$"
FIRST_MODELLED_YEAR = 2000  # it only fills gaps in measured load, and all 80 years take gigabytes


def retrieve(name: str, target: str | Path) -> None:
    """Save the source `name` as `target`, in a form that our readers take."""
    row = source(name)
    if name == "weather" or name.startswith("store_"):
        raise InputError(f"{name} is no single file: see retrieve_era5_month and retrieve_store.")
    by_hand = f"{row.instructions} The study looks for it at {target}."
    if not row.addresses:
        raise RetrievalError(f"{row.title} cannot be fetched automatically. {by_hand}")
    if row.sha256 and len(row.sha256.split()) != len(row.url.split()):
        raise InputError(f"The source {name} needs one sha256 for each of its addresses.")
    failures = []
    for address in sorted(row.addresses, key=lambda address: not is_cached(row, address)):
        try:
            _retrieve_from(row, address, target)
        except RetrievalError as error:
            failures.append(f"From {address}\n{error}")
            logger.info("%s", failures[-1])
            continue
        if address != row.addresses[0]:
            edition = "" if _is_same_file(row, address) else ", which may be another edition"
            logger.warning("%s comes from the mirror %s%s.", row.filename, address, edition)
        return
    raise RetrievalError(
        "\n".join([f"Could not get {row.title}.", *failures])
        + f"\nRun again later, or get it by hand. {by_hand}"
    )


def _is_same_file(row: Source, address: str) -> bool:
    """Judged by the last part of the address, which is a file's name or a service's query."""
    return address.rpartition("/")[2] == row.url.rpartition("/")[2]


def _retrieve_from(row: Source, address: str, target: str | Path) -> None:
    urls = address.split()
    listed = row.sha256.split() if row.sha256 and _is_same_file(row, address) else [""] * len(urls)
    with atomic_path(target) as scratch, ExitStack() as stack:
        folders = [stack.enter_context(locked(cache_path("files", url))) for url in urls]
        try:
            checksums = [_fetch(row, *each) for each in zip(urls, listed, folders, strict=True)]
            prepare(row.name, [folder / FILE for folder in folders], scratch)
        except (RetrievalError, InputError, requests.RequestException) as error:
            for folder in folders:
                if not (folder / CHECKSUM).exists():
                    (folder / FILE).unlink(missing_ok=True)
            reason = str(error).replace(scratch.name, "the download").rstrip(".")
            raise RetrievalError(f"{reason}.") from None
        for folder, checksum in zip(folders, checksums, strict=True):
            if not (folder / CHECKSUM).exists():
                write_text(folder / CHECKSUM, checksum)


def _fetch(row: Source, url: str, listed: str, folder: Path) -> str:
    """Leave the file in `folder`, from the cache if it is sound there, and give its SHA-256."""
    file = folder / FILE
    if is_cached(row, url):
        checksum = sha256_of(file)
        if checksum == (folder / CHECKSUM).read_text() and (
            not listed or has_checksum(file, listed)
        ):
            return checksum
    for stale in (CHECKSUM, FILE):
        (folder / stale).unlink(missing_ok=True)
    refuse_if_offline(url)
    url, expected = (url, listed) if listed else published(url)
    with_retries(lambda: fetch_file(url, file, row.filename), "The download")
    if expected and not has_checksum(file, expected):
        raise RetrievalError(f"The download does not have the checksum {expected}.")
    return sha256_of(file)


def prepare(name: str, parts: list[Path], target: Path) -> None:
    """Write `target` from `parts`, which stay as they are."""
    kind, file = name.partition("_")[0], parts[0]
    head = first_bytes(InputFile(path=str(file)))
    with no_notes():  # the study makes them when it reads the file
        if kind == "zones" and is_json(head):
            _merge_layers(parts, target)
            zones = read_geodata(InputFile(path=str(target)))
            target.unlink()
            zones.drop(columns=["id", "fid"], errors="ignore").to_file(target, "GPKG", layer="eez")
        elif kind == "zones" and head.startswith(ZIP_MARK):
            _unpack_zones(file, target)
        elif len(parts) > 1:
            _merge_layers(parts, target)
        elif kind in _NINJA_ENDINGS and (columns := _ninja_columns(file, _NINJA_ENDINGS[kind])):
            _keep_columns(file, {"time": "time"} | columns, target)
        elif name.startswith("load_"):
            since = FIRST_MODELLED_YEAR if name == "load_modelled" else 0
            _keep_columns(file, _country_columns(file), target, since)
        else:
            copy_or_link(file, target)
        _CHECKS[kind](InputFile(path=str(target)))


def _unpack_zones(archive: Path, target: Path) -> None:
    """Marine Regions packs the zones beside a file of their boundary lines."""
    try:
        with zipfile.ZipFile(archive) as packed:
            names = [n for n in packed.namelist() if re.search(_ZONES_MEMBER, n)]
            if len(names) != 1:
                raise RetrievalError("The zip does not hold one GeoPackage of zones.")
            with packed.open(names[0]) as member, target.open("wb") as file:
                shutil.copyfileobj(member, file)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise RetrievalError(f"The zip is damaged or cut short ({error}).") from None


def _merge_layers(parts: list[Path], target: Path) -> None:
    try:
        layers = [json.loads(part.read_bytes()) for part in parts]
        features = [feature for layer in layers for feature in layer["features"]]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise RetrievalError("The reply is not whole GeoJSON.") from None
    for layer in layers:
        total = layer.get("totalFeatures")
        if isinstance(total, int) and total > len(layer["features"]):
            raise RetrievalError(f"The service sent {len(layer['features'])} of {total} features.")
    merged = {"type": "FeatureCollection", "features": features}
    target.write_text(json.dumps(merged), encoding="utf-8")


def _header(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return [name.strip('"') for name in file.readline(2**20).strip().split(",")]


def _ninja_columns(path: Path, endings: tuple[str, ...]) -> dict[str, str]:
    """For each country, its column in the package of all Renewables.ninja's fleets."""
    return {
        match[1]: name
        for ending in endings
        for name in _header(path)
        if (match := re.fullmatch(rf"([A-Z]{{2}})_{ending}", name))
    }


def _country_columns(path: Path) -> dict[str, str]:
    """PyPSA-Eur's load tables begin with the time, often unnamed. OPSD's has regions too."""
    time, *names = _header(path)
    countries = {name[:2]: name for name in names if re.fullmatch("[A-Z]{2}|GB_UKM", name)}
    if not countries:
        raise RetrievalError("The table has no column that is named by a country's code.")
    return {"time_utc": time or "Unnamed: 0"} | countries


def _keep_columns(path: Path, columns: dict[str, str], target: Path, since_year: int = 0) -> None:
    """`columns` gives each new heading's old one, and begins with the time."""
    old = list(columns.values())
    try:
        with pd.read_csv(path, usecols=old, dtype=str, chunksize=20_000) as chunks:
            for number, chunk in enumerate(chunks):
                kept = chunk.loc[~(chunk[old[0]] < f"{since_year:04d}"), old]
                kept.to_csv(target, mode="a", header=number == 0 and list(columns), index=False)
    except ValueError as error:
        raise RetrievalError(f"The table is not in the form expected: {error}") from None


def _check_cutout(file: InputFile) -> None:
    with open_fields(file.path) as fields:
        study_height_m(field.quantity for field in fields)


def _check_bathymetry(file: InputFile) -> None:
    if open_raster(file):
        mean_depth_m(read_bathymetry(file), pd.DataFrame({"lon": [3.0], "lat": [55.0]}), 0)
        return
    with open_netcdf(Path(file.path), file.name) as grid:
        axes = {dim for axis in ("lon", "lat") for dim in find_axis(grid, axis, file.name).dims}
        if not any(name in grid and set(grid[name].dims) == axes for name in ("elevation", "z")):
            raise RetrievalError("The file has no variable elevation or z on lon and lat.")


# By a source's name up to its first underscore
_CHECKS: dict[str, Callable[[InputFile], object]] = {
    "zones": read_geodata,
    "bathymetry": _check_bathymetry,
    "outlines": read_geodata,
    "farms": read_farms,
    "load": read_load,
    "onshore": read_series,
    "pv": read_series,
    "hydro": read_hydro_plants,
    # A corner of the North Sea stands for the whole, which takes gigabytes to read.
    "natura2000": lambda file: read_areas(file, near=np.array([[7, 54, 8, 55]])),
    "substations": read_substations,
    "runoff": lambda file: read_series_file(file, "runoff"),
    "cutout": _check_cutout,
}
