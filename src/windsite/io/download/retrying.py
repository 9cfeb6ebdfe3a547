"""Try again, with growing waits, after the failures that may pass."""

import logging
import os
from collections.abc import Callable
from typing import TypeVar

import requests
import tenacity
import urllib3

from windsite.errors import InputError, RetrievalError

logger = logging.getLogger(__name__)
T = TypeVar("T")
DEFAULT_WAITS_S = "2,8,30,120"
_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
CONNECTION_ERRORS = (requests.RequestException, urllib3.exceptions.HTTPError)


class PassingFailure(Exception):
    """A reply that is cut short or is not the data: the next may be sound."""


class GaveUp(RetrievalError):
    """The failure may still pass, but the attempts are used up."""


def with_retries(action: Callable[[], T], what: str, redact: Callable[[str], str] = str) -> T:
    """Run `action`. A refusal that will not pass is raised at once, as it came."""

    def reason(state: tenacity.RetryCallState) -> str:
        return redact(_reason(state.outcome.exception() if state.outcome else None))

    def warn(state: tenacity.RetryCallState) -> None:
        logger.warning("%s: %s. Trying again in %g s.", what, reason(state), state.upcoming_sleep)

    def give_up(state: tenacity.RetryCallState) -> None:
        raise GaveUp(f"{what} failed after {state.attempt_number} attempts: {reason(state)}.")

    return tenacity.Retrying(
        retry=tenacity.retry_if_exception(_may_pass),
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


def _may_pass(error: BaseException) -> bool:
    if not isinstance(error, (PassingFailure, *CONNECTION_ERRORS)):
        return False
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in _PASSING_STATUSES
    if isinstance(error, requests.JSONDecodeError):
        return True
    return not isinstance(error, requests.exceptions.SSLError | ValueError)  # a malformed address


def _reason(error: BaseException | None) -> str:
    if isinstance(error, PassingFailure):
        return str(error).rstrip(".")
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.JSONDecodeError):
        return "the server sent a web page or other text instead of an answer"
    if isinstance(error, requests.Timeout):
        return "the server did not answer in time"
    return "the server could not be reached, or the connection was cut"
