"""HTTP: one file, taken up where an earlier attempt stopped."""

import logging
import os
import re
import time
from pathlib import Path
from urllib.parse import urlsplit

import requests

from windsite import __version__
from windsite.errors import RetrievalError
from windsite.io.download.retrying import CONNECTION_ERRORS, PassingFailure

logger = logging.getLogger(__name__)
MAX_DOWNLOAD_BYTES = 16 * 2**30
TIMEOUT_S = 120
PROGRESS_S = 5
BLOCK_BYTES = 2**16
# Byte ranges refer to the file as it is sent, so it must not be packed on the way.
HEADERS = {"User-Agent": f"windsite/{__version__}", "Accept-Encoding": "identity"}
_THIS_MACHINE = ("127.0.0.1", "::1", "localhost")


def refuse_if_offline(url: str) -> None:
    offline = os.environ.get("WINDSITE_OFFLINE", "") not in ("", "0")
    if offline and (host := urlsplit(url).hostname) not in (*_THIS_MACHINE, None):
        raise RetrievalError(f"WINDSITE_OFFLINE is set, so {host} is not contacted. Unset it.")


def refuse_web_page(start: bytes) -> None:
    start = start[:512].lstrip(b"\xef\xbb\xbf \t\r\n")
    if not start or re.match(rb"<[!?a-zA-Z][\w :=\"'./-]{2,}", start):
        raise PassingFailure(f"the server sent {'a web page' if start else 'nothing'} for the file")


class Progress:
    """A line in the log every few seconds."""

    def __init__(self, what: str, total: float | None, unit: str) -> None:
        self.what, self.unit, self.shown = what, unit, time.monotonic()
        self.of_total = f" of {total:,.0f}" if total else ""

    def show(self, done: float) -> None:
        if time.monotonic() - self.shown >= PROGRESS_S:
            self.shown = time.monotonic()
            logger.info("%s: %s%s %s.", self.what, f"{done:,.0f}", self.of_total, self.unit)


def fetch_file(url: str, path: Path, what: str) -> None:
    """One attempt. What has arrived waits beside `path`, also for the next run."""
    refuse_if_offline(url)
    part = _Part(path.with_name(f"{path.name}.part"))
    while True:
        had = part.resumable_bytes
        try:
            part.extend(url, what)
            break
        except (PassingFailure, *CONNECTION_ERRORS):
            if part.resumable_bytes <= had:  # else it got further, which costs no attempt
                raise
    try:
        with part.path.open("rb") as file:
            refuse_web_page(file.read(512))
        part.path.replace(path)
    finally:
        part.discard()


class _Part:
    """The start of a file, and the server's name for the version that it belongs to."""

    def __init__(self, path: Path) -> None:
        self.path, self.version = path, path.with_suffix(".version")

    @property
    def resumable_bytes(self) -> int:
        return self.path.stat().st_size if self.path.exists() and self.version.exists() else 0

    def discard(self) -> None:
        self.version.unlink(missing_ok=True)
        self.path.unlink(missing_ok=True)

    def extend(self, url: str, what: str) -> None:
        start, headers = self.resumable_bytes, HEADERS
        if start:  # with If-Range, a file that has changed is sent whole
            headers = HEADERS | {"Range": f"bytes={start}-", "If-Range": self.version.read_text()}
        with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
            status, sent = response.status_code, response.headers.get("Content-Range", "")
            if status == 416 or (status == 206 and not sent.startswith(f"bytes {start}-")):
                self.discard()
                raise PassingFailure("the server could not go on where the download had stopped")
            response.raise_for_status()
            if status == 200:
                start = 0
                self._begin(response)
            elif status != 206:
                raise PassingFailure(f"the server answered {status}, not with the file")
            # A server may send less than the rest: only Content-Range has the whole size.
            stated = sent.rpartition("/")[2] or response.headers.get("Content-Length", "")
            total = int(stated) if stated.isdecimal() else None
            self._append(response, total, what)
            if total is not None and start + response.raw.tell() != total:
                raise PassingFailure("the file did not arrive whole")

    def _begin(self, response: requests.Response) -> None:
        self.discard()
        tag, changed = (response.headers.get(name, "") for name in ("ETag", "Last-Modified"))
        version = changed if tag.startswith("W/") else tag or changed
        resumes = response.headers.get("Accept-Ranges") == "bytes"
        if version and resumes and "Content-Encoding" not in response.headers:
            self.version.write_text(version)

    def _append(self, response: requests.Response, total: int | None, what: str) -> None:
        progress = Progress(what, total and total / 1e6, "MB")
        with self.path.open("ab") as file:
            for block in response.iter_content(BLOCK_BYTES):
                if max(total or 0, file.tell() + len(block)) > MAX_DOWNLOAD_BYTES:
                    self.discard()
                    raise RetrievalError(
                        f"It is larger than the limit of {MAX_DOWNLOAD_BYTES:,} bytes."
                    )
                file.write(block)
                progress.show(file.tell() / 1e6)
