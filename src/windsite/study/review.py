"""All that can be said of a study before it runs: its problems, its assumptions and its size."""

from collections.abc import Iterator
from pathlib import Path

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.inputs import SYNTHETIC
from windsite.config.schema import Config
from windsite.errors import Problems, WindsiteError
from windsite.readers.costs import read_costs
from windsite.retrieval.era5 import credentials
from windsite.study.cases import all_cases
from windsite.study.demands import Demands
from windsite.study.paths import Downloaded, inputs_for, resolve_files
from windsite.study.preflight import missing_files, setting_problems
from windsite.study.rehearsal import Rehearsal, rehearse
from windsite.study.settings import files_in
from windsite.study.shared import SharedFiles
from windsite.system.costs import Costs

ERA5_DEGREES = 0.25
ERA5_BYTES_PER_VALUE = 2
EUROPE_BOUNDS = [-20.0, 30.0, 36.0, 75.0]


def review(config: Config, directory: Path) -> tuple[list[str], list[str]]:
    """Lines that describe the job, and every problem found."""
    study = resolve_files(config, directory)
    shared, problems = SharedFiles(study, directory), Problems()
    problems.found += missing_files(shared, "all")
    problems.found += setting_problems(study)
    with collect_notes() as cost_notes, problems.caught():
        if (costs := study.inputs.costs) and Path(costs.path).exists():
            Costs.build(read_costs(costs))
    found = rehearse(shared)
    notes = [f"Note: {note}" for note in [*cost_notes, *found.notes]]
    lines = [*_size(shared, found), *_downloads(shared, found), *notes]
    if shared.months_to_fetch:
        try:
            credentials()
        except WindsiteError as error:
            problems.found.append(str(error))
    return lines, problems.found + found.problems


def _size(shared: SharedFiles, found: Rehearsal) -> Iterator[str]:
    config = shared.study
    steps = config.whole_period.hours // config.step_hours
    yield (
        f"Study {config.name}: {len(config.countries)} countries, {config.period}, "
        f"{steps:,} steps of {config.step_hours} h."
    )
    used = inputs_for(config, "all") | {"weather": config.needs_weather and config.inputs.weather}
    made_up = [name for name, value in used.items() if value == SYNTHETIC]
    if made_up:
        yield f"SYNTHETIC inputs: {', '.join(sorted(made_up))}."
    if found.counts is not None:
        total = found.counts.sum()
        yield (
            f"Sites: {total['sites']:,.0f} of {total['candidates']:,.0f} candidates, "
            f"{total['legacy_sites']:,.0f} of them legacy."
        )
    demands, jobs = Demands(config), list(_large_jobs(shared))
    solves = len(all_cases(config))
    memory_gb = max(demands.memory_mb(*job) for job in jobs) / 1000
    minutes = sum(demands.seconds(*job) for job in jobs) / 60
    yield f"Memory: about {memory_gb:.1f} GB for the largest job."
    yield f"Time: about {minutes:,.0f} core-minutes from scratch, with {solves} systems to size."


def _large_jobs(shared: SharedFiles) -> Iterator[tuple[str, Period | None]]:
    study, cases = shared.study, all_cases(shared.study)
    once = "screen_cells build_capacity_factors build_system collect_findings draw_figures"
    yield from ((rule, None) for rule in once.split())
    yield from (("extract_weather", piece) for piece in shared.months)
    for case in {case.siting: case for case in cases}.values():
        yield f"select_{case.scheme}_sites", case.chosen_on
    yield from (("solve_network", c.period) for c in cases if not c.is_solved_by_cost(study))
    if sweep := study.experiments.sensitivity:
        runs = len(sweep.smoothing) * len(study.siting.partitions)
        yield from [("sweep_siting", study.siting_period)] * runs


def _downloads(shared: SharedFiles, found: Rehearsal) -> Iterator[str]:
    files = files_in(inputs_for(shared.study, "all"))
    paths = [Path(file.path) for file in files if isinstance(file, Downloaded)]
    others = list(dict.fromkeys(path.name for path in paths if not path.exists()))
    months = shared.months_to_fetch
    if months:
        west, south, east, north = found.bounds or EUROPE_BOUNDS
        cells = ((east - west) / ERA5_DEGREES + 1) * ((north - south) / ERA5_DEGREES + 1)
        hours = sum(piece.hours for piece in months)
        size_gb = cells * hours * (3 + shared.study.needs_runoff) * ERA5_BYTES_PER_VALUE / 1e9
        guess = "about" if found.bounds else "if the area is all of Europe,"
        yield f"Download: {len(months)} months of ERA5, {guess} {size_gb:.2f} GB."
    if others:
        yield f"Download: {', '.join(others)}. What depends on them is checked once they are here."
    if not months and not others:
        yield "Download: nothing."
