"""A Zarr store on a server, read with retries and through the cache."""

import asyncio
import threading
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import requests
from zarr.abc.store import OffsetByteRequest, RangeByteRequest
from zarr.storage import FsspecStore, MemoryStore, WrapperStore

from windsite.errors import InputError, RetrievalError
from windsite.io.download.cache import cache_path
from windsite.io.download.cds_key import KEY_STEPS, credentials
from windsite.io.download.chunk_cache import read_through_cache
from windsite.io.download.retrying import GaveUp, PassingFailure, with_retries
from windsite.io.download.sources import source
from windsite.io.download.web import HEADERS, TIMEOUT_S, refuse_if_offline, refuse_web_page
from windsite.io.weather.field import Field
from windsite.io.weather.store import Undecodable, store_fields

_PAGE_STARTS = (b"<!doctype", b"<html", b"<?xml")
_METADATA = ("zarr.json", ".zgroup", ".zattrs", ".zarray", ".zmetadata")


def remote_fields(address: str) -> list[Field]:
    """An address that ends in `#group` is that group of an Icechunk repository."""
    refuse_if_offline(address)
    url, _, group = address.rstrip("/").partition("#")

    def opened() -> list[Field]:
        if group:
            return store_fields(_icechunk_store(url), address, group)
        if not url.startswith(("http://", "https://")):
            return store_fields(_fsspec_store(url), address)
        store = _WebStore(url)
        try:
            return store_fields(store, address)
        except InputError:
            if store.forbidden:
                raise store.refusal() from None
            raise

    fields = [
        replace(field, read=partial(_retried, field.read, address))
        for field in _retried(opened, address)
    ]
    folder = cache_path("stores", address)
    return [replace(field, read=partial(read_through_cache, field, folder)) for field in fields]


def _retried(action: Any, address: str, *arguments: np.ndarray) -> Any:
    def attempt() -> Any:
        try:
            return action(*arguments)
        except Undecodable as error:
            raise PassingFailure(
                str(error).replace(address, "it", 1).removesuffix(" Fetch or copy it again.")
            ) from None
        except Exception as error:
            # Neither library has types for the failures that may pass.
            is_fsspec = isinstance(error, OSError) and not address.startswith("http")
            if is_fsspec or type(error).__module__.startswith("icechunk"):
                raise PassingFailure(" ".join(str(error).split())[:300]) from None
            raise

    try:
        return with_retries(attempt, f"Reading {address}")
    except requests.RequestException as error:
        raise RetrievalError(f"{address} cannot be read: {error}. Check the address.") from None
    except GaveUp as error:
        raise RetrievalError(f"{error} Run again later: what has arrived is kept.") from None


def _icechunk_store(url: str) -> Any:
    try:
        import icechunk

        storage = icechunk.http_storage(url)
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
        self.url, self.forbidden, self._thread = url, False, threading.local()
        # The key goes to ECMWF's store alone. Other hosts get what ~/.netrc has for them.
        at_ecmwf = urlsplit(url)[:2] == urlsplit(source("store_ecmwf").url)[:2]
        self._auth = partial(_with_bearer, credentials()[1]) if at_ecmwf else None

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        content = await asyncio.to_thread(self._get, key, byte_range)
        return None if content is None else prototype.buffer.from_bytes(content)

    def _get(self, key: str, byte_range: Any) -> bytes | None:
        if not hasattr(self._thread, "session"):
            self._thread.session = requests.Session()
        headers = HEADERS | ({"Range": _range_header(byte_range)} if byte_range else {})
        response = self._thread.session.get(
            f"{self.url}/{key}", headers=headers, auth=self._auth, timeout=TIMEOUT_S
        )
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
