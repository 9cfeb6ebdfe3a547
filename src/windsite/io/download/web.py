"""HTTP downloads that are retried after transient failures and resume where they stopped."""

import logging
import os
import re
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
import tenacity
import urllib3

from windsite import __version__
from windsite.errors import InputError, RetrievalError

logger = logging.getLogger(__name__)
T = TypeVar("T")
MAX_DOWNLOAD_BYTES = 16 * 2**30
TIMEOUT_S = 120
PROGRESS_S = 5
BLOCK_BYTES = 2**16
# Byte ranges refer to the file as it is sent, so it must not be packed on the way.
HEADERS = {"User-Agent": f"windsite/{__version__}", "Accept-Encoding": "identity"}
_thread = threading.local()
_THIS_MACHINE = ("127.0.0.1", "::1", "localhost")
DEFAULT_WAITS_S = "2,8,30,120"
_TRANSIENT_STATUSES = {408, 425, 429, 500, 502, 503, 504}
CONNECTION_ERRORS = (requests.RequestException, urllib3.exceptions.HTTPError)


class TransientError(Exception):
    """A reply that is cut short or is not the data: the next attempt may succeed."""


class RetriesExhausted(RetrievalError):
    """Every attempt met a transient failure."""


def with_retries(action: Callable[[], T], what: str, redact: Callable[[str], str] = str) -> T:
    """Run `action`. A failure that is not transient is raised at once, unchanged."""

    def reason(state: tenacity.RetryCallState) -> str:
        return redact(_reason(state.outcome.exception() if state.outcome else None))

    def warn(state: tenacity.RetryCallState) -> None:
        logger.warning("%s: %s. Trying again in %g s.", what, reason(state), state.upcoming_sleep)

    def give_up(state: tenacity.RetryCallState) -> None:
        raise RetriesExhausted(
            f"{what} failed after {state.attempt_number} attempts: {reason(state)}."
        )

    return tenacity.Retrying(
        retry=tenacity.retry_if_exception(_is_transient),
        wait=growing_waits(),
        stop=tenacity.stop_after_attempt(len(_waits_s()) + 1),
        before_sleep=warn,
        retry_error_callback=give_up,
    )(action)


def growing_waits() -> tenacity.wait_chain:
    """The last wait repeats."""
    return tenacity.wait_chain(*map(tenacity.wait_fixed, _waits_s() or [1]))


def _waits_s() -> list[float]:
    text = os.environ.get("WINDSITE_RETRY_WAITS", DEFAULT_WAITS_S)
    waits = [part.strip() for part in text.split(",") if part.strip()]
    if not all(wait.replace(".", "", 1).isdecimal() for wait in waits):
        raise InputError(f"WINDSITE_RETRY_WAITS must list seconds, such as {DEFAULT_WAITS_S}.")
    return [float(wait) for wait in waits]


def _is_transient(error: BaseException) -> bool:
    if not isinstance(error, (TransientError, *CONNECTION_ERRORS)):
        return False
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in _TRANSIENT_STATUSES
    if isinstance(error, requests.JSONDecodeError):
        return True
    return not isinstance(error, requests.exceptions.SSLError | ValueError)  # a malformed address


def _reason(error: BaseException | None) -> str:
    if isinstance(error, TransientError):
        return str(error).rstrip(".")
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.JSONDecodeError):
        return "the server sent a web page or other text instead of an answer"
    if isinstance(error, requests.Timeout):
        return "the server did not answer in time"
    return "the server could not be reached, or the connection was cut"


def refuse_if_offline(url: str) -> None:
    offline = os.environ.get("WINDSITE_OFFLINE", "") not in ("", "0")
    if offline and (host := urlsplit(url).hostname) not in (*_THIS_MACHINE, None):
        raise RetrievalError(f"WINDSITE_OFFLINE is set, so {host} is not contacted. Unset it.")


def http_get(url: str, headers: dict[str, str] | None = None, **options: Any) -> requests.Response:
    """One request, on a connection that this thread keeps open."""
    refuse_if_offline(url)
    if not hasattr(_thread, "session"):
        _thread.session = requests.Session()
    return _thread.session.get(url, headers=HEADERS | (headers or {}), timeout=TIMEOUT_S, **options)


def refuse_web_page(start: bytes) -> None:
    start = start[:512].lstrip(b"\xef\xbb\xbf \t\r\n")
    if not start or re.match(rb"<[!?a-zA-Z][\w :=\"'./-]{2,}", start):
        raise TransientError(f"the server sent {'a web page' if start else 'nothing'} for the file")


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
    part = _PartialFile(path.with_name(f"{path.name}.part"))
    while True:
        had = part.resumable_bytes
        try:
            part.extend(url, what)
            break
        except (TransientError, *CONNECTION_ERRORS):
            if part.resumable_bytes <= had:  # else it got further, which costs no attempt
                raise
    try:
        with part.path.open("rb") as file:
            refuse_web_page(file.read(512))
        part.path.replace(path)
    finally:
        part.discard()


class _PartialFile:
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
        start, headers = self.resumable_bytes, {}
        if start:  # with If-Range, a file that has changed is sent whole
            headers = {"Range": f"bytes={start}-", "If-Range": self.version.read_text()}
        with http_get(url, headers, stream=True) as response:
            status, sent = response.status_code, response.headers.get("Content-Range", "")
            if status == 416 or (status == 206 and not sent.startswith(f"bytes {start}-")):
                self.discard()
                raise TransientError("the server could not go on where the download had stopped")
            response.raise_for_status()
            if status == 200:
                start = 0
                self._begin(response)
            elif status != 206:
                raise TransientError(f"the server answered {status}, not with the file")
            # A server may send less than the rest: only Content-Range has the whole size.
            stated = sent.rpartition("/")[2] or response.headers.get("Content-Length", "")
            total = int(stated) if stated.isdecimal() else None
            self._append(response, total, what)
            if total is not None and start + response.raw.tell() != total:
                raise TransientError("the file did not arrive whole")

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
