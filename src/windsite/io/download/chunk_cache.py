"""Chunks of remote stores, kept once they have been decoded and found whole."""

import hashlib
import time
import uuid
import zlib
from pathlib import Path

import numcodecs
import numpy as np

from windsite.io.download.cache import cache_failure
from windsite.io.weather.field import PRELIMINARY_DAYS, Field, block_of
from windsite.io.weather.store import by_chunk

WIDEST_KEPT_WHOLE, BAND = 64, 32
PRELIMINARY_KEPT_S = 2 * 86_400
_CODEC = numcodecs.Blosc("zstd", 1, numcodecs.Blosc.SHUFFLE)


def read_through_cache(
    field: Field, folder: Path, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    values = np.empty((steps.size, rows.size), np.float32)
    for now, points in by_chunk(field, steps, rows, columns):
        wanted = _from_chunk(field, folder, steps[now], rows[points], columns[points])
        values[block_of(now, points, rows.size)] = wanted
    return values


def _from_chunk(
    field: Field, folder: Path, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    shape = field.lon.shape if field.lon.ndim == 2 else (field.lat.size, field.lon.size)
    length = field.chunks[0]
    first = steps[0] // length * length
    all_steps = np.arange(first, min(first + length, field.time.size))
    kept_rows, kept_columns = map(_kept, (rows, columns), field.chunks[1:], shape)
    grid = np.meshgrid(kept_rows, kept_columns, indexing="ij")
    at = np.searchsorted(kept_rows, rows) * kept_columns.size
    at += np.searchsorted(kept_columns, columns)
    # Named by its true places and time, so that a store that is laid out anew cannot mislead.
    places = (
        [axis[*grid] for axis in (field.lat, field.lon)]
        if field.lon.ndim == 2
        else [field.lat[kept_rows], field.lon[kept_columns]]
    )
    name = hashlib.sha256(b" ".join(axis.tobytes() for axis in places)).hexdigest()[:16]
    start = field.time[first].astype("M8[h]")
    path = folder / field.quantity / str(start.astype("M8[Y]")) / f"{start}_{name}"

    def chosen(chunk: np.ndarray) -> np.ndarray:
        return chunk.take(steps - first, axis=0).take(at, axis=1)

    chunk = _load(path, grid[0].size, field.time[steps.max()])
    # The last chunk of a store grows, so an earlier copy may lack the hours.
    if len(chunk) > steps.max() - first and not np.isnan(values := chosen(chunk)).any():
        return values
    chunk = field.read(all_steps, grid[0].ravel(), grid[1].ravel())
    if not np.isnan(values := chosen(chunk)).any():
        _save(path, chunk)
    return values


def _kept(wanted: np.ndarray, extent: int, size: int) -> np.ndarray:
    """The rows or columns to keep: a whole chunk, but of a map of the globe only the near bands."""
    first = wanted[0] // extent * extent
    held = np.arange(first, min(first + extent, size))
    return held if held.size <= WIDEST_KEPT_WHOLE else held[np.isin(held // BAND, wanted // BAND)]


def _load(path: Path, points: int, last_hour: np.datetime64) -> np.ndarray:
    """With no rows if the chunk is not here, is damaged or is out of date."""
    try:
        content, fetched_s = path.read_bytes(), path.stat().st_mtime
    except OSError:
        return np.empty(0)
    final_s = last_hour.astype("M8[s]").astype(int) + PRELIMINARY_DAYS * 86_400
    may_be_revised = fetched_s < final_s and time.time() - fetched_s > PRELIMINARY_KEPT_S
    if may_be_revised or len(content) <= 4 or _checksum(content[4:]) != content[:4]:
        return np.empty(0)
    return np.frombuffer(_CODEC.decode(content[4:]), np.float32).reshape(-1, points)


def _save(path: Path, chunk: np.ndarray) -> None:
    """Without `atomic_path`, whose search for leftovers is slow among thousands of files."""
    content, scratch = _CODEC.encode(chunk), path.with_name(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(_checksum(content) + content)
        scratch.replace(path)
    except OSError as error:
        scratch.unlink(missing_ok=True)
        raise cache_failure(path.parent, error) from error


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)
