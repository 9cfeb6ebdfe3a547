"""Running a study's quick steps in a scratch folder, to find what is wrong with its inputs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xarray as xr

from windsite.common.notes import collect_notes
from windsite.common.stamped import write_dataset
from windsite.errors import Problems
from windsite.steps.area import build_area
from windsite.steps.candidates import build_candidates
from windsite.steps.cells import screen_cells
from windsite.steps.coverage import threshold_of
from windsite.steps.frames import dataset_to_frame
from windsite.steps.load import build_load
from windsite.steps.own_capacity_factors import read_capacity_factors
from windsite.steps.system import system_problems
from windsite.steps.weather import extract_weather, index_weather
from windsite.study.plan import Plan
from windsite.study.tasks import Task, located
from windsite.tabular.options import InputFile
from windsite.weather.index import weather_problems

QUICK_STEPS: dict[str, Callable[..., xr.Dataset]] = {
    step.__name__: step
    for step in (
        build_area,
        screen_cells,
        build_candidates,
        index_weather,
        read_capacity_factors,
        build_load,
    )
}


@dataclass
class Rehearsal:
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    counts: pd.DataFrame | None = None
    bounds: list[float] | None = None


def rehearse(plan: Plan, tasks: Iterable[Task]) -> Rehearsal:
    """Tasks that wait for a download, or for one that failed, are passed over."""
    found, problems = Rehearsal(), Problems()
    with TemporaryDirectory() as scratch, collect_notes() as notes:
        done: dict[str, Path] = {}
        for task in tasks:
            with problems.caught():
                dataset = _try(plan, task, done, problems)
                if dataset is not None:
                    _inspect(plan, task, dataset, found, problems)
                    write_dataset(dataset, path := Path(scratch) / f"{task.key}.nc")
                    done[task.output] = path
    found.problems, found.notes = list(dict.fromkeys(problems.found)), notes
    return found


def _try(plan: Plan, task: Task, done: dict[str, Path], problems: Problems) -> xr.Dataset | None:
    if task.rule == "build_system":  # its inputs can be judged without the load and the weather
        problems.found += system_problems(**_present_only(task.call_arguments()))
        return None
    step = QUICK_STEPS.get(task.rule)
    if plan.data.weather and task is plan.data.weather[0]:
        step = extract_weather  # one month shows whether the files reach every cell
    ready = all(t.output in done for t in task.upstream) and all(map(_exists, task.files))
    return step(**located(task.call_arguments(), done.__getitem__)) if step and ready else None


def _exists(file: InputFile) -> bool:
    return Path(file.path).exists()


def _present_only(arguments: dict[str, Any]) -> dict[str, Any]:
    def is_absent(value: Any) -> bool:
        files = value if isinstance(value, list) else [value]
        return any(isinstance(file, InputFile) and not _exists(file) for file in files)

    return {name: None if is_absent(value) else value for name, value in arguments.items()}


def _inspect(
    plan: Plan, task: Task, dataset: xr.Dataset, found: Rehearsal, problems: Problems
) -> None:
    if task.rule == "build_area":
        found.bounds = list(dataset.attrs["bounds"])
    elif task.rule == "index_weather":
        needs = {"wind": not plan.data.has_own_sites, "runoff": plan.data.needs_runoff}
        problems.found += weather_problems(dataset, plan.data.period, **needs)
    elif task.rule == "build_candidates":
        found.counts = dataset_to_frame(dataset, "country", "counts_")
        threshold_of(plan.config.siting.coverage, int(found.counts["sites"].sum()))
