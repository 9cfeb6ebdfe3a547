"""Finding the files that a config names, and hashing nested settings."""

import glob
import hashlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from windsite.common.files import is_address, is_store
from windsite.config.inputs import DOWNLOAD
from windsite.config.schema import Config
from windsite.errors import InputError
from windsite.io.download.sources import source
from windsite.io.tables.options import InputFile


def files_in(value: Any) -> Iterator[InputFile]:
    if isinstance(value, InputFile):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from files_in(list(dict(value).values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from files_in(item)


def paths_in(value: Any) -> list[str]:
    """The files that a setting names. A word such as `synthetic` names none."""
    return [file.path for file in files_in(value)]


def replace_files(value: Any, replacement: Callable[[InputFile], InputFile]) -> Any:
    if isinstance(value, InputFile):
        return replacement(value)
    if isinstance(value, BaseModel):
        return value.model_copy(update=replace_files(dict(value), replacement))
    if isinstance(value, dict):
        return {key: replace_files(item, replacement) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(replace_files(item, replacement) for item in value)
    return value


def plain(value: Any) -> Any:
    """As JSON. Whole numbers lose their point, so that 6 and 6.0 hash alike."""
    if isinstance(value, InputFile):
        return value.model_dump(exclude_none=True)
    if isinstance(value, BaseModel | dict):
        return {str(key): plain(item) for key, item in dict(value).items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value if isinstance(value, str | int | float | None) else str(value)


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(plain(content), sort_keys=True).encode()).hexdigest()[:12]


DOWNLOAD_FOLDER = "data"
NAMED_SOURCE = "download:"
SERIES = ("load", "onshore", "pv")
SINGLE_FILES = ("zones", "bathymetry", "farms", "outlines", "hydro_plants")
BUILT_IN_SYSTEM = (*SERIES, "runoff", "capacities", "hydro_plants", "links")
GRID = ("zones", "bathymetry", "farms")


class Downloaded(InputFile):
    """An input that is kept in the study's `data/` folder, and fetched if it is not there."""


def resolve_files(config: Config, directory: Path) -> Config:
    """Make paths absolute, expand weather patterns, and give each download its place."""
    data_dir = directory / Path(config.data_dir).expanduser()

    def placed(file: InputFile) -> InputFile:
        if file.path.startswith(NAMED_SOURCE):
            return _download(file.path.removeprefix(NAMED_SOURCE), directory, file)
        if is_address(file.path):
            return file
        path = data_dir / Path(file.path).expanduser()
        return file.model_copy(update={"path": str(path.absolute())})

    given = config.inputs
    config = replace_files(config, placed)
    changes: dict[str, object] = {
        "exclusions": [
            _download(layer, directory) if isinstance(layer, str) else layer
            for layer in config.inputs.exclusions
        ]
    }
    for name in (*SERIES, "runoff", *SINGLE_FILES):
        if getattr(given, name) == DOWNLOAD:
            file = _download(name, directory)
            changes[name] = file if name in SINGLE_FILES else [file]
    if isinstance(given.weather, list):
        found: list[InputFile] = []
        for written, file in zip(given.weather, files_in(config.inputs.weather), strict=True):
            is_local = not (isinstance(file, Downloaded) or is_address(file.path))
            matches = _matches(written.path, data_dir) if is_local else []
            found += [InputFile(path=str(path)) for path in matches] or [file]
        changes["weather"] = list({file.path: file for file in found}.values())
    return config.model_copy(update={"inputs": config.inputs.model_copy(update=changes)})


def missing_downloads(config: Config) -> list[str]:
    """Their names. A file that is in place matches no rule, so it is never fetched twice."""
    paths = (Path(file.path) for file in files_in(config) if isinstance(file, Downloaded))
    return sorted({path.name for path in paths if not path.exists()})


def inputs_for(config: Config, target: str) -> dict[str, object]:
    """The settings whose files a target reads, but for the raw weather."""
    inputs = dict(config.inputs) | {"conversion": config.conversion}
    unused = {"weather", *(GRID if config.inputs.sites else ())}
    if depth_file(config):
        unused.remove("bathymetry")
    if config.inputs.network:
        unused |= set(BUILT_IN_SYSTEM)
    if target in ("candidates", "capacity_factors"):
        unused |= {*BUILT_IN_SYSTEM, "costs"}
    if target == "siting" and "cost" not in config.siting.schemes:
        unused |= set(BUILT_IN_SYSTEM) - {"load"}
    if target == "candidates":
        inputs["sites"] = [sites.table for sites in config.inputs.sites]
        unused |= {"conversion", "mean_wind", "mean_wind_reference"}
    return {name: value for name, value in inputs.items() if name not in unused}


def depth_file(config: Config) -> InputFile | None:
    """The bathymetry, where own sites need depths and the user has named a file."""
    file = config.inputs.bathymetry
    if not config.inputs.sites or config.model.site_costs == "flat" or isinstance(file, Downloaded):
        return None
    return file if isinstance(file, InputFile) else None


def wake_farms(config: Config) -> InputFile | None:
    """The list of existing farms, where their wakes count."""
    farms, needed = config.inputs.farms, config.conversion.wakes != "none"
    return farms if needed and isinstance(farms, InputFile) and not config.inputs.sites else None


def _download(name: str, directory: Path, options: InputFile | None = None) -> InputFile:
    row = source(name)
    if name == "weather":
        raise InputError("For ERA5 from the CDS, write `weather: download`.")
    if name.startswith("store_"):
        return InputFile(path=row.url)
    path = str(directory.absolute() / DOWNLOAD_FOLDER / row.filename)
    return Downloaded.model_validate(dict(options or {}) | {"path": path})


def _matches(pattern: str, data_dir: Path) -> list[Path]:
    """A pattern that matches nothing stays as it is, and is reported as a missing file."""
    written = Path(pattern).expanduser()
    literal = (data_dir / written).absolute()
    if literal.is_dir() and not is_store(literal):
        return sorted(p for p in literal.iterdir() if p.is_file() and p.name[0] != ".") or [literal]
    if literal.exists():
        return [literal]
    found = glob.glob(str(written), root_dir=data_dir, recursive=True)  # noqa: PTH207
    return sorted((data_dir / path).absolute() for path in found) or [literal]
