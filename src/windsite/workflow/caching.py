"""When a stored file can be used again: the rules' fingerprints, and the files that studies share.

A fingerprint holds what Snakemake cannot see for itself: changes to the library, to settings and to
the content of input files.

The expensive files are named by a hash of their settings, so studies that agree share them. The
names of cells, area and weather are those of format 1, and must stay so: another name would extract
the weather again, and it may be a user's only copy.
"""

import ast
import hashlib
import json
import sys
from contextlib import suppress
from fnmatch import fnmatch
from functools import cache, cached_property
from importlib.util import find_spec
from math import ceil, floor
from pathlib import Path
from typing import Any, NamedTuple

from windsite.common.files import is_address, is_store, sha256_of, write_text
from windsite.common.period import Period
from windsite.config.inputs import DOWNLOAD, STORE, SYNTHETIC
from windsite.config.schema import Config
from windsite.errors import InputError, StoredFileError, problems_in
from windsite.io.download.cache import cache_path
from windsite.io.tables.options import InputFile
from windsite.workflow.paths import (
    DOWNLOAD_FOLDER,
    GRID,
    Downloaded,
    checksum,
    digest,
    file_state,
    files_in,
    is_check,
    parts_of,
    paths_in,
)

PACKAGES = {
    "windsite": Path(__file__).parents[1],
    "windsite_solver": Path(find_spec("windsite_solver").origin).parent,  # type: ignore[union-attr, arg-type]
}
WEATHER_VERSION = 1
"""Raise it only where weather that was extracted before is wrong."""
CELL_LIMITS = (
    "grid_degrees bounds max_latitude max_depth_m min_shore_distance_nm max_shore_distance_nm "
    "legacy_min_mw legacy_statuses zone_ids"
)


def job_fingerprint(script: Path, params: Any) -> str:
    """Snakemake compares plain params only, and without their names. This stands for them all."""
    if is_check():
        return ""
    settings = {name: value for name, value in params.items() if not callable(value)}
    files = [_content_of(Path(path)) for path in paths_in(settings) if not is_address(path)]
    return digest([settings, code_fingerprint(script), files])


def _content_of(path: Path) -> list[str]:
    return [_store_state(path)] if is_store(path) else list(map(checksum, parts_of(path) or [path]))


@cache
def code_fingerprint(script: Path) -> str:
    """A hash of the script, of every module of ours that it reaches, and of their data files."""
    # Parsing the library would double the time that Snakemake takes to start.
    kept = cache_path("fingerprints", digest([_library_state(), sha256_of(script)]))
    with suppress(OSError):
        return kept.read_text("utf-8")
    found = hashlib.sha256(b"".join(map(logic_of, code_of(script)))).hexdigest()[:12]
    with suppress(StoredFileError):
        write_text(kept, found)
    return found


@cache
def _library_state() -> str:
    files = [file for package in PACKAGES.values() for file in _files_under(package)]
    return digest([sys.version, [(file.name, sha256_of(file)) for file in files]])


def code_of(script: Path) -> list[Path]:
    """The script, the modules that it imports, directly or not, and the data files beside them."""
    modules, waiting = set(), list(_imports(script))
    while waiting:
        if (module := waiting.pop()) not in modules:
            modules.add(module)
            waiting += _imports(module)
    library = PACKAGES["windsite"]
    folders = {library / "data", *(module.parent for module in modules)} - {library}
    data = {file for folder in folders for file in _files_under(folder) if file.suffix != ".py"}
    return [script, *sorted(modules | data)]


@cache
def logic_of(path: Path) -> bytes:
    """A module's syntax tree without its docstrings, or a data file's content."""
    if path.suffix != ".py":
        return path.read_bytes()
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [line for line in node.body if not _is_docstring(line)]
    return ast.dump(tree, annotate_fields=False).encode()


def _is_docstring(line: ast.stmt) -> bool:
    return isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant)


@cache
def _imports(module: Path) -> list[Path]:
    names = []
    for node in ast.walk(ast.parse(module.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):  # the linter forbids relative imports
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return [_defining_file(name) for name in names if name.partition(".")[0] in PACKAGES]


def _defining_file(name: str) -> Path:
    package, *rest = name.split(".")
    path = PACKAGES[package].joinpath(*rest)
    while not ((file := path.with_suffix(".py")).is_file() or path.is_dir()):
        path = path.parent
    return file if file.is_file() else path / "__init__.py"


@cache
def _files_under(folder: Path) -> list[Path]:
    files = (file for file in folder.rglob("*") if "__pycache__" not in file.parts)
    return sorted(filter(Path.is_file, files))


class SharedFiles:
    """The paths of a study's cells, weather and capacity factors, and the months that it lacks."""

    def __init__(self, study: Config, directory: Path, root: Path | None = None) -> None:
        """`study` has its files resolved. `root` holds `resources/`, if `directory` does not."""
        self.study, self.inputs = study, study.inputs
        self.directory, self.root = directory.absolute(), root or directory
        self.months = study.whole_period.by_month() if study.needs_weather else []

    @cached_property
    def area_settings(self) -> dict[str, Any]:
        study = self.study
        return {
            "outlines": self.inputs.outlines,
            "zones": None if self.inputs.sites else self.inputs.zones,
            "site_countries": study.site_countries,
            "runoff_countries": sorted(study.countries) if study.needs_runoff else [],
            "zone_ids": study.screening.zone_ids,
            "bounds": study.screening.bounds,
            "grid_degrees": study.screening.grid_degrees,
        } | ({"lease_bounds": self.leases.bounds} if self.inputs.lease_tables else {})

    @cached_property
    def area(self) -> str:
        return f"resources/area/{digest(['build_area', self.area_settings])}.nc"

    @cached_property
    def cell_limits(self) -> dict[str, Any]:
        """The keys of `screening` that name the cells. The screening gets no others."""
        return {name: getattr(self.study.screening, name) for name in CELL_LIMITS.split()}

    @cached_property
    def cells(self) -> str:
        settings = {name: getattr(self.inputs, name) for name in (*GRID, "outlines")}
        settings["countries"] = self.study.site_countries
        settings["settings"] = self.cell_limits
        if self.inputs.farms == SYNTHETIC:
            settings["seed"] = self.inputs.synthetic_seed
        return f"resources/cells/{digest(['screen_cells', settings])}.nc"

    @cached_property
    def leases(self) -> "LeaseCells":
        return LeaseCells.of(self.study)

    @cached_property
    def lease_cells(self) -> str:
        """Named by the cells themselves, so leases that cover others get other weather files."""
        return f"resources/cells/{digest(['list_lease_cells', self.leases.positions])}.nc"

    @cached_property
    def wind_cells(self) -> str | None:
        """The cells at which the wind is extracted."""
        if self.inputs.lease_tables:
            return self.lease_cells
        return None if self.inputs.sites else self.cells

    @cached_property
    def reads_stores(self) -> bool:
        return self.inputs.weather == STORE or any(map(is_store, paths_in(self.inputs.weather)))

    @cached_property
    def stores(self) -> list[InputFile]:
        """With any files that are listed beside them. None are named for the public store."""
        return list(files_in(self.inputs.weather)) if self.reads_stores else []

    @cached_property
    def store_states(self) -> dict[str, str]:
        """A store on disk has too many files for checksums, so their sizes and times stand in."""
        paths = (Path(file.path) for file in self.stores if not is_address(file.path))
        return {str(path): _store_state(path) for path in paths if path.exists()}

    @cached_property
    def gathered(self) -> str:
        """What the study needs of its stores, until the months are extracted from it."""
        key = digest([self.inputs.weather, self._places])
        return f"resources/gathered/{self.study.period}_{key}.nc"

    @cached_property
    def _places(self) -> dict[str, str | None]:
        sampling = self.inputs.weather_sampling
        return {
            "cells": self.wind_cells,
            "area": self.area if self.study.needs_runoff else None,
        } | ({} if sampling == "nearest" else {"sampling": sampling})

    @cached_property
    def own_weather(self) -> list[InputFile]:
        """Where the user's files are all gone, those that their pattern matched before."""
        files = [] if self.reads_stores else list(files_in(self.inputs.weather))
        if not files or any(isinstance(f, Downloaded) or Path(f.path).exists() for f in files):
            return files
        patterns = [p + tail for p in paths_in(files) for tail in ("", "/*")]
        for index in sorted(self.root.glob("resources/weather_index/*.nc"), key=_newest_first):
            earlier = (
                _record_of(index).get("settings", {}).get("index_weather", {}).get("files", [])
            )
            if earlier and all(any(fnmatch(f["path"], p) for p in patterns) for f in earlier):
                return [InputFile(**file) for file in earlier]
        return files

    @cached_property
    def weather_index(self) -> str:
        key = digest(["index_weather", {"files": self.own_weather}])
        return f"resources/weather_index/{key}.nc"

    @cached_property
    def download_folder(self) -> Path:
        """Named without paths or screening rules, so that changing those downloads nothing."""
        extent = {k: v for k, v in self.area_settings.items() if k not in ("outlines", "zones")}
        extent |= {"grid_degrees": None, "sea": not self.inputs.sites}
        return self.directory / DOWNLOAD_FOLDER / f"era5_{digest(extent)}"

    def raw_weather(self, piece: Period | str) -> list[str]:
        if self.inputs.weather == SYNTHETIC:
            settings = {"area": self.area, "piece": piece, "seed": self.inputs.synthetic_seed}
            return [f"resources/synthetic/{piece}_{digest(['synthesise_weather', settings])}.nc"]
        if self.inputs.weather == DOWNLOAD:
            return [str(self.download_folder / f"{str(piece)[:7]}.nc")]
        return [self.gathered] if self.reads_stores else paths_in(self.own_weather)

    def weather(self, piece: Period) -> str:
        raw = self.raw_weather(piece)
        files: Any = [{"path": raw[0]}] if self.inputs.weather == DOWNLOAD else raw
        settings = {"files": self.inputs.weather if self.reads_stores else files, "piece": piece}
        settings |= self._places | ({"index": self.weather_index} if self.own_weather else {})
        return f"resources/weather/{piece}_{digest(['extract_weather', settings])}.nc"

    @cached_property
    def all_weather(self) -> list[str]:
        return [self.weather(piece) for piece in self.months]

    @cached_property
    def months_to_extract(self) -> list[Period]:
        """No rule may touch the others, so that no change of code can cost a user their weather."""
        stored = zip(self.months, self.all_weather, strict=True)
        return [
            piece for piece, path in stored if not _is_current(self.root / path, self.store_states)
        ]

    @cached_property
    def months_to_fetch(self) -> list[Period]:
        """A month whose raw file was deleted after its extraction is not fetched again."""
        months = self.months_to_extract if self.inputs.weather == DOWNLOAD else []
        return [piece for piece in months if not Path(self.raw_weather(piece)[0]).exists()]

    @cached_property
    def keys(self) -> list[str]:
        """The hashes in the names of the study's files, where a rule has them as a wildcard."""
        synthetic = self.months if self.inputs.weather == SYNTHETIC else []
        paths = [self.capacity_factors, *self.all_weather]
        paths += [self.raw_weather(piece)[0] for piece in synthetic]
        return [Path(path).stem.rpartition("_")[2] for path in paths]

    def replaced_weather(self, piece: str) -> str:
        """A param that makes Snakemake extract a month again, whatever the dates of its inputs."""
        stored = self.root / self.weather(Period.parse(piece))
        return file_state(stored) if stored.exists() else ""

    @cached_property
    def mean_wind_settings(self) -> dict[str, Any]:
        names = ("mean_wind", "mean_wind_height_m", "mean_wind_reference")
        return {name: getattr(self.inputs, name) for name in names}

    @cached_property
    def capacity_factors(self) -> str:
        """With the wildcard `smoothing`."""
        study, conversion = self.study, dict(self.study.conversion) | {"smoothing": None}
        own = [self.inputs.sites, study.site_countries, sorted(study.countries), study.period]
        own += self.all_weather if self.inputs.lease_tables else []
        source = own if self.inputs.sites else self.all_weather
        key = digest([source, conversion, study.step_hours, self.mean_wind_settings])
        return (
            f"resources/{'own_' * bool(self.inputs.sites)}capacity_factors/{{smoothing}}_{key}.nc"
        )


class LeaseCells(NamedTuple):
    """The weather cells that a study's lease areas cover, by name."""

    positions: dict[str, list[float]]
    leases: dict[str, list[str]]
    problems: list[str]
    """Why the tables cannot be used. There are then no cells."""

    @classmethod
    def of(cls, study: Config) -> "LeaseCells":
        """Kept between starts, since reading geodata would slow each of them by seconds."""
        tables = study.inputs.lease_tables
        if not tables or not all(Path(table.path).exists() for table in tables):
            return cls({}, {}, [])
        settings = study.site_countries, sorted(study.countries), study.screening.grid_degrees
        contents = [_content_of(Path(table.path)) for table in tables]
        kept = cache_path("leases", digest([_library_state(), tables, contents, settings]))
        with suppress(OSError, ValueError):
            return cls(*json.loads(kept.read_text("utf-8")))
        from windsite.sites.leases import covered_cells

        try:
            found = cls(*covered_cells(tables, *settings), [])
        except InputError as error:
            return cls({}, {}, problems_in(str(error)))
        with suppress(StoredFileError):
            write_text(kept, json.dumps(found))
        return found

    @property
    def bounds(self) -> list[int]:
        """In whole degrees, so that most changes to the leases download nothing again."""
        lon, lat = zip(*self.positions.values() or [(0, 0)], strict=True)
        return [floor(min(lon)), floor(min(lat)), ceil(max(lon)), ceil(max(lat))]


def _is_current(weather: Path, store_states: dict[str, str]) -> bool:
    """It exists, is of this version, and no file that it was made from holds something else now."""
    if not weather.exists():
        return False
    record = _record_of(weather)
    settings = record.get("settings", {}).get("extract_weather", {})
    earlier = settings.get("store_states", store_states)
    sources = {Path(path): known for path, known in record.get("checksums", {}).items()}
    return (
        settings.get("version", 1) >= WEATHER_VERSION
        and all(
            path in earlier and now.startswith(earlier[path]) for path, now in store_states.items()
        )
        and all(checksum(path) == known for path, known in sources.items() if path.is_file())
    )


def _store_state(store: Path) -> str:
    """Earlier releases recorded only the first half, which misses a copy with the same dates."""
    files = parts_of(store)
    dates = [(str(path), (s := path.stat()).st_size, s.st_mtime_ns) for path in files]
    return digest(dates) + digest(list(map(file_state, files)))


def _record_of(path: Path) -> dict[str, Any]:
    """Damage is left for the job that reads the file, which says what to do."""
    import netCDF4  # not at the top: a new study has no file to look at

    try:
        with netCDF4.Dataset(path) as stored:
            return json.loads(stored.windsite_record)
    except (OSError, AttributeError, ValueError):
        return {}


def _newest_first(path: Path) -> int:
    return -path.stat().st_mtime_ns
