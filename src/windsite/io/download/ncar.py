"""ERA5 from NSF NCAR's archive of NetCDF files, of which only the needed chunks are fetched.

The archive has a file for each variable and month, or half month for radiation. HDF5 is asked only
where a file's chunks lie. They are fetched and decoded here, because HDF5 reads on one thread.
"""

import io
import threading
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import h5py
import numpy as np
import pandas as pd
import requests

from windsite.errors import InputError, RetrievalError
from windsite.io.download.sources import CHUNKS, NCAR_RADIATION_CHUNKS
from windsite.io.download.web import TransientError, http_get
from windsite.io.weather.field import (
    HOUR,
    RADIATION,
    TEMPERATURE,
    Field,
    coordinate,
    read_by_chunk,
)
from windsite.io.weather.netcdf import unpacked
from windsite.sites.grid import wrap_longitude

# The code in a file's name, and the variable in the file
WIND = {"u100": ("228_246_100u", "VAR_100U"), "v100": ("228_247_100v", "VAR_100V")}
SOLAR = {TEMPERATURE: ("128_167_2t", "VAR_2T"), RADIATION: ("128_169_ssrd", "SSRD")}
LATITUDES, LONGITUDES = 90 - np.arange(721) / 4, np.arange(1440) / 4
EPOCH = np.datetime64("1900-01-01T00", "h")
METADATA_BLOCK_BYTES = 2**14


def ncar_fields(url: str, solar: bool = False) -> list[Field]:
    """A field for each file since 1940, known by its name. No file is opened until it is read."""
    lon = coordinate(wrap_longitude(LONGITUDES))
    return [
        Field(
            quantity=quantity,
            file=url,
            time=time,
            lon=lon,
            lat=LATITUDES,
            read=_RemoteVariable(f"{url}/{path}", variable, time).read,
            chunks=NCAR_RADIATION_CHUNKS if quantity == RADIATION else CHUNKS["store_ncar"],
        )
        for quantity, (code, variable) in (SOLAR if solar else WIND).items()
        for path, time in _files(code, is_forecast=quantity == RADIATION)
    ]


def _files(code: str, is_forecast: bool) -> Iterator[tuple[str, np.ndarray]]:
    """Forecasts start at 06:00 and 18:00, and a file of them begins on the 1st or the 16th."""
    group = "e5.oper.fc.sfc.accumu" if is_forecast else "e5.oper.an.sfc"
    for month in np.arange(np.datetime64("1940-01"), np.datetime64("now", "M")):
        start, end = month.astype("M8[h]"), (month + 1).astype("M8[h]")
        middle = start + 15 * 24 + 6
        spans = [(start + 6, middle), (middle, end + 6)] if is_forecast else [(start, end - 1)]
        for first, last in spans:
            dates = f"{first.item():%Y%m%d%H}_{last.item():%Y%m%d%H}"
            time = np.arange(first + int(is_forecast), last + HOUR).astype("M8[ns]")
            yield f"{group}/{dates[:6]}/{group}.{code}.ll025sc.{dates}.nc", time


@dataclass
class _RemoteVariable:
    url: str
    name: str
    time: np.ndarray
    places: dict[tuple[int, ...], tuple[int, int]] = field(default_factory=dict)
    """Each chunk's first byte and size, by its first step, row and column."""
    lock: Any = field(default_factory=threading.Lock)

    def read(self, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        with self.lock:
            if not self.places:
                self._read_layout()
        return read_by_chunk(self._read_within_chunk, self.chunks, steps, rows, columns)

    def _read_within_chunk(self, *at: np.ndarray) -> np.ndarray:
        corner = tuple(int(i[0]) // n * n for i, n in zip(at, self.chunks, strict=True))
        steps, rows, columns = (i - first for i, first in zip(at, corner, strict=True))
        return unpacked(self._chunk(corner)[steps[:, None], rows, columns], self.attrs)

    def _read_layout(self) -> None:
        try:
            with h5py.File(_RangeReader(self.url)) as file:
                variable = file[self.name]
                self._check(file, variable)
                chunks: list[Any] = []
                variable.id.chunk_iter(chunks.append)
                # A forecast's start and lead time together are one axis of hours.
                leads = variable.shape[1] if variable.ndim == 4 else 1
                self.chunks = (variable.chunks[0] * leads, *variable.chunks[-2:])
                self.dtype, self.is_shuffled = variable.dtype, variable.shuffle
                packing = {"_FillValue", "missing_value", "scale_factor", "add_offset"}
                self.attrs = {
                    k: np.ravel(variable.attrs[k])[0] for k in packing & {*variable.attrs}
                }
        except requests.RequestException:
            raise
        except (OSError, RuntimeError) as error:
            raise TransientError(f"the reply is not the NetCDF file ({error})") from None
        except KeyError:
            raise self._unexpected() from None
        self.places = {
            (chunk.chunk_offset[0] * leads, *chunk.chunk_offset[-2:]): (
                chunk.byte_offset,
                chunk.size,
            )
            for chunk in chunks
        }

    def _check(self, file: h5py.File, variable: h5py.Dataset) -> None:
        """The hours and places were taken on trust from the file's name."""
        if variable.ndim == 4:
            hours = np.add.outer(file["forecast_initial_time"][:], file["forecast_hour"][:])
        else:
            hours = file["time"][:]
        if not (
            np.array_equal(EPOCH + hours.ravel().astype(int), self.time)
            and np.array_equal(file["latitude"][:], LATITUDES)
            and np.array_equal(file["longitude"][:], LONGITUDES)
            and variable.shape == (*hours.shape, LATITUDES.size, LONGITUDES.size)
            and variable.compression == "gzip"
            and variable.chunks[1:-2] == variable.shape[1:-2]
        ):
            raise self._unexpected()

    def _unexpected(self) -> RetrievalError:
        return RetrievalError(
            f"{self.url} does not have the layout of NCAR's archive. Name another store, such as "
            "download:store_google."
        )

    def _chunk(self, corner: tuple[int, ...]) -> np.ndarray:
        if corner not in self.places:
            raise InputError(
                f"{self.url} lacks a chunk of {self.name} from "
                f"{pd.Timestamp(self.time[corner[0]])}. Shorten the period, or take another store."
            )
        try:
            content = zlib.decompress(_fetch_range(self.url, *self.places[corner])[0])
            if self.is_shuffled:  # all first bytes of the values, then all second bytes, and so on
                content = np.frombuffer(content, "u1").reshape(self.dtype.itemsize, -1).T.tobytes()
            return np.frombuffer(content, self.dtype).reshape(self.chunks)
        except (zlib.error, ValueError) as error:
            if isinstance(error, requests.RequestException):
                raise
            raise TransientError(f"a chunk is damaged or cut short ({error})") from None


def _fetch_range(url: str, start: int, size: int) -> tuple[bytes, int]:
    """The bytes, and the size of the whole file."""
    with http_get(url, {"Range": f"bytes={start}-{start + size - 1}"}, stream=True) as response:
        if response.status_code == 404:
            raise InputError(
                f"{url} does not exist. NCAR's archive runs about four months behind the present: "
                "shorten the period, or set inputs.weather to download."
            )
        response.raise_for_status()
        total = response.headers.get("Content-Range", "").rpartition("/")[2]
        if response.status_code != 206 or not total.isdecimal():  # the whole file has 1.4 GB
            raise TransientError("the server did not send the byte range that was asked for")
        return response.content, int(total)


class _RangeReader(io.RawIOBase):
    """A file on a server, for HDF5's many small reads."""

    def __init__(self, url: str) -> None:
        size = METADATA_BLOCK_BYTES
        self.block = cache(lambda number: _fetch_range(url, number * size, size))
        self.position, self.size = 0, self.block(0)[1]

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def readinto(self, buffer: Any) -> int:
        first, skipped = divmod(self.position, METADATA_BLOCK_BYTES)
        last = (min(self.position + len(buffer), self.size) - 1) // METADATA_BLOCK_BYTES
        blocks = b"".join(self.block(number)[0] for number in range(first, last + 1))
        content = blocks[skipped : skipped + len(buffer)]
        buffer[: len(content)] = content
        self.position += len(content)
        return len(content)
