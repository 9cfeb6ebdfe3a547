"""Fetch an input from the table of sources. It takes its name only once it has been checked."""

from pathlib import Path
from tempfile import TemporaryDirectory

import requests

from windsite import __version__
from windsite.common.files import atomic_path, sha256_of
from windsite.errors import InputError, RetrievalError
from windsite.retrieval.contents import prepare
from windsite.retrieval.retrying import PassingFailure, with_retries
from windsite.retrieval.sources import Source, source

MAX_DOWNLOAD_BYTES = 4 * 2**30
TIMEOUT_S = 120


def retrieve(name: str, target: str | Path) -> None:
    """Save the source `name` as `target`, in a form that our readers take."""
    row = source(name)
    if name == "weather":
        raise InputError("Weather is fetched month by month, with retrieve_era5_month.")
    if not row.url:
        raise RetrievalError(f"{row.title} cannot be fetched automatically. {by_hand(row, target)}")
    with (
        atomic_path(target) as scratch,
        TemporaryDirectory(dir=scratch.parent, prefix=".") as folder,
    ):
        parts = {url: Path(folder) / f"{n}-{row.filename}" for n, url in enumerate(row.url.split())}
        try:
            for url, part in parts.items():
                _fetch(url, part)
            if row.sha256 and row.sha256.lower().split() != [*map(sha256_of, parts.values())]:
                raise RetrievalError("The download does not have the checksum listed for it.")
            prepare(name, list(parts.values()), scratch)
        except (RetrievalError, InputError, requests.RequestException) as error:
            reason = str(error).replace(scratch.name, "the download").rstrip(".")
            raise RetrievalError(
                f"Could not get {row.title} from {row.url}\n{reason}.\n"
                f"Run again later, or get it by hand. {by_hand(row, target)}"
            ) from None


def by_hand(row: Source, target: str | Path) -> str:
    return f"{row.instructions} The study looks for it at {target}."


def _fetch(url: str, path: Path) -> None:
    with_retries(lambda: _fetch_once(url, path), "The download")


def _fetch_once(url: str, path: Path) -> None:
    too_large = RetrievalError(f"It is larger than the limit of {MAX_DOWNLOAD_BYTES:,} bytes.")
    headers = {"User-Agent": f"windsite/{__version__}"}
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
        response.raise_for_status()
        if response.status_code != 200:
            raise PassingFailure(f"the server answered {response.status_code}, not with the file")
        stated = response.headers.get("Content-Length", "")
        if stated.isdecimal() and int(stated) > MAX_DOWNLOAD_BYTES:
            raise too_large
        with path.open("wb") as file:
            for block in response.iter_content(2**20):
                file.write(block)
                if file.tell() > MAX_DOWNLOAD_BYTES:
                    raise too_large
        if stated.isdecimal() and response.raw.tell() != int(stated):
            raise PassingFailure("the file did not arrive whole")
    with path.open("rb") as file:
        start = file.read(512).lstrip(b"\xef\xbb\xbf \t\r\n")
    if not start or start.startswith(b"<"):
        raise PassingFailure(f"the server sent {'a web page' if start else 'nothing'} for the file")
