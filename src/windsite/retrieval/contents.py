"""Bring a download into the form that is kept, and prove it by reading it as a study would."""

import json
import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from windsite.common.notes import collect_notes
from windsite.errors import RetrievalError
from windsite.readers.farms import read_farms
from windsite.readers.hydro import read_hydro_plants
from windsite.readers.series import read_load, read_series
from windsite.tabular.options import InputFile

# Later endings win: only countries with farms at sea have an onshore series of their own.
_NINJA_ENDINGS = {
    "onshore": ("wind_national_current", "wind_onshore_current"),
    "pv": ("pv_national_current",),
}


def prepare(name: str, parts: list[Path], target: Path) -> None:
    if len(parts) > 1:
        _merge_layers(parts, target)
    elif name in _NINJA_ENDINGS and (columns := _ninja_columns(parts[0], _NINJA_ENDINGS[name])):
        _keep_columns(parts[0], columns, target)
    else:
        parts[0].replace(target)
    with collect_notes():  # the study makes them again when it reads the file
        _CHECKS[name](InputFile(path=str(target)))


def _merge_layers(parts: list[Path], target: Path) -> None:
    try:
        layers = [json.loads(part.read_bytes()) for part in parts]
        features = [feature for layer in layers for feature in layer["features"]]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise RetrievalError("The reply is not whole GeoJSON.") from None
    for layer in layers:
        total = layer.get("totalFeatures")
        if isinstance(total, int) and total > len(layer["features"]):
            raise RetrievalError(f"The service sent {len(layer['features'])} of {total} features.")
    merged = {"type": "FeatureCollection", "features": features}
    target.write_text(json.dumps(merged), encoding="utf-8")


def _ninja_columns(path: Path, endings: tuple[str, ...]) -> dict[str, str]:
    """For each country, its column in the package of all Renewables.ninja's fleets."""
    with path.open(encoding="utf-8", errors="replace") as file:
        header = file.readline(2**20).strip().split(",")
    return {
        match[1]: name
        for ending in endings
        for name in header
        if (match := re.fullmatch(rf"([A-Z]{{2}})_{ending}", name))
    }


def _keep_columns(path: Path, columns: dict[str, str], target: Path) -> None:
    names = {"time": "time"} | {column: country for country, column in columns.items()}
    try:
        with pd.read_csv(path, usecols=list(names), dtype=str, chunksize=20_000) as chunks:
            for number, chunk in enumerate(chunks):
                kept = chunk[list(names)].rename(columns=names)
                kept.to_csv(target, mode="a", header=number == 0, index=False)
    except ValueError as error:
        raise RetrievalError(f"The table is not in the form expected: {error}") from None


def _check_shapes(file: InputFile) -> None:
    from windsite.readers.geodata import read_geodata

    read_geodata(file)


def _check_bathymetry(file: InputFile) -> None:
    from windsite.common.gridded import find_axis, open_netcdf

    with open_netcdf(Path(file.path), file.name) as grid:
        axes = {dim for axis in ("lon", "lat") for dim in find_axis(grid, axis, file.name).dims}
        if not any(name in grid and set(grid[name].dims) == axes for name in ("elevation", "z")):
            raise RetrievalError("The file has no variable elevation or z on lon and lat.")


_CHECKS: dict[str, Callable[[InputFile], object]] = {
    "zones": _check_shapes,
    "bathymetry": _check_bathymetry,
    "outlines": _check_shapes,
    "farms": read_farms,
    "load": read_load,
    "onshore": read_series,
    "pv": read_series,
    "hydro_plants": read_hydro_plants,
    "natura2000": _check_shapes,
}
