"""One month of ERA5 from the Climate Data Store (CDS), through its official client."""

import calendar
import json
import logging
import math
import shutil
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cdsapi
import pandas as pd
import requests
from ecmwf.datastores.processing import LinkError, ProcessingFailedError

from windsite.common.files import atomic_path
from windsite.errors import InputError, RetrievalError
from windsite.io.download.cache import cache_path, linked, sole_use
from windsite.io.download.cds_key import KEY_STEPS, SITE, credentials
from windsite.io.download.cds_queue import QueuedRequest, WrongResult
from windsite.io.download.retrying import PassingFailure, with_retries
from windsite.io.download.web import fetch_file, refuse_if_offline
from windsite.io.weather.field import PRELIMINARY_DAYS, ROUGHNESS, RUNOFF
from windsite.io.weather.files import open_fields

logger = logging.getLogger(__name__)
Bounds = tuple[float, float, float, float]

DATASET = "reanalysis-era5-single-levels"
GRID_DEGREES = 0.25
_VARIABLES = {
    "u100": "100m_u_component_of_wind",
    "v100": "100m_v_component_of_wind",
    ROUGHNESS: "forecast_surface_roughness",
    RUNOFF: "runoff",
}
_LICENCE_STEPS = (
    f"Log in, open {SITE}/datasets/{DATASET}?tab=download and accept the terms of use at the foot "
    "of the page. Then run again."
)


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

    with sole_use(place) as folder, atomic_path(target) as scratch:
        month_file = folder / "month"
        try:
            if not _is_sound(month_file, request):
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
            raise PassingFailure("the file did not arrive whole")
        _check_content(new, request)
        new.replace(path)
    except InputError as error:
        raise PassingFailure(str(error).replace("reply", "the reply", 1)) from None
    finally:
        new.unlink(missing_ok=True)


def _is_sound(path: Path, request: dict[str, Any]) -> bool:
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
                raise WrongResult(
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
