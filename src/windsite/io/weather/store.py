"""Zarr stores. Zarr gives a fill value for a chunk that is absent; here that is an error."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.abc.store import Store
from zarr.storage import LocalStore, WrapperStore

from windsite.errors import InputError, WindsiteError
from windsite.io.weather.field import RUNOFF, Field, hour_label, read_by_chunk
from windsite.io.weather.netcdf import netcdf_fields

DAY_HOURS = 24


class DamagedStore(InputError):
    """Some bytes of a store are not what its metadata says."""


class NoStore(InputError):
    """There is no store at the address."""


class StoreFailure(Exception):
    """Carries the failure of a store's own `get` past the handling of decoding errors."""


class _Absent(Exception):
    pass


class _Strict(WrapperStore):
    """While a store is opened, absent keys are normal: Zarr probes for its formats."""

    is_strict = False
    _supports_sync_io = False  # which would go past `get`

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        try:
            content = await self._store.get(key, prototype, byte_range)
        except Exception as error:
            raise StoreFailure from error
        if content is None and self.is_strict:
            raise _Absent(key)
        return content

    async def get_ranges(self, key: str, byte_ranges: Any, **options: Any) -> Any:
        """Later releases of Zarr read shards through this."""
        for number, byte_range in enumerate(byte_ranges):
            yield [(number, await self.get(key, options["prototype"], byte_range))]

    def _with_store(self, store: Store) -> Any:
        return self


def store_fields(
    store: Store | Path, name: str, group: str | None = None, solar: bool = False
) -> list[Field]:
    strict = _Strict(LocalStore(store, read_only=True) if isinstance(store, Path) else store)
    options: dict[str, Any] = {"mask_and_scale": False, "decode_timedelta": False, "cache": False}
    try:
        with warnings.catch_warnings(action="ignore"):  # on metadata that is not consolidated
            dataset = xr.open_dataset(strict, engine="zarr", group=group, **options)  # type: ignore
            fields = netcdf_fields(dataset, name, solar)
    except StoreFailure as failure:
        raise failure.__cause__ or failure from None
    except WindsiteError:
        raise
    except FileNotFoundError:
        raise NoStore(f"{name} is not a Zarr store of arrays. Check the address.") from None
    except Exception as error:  # each codec has errors of its own
        raise DamagedStore(f"{name} cannot be read as a Zarr store ({error}).") from None
    if not dataset.variables:
        raise InputError(
            f"{name} lists no variables. Name the group that holds them; a store on a web server "
            "also needs consolidated metadata (zarr.consolidate_metadata)."
        )
    strict.is_strict = True
    for field in fields:
        _check_axes(field)
    is_sharded = any(array.encoding.get("shards") for array in dataset.data_vars.values())
    return [replace(field, read=partial(_read, field, is_sharded)) for field in fields]


def _check_axes(field: Field) -> None:
    """An absent chunk of a coordinate shows as one value, repeated."""
    axes = [field.time, field.lat, field.lon] if field.lon.ndim == 1 else [field.time]
    if any((axis[1:] == axis[:-1]).any() for axis in axes):
        raise InputError(
            f"{field.file} repeats a time, latitude or longitude. A chunk of its coordinates may "
            "be missing: copy the store again."
        )


def _read(
    field: Field, is_sharded: bool, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    def varying_wind(*at: np.ndarray) -> np.ndarray:
        """A chunk that is absent from its shard shows only in its values."""
        if (values := field.read(*at)).size >= DAY_HOURS and np.ptp(values) == 0:
            raise _Absent("in a shard")
        return values

    first, last = (hour_label(time) for time in field.time[[steps.min(), steps.max()]])
    part = f"{field.quantity} within {first} to {last}"
    try:
        if is_sharded and field.quantity[-1].isdigit():
            return read_by_chunk(varying_wind, field.chunks, steps, rows, columns)
        return field.read(steps, rows, columns)
    except StoreFailure as failure:
        raise failure.__cause__ or failure from None
    except _Absent as absent:
        zeros = " If it held only zeros, write it with write_empty_chunks=True."
        raise InputError(
            f"{field.file} lacks the chunk {absent}, of {part}. If the store's data ends before "
            "its time axis does, shorten the period; if it is a copy, copy it again."
            + zeros
            * (field.quantity == RUNOFF)
        ) from None
    except Exception as error:
        cause = error.__cause__ if isinstance(error, InputError) else error
        raise DamagedStore(
            f"{field.file} has a chunk of {part} that is damaged or cut short ({cause}). "
            "Fetch or copy it again."
        ) from None
