"""Capacity factors of the screened cells."""

from functools import partial
from pathlib import Path

import xarray as xr

from windsite.config.offshore import Conversion
from windsite.conversion.convert import convert_wind
from windsite.steps.frames import read_frame
from windsite.storage import read_dataset


def build_capacity_factors(
    cells: Path, weather: list[Path], settings: Conversion, step_hours: int
) -> xr.Dataset:
    months = [partial(read_dataset, path) for path in weather]
    return convert_wind(months, read_frame(cells, "site")["country"], settings, step_hours)
