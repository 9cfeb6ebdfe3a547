"""Threads, memory and run time that each job asks for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

from windsite.common.period import Period
from windsite.config.schema import Config
from windsite.io.download.sources import source_saved_as
from windsite.network.solving.memory import estimate_memory_mb
from windsite.workflow.paths import Downloaded, files_in

CANDIDATES_PER_GW = 8  # Europe has about 3,600 candidates for 450 GW
GW_PER_SITE = 1.3
MEMORY_MARGIN = 1.3
TIME_MARGIN = 4  # cluster cores and file systems are often slower than a workstation's
WAKE_LEVELS = 4  # the deficits at which capacity factors are stored
LONG_SOLVE_BUS_STEPS = 200_000


@dataclass(frozen=True)
class Rate:
    """A fixed part, and a part per million of the job's size. See docs/cluster.md."""

    size: str = "none"
    mb: float = 500
    mb_per_million: float = 0
    seconds: float = 5
    seconds_per_million: float = 0
    files: str = ""
    """The inputs whose largest file adds to the memory."""


RATES = {
    "screen_cells": Rate("cells", 450, 100_000, 10, 5_000, "zones outlines"),
    "locate_existing_farms": Rate("cells", 450, 100_000, 5, 1_000, "zones outlines"),
    "build_area": Rate(files="zones outlines"),
    "build_map_areas": Rate(files="zones exclusions outlines"),
    "build_candidates": Rate(files="exclusions outlines"),
    "build_connections": Rate("cells", 900, 100_000, 10, 5_000, "exclusions outlines"),
    "synthesise_weather": Rate("cells", 350, 50_000, 2, 500),
    "extract_weather": Rate("cells", 500, 100_000, 2, 500),
    "build_capacity_factors": Rate("stored steps", 400, 4, 3, 0.15),
    "read_capacity_factors": Rate("stored steps", 500, 12, 5, 1, "sites"),
    "select_prod_sites": Rate("cell steps", 350, 4, 2, 0.01),
    "select_comp_sites": Rate("cell steps", 400, 8, 20, 1.5),
    "sweep_siting": Rate("stored steps", 400, 8, 20, 2),
    "collect_siting": Rate("stored steps", 350, 5, 2, 0.02),
    "collect_findings": Rate("stored steps", 550, 25, 20, 1),
    "draw_figures": Rate("cell steps", 600, 6, 15, 0.2),
    "build_load": Rate("bus hours", 400, 100, 3, 2, "load"),
    "build_system": Rate("bus hours", 450, 100, 4, 4, "onshore pv runoff"),
    "build_base_network": Rate("bus steps", 500, 500, 5, 4),
    "prepare_network": Rate("bus steps", 500, 1_500, 5, 10),
    "read_network_load": Rate("bus steps", 500, 1_500, 5, 10),
    # The solver's estimate of its memory comes on top.
    "solve_network": Rate("bus steps", 0, 0, 10, 1_100),
    "select_cost_sites": Rate("bus steps", 0, 5_000, 20, 7_000),
    "solve_ranges": Rate("bus steps", 0, 5_000, 200, 100_000),
    "index_weather": Rate(seconds=900),
    "retrieve_weather": Rate(seconds=6 * 3600),
    "build_profile": Rate(mb=1200, seconds=6 * 3600),
    "retrieve_store": Rate(mb=1200, seconds=6 * 3600),
    "retrieve_input": Rate(mb=1200, seconds=900),  # it reads the file, to check it
}
# Memory for each MB of a file. Of a GeoPackage of exclusions, only the part near the cells is read.
MB_PER_MB = {".gz": 30, ".xz": 40, ".bz2": 40, ".zip": 30, ".xlsx": 30, ".parquet": 30, ".gpkg": 5}
TEXT_MB_PER_MB, NEAR_SHARE = 7, 0.2
SITES_IN_A_SOLVE = {"solve_network": 1, "select_cost_sites": 2, "solve_ranges": 2}


class ResourceNeeds:
    """Estimates for a study. Its numbers of cells and sites are guessed before the screening."""

    def __init__(self, study: Config) -> None:
        self.study, target_gw = study, sum(study.targets_gw.values())
        self.cells = CANDIDATES_PER_GW * target_gw * (0.25 / study.screening.grid_degrees) ** 2
        self.sites = max(target_gw / GW_PER_SITE, sum(study.siting.counts.values()))
        self.buses, self.steps_per_hour = len(study.countries), 1 / study.step_hours
        self.levels = 1 if study.conversion.wakes == "none" else WAKE_LEVELS
        self.snapshots_per_hour = self.steps_per_hour
        if study.inputs.network:
            from windsite.common.network_outline import read_outline  # it loads xarray

            outline = read_outline(study.inputs.network.path)
            self.buses = len(outline.buses)
            self.snapshots_per_hour = len(outline.starts) / outline.period.hours

    def of(self, rule: str) -> dict[str, Callable[[Any, int], int]]:
        """A rule's resources. They double with each attempt: a killed job has likely run out."""

        def mem_mb(wildcards: Any, attempt: int) -> int:
            return self.asked_mb(rule, wildcards.get("period")) * 2 ** (attempt - 1)

        def runtime(wildcards: Any, attempt: int) -> int:
            minutes = 5 + TIME_MARGIN * self.seconds(rule, wildcards.get("period")) / 60
            return ceil(minutes * 2 ** (attempt - 1))

        def asked_mb(wildcards: Any, attempt: int) -> int:  # tells a solve if mem_mb was cut
            return mem_mb(wildcards, 1)

        solves = {"asked_mb": asked_mb} if rule in SITES_IN_A_SOLVE else {}
        return {"mem_mb": mem_mb, "runtime": runtime, **solves}

    def asked_mb(self, rule: str, period: object = None) -> int:
        return ceil(MEMORY_MARGIN * self.memory_mb(rule, period))

    def memory_mb(self, rule: str, period: object = None) -> float:
        rate, hours = RATES.get(rule, Rate()), self._hours(rule, period)
        needed = rate.mb + rate.mb_per_million * self._size(rate, hours) / 1e6
        needed += max(self._reading_mb(rate), default=0)
        if rule in SITES_IN_A_SOLVE:
            # Every further level is read, and COST keeps a copy.
            values = (self.levels - 1) * self.cells * hours * self.steps_per_hour
            needed += 4 * SITES_IN_A_SOLVE[rule] * values / 1e6
            needed += estimate_memory_mb(
                steps=ceil(hours * self.snapshots_per_hour),
                buses=self.buses,
                sites=int(self.sites * SITES_IN_A_SOLVE[rule]),
                solver=self.study.sizing.solver,
            )
        return needed

    def seconds(self, rule: str, period: object = None) -> float:
        rate = RATES.get(rule, Rate())
        size = self._size(rate, self._hours(rule, period))
        return rate.seconds + rate.seconds_per_million * size / 1e6

    def solve_threads(self, wildcards: Any) -> int:
        """Short solves get through faster side by side, on one thread each."""
        size = self._size(RATES["solve_network"], Period.parse(wildcards.period).hours)
        return 2 if size > LONG_SOLVE_BUS_STEPS else 1

    def solve_priority(self, wildcards: Any) -> int:
        """Long solves first, so that short ones run beside them."""
        return self.solve_threads(wildcards) - 1

    def _reading_mb(self, rate: Rate) -> Iterator[float]:
        for name in rate.files.split():
            for file in files_in(getattr(self.study.inputs, name)):
                path, mb = Path(file.path), 0.0
                if path.is_file():
                    mb = path.stat().st_size / 1e6
                elif isinstance(file, Downloaded):
                    mb = float(source_saved_as(path.name).size_mb or 0)
                by_area = name == "exclusions" and path.suffix in (".gpkg", ".shp", ".fgb")
                factor = MB_PER_MB.get(path.suffix.lower(), TEXT_MB_PER_MB)
                yield mb * factor * (NEAR_SHARE if by_area else 1)

    def _hours(self, rule: str, label: object) -> int:
        period = Period.parse(label or self.study.period)
        return (self.study.cost_period(period) if rule == "select_cost_sites" else period).hours

    def _size(self, rate: Rate, hours: int) -> float:
        return {
            "none": 0,
            "cells": self.cells,
            "cell steps": self.cells * hours * self.steps_per_hour,
            "stored steps": self.cells * hours * self.steps_per_hour * self.levels,
            "bus hours": self.buses * hours,
            "bus steps": self.buses * hours * self.snapshots_per_hour,
        }[rate.size]
