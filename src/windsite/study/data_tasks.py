"""The tasks that turn inputs into candidates, capacity factors and the existing system."""

from functools import cached_property
from pathlib import Path
from typing import Any

from windsite.common.period import Period
from windsite.config.inputs import DOWNLOAD, FROM_WEATHER, SYNTHETIC
from windsite.config.offshore import Conversion
from windsite.config.schema import Config
from windsite.study.paths import DOWNLOAD_FOLDER
from windsite.study.tasks import Downloaded, Task, digest

CANDIDATES_PER_GW = 8  # Europe has about 3,600 candidates for 450 GW
GW_PER_SITE = 1.3


class DataTasks:
    """`config` has its files resolved."""

    def __init__(self, config: Config, directory: Path) -> None:
        self.config, self.inputs = config, config.inputs
        self.input_folder = directory.absolute() / DOWNLOAD_FOLDER
        self.countries = sorted(config.countries)
        self.site_countries = list(config.targets_gw)
        self.period = config.whole_period
        self.has_own_sites = bool(config.inputs.sites)
        self.needs_runoff = config.inputs.runoff == FROM_WEATHER
        target_gw = sum(config.targets_gw.values())
        # Guesses that only size the jobs' requests: the true numbers come out of the screening.
        fineness = (0.25 / config.screening.grid_degrees) ** 2
        self.expected_candidates = CANDIDATES_PER_GW * target_gw * fineness
        self.expected_sites = max(target_gw / GW_PER_SITE, sum(config.siting.counts.values()))

    def _seed_if_synthetic(self, *sources: object) -> dict[str, Any]:
        return {"seed": self.inputs.synthetic_seed} if SYNTHETIC in sources else {}

    @cached_property
    def area(self) -> Task:
        arguments = {
            "outlines": self.inputs.outlines,
            "zones": None if self.has_own_sites else self.inputs.zones,
            "site_countries": self.site_countries,
            "runoff_countries": self.countries if self.needs_runoff else [],
            "zone_ids": self.config.screening.zone_ids,
            "bounds": self.config.screening.bounds,
            "grid_degrees": self.config.screening.grid_degrees,
        }
        return Task("build_area", "resources/area", arguments)

    @cached_property
    def cells(self) -> Task | None:
        if self.has_own_sites:
            return None
        sources = {name: getattr(self.inputs, name) for name in ("zones", "bathymetry", "farms")}
        arguments = sources | {
            "outlines": self.inputs.outlines,
            "countries": self.site_countries,
            "settings": self.config.screening,
            **self._seed_if_synthetic(sources["farms"]),
        }
        return Task("screen_cells", "resources/cells", arguments, size=self.expected_candidates)

    @cached_property
    def candidates(self) -> Task:
        siting = self.config.siting
        arguments = {
            "cells": self.cells,
            "site_tables": [(sites.table, sites.potential) for sites in self.inputs.sites],
            "exclusions": self.inputs.exclusions,
            "targets_gw": self.config.targets_gw,
            "own_targets": sorted(siting.targets_gw),
            "own_counts": siting.counts,
            "settings": self.config.potential,
            "grid_degrees": self.config.screening.grid_degrees,
        }
        return Task("build_candidates", "resources/candidates", arguments)

    @cached_property
    def weather_index(self) -> Task:
        arguments = {"files": self.inputs.weather}
        return Task("index_weather", "resources/weather_index", arguments)

    @cached_property
    def download_folder(self) -> Path:
        """Named without paths or screening rules, so that changing those downloads nothing."""
        extent = {k: v for k, v in self.area.settings.items() if k not in ("outlines", "zones")}
        extent |= {"grid_degrees": None, "sea": not self.has_own_sites}
        return self.input_folder / f"era5_{digest(extent)}"

    def _raw_weather(self, piece: Period) -> dict[str, Any]:
        if self.inputs.weather == SYNTHETIC:
            arguments = {"area": self.area, "piece": piece, "seed": self.inputs.synthetic_seed}
            size = self.expected_candidates
            raw = Task(
                "synthesise_weather", "resources/synthetic", arguments, str(piece), size=size
            )
            return {"files": [raw]}
        if self.inputs.weather == DOWNLOAD:
            month = piece.spans[0][0].strftime("%Y-%m")
            return {"files": [Downloaded(path=str(self.download_folder / f"{month}.nc"))]}
        # The index stands for the files, so that a month's job does not checksum them all.
        assert isinstance(self.inputs.weather, list)
        return {"files": [Path(f.path) for f in self.inputs.weather], "index": self.weather_index}

    @cached_property
    def weather(self) -> list[Task]:
        """A task for each month."""
        if self.has_own_sites and not self.needs_runoff:
            return []
        places = {"cells": self.cells, "area": self.area if self.needs_runoff else None}
        return [
            Task(
                "extract_weather",
                "resources/weather",
                self._raw_weather(piece) | places | {"piece": piece},
                str(piece),
                size=self.expected_candidates,
            )
            for piece in self.period.by_month()
        ]

    def capacity_factors(self, conversion: Conversion) -> Task:
        arguments: dict[str, Any] = {"settings": conversion, "step_hours": self.config.step_hours}
        if self.has_own_sites:
            rule = "read_capacity_factors"
            arguments |= {
                "site_sets": self.inputs.sites,
                "countries": self.site_countries,
                "period": self.period,
            }
        else:
            rule = "build_capacity_factors"
            arguments |= {"cells": self.cells, "weather": self.weather}
        folder = "resources/" + ("own_" * self.has_own_sites) + "capacity_factors"
        size = self.expected_candidates * self.period.hours / self.config.step_hours
        return Task(rule, folder, arguments, size=size)

    def _series_task(self, rule: str, folder: str, sources: dict[str, Any], **more: Any) -> Task:
        arguments = sources | more | self._seed_if_synthetic(*sources.values())
        arguments |= {"outlines": self.inputs.outlines, "countries": self.countries}
        arguments |= {"period": self.period, "step_hours": self.config.step_hours}
        return Task(rule, folder, arguments, size=len(self.countries) * self.period.hours)

    @cached_property
    def load(self) -> Task:
        return self._series_task("build_load", "resources/load", {"load": self.inputs.load})

    @cached_property
    def system(self) -> Task:
        names = ("onshore", "pv", "runoff", "capacities", "hydro_plants", "links")
        return self._series_task(
            "build_system",
            "resources/system",
            {name: getattr(self.inputs, name) for name in names},
            load=self.load,
            weather=self.weather if self.needs_runoff else [],
            needs_co2=self.config.model.co2_reduction is not None,
        )
