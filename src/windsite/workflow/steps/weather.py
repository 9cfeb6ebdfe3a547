"""Weather, a month at a time: made up, indexed, and extracted at the study's cells."""

from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from windsite.common.period import Period
from windsite.io.frames import read_frame
from windsite.io.stamped import Record, open_dataset, read_dataset
from windsite.io.tables.options import InputFile
from windsite.io.weather import extract, index
from windsite.sites.grid import Bounds
from windsite.synthetic.weather import write_synthetic_era5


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


@dataclass(frozen=True)
class Request:
    """A month is too large to hand over whole, so it is made as it is written."""

    piece: Period
    bounds: Bounds
    grid_degrees: float
    seed: int


def synthesise_weather(area: Path, piece: Period, seed: int) -> Request:
    with open_dataset(area) as stored:
        west, south, east, north = map(float, stored.attrs["bounds"])
        return Request(piece, (west, south, east, north), float(stored.attrs["grid_degrees"]), seed)


def write_weather(request: Request, path: str | Path, record: Record) -> None:
    """The file is in ERA5's form and marks itself as synthetic. It takes no record."""
    write_synthetic_era5(path, request.piece, request.bounds, request.grid_degrees, request.seed)
