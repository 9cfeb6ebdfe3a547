"""Capacity factors of the screened cells."""

from functools import partial
from pathlib import Path

import xarray as xr

from windsite.common.stamped import read_dataset
from windsite.config.offshore import Conversion
from windsite.conversion.convert import convert_wind
from windsite.steps.frames import read_frame


def build_capacity_factors(
    cells: Path, weather: list[Path], settings: Conversion, step_hours: int
) -> xr.Dataset:
    months = [partial(read_dataset, path) for path in weather]
    return convert_wind(months, read_frame(cells, "site")["country"], settings, step_hours)
