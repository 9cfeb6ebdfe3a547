"""Open a NetCDF file of gridded data, and find its axes."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from windsite.errors import InputError

AXIS_NAMES = {
    "lon": ("longitude", "lon", "x"),
    "lat": ("latitude", "lat", "y"),
    "time": ("valid_time", "time", "date"),
}


def open_netcdf(path: Path, name: str, **options: Any) -> xr.Dataset:
    try:
        _check_classic_length(path)
        return xr.open_dataset(path, engine="netcdf4", cache=False, **options)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except (OSError, RuntimeError, ValueError, TypeError, IndexError) as error:
        raise unreadable(name, error) from error


def unreadable(name: str, cause: object) -> InputError:
    return InputError(
        f"{name} cannot be read ({cause}). It is damaged, cut short or of another kind: "
        "download it again."
    )


def _check_classic_length(path: Path) -> None:
    """The NetCDF library reads the lost end of a classic file as zeros; SciPy refuses it."""
    with path.open("rb") as file:
        if file.read(4) not in (b"CDF\x01", b"CDF\x02"):
            return
    from scipy.io import netcdf_file

    with warnings.catch_warnings(action="ignore"):
        try:
            netcdf_file(path, mmap=True).close()
            return
        except (ValueError, TypeError, IndexError):
            pass  # leaving the block here frees the memory map while warnings are off
    raise ValueError("it is shorter than its header says")


def find_axis(dataset: xr.Dataset, axis: str, name: str) -> xr.DataArray:
    names = {str(key).lower(): key for key in dataset.variables}
    found = next((dataset[names[key]] for key in AXIS_NAMES[axis] if key in names), None)
    if found is None:
        raise InputError(f"{name} has no coordinate named {' or '.join(AXIS_NAMES[axis])}.")
    if axis != "time" and (found.ndim > 1 or not np.abs(found).max() <= 360):
        raise InputError(
            f"{name} is not on a grid of longitudes and latitudes in degrees. Regrid it to one."
        )
    return found
