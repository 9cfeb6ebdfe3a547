"""All that can be said of a study before it runs: its problems, its assumptions and its size."""

from collections.abc import Iterator
from pathlib import Path

from windsite.config.inputs import DOWNLOAD, SYNTHETIC
from windsite.config.schema import Config
from windsite.errors import Problems, WindsiteError
from windsite.readers.costs import read_costs
from windsite.retrieval.era5 import credentials
from windsite.study import demands
from windsite.study.plan import Plan
from windsite.study.preflight import missing_files, setting_problems
from windsite.study.rehearsal import Rehearsal, rehearse
from windsite.study.tasks import Downloaded, Task
from windsite.study.wiring import downloads
from windsite.system.costs import Costs

ERA5_DEGREES = 0.25
ERA5_BYTES_PER_VALUE = 2
EUROPE_BOUNDS = [-20.0, 30.0, 36.0, 75.0]


def review(config: Config, directory: Path) -> tuple[list[str], list[str]]:
    """Lines that describe the job, and every problem found."""
    plan, problems = Plan(config, directory), Problems()
    problems.found += missing_files(plan, plan.tasks.values())
    problems.found += setting_problems(plan.config)
    if (costs := plan.config.inputs.costs) and Path(costs.path).exists():
        with problems.caught():
            Costs.build(read_costs(costs))
    found = rehearse(plan, plan.tasks.values())
    lines = [*_size(plan, found), *_downloads(plan, found), *(f"Note: {n}" for n in found.notes)]
    if plan.config.inputs.weather == DOWNLOAD and _months_to_fetch(plan):
        try:
            credentials()
        except WindsiteError as error:
            problems.found.append(str(error))
    return lines, problems.found + found.problems


def _size(plan: Plan, found: Rehearsal) -> Iterator[str]:
    config, tasks = plan.config, plan.tasks.values()
    steps = config.whole_period.hours // config.step_hours
    yield (
        f"Study {config.name}: {len(config.countries)} countries, {config.period}, "
        f"{steps:,} steps of {config.step_hours} h."
    )
    made_up = {
        name for task in tasks for name, value in task.settings.items() if value == SYNTHETIC
    }
    made_up |= {"weather" for task in tasks if task.rule == "synthesise_weather"}
    if made_up:
        yield f"SYNTHETIC inputs: {', '.join(sorted(made_up))}."
    if found.counts is not None:
        total = found.counts.sum()
        yield (
            f"Sites: {total['sites']:,.0f} of {total['candidates']:,.0f} candidates, "
            f"{total['legacy_sites']:,.0f} of them legacy."
        )
    solves = sum(task.rule == "solve_network" for task in tasks)
    memory_gb = (
        max(demands.expected_mb(task.rule, task.size, task.solver_mb) for task in tasks) / 1000
    )
    minutes = sum(demands.expected_seconds(task.rule, task.size) for task in tasks) / 60
    yield f"Memory: about {memory_gb:.1f} GB for the largest job."
    yield f"Time: about {minutes:,.0f} core-minutes from scratch, with {solves} systems to size."


def _months_to_fetch(plan: Plan) -> list[Task]:
    """A month whose raw file was let go after conversion is not fetched again."""
    return [
        task
        for task in plan.data.weather
        if any(isinstance(f, Downloaded) and not Path(f.path).exists() for f in task.files)
        and not (plan.directory / task.output).exists()
    ]


def _downloads(plan: Plan, found: Rehearsal) -> Iterator[str]:
    absent = [path for file in downloads(plan) if not (path := Path(file.path)).exists()]
    months = _months_to_fetch(plan)
    others = [path.name for path in absent if path.parent == plan.data.input_folder]
    if months:
        west, south, east, north = found.bounds or EUROPE_BOUNDS
        cells = ((east - west) / ERA5_DEGREES + 1) * ((north - south) / ERA5_DEGREES + 1)
        hours = sum(task.arguments["piece"].hours for task in months)
        size_gb = cells * hours * (3 + plan.data.needs_runoff) * ERA5_BYTES_PER_VALUE / 1e9
        guess = "about" if found.bounds else "if the area is all of Europe,"
        yield f"Download: {len(months)} months of ERA5, {guess} {size_gb:.2f} GB."
    if others:
        yield f"Download: {', '.join(others)}. What depends on them is checked once they are here."
    if not months and not others:
        yield "Download: nothing."
