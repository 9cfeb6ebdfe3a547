"""A request's way through the queue of the Climate Data Store (CDS)."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import requests
import tenacity
from ecmwf.datastores.processing import ProcessingFailedError
from filelock import FileLock, Timeout

from windsite.common.files import write_text
from windsite.errors import InputError, RetrievalError
from windsite.io.download.retrying import growing_waits, with_retries

logger = logging.getLogger(__name__)
DEFAULT_REQUESTS_IN_FLIGHT = 2
FIRST_POLL_S, LONGEST_POLL_S = 0.5, 60.0
FULL_QUEUE_PATIENCE_HOURS = 24
_REFUSALS = (requests.HTTPError, ProcessingFailedError)


class WrongResult(RetrievalError):
    """The request was served, but not with all that it asked for. Only a new one can do better."""


@dataclass
class QueuedRequest:
    """Its id is kept in `folder`, so that a run which was stopped keeps its place in the queue."""

    client: Any
    folder: Path
    what: str
    redact: Callable[[str], str]
    remote: Any = None

    @property
    def _ticket(self) -> Path:
        return self.folder / "request_id"

    @contextmanager
    def finished(self, dataset: str, request: dict[str, Any]) -> Iterator[None]:
        """Inside the block `remote` has its results."""
        with _slot(self.folder.parent):
            if not self._taken_up():
                self._outwait_full_queue(lambda: self._submit(dataset, request))
        try:
            yield
        except (WrongResult, *_REFUSALS):
            self._ticket.unlink()
            raise
        self._ticket.unlink()

    def _taken_up(self) -> bool:
        """False if no earlier run left a request, or if that has failed or expired since."""
        if self._ticket.exists():
            request_id = self._ticket.read_text()
            logger.info("%s: taking up request %s.", self.what, request_id)
            try:
                self.remote = self._retried(lambda: self.client.client.get_remote(request_id))
                self._wait()
                self._retried(self.remote.get_results)
                return True
            except _REFUSALS as error:
                if getattr(getattr(error, "response", None), "status_code", None) == 401:
                    raise
            self._ticket.unlink()
        return False

    def _submit(self, dataset: str, request: dict[str, Any]) -> None:
        self.remote = self._retried(lambda: self.client.retrieve(dataset, request))
        write_text(self._ticket, self.remote.request_id)
        try:
            self._wait()
        except _REFUSALS:
            self._ticket.unlink()
            raise

    def _wait(self) -> None:
        for wait_s in _poll_waits_s():
            if self._retried(lambda: self.remote.results_ready):
                return
            time.sleep(wait_s)

    def _retried(self, step: Callable[[], Any]) -> Any:
        """Each step is retried alone, so that a lost connection costs no second request."""
        return with_retries(step, self.what, self.redact)

    def _outwait_full_queue(self, attempt: Callable[[], None]) -> None:
        def warn(state: tenacity.RetryCallState) -> None:
            message = "%s: this account's queue at the CDS is full. Asking again in %g s."
            logger.warning(message, self.what, state.upcoming_sleep)

        def give_up(_: object) -> None:
            raise RetrievalError(
                f"{self.what}: this account's queue at the CDS has been full for "
                f"{FULL_QUEUE_PATIENCE_HOURS} hours. Delete requests that you no longer need on "
                "its site, or set inputs.weather to store, which has no queue."
            )

        tenacity.Retrying(
            retry=tenacity.retry_if_exception(_is_full_queue),
            wait=growing_waits(),
            stop=tenacity.stop_after_delay(FULL_QUEUE_PATIENCE_HOURS * 3600),
            before_sleep=warn,
            retry_error_callback=give_up,
        )(attempt)


def _is_full_queue(error: BaseException) -> bool:
    """The CDS accepts the job and then rejects it, with the status of a faulty request."""
    return isinstance(error, _REFUSALS) and "temporarily limited" in str(error)


def _poll_waits_s() -> Iterator[float]:
    wait_s = FIRST_POLL_S
    while True:
        yield wait_s
        wait_s = min(1.5 * wait_s, LONGEST_POLL_S)


@contextmanager
def _slot(folder: Path) -> Iterator[None]:
    """One of the few places in the queue that all jobs of all studies share."""
    text = os.environ.get("WINDSITE_CDS_REQUESTS", str(DEFAULT_REQUESTS_IN_FLIGHT))
    if not text.isdecimal() or int(text) < 1:
        raise InputError("WINDSITE_CDS_REQUESTS must be a whole number of at least 1.")
    locks = [FileLock(folder / f"slot{number}", timeout=0) for number in range(int(text))]
    while not (held := next(filter(_acquired, locks), None)):
        time.sleep(FIRST_POLL_S)
    try:
        yield
    finally:
        held.release()


def _acquired(lock: Any) -> bool:
    with suppress(Timeout):
        lock.acquire()
    return lock.is_locked
