"""Paths and addresses, whole-file writes and checksums."""

import glob
import hashlib
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from windsite.errors import StoredFileError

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


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only once the block has succeeded."""
    target = Path(path)
    # The suffix stays last because writers choose their format by it.
    writer = f"{os.getpid()}-{uuid.uuid4().hex[:8]}"
    scratch = target.with_name(f".{target.stem}.{writer}.partial{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_leftovers(target)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise write_failure(target, error) from error
    finally:
        if scratch.exists():
            scratch.unlink()


def _remove_leftovers(target: Path) -> None:
    """The scratch files of killed runs. One whose process is still running is left alone."""
    pattern = re.compile(rf"\.{re.escape(target.stem)}\.(?:(\d+)-)?\w{{8}}\.partial.*")
    for leftover in target.parent.glob(f".{glob.escape(target.stem)}.*.partial*"):
        if (match := pattern.fullmatch(leftover.name)) and not (
            match[1] and is_running(int(match[1]))
        ):
            leftover.unlink(missing_ok=True)


def is_running(process_id: int) -> bool:
    import psutil  # not at the top: there is seldom a leftover

    try:
        return psutil.Process(process_id).status() != "zombie"
    except psutil.Error:
        return False


def write_failure(path: str | Path, cause: Exception) -> StoredFileError:
    return StoredFileError(
        f"Could not write {path}: {cause}. Check the free space and the permissions, "
        "then run again."
    )


def write_text(path: str | Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def sha256_of(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
