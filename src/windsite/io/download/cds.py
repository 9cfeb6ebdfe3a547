"""One month of ERA5 from the Climate Data Store (CDS), through its client and its queue."""

import calendar
import json
import logging
import math
import os
import shutil
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import cdsapi
import pandas as pd
import requests
import tenacity
from ecmwf.datastores.processing import LinkError, ProcessingFailedError
from filelock import FileLock, Timeout

from windsite.common.files import atomic_path, write_text
from windsite.errors import InputError, RetrievalError
from windsite.io.download.cache import cache_path, linked, locked
from windsite.io.download.sources import CDS_SITE, KEY_STEPS, credentials
from windsite.io.download.web import (
    TransientError,
    fetch_file,
    growing_waits,
    refuse_if_offline,
    with_retries,
)
from windsite.io.weather.field import PRELIMINARY_DAYS, ROUGHNESS, RUNOFF
from windsite.io.weather.files import open_fields

logger = logging.getLogger(__name__)
Bounds = tuple[float, float, float, float]

DATASET = "reanalysis-era5-single-levels"
GRID_DEGREES = 0.25
DEFAULT_REQUESTS_IN_FLIGHT = 2
FIRST_POLL_S, LONGEST_POLL_S = 0.5, 60.0
FULL_QUEUE_PATIENCE_HOURS = 24
_REFUSALS = (requests.HTTPError, ProcessingFailedError)
_VARIABLES = {
    "u100": "100m_u_component_of_wind",
    "v100": "100m_v_component_of_wind",
    ROUGHNESS: "forecast_surface_roughness",
    RUNOFF: "runoff",
}
_LICENCE_STEPS = (
    f"Log in, open {CDS_SITE}/datasets/{DATASET}?tab=download and accept the terms of use at the "
    "foot of the page. Then run again."
)


class IncompleteResult(RetrievalError):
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
    def _id_file(self) -> Path:
        return self.folder / "request_id"

    @contextmanager
    def finished(self, dataset: str, request: dict[str, Any]) -> Iterator[None]:
        """Inside the block `remote` has its results."""
        with _queue_slot(self.folder.parent):
            if not self._resumed():
                self._retry_while_queue_is_full(lambda: self._submit(dataset, request))
        try:
            yield
        except (IncompleteResult, *_REFUSALS):
            self._id_file.unlink()
            raise
        self._id_file.unlink()

    def _resumed(self) -> bool:
        """False if no earlier run left a request, or if that has failed or expired since."""
        if self._id_file.exists():
            request_id = self._id_file.read_text()
            logger.info("%s: resuming request %s.", self.what, request_id)
            try:
                self.remote = self._retried(lambda: self.client.client.get_remote(request_id))
                self._wait()
                self._retried(self.remote.get_results)
                return True
            except _REFUSALS as error:
                if getattr(getattr(error, "response", None), "status_code", None) == 401:
                    raise
            self._id_file.unlink()
        return False

    def _submit(self, dataset: str, request: dict[str, Any]) -> None:
        self.remote = self._retried(lambda: self.client.retrieve(dataset, request))
        write_text(self._id_file, self.remote.request_id)
        try:
            self._wait()
        except _REFUSALS:
            self._id_file.unlink()
            raise

    def _wait(self) -> None:
        wait_s = FIRST_POLL_S
        while not self._retried(lambda: self.remote.results_ready):
            time.sleep(wait_s)
            wait_s = min(1.5 * wait_s, LONGEST_POLL_S)

    def _retried(self, step: Callable[[], Any]) -> Any:
        """Each step is retried alone, so that a lost connection costs no second request."""
        return with_retries(step, self.what, self.redact)

    def _retry_while_queue_is_full(self, attempt: Callable[[], None]) -> None:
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


@contextmanager
def _queue_slot(folder: Path) -> Iterator[None]:
    """One of the few places in the queue that all jobs of all studies share."""
    text = os.environ.get("WINDSITE_CDS_REQUESTS", str(DEFAULT_REQUESTS_IN_FLIGHT))
    if not text.isdecimal() or int(text) < 1:
        raise InputError("WINDSITE_CDS_REQUESTS must be a whole number of at least 1.")
    with ExitStack() as held:
        for number in cycle(range(int(text))):
            with suppress(Timeout):
                held.enter_context(FileLock(folder / f"slot{number}", timeout=FIRST_POLL_S))
                break
        yield


def retrieve_era5_month(
    year: int, month: int, bounds: Bounds, target: str | Path, *, runoff: bool, share: bool = True
) -> None:
    """Save hourly 100 m wind, roughness and, if asked, runoff over (west, south, east, north).

    With runoff the CDS sends a zip of two NetCDF files, which is kept as it is, under `target`.
    With `share` it gets a second name in the cache, if that is on the same file system.
    """
    request = month_request(year, month, bounds, runoff=runoff)
    url, key = credentials()
    what = f"ERA5 for {year}-{month:02d}"
    place = cache_path("cds", json.dumps([url, request]))

    def redact(text: str) -> str:
        return text.replace(key, "<key>")

    with locked(place) as folder, atomic_path(target) as scratch:
        month_file = folder / "month"
        try:
            if not _is_complete(month_file, request):
                refuse_if_offline(url)
                job = QueuedRequest(_client(url, key, redact), folder, what, redact)
                with job.finished(DATASET, request):
                    with_retries(lambda: _download(job, request, month_file), what, redact)
            age = pd.Timestamp.now() - pd.Timestamp(year, month, 28)
            if not (share and age.days > PRELIMINARY_DAYS and linked(month_file, scratch)):
                shutil.move(month_file, scratch)
            return
        except RetrievalError as error:
            failure = f"{error} Run again later: finished months are kept."
        except (requests.RequestException, ProcessingFailedError) as error:
            failure = _refusal(what, error)
        except (LinkError, KeyError, AssertionError):
            failure = f"{what}: {url} does not answer as the CDS does. {KEY_STEPS}"
        # Raised out here, so that no exception that may quote the key is chained to it.
        raise RetrievalError(redact(failure))


def month_request(year: int, month: int, bounds: Bounds, *, runoff: bool) -> dict[str, Any]:
    west, south, east, north = bounds
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise InputError(f"The area {bounds} is not west, south, east and north in degrees.")
    if year < 1940 or not 1 <= month <= 12:
        raise InputError(f"ERA5 has no month {year}-{month:02d}: it begins in January 1940.")
    # Edges off the grid would make the CDS shift the grid and interpolate.
    edges = ((north, math.ceil), (west, math.floor), (south, math.floor), (east, math.ceil))
    return {
        "product_type": ["reanalysis"],
        "variable": [name for quantity, name in _VARIABLES.items() if runoff or quantity != RUNOFF],
        "year": [str(year)],
        "month": [f"{month:02d}"],
        "day": [f"{day:02d}" for day in range(1, calendar.monthrange(year, month)[1] + 1)],
        "time": [f"{hour:02d}:00" for hour in range(24)],
        "area": [outward(edge / GRID_DEGREES) * GRID_DEGREES for edge, outward in edges],
        "data_format": "netcdf",
        "download_format": "unarchived",
    }


def _client(url: str, key: str, redact: Callable[[str], str]) -> Any:
    def relay(message: str, *args: Any) -> None:
        logger.info("CDS: %s", redact(message % args if args else message))

    with warnings.catch_warnings(action="ignore"):  # that the service's notices cannot be had
        return cdsapi.Client(
            url=url,
            key=key,
            progress=False,
            retry_max=1,  # its own retries have no back-off and go on for 16 hours
            wait_until_complete=False,
            info_callback=relay,
            warning_callback=relay,
            error_callback=relay,
            debug_callback=lambda *args: None,  # its debug messages hold the key
        )


def _download(job: QueuedRequest, request: dict[str, Any], path: Path) -> None:
    results, new = job.remote.get_results(), path.with_name("reply")
    try:
        fetch_file(results.location, new, job.what)
        if new.stat().st_size != results.content_length:
            raise TransientError("the file did not arrive whole")
        _check_content(new, request)
        new.replace(path)
    except InputError as error:
        raise TransientError(str(error).replace("reply", "the reply", 1)) from None
    finally:
        new.unlink(missing_ok=True)


def _is_complete(path: Path, request: dict[str, Any]) -> bool:
    try:
        _check_content(path, request)
    except (InputError, RetrievalError):
        return False
    return True


def _check_content(path: Path, request: dict[str, Any]) -> None:
    start = f"{request['year'][0]}-{request['month'][0]}-01"
    hours = pd.date_range(start, periods=24 * len(request["day"]), freq="h")
    with open_fields(path) as fields:
        for quantity, name in _VARIABLES.items():
            held = [t for field in fields if field.quantity == quantity for t in field.time]
            if name in request["variable"] and (lacking := (~hours.isin(held)).sum()):
                raise IncompleteResult(
                    f"The CDS sent {start[:7]} without {lacking} of its {len(hours)} hours of "
                    f"{name}. ERA5 runs some days behind the present."
                )


def _refusal(what: str, error: Exception) -> str:
    response = getattr(error, "response", None)
    detail = " ".join(str(error).split())[:400]
    if "licen" in detail.lower() or "terms" in detail.lower():
        return f"{what}: the ERA5 licence has not been accepted for this account. {_LICENCE_STEPS}"
    if response is not None and response.status_code == 401:
        return f"{what}: the Climate Data Store does not accept the key. {KEY_STEPS}"
    return (
        f"{what} was refused: {detail}. Check the study's years and area, and the address in "
        "~/.cdsapirc. Finished months are kept."
    )
