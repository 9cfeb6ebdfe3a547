"""Synthetic weather, written as ERA5 files so that it takes the same path as real weather."""

from dataclasses import dataclass
from pathlib import Path

from windsite.common.period import Period
from windsite.io.stamped import Record, open_dataset
from windsite.sites.grid import Bounds
from windsite.synthetic.weather import write_synthetic_era5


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
