"""The files that a config names: where they are, and their checksums."""

import glob
import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from windsite.common.files import is_address, is_store, sha256_of, write_failure, write_text
from windsite.config.inputs import DOWNLOAD, FROM_WEATHER, STORE
from windsite.config.schema import Config
from windsite.errors import InputError, StoredFileError
from windsite.io.download.cache import cache_path
from windsite.io.download.sources import source
from windsite.io.tables.options import InputFile

DOWNLOAD_FOLDER = "data"
NAMED_SOURCE = "download:"
SERIES = ("load", "onshore", "pv")
SINGLE_FILES = ("zones", "bathymetry", "farms", "outlines", "hydro_plants", "substations")
BUILT_IN_SYSTEM = (*SERIES, "runoff", "capacities", "hydro_plants", "links")
GRID = ("zones", "bathymetry", "farms")
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
STATE = Path(".snakemake/windsite")
LINKS = STATE / "links"
NO_PLAIN_TEXT = re.compile(r"[{}<>\n]|\s$")
"""In a path, Snakemake takes braces for a wildcard and angle brackets for a variable."""
CLOCK_TICK_NS = 2 * 10**9  # of the coarsest file systems
CHECK_VARIABLE = "WINDSITE_CHECKS"
"""Names the study's own folder while `windsite check` runs rules in a scratch folder."""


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


def used_inputs(config: Config) -> dict[str, object]:
    """The settings whose files the study reads, but for the raw weather."""
    inputs = dict(config.inputs) | {"conversion": config.conversion}
    unused = {"weather", *(GRID if config.inputs.sites else ())}
    if depth_file(config) or route_inputs(config)["bathymetry"]:
        unused.discard("bathymetry")
    if config.inputs.network:
        unused |= set(BUILT_IN_SYSTEM)
    return {name: value for name, value in inputs.items() if name not in unused}


def profile_weather(config: Config) -> dict[str, list[InputFile]]:
    """For `onshore` and `pv`, if made from ERA5, the files to read. Empty for a public store."""
    inputs, own = config.inputs, list(files_in(config.inputs.weather))
    words = {} if inputs.network else {"onshore": inputs.onshore, "pv": inputs.pv}
    return {
        kind: own if word == FROM_WEATHER else []
        for kind, word in words.items()
        if word in (FROM_WEATHER, STORE)
    }


def depth_file(config: Config) -> InputFile | str | None:
    """The bathymetry, where own sites need depths: any for lease areas, and else a named file."""
    file = config.inputs.bathymetry
    if config.inputs.lease_tables and config.model.site_costs != "flat":
        return file
    if not config.inputs.sites or config.model.site_costs == "flat" or isinstance(file, Downloaded):
        return None
    return file if isinstance(file, InputFile) else None


def route_inputs(config: Config) -> dict[str, object]:
    """The hubs, and the areas and depths that cables avoid. Own sites use only a named depth."""
    inputs, is_routed = config.inputs, config.connection.routing == "sea"
    is_used = not (inputs.sites and isinstance(inputs.bathymetry, Downloaded))
    has_depth = is_routed and is_used and isinstance(inputs.bathymetry, InputFile)
    return {
        "hubs": inputs.hubs if config.connection.topology == "meshed" else None,
        "exclusions": inputs.exclusions if is_routed else [],
        "bathymetry": inputs.bathymetry if has_depth else None,
    }


def listed_farms(config: Config, retires: bool = False) -> InputFile | None:
    """The list of existing farms, where their wakes count or a pathway `retires` them."""
    farms, needed = config.inputs.farms, retires or config.conversion.wakes != "none"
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


def plain_path(path: str | Path) -> str:
    """A path that Snakemake takes literally: the path itself, or else a link to it."""
    if not NO_PLAIN_TEXT.search(str(path)) or is_address(path):
        return str(path)
    # Downloads are linked by their folder, since Snakemake would replace the link to an output.
    path, downloads = Path(path), Path.cwd() / DOWNLOAD_FOLDER
    is_download = path.is_relative_to(downloads) and not NO_PLAIN_TEXT.search(
        str(path.relative_to(downloads))
    )
    target = downloads if is_download else path
    link = LINKS / (digest(str(target)) + NO_PLAIN_TEXT.sub("", target.suffix))
    try:
        LINKS.mkdir(parents=True, exist_ok=True)
        if is_download:
            downloads.mkdir(exist_ok=True)
        with suppress(FileExistsError):
            link.symlink_to(target)
    except OSError as error:
        raise write_failure(link, error) from error
    # A module's prefix is put before relative paths only.
    start = Path() if NO_PLAIN_TEXT.search(str(Path.cwd())) else Path.cwd()
    return str(start / link / path.relative_to(target))


def original_path(path: str) -> str:
    """The reverse of `plain_path`."""
    whole, links = Path(path).absolute(), LINKS.absolute()
    if not whole.is_relative_to(links):
        return path
    link, *rest = whole.relative_to(links).parts
    return str((links / link).readlink().joinpath(*rest))


def is_check() -> bool:
    """A check throws its files away, so it spends no time on their inputs' checksums."""
    return CHECK_VARIABLE in os.environ


def parts_of(path: Path) -> list[Path]:
    """The files of one input. It may be a folder, or a shapefile with the files beside it."""
    if path.is_dir():
        return sorted(part for part in path.rglob("*") if part.is_file())
    suffixes = SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    beside = (path.with_suffix(case(s)) for s in suffixes for case in (str.lower, str.upper))
    return [part for part in (path, *beside) if part.is_file()]


def file_state(path: Path) -> str:
    """Differs for another file, and after any write. No program can set the time of change back."""
    status = path.stat()
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def checksum(path: Path) -> str:
    """The file's SHA-256, which is computed once for each state of the file.

    Of a file that is gone, it is the last one that was computed, or else empty.
    """
    kept, known_state, known = cache_path("checksums", str(path.absolute())), "", ""
    with suppress(OSError, ValueError):
        known_state, known = kept.read_text("utf-8").split()
    if not path.is_file() or (state := file_state(path)) == known_state:
        return known
    # A second write within one tick of the clock would leave the state as it is.
    is_settled = time.time_ns() - path.stat().st_ctime_ns > CLOCK_TICK_NS
    found = sha256_of(path)
    with suppress(StoredFileError):
        write_text(kept, f"{state if is_settled else 'unsettled'} {found}")
    return found
