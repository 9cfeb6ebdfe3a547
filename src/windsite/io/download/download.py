"""Fetch an input from the table of sources. It takes its name only once it has been checked."""

import logging
import time
from contextlib import ExitStack
from pathlib import Path

import pooch
import requests

from windsite.common.files import atomic_path, write_text
from windsite.errors import InputError, RetrievalError
from windsite.io.download.cache import cache_path, sole_use
from windsite.io.download.contents import prepare
from windsite.io.download.retrying import with_retries
from windsite.io.download.sources import Source, source
from windsite.io.download.web import fetch_file

LIVE_SOURCE_KEPT_DAYS = 30
_FILE, _PROOF = "file", "sha256"  # the checksum is written once the file has been read as its kind
pooch.get_logger().setLevel(logging.WARNING)


def retrieve(name: str, target: str | Path) -> None:
    """Save the source `name` as `target`, in a form that our readers take."""
    row = source(name)
    if name == "weather" or name.startswith("store_"):
        raise InputError(f"{name} is no single file: see retrieve_era5_month and retrieve_store.")
    if not row.url:
        raise RetrievalError(f"{row.title} cannot be fetched automatically. {by_hand(row, target)}")
    urls = row.url.split()
    listed = row.sha256.lower().split() or [""] * len(urls)
    if len(listed) != len(urls):
        raise InputError(f"The source {name} needs one sha256 for each of its addresses.")
    with atomic_path(target) as scratch, ExitStack() as stack:
        folders = [stack.enter_context(sole_use(cache_path("files", url))) for url in urls]
        try:
            checksums = [_fetch(row, *each) for each in zip(urls, listed, folders, strict=True)]
            prepare(name, [folder / _FILE for folder in folders], scratch)
        except (RetrievalError, InputError, requests.RequestException) as error:
            for folder in folders:
                if not (folder / _PROOF).exists():
                    (folder / _FILE).unlink(missing_ok=True)
            reason = str(error).replace(scratch.name, "the download").rstrip(".")
            raise RetrievalError(
                f"Could not get {row.title} from {row.url}\n{reason}.\n"
                f"Run again later, or get it by hand. {by_hand(row, target)}"
            ) from None
        for folder, checksum in zip(folders, checksums, strict=True):
            if not (folder / _PROOF).exists():
                write_text(folder / _PROOF, checksum)


def by_hand(row: Source, target: str | Path) -> str:
    return f"{row.instructions} The study looks for it at {target}."


def is_cached(row: Source) -> bool:
    return bool(row.url) and all(_kept(row, cache_path("files", url)) for url in row.url.split())


def _kept(row: Source, folder: Path) -> bool:
    if not ((folder / _PROOF).exists() and (folder / _FILE).exists()):
        return False
    age_days = (time.time() - (folder / _PROOF).stat().st_mtime) / 86_400
    return not row.is_live or age_days < LIVE_SOURCE_KEPT_DAYS


def _fetch(row: Source, url: str, listed: str, folder: Path) -> str:
    """Leave the file in `folder`, from the cache if it is sound there, and give its checksum."""
    if _kept(row, folder):
        checksum = pooch.file_hash(str(folder / _FILE))
        if checksum == (folder / _PROOF).read_text() and listed in ("", checksum):
            return checksum
    for stale in (_PROOF, _FILE):
        (folder / stale).unlink(missing_ok=True)

    def resuming(url: str, scratch: str, _: object) -> None:
        with_retries(lambda: fetch_file(url, folder / "new", row.filename), "The download")
        (folder / "new").replace(scratch)

    try:
        return pooch.file_hash(pooch.retrieve(url, listed or None, _FILE, folder, None, resuming))
    except ValueError as error:
        if "does not match" not in str(error):
            raise
        raise RetrievalError("The download does not have the checksum listed for it.") from None
