"""GRIB files, read message by message. Nothing is written beside them."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import eccodes
import numpy as np

from windsite.common.gridded import unreadable
from windsite.errors import InputError
from windsite.io.weather.field import ROUGHNESS, SOLAR_NAMES, Field, coordinate, quantity_named
from windsite.io.weather.netcdf import ROUGHNESS_NAMES, wind_part
from windsite.sites.grid import wrap_longitude

MISSING = 1e30
PROJECTIONS = ("lambert", "lambert_lam", "polar_stereographic", "rotated_ll")
FEW_VALUES = 100
"""Parsing a message costs far more than its values, so this few are kept from the first scan."""


class _Message(NamedTuple):
    time: str
    offset: int
    length: int
    values: np.ndarray | None


def grib_fields(path: Path, name: str, solar: bool = False) -> list[Field]:
    """One field for each variable and grid in the file."""
    messages = defaultdict(list)
    grids = {}
    try:
        with path.open("rb") as file:
            while (message := eccodes.codes_grib_new_from_file(file)) is not None:
                try:
                    get = partial(eccodes.codes_get, message)
                    quantity = SOLAR_NAMES.get(get("shortName", str)) if solar else _quantity(get)
                    if quantity:
                        key = (quantity, get("md5GridSection", str))
                        if key not in grids:
                            grids[key] = _grid(message, name)
                        messages[key].append(_listed(message, grids[key][0].size <= FEW_VALUES))
                finally:
                    eccodes.codes_release(message)
    except eccodes.CodesInternalError as error:
        raise unreadable(name, error) from error
    return [_field(path, name, key[0], found, *grids[key]) for key, found in messages.items()]


def _quantity(get: Callable) -> str | None:
    name = get("shortName", str)
    if (part := wind_part(name)) and get("typeOfLevel", str) == "heightAboveGround":
        return f"{part}{get('level', int)}"
    return ROUGHNESS if name in ROUGHNESS_NAMES else quantity_named(name)


def _listed(message: int, with_values: bool) -> _Message:
    day, clock, offset, length = (
        eccodes.codes_get(message, key, int)
        for key in ("validityDate", "validityTime", "offset", "totalLength")
    )
    date = f"{day // 10000}-{day // 100 % 100:02d}-{day % 100:02d}"
    time = f"{date}T{clock // 100:02d}:{clock % 100:02d}"
    return _Message(time, offset, length, _values(message) if with_values else None)


def _values(message: int) -> np.ndarray:
    eccodes.codes_set(message, "missingValue", MISSING)
    return eccodes.codes_get_values(message)


def _grid(message: int, name: str) -> tuple[np.ndarray, np.ndarray, bool]:
    """Each value's longitude and latitude, and whether the values are means."""
    if (kind := eccodes.codes_get(message, "gridType")) not in ("regular_ll", *PROJECTIONS):
        raise InputError(
            f"{name} is on a {kind} grid. Download it on a regular one (grid: [0.25, 0.25])."
        )
    lon = coordinate(wrap_longitude(eccodes.codes_get_array(message, "longitudes")))
    lat = coordinate(eccodes.codes_get_array(message, "latitudes"))
    if kind in PROJECTIONS:
        by_column = eccodes.codes_get(message, "jPointsAreConsecutive", int)
        width = eccodes.codes_get(message, "Nj" if by_column else "Ni", int)
        lon, lat = lon.reshape(-1, width), lat.reshape(-1, width)
    return lon, lat, eccodes.codes_get(message, "stepType").startswith("avg")


def _field(
    path: Path,
    name: str,
    quantity: str,
    messages: list[_Message],
    lon: np.ndarray,
    lat: np.ndarray,
    averaged: bool,
) -> Field:
    if lon.ndim == 2:
        lon_axis, lat_axis, position = lon, lat, np.arange(lon.size).reshape(lon.shape)
    else:
        lon_axis, column_of = np.unique(lon, return_inverse=True)
        lat_axis, row_of = np.unique(lat, return_inverse=True)
        position = np.zeros((lat_axis.size, lon_axis.size), int)
        position[row_of, column_of] = np.arange(lon.size)
    time = np.array([message.time for message in messages], "M8[ns]")

    def read(steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        wanted = position[rows, columns]
        values = np.empty((steps.size, wanted.size), np.float32)
        with path.open("rb") as file:
            for row, step in enumerate(steps):
                _, offset, length, grid = messages[step]
                if grid is None:
                    file.seek(offset)
                    grid = _decode(file.read(length), name)
                values[row] = grid[wanted]
        return np.where(values == np.float32(MISSING), np.nan, values)

    return Field(quantity, name, time, lon_axis, lat_axis, read, averaged)


def _decode(content: bytes, name: str) -> np.ndarray:
    try:
        message = eccodes.codes_new_from_message(content)
        try:
            return _values(message)
        finally:
            eccodes.codes_release(message)
    except eccodes.CodesInternalError as error:
        raise unreadable(name, error) from error
