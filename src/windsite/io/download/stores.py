"""A study's weather from Zarr stores, on disk or on a server, with retries and a cache.

The cache holds decoded values, not the server's replies. So an error page is never kept, and of a
map of the globe only the part near the study takes up room.
"""

import asyncio
import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import requests
import zarr
from zarr.abc.store import OffsetByteRequest, RangeByteRequest
from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec
from zarr.storage import FsspecStore, MemoryStore, WrapperStore

from windsite.common.files import is_address, is_store
from windsite.common.period import Period
from windsite.errors import InputError, RetrievalError
from windsite.io.download.cache import cache_errors, cache_path, locked
from windsite.io.download.sources import (
    KEY_STEPS,
    credentials,
    public_stores,
    source,
    store_at,
)
from windsite.io.download.web import (
    Progress,
    RetriesExhausted,
    TransientError,
    http_get,
    refuse_if_offline,
    refuse_web_page,
    with_retries,
)
from windsite.io.weather.extract import Sampling, study_selections
from windsite.io.weather.field import PRELIMINARY_DAYS, ROUGHNESS, Field, read_by_chunk
from windsite.io.weather.files import checked, open_fields
from windsite.io.weather.store import DamagedStore, NoStore, store_fields
from windsite.io.weather.subset import Selection, write_subset

logger = logging.getLogger(__name__)
REQUESTS_AT_ONCE = 8
WIDEST_CACHED_WHOLE, BAND = 300, 32
MOST_STEPS = 10**7  # of a cached array, so that it has room when its store grows
_PAGE_STARTS = (b"<!doctype", b"<html", b"<?xml")
_METADATA = ("zarr.json", ".zgroup", ".zattrs", ".zarray", ".zmetadata")


@contextmanager
def open_anywhere(address: str | Path, solar: bool = False) -> Iterator[list[Field]]:
    """The fields of a file, a store on disk, or a store at an address."""
    if is_address(address):
        yield checked(remote_fields(str(address), solar))
    else:
        with open_fields(address, solar) as fields:
            yield fields


def retrieve_store(
    addresses: Sequence[str | Path] | None,
    period: Period,
    cells: pd.DataFrame | None,
    land: pd.DataFrame | None,
    target: str | Path,
    sampling: Sampling = "nearest",
) -> None:
    """Save what `extract_weather` will ask for as `target`, which it reads like any other file.

    Without `addresses` the public store that suits this installation is read. Its roughness is
    left out, since only one of them has any and the choice must not change the result.
    """

    def choose(fields: Sequence[Field]) -> list[Selection]:
        used = [field for field in fields if addresses or field.quantity != ROUGHNESS]
        return study_selections(used, period, cells, land, sampling)

    copy_from_stores(addresses, choose, target)


def copy_from_stores(
    addresses: Sequence[str | Path] | None,
    choose: Callable[[Sequence[Field]], list[Selection]],
    target: str | Path,
    solar: bool = False,
) -> None:
    """Save the chosen parts as `target`. If a public store fails, its mirrors are tried in turn.

    Without `addresses`, so are the other public stores that this installation can read.
    """
    if not addresses:
        attempts = [[url] for row in public_stores(solar) for url in row.addresses or [row.url]]
    elif len(addresses) == 1 and (row := store_at(str(addresses[0]))):
        attempts = [[url] for url in row.addresses]
    else:
        attempts = [list(map(str, addresses))]
    for attempt, following in pairwise(attempts):
        try:
            return _copy(attempt, choose, target, solar)
        except (RetrievalError, NoStore) as error:
            logger.warning("%s Turning to %s.", error, following[0])
    return _copy(attempts[-1], choose, target, solar)


def _copy(addresses: list[str], choose: Callable, target: str | Path, solar: bool) -> None:
    with ExitStack() as stack:
        opened = [stack.enter_context(open_anywhere(address, solar)) for address in addresses]
        selections = choose([field for fields in opened for field in fields])
        blocks = sum(1 for part in selections for _ in part.blocks())
        logger.info("Reading %d blocks from %s.", blocks, ", ".join(addresses))
        waits_for_servers = any(map(is_address, addresses)) and all(map(is_store, addresses))
        progress = Progress("Reading the weather", blocks, "blocks")
        write_subset(
            selections, target, REQUESTS_AT_ONCE if waits_for_servers else 1, progress.show
        )


def remote_fields(address: str, solar: bool = False) -> list[Field]:
    """An address that ends in `#group` is that group of an Icechunk repository."""
    refuse_if_offline(address)
    url, _, group = address.rstrip("/").partition("#")

    def opened() -> list[Field]:
        if (row := store_at(address)) and row.name == "store_ncar":
            from windsite.io.download.ncar import ncar_fields  # it loads a second HDF5 library

            return ncar_fields(url, solar)
        if group:
            return store_fields(_icechunk_store(url), address, group, solar)
        if not url.startswith(("http://", "https://")):
            return store_fields(_fsspec_store(url), address, solar=solar)
        store = _WebStore(url)
        try:
            return store_fields(store, address, solar=solar)
        except InputError:
            if store.forbidden:
                raise store.refusal() from None
            raise

    def cached(field: Field) -> Field:
        remote = replace(field, read=partial(_retried, field.read, address))
        read_chunk = partial(_read_chunk, remote, folder)
        return replace(field, read=partial(read_by_chunk, read_chunk, field.chunks))

    folder = cache_path("stores", address)
    return [cached(field) for field in _retried(opened, address)]


def _retried(action: Any, address: str, *arguments: np.ndarray) -> Any:
    def attempt() -> Any:
        try:
            return action(*arguments)
        except DamagedStore as error:
            raise TransientError(
                str(error).replace(address, "it", 1).removesuffix(" Fetch or copy it again.")
            ) from None
        except Exception as error:
            # Neither library has types for its transient failures.
            is_fsspec = isinstance(error, OSError) and not address.startswith("http")
            if is_fsspec or type(error).__module__.startswith("icechunk"):
                raise TransientError(" ".join(str(error).split())[:300]) from None
            raise

    try:
        return with_retries(attempt, f"Reading {address}")
    except requests.RequestException as error:
        raise RetrievalError(f"{address} cannot be read: {error}. Check the address.") from None
    except RetriesExhausted as error:
        raise RetrievalError(f"{error} Run again later: what has arrived is kept.") from None


def _icechunk_store(url: str) -> Any:
    try:
        import icechunk

        storage = getattr(icechunk, "http_storage")(url)  # noqa: B009 (release 1 has none)
    except (ImportError, AttributeError):
        raise InputError(
            f"{url} needs the package icechunk 2, which comes with windsite from Python 3.12 on. "
            "Use a later Python, or another store."
        ) from None
    icechunk.set_logs_filter("error")
    return icechunk.Repository.open(storage).readonly_session("main").store


def _fsspec_store(url: str) -> FsspecStore:
    try:
        return FsspecStore.from_url(url, read_only=True)
    except (ImportError, ValueError) as error:
        raise InputError(f"{url} cannot be opened: {error}. Or give its https address.") from None


class _WebStore(WrapperStore):
    """Keys by HTTP. It can list nothing, so the metadata must be consolidated."""

    def __init__(self, url: str) -> None:
        super().__init__(MemoryStore(read_only=True))
        self.url, self.forbidden = url, False
        # The key goes to ECMWF's store alone. Other hosts get what ~/.netrc has for them.
        at_ecmwf = urlsplit(url)[:2] == urlsplit(source("store_ecmwf").url)[:2]
        self._auth = partial(_with_bearer, credentials()[1]) if at_ecmwf else None

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        content = await asyncio.to_thread(self._get, key, byte_range)
        return None if content is None else prototype.buffer.from_bytes(content)

    def _get(self, key: str, byte_range: Any) -> bytes | None:
        headers = {"Range": _range_header(byte_range)} if byte_range else {}
        response = http_get(f"{self.url}/{key}", headers, auth=self._auth)
        status = response.status_code
        if status == 403 and key.endswith(_METADATA):  # S3's word for a key that is not there
            self.forbidden = True
            return None
        if status == 404:
            return None
        if status in (401, 403):
            raise self.refusal()
        response.raise_for_status()
        if byte_range and status != 206:
            raise RetrievalError(f"{self.url} is sharded, but its server sends no byte ranges.")
        if key.endswith(_METADATA) or response.content[:15].lower().startswith(_PAGE_STARTS):
            refuse_web_page(response.content)
        return response.content

    def refusal(self) -> RetrievalError:
        if self._auth:
            return RetrievalError(f"{self.url} does not accept the CDS key. {KEY_STEPS}")
        return RetrievalError(
            f"{self.url} refuses access. Check the address; if it needs a login, put that in "
            "~/.netrc."
        )


def _with_bearer(key: str, request: requests.PreparedRequest) -> requests.PreparedRequest:
    request.headers["Authorization"] = f"Bearer {key}"
    return request


def _range_header(wanted: Any) -> str:
    if isinstance(wanted, RangeByteRequest):
        return f"bytes={wanted.start}-{wanted.end - 1}"
    if isinstance(wanted, OffsetByteRequest):
        return f"bytes={wanted.offset}-"
    return f"bytes=-{wanted.suffix}"


def _read_chunk(
    field: Field, folder: Path, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Values within one chunk of the store, through a Zarr array that has NaN where it has none."""
    shape = field.lon.shape if field.lon.ndim == 2 else (field.lat.size, field.lon.size)
    kept_rows, kept_columns = map(_kept, (rows, columns), field.chunks[1:], shape)
    grid = np.reshape(np.meshgrid(kept_rows, kept_columns, indexing="ij"), (2, -1))
    at = kept_rows.searchsorted(rows) * kept_columns.size + kept_columns.searchsorted(columns)
    # Named by its true places and times, so that a store that is laid out anew cannot mislead.
    length = field.chunks[0]
    layout = (field.lat, field.lon, field.time[:2], grid, np.array(length))
    name = hashlib.sha256(b" ".join(part.tobytes() for part in layout)).hexdigest()[:16]
    with locked(folder):
        cache = zarr.open_array(
            folder / field.quantity / name,
            mode="a",
            shape=(MOST_STEPS, grid.shape[1]),
            chunks=(length, grid.shape[1]),
            dtype="f4",
            fill_value=np.nan,
            codecs=[BytesCodec(), BloscCodec(cname="zstd", clevel=1), Crc32cCodec()],
        )
    number, wanted = steps[0] // length, np.ix_(steps % length, at)
    with suppress(ValueError, OSError):  # a damaged copy fails its checksum
        if not np.isnan(values := np.asarray(cache.blocks[number])[wanted]).any():
            return values
    held = np.arange(number * length, min((number + 1) * length, field.time.size))
    chunk = np.full(cache.chunks, np.nan, np.float32)
    chunk[: held.size] = field.read(held, *grid)
    values = chunk[wanted]
    final_until = np.datetime64("now") - np.timedelta64(PRELIMINARY_DAYS, "D")
    chunk[np.flatnonzero(field.time[held] > final_until)] = np.nan
    with cache_errors(folder):
        cache.blocks[number] = chunk
    return values


def _kept(wanted: np.ndarray, extent: int, size: int) -> np.ndarray:
    """The rows or columns to keep: a whole chunk, but of a map of the globe only the near bands."""
    first = wanted[0] // extent * extent
    held = np.arange(first, min(first + extent, size))
    return held if held.size <= WIDEST_CACHED_WHOLE else held[np.isin(held // BAND, wanted // BAND)]
