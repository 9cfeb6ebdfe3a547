"""Synthetic weather, written in the form of an ERA5 download."""

from collections.abc import Callable
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyogrio.raw
import shapely
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from windsite.common.files import atomic_path, write_failure
from windsite.common.land import natural_earth_path, on_land
from windsite.common.period import Period
from windsite.sites.grid import Bounds, grid_axis, snap
from windsite.synthetic.fields import Runoff, Wind, hours_since_epoch, sea_roughness_m

MASK_DEGREES = 0.25
COAST_CELLS = 2
"""Land slows the wind this many mask cells out to sea."""
LAND_ROUGHNESS_M = 0.3
VALUES_PER_BLOCK = 1_500_000
# Name: unit, packing step and description. Packed values halve the files.
VARIABLES = {
    "u100": ("m s**-1", 0.002, "100 metre U wind component"),
    "v100": ("m s**-1", 0.002, "100 metre V wind component"),
    "fsr": ("m", 1e-5, "Forecast surface roughness"),
    "ro": ("m", 1e-7, "Runoff"),
}
LARGEST_PACKED = 32766


def write_synthetic_era5(
    path: str | Path, piece: Period, bounds: Bounds, grid_degrees: float, seed: int
) -> None:
    """Write hourly weather on the grid that covers `bounds` (west, south, east, north).

    A value depends only on its place, its hour and the seed.
    """
    west, south, east, north = bounds
    reach = 0.999 * grid_degrees
    lon_axis = grid_axis(west - reach, east + reach, grid_degrees)
    lat_axis = grid_axis(south - reach, north + reach, grid_degrees)[::-1]
    times = piece.times().to_numpy()
    lon, lat = (axis.ravel() for axis in np.meshgrid(lon_axis, lat_axis))
    weather, block = _packed_weather(lon, lat, seed), max(VALUES_PER_BLOCK // lon.size, 1)
    with atomic_path(path) as scratch:
        try:
            with netCDF4.Dataset(scratch, "w") as file:
                _define(file, times, lon_axis, lat_axis, seed)
                for now in (slice(start, start + block) for start in range(0, times.size, block)):
                    for name, packed in weather(times[now]).items():
                        file[name][now] = packed.reshape(-1, lat_axis.size, lon_axis.size)
        except RuntimeError as error:  # netCDF4 reports a full disk this way
            raise write_failure(path, error) from error


def _define(
    file: netCDF4.Dataset, times: np.ndarray, lon: np.ndarray, lat: np.ndarray, seed: int
) -> None:
    file.set_fill_off()
    file.Conventions = "CF-1.7"
    file.title = "SYNTHETIC weather in the form of ERA5. Not an observation or a reanalysis."
    file.synthetic = "weather"
    file.seed = str(seed)
    axes = {
        "valid_time": (times.astype("M8[s]").astype(np.int64), "seconds since 1970-01-01"),
        "latitude": (lat, "degrees_north"),
        "longitude": (lon, "degrees_east"),
    }
    for name, (values, units) in axes.items():
        file.createDimension(name, len(values))
        axis = file.createVariable(name, values.dtype, (name,))
        axis.units = units
        axis[:] = values
    for name, (units, step, description) in VARIABLES.items():
        variable = file.createVariable(name, "i2", tuple(axes))
        variable.setncatts(
            {"units": units, "long_name": f"{description} (synthetic)", "scale_factor": step}
        )
        variable.set_auto_maskandscale(False)


def synthetic_wind_at(cells: pd.DataFrame, times: pd.Index, seed: int) -> xr.Dataset:
    """The wind speed and roughness that extraction would find at these cells in the files."""
    weather = _packed_weather(cells["lon"].to_numpy(), cells["lat"].to_numpy(), seed)
    packed = weather(times.to_numpy())
    u, v, fsr = (packed[name] * np.float32(VARIABLES[name][1]) for name in ("u100", "v100", "fsr"))
    return xr.Dataset(
        {"wind_speed": (("time", "site"), np.hypot(u, v)), "roughness": (("time", "site"), fsr)},
        {"time": times, "site": cells.index.to_numpy(str)},
    )


def _packed_weather(
    lon: np.ndarray, lat: np.ndarray, seed: int
) -> Callable[[np.ndarray], dict[str, np.ndarray]]:
    """A function of the times that gives each variable by (time, place), in packing steps."""
    is_land, land_share = _land_around(lon, lat)
    wind, runoff = Wind(lon, lat, land_share, seed), Runoff(lon, lat, seed)
    land_roughness_m = np.float32(LAND_ROUGHNESS_M) * is_land
    near_land = land_share > 0  # a small country's one cell may have its centre at sea

    def at(times: np.ndarray) -> dict[str, np.ndarray]:
        hours = hours_since_epoch(times)
        u, v = wind.components_ms(hours)
        roughness = np.maximum(sea_roughness_m(u * u + v * v), land_roughness_m)
        fields = {"u100": u, "v100": v, "fsr": roughness, "ro": runoff.depth_m(hours) * near_land}
        for name, values in fields.items():
            values /= VARIABLES[name][1]
            np.rint(values, out=values).clip(-LARGEST_PACKED, LARGEST_PACKED, out=values)
        return {name: values.astype(np.int16) for name, values in fields.items()}

    return at


def _land_around(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each place is on land, and the share of land around it."""
    lon, lat, margin = snap(lon, MASK_DEGREES), snap(lat, MASK_DEGREES), COAST_CELLS * MASK_DEGREES
    mask_lon = grid_axis(lon.min() - margin, lon.max() + margin, MASK_DEGREES)
    mask_lat = grid_axis(lat.min() - margin, lat.max() + margin, MASK_DEGREES)
    box = (mask_lon[0], mask_lat[0], mask_lon[-1], mask_lat[-1])
    _, _, outlines, _ = pyogrio.raw.read(natural_earth_path(), columns=[], bbox=box)
    mask = on_land(shapely.from_wkb(outlines), *np.meshgrid(mask_lon, mask_lat))
    share = sliding_window_view(mask, (2 * COAST_CELLS + 1,) * 2).mean(axis=(2, 3))
    row, column = np.searchsorted(mask_lat, lat), np.searchsorted(mask_lon, lon)
    return mask[row, column], share[row - COAST_CELLS, column - COAST_CELLS]
