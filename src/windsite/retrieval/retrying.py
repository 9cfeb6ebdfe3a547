"""Try again, with growing waits, after the failures that may pass."""

import logging
import os
import time
from collections.abc import Callable
from typing import TypeVar

import requests
import urllib3

from windsite.errors import InputError, RetrievalError

logger = logging.getLogger(__name__)
T = TypeVar("T")
DEFAULT_WAITS_S = "2,8,30,120"
_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}


class PassingFailure(Exception):
    """A reply that is cut short or is not the data: the next may be sound."""


def with_retries(action: Callable[[], T], what: str, redact: Callable[[str], str] = str) -> T:
    """Run `action`. A refusal that will not pass is raised at once, as it came."""
    waits = _waits_s()
    for wait in [*waits, None]:
        try:
            return action()
        except (PassingFailure, requests.RequestException, urllib3.exceptions.HTTPError) as error:
            if not _may_pass(error):
                raise
            reason = redact(_reason(error))
        if wait is not None:
            logger.warning("%s: %s. Trying again in %g s.", what, reason, wait)
            time.sleep(wait)
    raise RetrievalError(f"{what} failed after {len(waits) + 1} attempts: {reason}.")


def _waits_s() -> list[float]:
    text = os.environ.get("WINDSITE_RETRY_WAITS", DEFAULT_WAITS_S)
    waits = [part.strip() for part in text.split(",") if part.strip()]
    if not all(wait.replace(".", "", 1).isdecimal() for wait in waits):
        raise InputError(f"WINDSITE_RETRY_WAITS must list seconds, such as {DEFAULT_WAITS_S}.")
    return [float(wait) for wait in waits]


def _may_pass(error: Exception) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in _PASSING_STATUSES
    if isinstance(error, requests.JSONDecodeError):
        return True
    return not isinstance(error, requests.exceptions.SSLError | ValueError)  # a malformed address


def _reason(error: Exception) -> str:
    if isinstance(error, PassingFailure):
        return str(error).rstrip(".")
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.JSONDecodeError):
        return "the server sent a web page or other text instead of an answer"
    if isinstance(error, requests.Timeout):
        return "the server did not answer in time"
    return "the server could not be reached, or the connection was cut"
