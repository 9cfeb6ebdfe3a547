"""Capacity factors of the screened cells."""

from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from windsite.config.offshore import Conversion
from windsite.errors import StoredFileError
from windsite.io.frames import read_frame
from windsite.io.stamped import read_dataset
from windsite.io.tables.options import InputFile
from windsite.sites.conversion.convert import convert_wind
from windsite.sites.conversion.wind_map import read_mean_wind


def build_capacity_factors(
    cells: Path,
    weather: list[Path],
    conversion: Conversion,
    smoothing: str,
    step_hours: int,
    grid_degrees: float = 0.25,
    mean_wind: InputFile | None = None,
    mean_wind_height_m: float = 100,
    mean_wind_reference: InputFile | None = None,
) -> xr.Dataset:
    sites = read_frame(cells, "site")
    months = [partial(_month, path, sites.index) for path in weather]
    wind_map = read_mean_wind(
        mean_wind, sites, grid_degrees, mean_wind_height_m, mean_wind_reference
    )
    settings = conversion.model_copy(update={"smoothing": smoothing})
    return convert_wind(months, sites["country"], settings, step_hours, wind_map)


def _month(path: Path, cells: pd.Index) -> xr.Dataset:
    """Extracted weather outlives a change to the screening's code, which may find other cells."""
    month = read_dataset(path)
    if len(new := cells.difference(month.indexes["site"])):
        raise StoredFileError(
            f"{path} was extracted before the screening found {len(new)} of its cells, such as "
            f"{new[0]}. Move the study's months out of {path.parent}, and run again."
        )
    return month
