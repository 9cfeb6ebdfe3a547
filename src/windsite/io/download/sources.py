"""Where each input comes from, and which public store of ERA5 this installation can read.

The Snakefile reads this module, so it imports only the standard library.
"""

import csv
import io
import os
import re
from dataclasses import astuple, dataclass, fields
from importlib import metadata
from pathlib import Path

from windsite.errors import InputError, RetrievalError

CDS_SITE = "https://cds.climate.copernicus.eu"
KEY_STEPS = (
    f"Register at {CDS_SITE}, open {CDS_SITE}/how-to-api and copy its `url:` and `key:` lines "
    "into ~/.cdsapirc, or set CDSAPI_URL and CDSAPI_KEY. Then run again."
)
# Hours, latitudes and longitudes of a chunk
CHUNKS = {
    "store_earthmover": (8736, 12, 12),
    "store_ecmwf": (67_584, 4, 4),
    "store_google": (1, 721, 1440),
}
PACKED_BYTES_PER_VALUE = 2.2
CELLS_IN_A_TILE_SHARE = {"store_earthmover": 0.25, "store_ecmwf": 0.48}
"""Of the points in the tiles that Europe's candidates touch, the share that are candidates."""
_PACKAGED = Path(__file__).parents[2] / "data" / "sources.csv"


@dataclass(frozen=True)
class Source:
    name: str
    title: str = ""
    version: str = ""
    licence: str = ""
    url: str = ""  # empty if it must be fetched by hand; a space parts the layers of one dataset
    filename: str = ""
    sha256: str = ""  # of the download, if it is to be checked
    instructions: str = ""
    size_mb: str = ""  # roughly, of the download

    @property
    def is_live(self) -> bool:
        """Does the same address give other data as time goes by?"""
        return self.version in ("live service", "current release", "master branch")


def read_sources() -> dict[str, Source]:
    """The packaged table, with the cells that the table named by WINDSITE_SOURCES replaces."""
    rows = {row["name"]: row for row in _rows(_PACKAGED)}
    if mirror := os.environ.get("WINDSITE_SOURCES"):
        for row in _rows(Path(mirror)):
            if row["name"] not in rows:
                raise _unknown(f"{mirror}: ", row["name"], list(rows))
            rows[row["name"]].update(row)
    return {name: Source(**row) for name, row in rows.items()}


def source(name: str) -> Source:
    """A row with `{year}` in its name stands for one source a year, such as cutout_2013."""
    return _find("name", name)


def source_saved_as(filename: str) -> Source:
    return _find("filename", filename)


def _find(column: str, text: str) -> Source:
    sources = read_sources()
    for row in sources.values():
        pattern = re.escape(getattr(row, column)).replace(r"\{year\}", r"(\d{4})")
        if match := re.fullmatch(pattern, text):
            year = match[1] if match.groups() else ""
            return Source(*(cell.replace("{year}", year) for cell in astuple(row)))
    raise _unknown("", text, list(sources))


def _unknown(place: str, name: str, known: list[str]) -> InputError:
    return InputError(f"{place}{name!r} is not a source. Use one of {', '.join(known)}.")


def _rows(path: Path) -> list[dict[str, str]]:
    known = [field.name for field in fields(Source)]
    cure = f"Give a UTF-8, comma-separated table with `name` and any of {', '.join(known[1:])}."
    try:
        rows = list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig")), restval=""))
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"The table of sources {path} cannot be read: {error}. {cure}") from None
    if any("name" not in row or not set(row) <= set(known) for row in rows):
        raise InputError(f"The table of sources {path} has other columns than expected. {cure}")
    rows = [{key: cell.strip() for key, cell in row.items()} for row in rows]
    return [row for row in rows if any(row.values())]


def credentials() -> tuple[str, str]:
    """The CDS address and key, or a RetrievalError with the steps to get one. Uses no network."""
    import cdsapi

    try:
        url, key, _ = cdsapi.api.get_url_key_verify(None, None, None)
    except Exception:  # the client raises nothing narrower
        url = key = ""
    url, key = (text.strip().strip("'\"") for text in (url, key))
    if not url or not key:
        raise RetrievalError(f"ERA5 needs a key for the Climate Data Store. {KEY_STEPS}")
    if ":" in key or url.rstrip("/").endswith("/v2"):
        raise RetrievalError(f"The key or address is that of the old, closed CDS. {KEY_STEPS}")
    if not (key.isascii() and key.isprintable()) or " " in key:
        raise RetrievalError(f"The CDS key holds spaces or stray characters. {KEY_STEPS}")
    return url.rstrip("/"), key


def public_store() -> Source:
    """The first that can be read here: by tile with no account, by tile with a key, by the hour."""
    if (store := source("store_earthmover")).url and _has_icechunk():
        return store
    if (store := source("store_ecmwf")).url and _has_key():
        return store
    return source("store_google")


def _has_icechunk() -> bool:
    try:
        return int(metadata.version("icechunk").split(".")[0]) >= 2
    except metadata.PackageNotFoundError:
        return False


def _has_key() -> bool:
    try:
        return bool(credentials())
    except RetrievalError:
        return False


def expected_mb(store: Source, cells: float, hours: int) -> float:
    """For the two components of the wind. A period seldom begins where a chunk does."""
    length, height, width = CHUNKS[store.name]
    share = CELLS_IN_A_TILE_SHARE.get(store.name)
    points = max(cells / share, height * width) if share else height * width
    return 2 * points * (hours + length - 1) * PACKED_BYTES_PER_VALUE / 1e6
