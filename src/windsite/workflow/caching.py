"""What Snakemake cannot see for itself: changes to the library, to settings and to files.

The dear files that studies share. Each is named by a hash of what decides its content.

The names of cells, area and weather are those of format 1, and must stay so: another name would
extract the weather again, and it may be a user's only copy.
"""

import ast
import hashlib
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatch
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from windsite.common.files import is_address, is_store, sha256_of, write_text
from windsite.common.period import Period
from windsite.config.inputs import DOWNLOAD, STORE, SYNTHETIC
from windsite.config.schema import Config
from windsite.errors import StoredFileError
from windsite.io.download.cache import cache_path
from windsite.io.tables.options import InputFile
from windsite.workflow.paths import DOWNLOAD_FOLDER, GRID, Downloaded, digest, files_in, paths_in

PACKAGE = Path(__file__).parents[1]
SOLVER = Path(str(find_spec("windsite_solver").origin)).parent  # type: ignore[union-attr]
LARGEST_HASHED_BYTES = 64_000_000
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
# Settings reach a step as arguments, and the rest decides no result.
NO_LOGIC = ("windsite.config.", "windsite.workflow.", "windsite.errors.", "windsite.common.notes.")
STEPS = "windsite.workflow.steps."
PROSE = ("results", "figures", "report")  # their sentences are their output
TELLING = ("note", "debug", "info", "warning", "error", "exception", "warn", "raise_problems")


def job_fingerprint(script: Path, params: Any) -> str:
    """Snakemake compares plain params only, and without their names. This stands for them all."""
    settings = {name: value for name, value in params.items() if not callable(value)}
    own = [file.path for file in files_in(settings) if not isinstance(file, Downloaded)]
    return digest([settings, code_fingerprint(script), list(map(file_fingerprint, own))])


def with_companions(path: Path) -> list[Path]:
    """A shapefile keeps its table and coordinate system in files beside it."""
    parts = SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    return [path, *(path.with_suffix(part) for part in parts if path.with_suffix(part).exists())]


@cache
def file_fingerprint(path: str) -> list[str]:
    """Catches a file replaced by an older one. Large files go by size and time, for speed."""
    return [
        sha256_of(part)
        if (status := part.stat()).st_size <= LARGEST_HASHED_BYTES
        else f"{status.st_size}:{status.st_mtime_ns}"
        for part in with_companions(Path(path))
        if part.is_file()
    ]


@cache
def code_fingerprint(script: Path) -> str:
    """A hash of the logic that a script reaches, and of its data files."""
    # Parsing the library would double the time that Snakemake takes to start.
    kept = cache_path("fingerprints", digest([_library_state(), sha256_of(script)]))
    with suppress(OSError):
        return kept.read_text("utf-8")
    found = hashlib.sha256(b"".join(map(_logic, code_of(script)))).hexdigest()[:12]
    with suppress(StoredFileError):
        write_text(kept, found)
    return found


@cache
def _library_state() -> str:
    files = sorted([*PACKAGE.rglob("*.py"), *SOLVER.rglob("*.py"), *_resources(PACKAGE)])
    return digest([sys.version, [(f.name, sha256_of(f)) for f in files]])


def code_of(script: Path) -> list[Path]:
    reached, waiting = set(), [script]
    while waiting:
        if (module := waiting.pop()) not in reached:
            reached.add(module)
            waiting += _imports(module)
    data = {file for module in reached for file in _data_files(module)}
    return [script, *sorted((reached | data) - {script})]


@cache
def _content(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _logic(path: Path) -> bytes:
    if path.suffix != ".py":
        return _content(path)
    bare = _WithoutWords(keep_sentences=path.parent.name in PROSE).visit(ast.parse(_content(path)))
    return ast.dump(bare, annotate_fields=False).encode()


class _WithoutWords(ast.NodeTransformer):
    """Takes out docstrings and messages. The parser has dropped comments and layout already."""

    def __init__(self, keep_sentences: bool) -> None:
        self.keep_sentences = keep_sentences

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Raise(self, node: ast.Raise) -> ast.AST:
        return ast.Raise(node.exc.func if isinstance(node.exc, ast.Call) else node.exc)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if getattr(node.func, "attr", getattr(node.func, "id", "")) in TELLING:
            node.args = [a for a in node.args if not isinstance(a, ast.Constant | ast.JoinedStr)]
        return self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return self._unless_sentence(node, [node])

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        return self._unless_sentence(node, node.values)

    def _unless_sentence(self, node: ast.AST, parts: list[Any]) -> ast.AST:
        text = "".join(p.value if isinstance(p.value, str) else "_" for p in parts)
        is_sentence = text.endswith((".", "?")) and len(text.split()) > 2
        return ast.Constant("") if is_sentence and not self.keep_sentences else node


@cache
def _imports(module: Path) -> list[Path]:
    names = []
    for node in _statements(ast.parse(_content(module))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    ours = (n for n in names if n.startswith(("windsite.", "windsite_solver.")))
    ours = (n for n in ours if n.startswith(STEPS) or not n.startswith(NO_LOGIC))
    return [_defining_file(name) for name in ours]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, without the time that it spends in expressions."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield child
            yield from _statements(child)


def _defining_file(name: str) -> Path:
    top, *rest = name.split(".")
    path = (PACKAGE if top == "windsite" else SOLVER).joinpath(*rest)
    while not ((file := path.with_suffix(".py")).is_file() or path.is_dir()):
        path = path.parent
    return file if file.is_file() else path / "__init__.py"


@cache
def _data_files(module: Path) -> list[Path]:
    """Bundled tables that the module names, and the templates of its subpackage."""
    named = [
        file for file in _resources(PACKAGE / "data") if file.name.encode() in _content(module)
    ]
    in_subpackage = PACKAGE in module.parent.parents
    return named + (list(_resources(module.parent)) if in_subpackage else [])


def _resources(folder: Path) -> Iterator[Path]:
    for file in folder.rglob("*"):
        if file.is_file() and file.suffix != ".py" and "__pycache__" not in file.parts:
            yield file


WEATHER_VERSION = 1
"""Raise it only where weather that was extracted before is wrong."""
CELL_LIMITS = (
    "grid_degrees bounds max_latitude max_depth_m min_shore_distance_nm max_shore_distance_nm "
    "legacy_min_mw legacy_statuses zone_ids"
)
_checksum = cache(sha256_of)


class SharedFiles:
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
        }

    @cached_property
    def area(self) -> str:
        return f"resources/area/{digest(['build_area', self.area_settings])}.nc"

    @cached_property
    def cells(self) -> str:
        settings = {name: getattr(self.inputs, name) for name in (*GRID, "outlines")}
        settings["countries"] = self.study.site_countries
        settings["settings"] = {k: getattr(self.study.screening, k) for k in CELL_LIMITS.split()}
        if self.inputs.farms == SYNTHETIC:
            settings["seed"] = self.inputs.synthetic_seed
        return f"resources/cells/{digest(['screen_cells', settings])}.nc"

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
        return {str(path): _state(path) for path in paths if path.exists()}

    @cached_property
    def gathered(self) -> str:
        """What the study needs of its stores, until the months are extracted from it."""
        key = digest([self.inputs.weather, self._places])
        return f"resources/gathered/{self.study.period}_{key}.nc"

    @cached_property
    def _places(self) -> dict[str, str | None]:
        sampling = self.inputs.weather_sampling
        return {
            "cells": None if self.inputs.sites else self.cells,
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
            earlier = _stamp(index)[0].get("settings", {}).get("index_weather", {}).get("files", [])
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
        """A month whose raw file was let go after its extraction is not fetched again."""
        months = self.months_to_extract if self.inputs.weather == DOWNLOAD else []
        return [piece for piece in months if not Path(self.raw_weather(piece)[0]).exists()]

    @cached_property
    def mean_wind_settings(self) -> dict[str, Any]:
        names = ("mean_wind", "mean_wind_height_m", "mean_wind_reference")
        return {name: getattr(self.inputs, name) for name in names}

    @cached_property
    def capacity_factors(self) -> str:
        """With the wildcard `smoothing`."""
        study, conversion = self.study, dict(self.study.conversion) | {"smoothing": None}
        own = [self.inputs.sites, study.site_countries, sorted(study.countries), study.period]
        source = own if self.inputs.sites else self.all_weather
        key = digest([source, conversion, study.step_hours, self.mean_wind_settings])
        return (
            f"resources/{'own_' * bool(self.inputs.sites)}capacity_factors/{{smoothing}}_{key}.nc"
        )


def _is_current(weather: Path, store_states: dict[str, str]) -> bool:
    """It exists, is of this version, and none of the files that it was made from has changed."""
    if not weather.exists():
        return False
    record, made_ns = _stamp(weather)
    settings = record.get("settings", {}).get("extract_weather", {})
    if not store_states.items() <= settings.get("store_states", store_states).items():
        return False
    return settings.get("version", 1) >= WEATHER_VERSION and not any(
        _has_changed(Path(path), checksum, made_ns)
        for path, checksum in record.get("checksums", {}).items()
    )


def _state(store: Path) -> str:
    files = sorted(path for path in [store, *store.rglob("*")] if path.is_file())
    return digest([(str(path), (s := path.stat()).st_size, s.st_mtime_ns) for path in files])


def _has_changed(path: Path, checksum: str, since_ns: int) -> bool:
    if not path.is_file():
        return False
    status = path.stat()
    # A file that was replaced by an older one has a new ctime.
    touched_ns = (
        status.st_ctime_ns if status.st_size <= LARGEST_HASHED_BYTES else status.st_mtime_ns
    )
    return max(touched_ns, status.st_mtime_ns) > since_ns and _checksum(path) != checksum


def _stamp(path: Path) -> tuple[dict[str, Any], int]:
    """A file's record and time. Damage is left for the job that reads it, which names the cure."""
    import netCDF4  # not at the top: a new study has no file to look at

    try:
        with netCDF4.Dataset(path) as stored:
            return json.loads(stored.windsite_record), path.stat().st_mtime_ns
    except (OSError, AttributeError, ValueError):
        return {}, 0


def _newest_first(path: Path) -> int:
    return -path.stat().st_mtime_ns
