"""One month of ERA5 from the Climate Data Store (CDS), through its official client."""

import calendar
import logging
import math
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cdsapi
import pandas as pd
import requests
from ecmwf.datastores.processing import DownloadError, LinkError, ProcessingFailedError

from windsite.common.files import atomic_path
from windsite.errors import InputError, RetrievalError
from windsite.retrieval.retrying import PassingFailure, with_retries
from windsite.weather.field import ROUGHNESS, RUNOFF
from windsite.weather.files import open_fields

logger = logging.getLogger(__name__)
Bounds = tuple[float, float, float, float]

DATASET = "reanalysis-era5-single-levels"
GRID_DEGREES = 0.25
FIRST_POLL_S, LONGEST_POLL_S = 0.5, 60.0
_VARIABLES = {
    "u100": "100m_u_component_of_wind",
    "v100": "100m_v_component_of_wind",
    ROUGHNESS: "forecast_surface_roughness",
    RUNOFF: "runoff",
}
_SITE = "https://cds.climate.copernicus.eu"
_KEY_STEPS = (
    f"Register at {_SITE}, open {_SITE}/how-to-api and copy its `url:` and `key:` lines into "
    "~/.cdsapirc, or set CDSAPI_URL and CDSAPI_KEY. Then run again."
)
_LICENCE_STEPS = (
    f"Log in, open {_SITE}/datasets/{DATASET}?tab=download and accept the terms of use at the foot "
    "of the page. Then run again."
)


def retrieve_era5_month(
    year: int, month: int, bounds: Bounds, target: str | Path, *, runoff: bool
) -> None:
    """Save hourly 100 m wind, roughness and, if asked, runoff over (west, south, east, north).

    With runoff the CDS sends a zip of two NetCDF files, which is kept as it is, under `target`.
    """
    request = month_request(year, month, bounds, runoff=runoff)
    url, key = credentials()
    what = f"ERA5 for {year}-{month:02d}"

    def redact(text: str) -> str:
        return text.replace(key, "<key>")

    with atomic_path(target) as scratch:
        try:
            _fetch(_client(url, key, redact), request, scratch, what, redact)
            return
        except RetrievalError as error:
            failure = f"{error} Run again later: finished months are kept."
        except (requests.RequestException, ProcessingFailedError) as error:
            failure = _refusal(what, error)
        except (LinkError, KeyError, AssertionError):
            failure = f"{what}: {url} does not answer as the CDS does. {_KEY_STEPS}"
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


def credentials() -> tuple[str, str]:
    """The CDS address and key, or a RetrievalError with the steps to get one. Uses no network."""
    try:
        url, key, _ = cdsapi.api.get_url_key_verify(None, None, None)
    except Exception:  # the client raises nothing narrower
        url = key = ""
    url, key = (text.strip().strip("'\"") for text in (url, key))
    if not url or not key:
        raise RetrievalError(f"ERA5 needs a key for the Climate Data Store. {_KEY_STEPS}")
    if ":" in key or url.rstrip("/").endswith("/v2"):
        raise RetrievalError(f"The key or address is that of the old, closed CDS. {_KEY_STEPS}")
    if not (key.isascii() and key.isprintable()) or " " in key:
        raise RetrievalError(f"The CDS key holds spaces or stray characters. {_KEY_STEPS}")
    return url.rstrip("/"), key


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


def _fetch(
    client: Any, request: dict[str, Any], path: Path, what: str, redact: Callable[[str], str]
) -> None:
    """Each step is retried alone, so that a lost connection keeps the place in the queue."""
    job = with_retries(lambda: client.retrieve(DATASET, request), what, redact)
    wait_s = FIRST_POLL_S
    while not with_retries(lambda: job.results_ready, what, redact):
        time.sleep(wait_s)
        wait_s = min(1.5 * wait_s, LONGEST_POLL_S)
    with_retries(lambda: _download(job, request, path), what, redact)


def _download(job: Any, request: dict[str, Any], path: Path) -> None:
    try:
        job.download(str(path))
    except (DownloadError, FileNotFoundError, AssertionError):
        raise PassingFailure("the file did not arrive whole") from None
    try:
        _check_content(path, request)
    except InputError as error:
        raise PassingFailure(str(error).replace(path.name, "the reply")) from None


def _check_content(path: Path, request: dict[str, Any]) -> None:
    start = f"{request['year'][0]}-{request['month'][0]}-01"
    hours = pd.date_range(start, periods=24 * len(request["day"]), freq="h")
    with open_fields(path) as fields:
        for quantity, name in _VARIABLES.items():
            held = [t for field in fields if field.quantity == quantity for t in field.time]
            if name in request["variable"] and (lacking := (~hours.isin(held)).sum()):
                raise RetrievalError(
                    f"The CDS sent {start[:7]} without {lacking} of its {len(hours)} hours of "
                    f"{name}. ERA5 runs some days behind the present."
                )


def _refusal(what: str, error: Exception) -> str:
    response = getattr(error, "response", None)
    detail = " ".join(str(error).split())[:400]
    if "licen" in detail.lower() or "terms" in detail.lower():
        return f"{what}: the ERA5 licence has not been accepted for this account. {_LICENCE_STEPS}"
    if response is not None and response.status_code == 401:
        return f"{what}: the Climate Data Store does not accept the key. {_KEY_STEPS}"
    return (
        f"{what} was refused: {detail}. Check the study's years and area, and the address in "
        "~/.cdsapirc. Finished months are kept."
    )
