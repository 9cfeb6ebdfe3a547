"""The folder of downloads that all of a user's studies share."""

import hashlib
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs
from filelock import FileLock

from windsite.errors import StoredFileError
from windsite.io.download.sources import Source

LARGEST_COPIED_BYTES = 10**9
LIVE_SOURCE_KEPT_DAYS = 30
FILE, CHECKSUM = "file", "sha256"  # the checksum is written once the file has been checked


def cache_path(kind: str, identity: str) -> Path:
    """The place of one download. Nothing is made."""
    root = os.environ.get("WINDSITE_CACHE") or platformdirs.user_cache_dir("windsite")
    return Path(root).expanduser() / kind / hashlib.sha256(identity.encode()).hexdigest()[:16]


def is_cached(row: Source, address: str) -> bool:
    """Whether every layer at this address of a source is here, and recent enough."""

    def is_here(folder: Path) -> bool:
        if not ((folder / CHECKSUM).exists() and (folder / FILE).exists()):
            return False
        age_days = (time.time() - (folder / CHECKSUM).stat().st_mtime) / 86_400
        return not row.is_live or age_days < LIVE_SOURCE_KEPT_DAYS

    return all(is_here(cache_path("files", url)) for url in address.split())


@contextmanager
def locked(folder: Path) -> Iterator[Path]:
    """Make a folder of the cache, and wait until no other job works in it."""
    with cache_errors(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / "lock"):
            yield folder


@contextmanager
def cache_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno is None:  # a failed request, which is an OSError too
            raise
        raise StoredFileError(
            f"Could not work in the cache of downloads, {folder}: {error}. Check the free space "
            "and the permissions, or name another folder in WINDSITE_CACHE."
        ) from error


def copy_or_link(cached: Path, target: Path) -> None:
    """A small file is copied, so that a study may edit its own. A large one is stored once."""
    if cached.stat().st_size <= LARGEST_COPIED_BYTES or not linked(cached, target):
        shutil.copyfile(cached, target)


def linked(file: Path, second_name: Path) -> bool:
    """False across file systems, and on those without hard links."""
    try:
        second_name.hardlink_to(file)
    except OSError:
        return False
    return True
