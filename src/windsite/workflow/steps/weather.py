"""Weather, a month at a time: made up, indexed, and extracted at the study's cells."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd
import xarray as xr

from windsite.common.period import Period
from windsite.io.frames import frame_to_dataset, read_frame
from windsite.io.stamped import Record, open_dataset, read_dataset
from windsite.io.tables.options import InputFile
from windsite.io.weather import extract


def index_weather(files: list[InputFile]) -> xr.Dataset:
    return extract.index_weather([file.path for file in files])


def list_lease_cells(cells: dict[str, list[float]]) -> xr.Dataset:
    """Only positions are stored, so that the weather outlives other changes to the leases."""
    table = pd.DataFrame.from_dict(cells, orient="index", columns=["lon", "lat"])
    return frame_to_dataset(table.rename_axis("site"))


def extract_weather(
    raw: list[Path],
    piece: Period,
    cells: Path | None,
    area: Path | None,
    index: Path | None = None,
    sampling: extract.Sampling = "nearest",
    leases: dict[str, list[str]] | None = None,
) -> xr.Dataset:
    """`leases` names the lease areas in each cell, for messages."""
    places = None if cells is None else read_frame(cells, "site")
    return extract.extract_weather(
        raw,
        piece,
        places.assign(leases=pd.Series(leases)) if leases and places is not None else places,
        None if area is None else read_frame(area, "cell"),
        None if index is None else read_dataset(index),
        sampling,
    )


def synthesise_weather(area: Path, piece: Period, seed: int) -> Callable[[str | Path], None]:
    """A month is too large to hand over whole, so this returns the function that writes it."""
    from windsite.synthetic.weather import write_synthetic_era5  # extraction needs no geodata

    with open_dataset(area) as stored:
        bounds, spacing = tuple(stored.attrs["bounds"]), float(stored.attrs["grid_degrees"])
    return lambda path: write_synthetic_era5(path, piece, bounds, spacing, seed)


def write_weather(write: Callable[[str | Path], None], path: str | Path, record: Record) -> None:
    """The file is in ERA5's form and marks itself as synthetic, so it takes no record."""
    write(path)
