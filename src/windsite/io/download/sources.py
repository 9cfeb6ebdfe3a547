"""Where each input comes from, and which public store of ERA5 this installation can read.

The Snakefile reads this module, so it imports only the standard library.
"""

import csv
import io
import math
import os
import re
from collections.abc import Sequence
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
    "store_ncar": (27, 139, 277),
    "store_google": (1, 721, 1440),
}
NCAR_RADIATION_CHUNKS = (12, 721, 1440)
# Of packed wind. One of NCAR's files has 1.4 GB for 28 days of the globe.
BYTES_PER_VALUE = {
    "store_earthmover": 2.2,
    "store_ecmwf": 2.2,
    "store_ncar": 2.05,
    "store_google": 3.3,
}
NCAR_RADIATION_BYTES_PER_VALUE = 1.5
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
    sha256: str = ""  # or an MD5; it also holds for mirrors that keep the file's name
    instructions: str = ""
    size_mb: str = ""  # roughly, of the download
    mirrors: str = ""  # further addresses like `url`, parted by |

    @property
    def addresses(self) -> list[str]:
        """In the order in which they are tried."""
        return [text.strip() for text in (self.url, *self.mirrors.split("|")) if text.strip()]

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
                raise InputError(f"{mirror}: {row['name']!r} is not one of {', '.join(rows)}.")
            # Another address may have another edition, and may be meant as the only one.
            unknown = {"sha256": "", "mirrors": ""} if "url" in row else {}
            rows[row["name"]].update(unknown | row)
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
    raise InputError(f"{text!r} is not a source. Use one of {', '.join(sources)}.")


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


def public_stores(solar: bool = False) -> list[Source]:
    """Those that can be read here, smallest download first. With `solar`, those that serve PV.

    Google's sends over ten times as much as any other, so it is never turned to after a failure.
    """
    names = ["store_earthmover"] * _has_icechunk() + ["store_ecmwf"] * (not solar and _has_key())
    rows = [row for row in map(source, [*names, "store_ncar"]) if row.url]
    return rows or [source("store_google")]


def store_at(address: str) -> Source | None:
    """The public store that has this address, if any."""
    rows = (row for row in read_sources().values() if row.name in CHUNKS)
    return next((row for row in rows if address in row.addresses), None)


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


def expected_mb(
    store: Source,
    boxes: Sequence[Sequence[float]],
    hours: int,
    cells: float = 0,
    solar: bool = False,
) -> float:
    """For two variables in boxes (west, south, east, north), or at so many `cells` within them."""
    length, height, width = CHUNKS[store.name]
    points: float = _points_in_tiles(boxes, height, width)
    if cells and (share := CELLS_IN_A_TILE_SHARE.get(store.name)):
        points = min(points, max(cells / share, height * width))
    # A period seldom begins where a chunk does.
    one_mb = points * (hours + length - 1) * BYTES_PER_VALUE[store.name] / 1e6
    if solar and store.name == "store_ncar":
        globe = math.prod(NCAR_RADIATION_CHUNKS[1:])
        return one_mb + globe * hours * NCAR_RADIATION_BYTES_PER_VALUE / 1e6
    return 2 * one_mb


def _points_in_tiles(boxes: Sequence[Sequence[float]], height: int, width: int) -> int:
    """ERA5's rows run from the north pole, and its columns from Greenwich to the east."""
    tiles = {
        (row, column)
        for west, south, east, north in boxes
        for row in {(360 - y) // height for y in range(round(4 * south), round(4 * north) + 1)}
        for column in {x % 1440 // width for x in range(round(4 * west), round(4 * east) + 1)}
    }
    return sum(min(height, 721 - r * height) * min(width, 1440 - c * width) for r, c in tiles)
