"""A month of weather at the study's cells."""

from pathlib import Path

import xarray as xr

from windsite.common.period import Period
from windsite.io.frames import read_frame
from windsite.io.stamped import read_dataset
from windsite.io.tables.options import InputFile
from windsite.io.weather import extract, index


def index_weather(files: list[InputFile]) -> xr.Dataset:
    return index.index_weather([file.path for file in files])


def extract_weather(
    raw: list[Path],
    piece: Period,
    cells: Path | None,
    area: Path | None,
    index: Path | None = None,
    sampling: extract.Sampling = "nearest",
) -> xr.Dataset:
    return extract.extract_weather(
        raw,
        piece,
        None if cells is None else read_frame(cells, "site"),
        None if area is None else read_frame(area, "cell"),
        None if index is None else read_dataset(index),
        sampling,
    )
