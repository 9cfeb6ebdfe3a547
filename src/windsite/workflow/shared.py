"""The dear files that studies share. Each is named by a hash of what decides its content.

The names of cells, area and weather are those of format 1, and must stay so: another name would
extract the weather again, and it may be a user's only copy.
"""

import json
from fnmatch import fnmatch
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from windsite.common.addresses import is_address, is_store
from windsite.common.files import sha256_of
from windsite.common.period import Period
from windsite.config.inputs import DOWNLOAD, STORE, SYNTHETIC
from windsite.config.schema import Config
from windsite.io.tables.options import InputFile
from windsite.workflow.fingerprints import LARGEST_HASHED_BYTES
from windsite.workflow.paths import DOWNLOAD_FOLDER, GRID, Downloaded
from windsite.workflow.settings import digest, files_in, paths_in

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
