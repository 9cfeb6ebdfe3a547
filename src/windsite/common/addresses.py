"""Tell a path from an address on a server, and a folder of files from a Zarr store."""

import re
from pathlib import Path

_STORE_MARKS = ("zarr.json", ".zgroup", ".zmetadata")


def is_address(path: str | Path) -> bool:
    return re.match(r"[a-z][a-z0-9+]+://", str(path)) is not None


def is_store(path: str | Path) -> bool:
    """By its name too: a study must know its store's weather after the store has been deleted."""
    named = is_address(path) or Path(path).suffix == ".zarr"
    return named or any((Path(path) / mark).is_file() for mark in _STORE_MARKS)


def holds_secret(address: str) -> bool:
    """A login or a query, either of which may be a key. Addresses are logged and recorded."""
    return is_address(address) and re.search(r"^[^/]*//[^/]*@|\?", address) is not None


NO_SECRETS = (
    "an address must hold no login and no query, since it is written into logs and results. Put "
    "the login in ~/.netrc"
)
