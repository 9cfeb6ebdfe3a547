"""Which public store of ERA5 `inputs.weather: store` reads, and how much that sends."""

from importlib import metadata

from windsite.errors import RetrievalError
from windsite.io.download.cds_key import credentials
from windsite.io.download.sources import Source, source

# Hours, latitudes and longitudes of a chunk
CHUNKS = {
    "store_earthmover": (8736, 12, 12),
    "store_ecmwf": (67_584, 4, 4),
    "store_google": (1, 721, 1440),
}
PACKED_BYTES_PER_VALUE = 2.2
CELLS_IN_A_TILE_SHARE = {"store_earthmover": 0.25, "store_ecmwf": 0.48}
"""Of the points in the tiles that Europe's candidates touch, the share that are candidates."""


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
