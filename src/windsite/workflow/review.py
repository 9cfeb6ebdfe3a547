"""All that can be said of a study before it runs: its problems, its assumptions and its size."""

from collections.abc import Iterator
from pathlib import Path

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.inputs import SYNTHETIC
from windsite.config.schema import Config
from windsite.costs import Costs
from windsite.errors import Problems, WindsiteError
from windsite.io.download.cds_key import credentials
from windsite.readers.costs import read_costs
from windsite.workflow.cases import all_cases
from windsite.workflow.demands import Demands
from windsite.workflow.fetching import download_lines
from windsite.workflow.paths import inputs_for, resolve_files
from windsite.workflow.preflight import missing_files, setting_problems
from windsite.workflow.rehearsal import Rehearsal, rehearse
from windsite.workflow.shared import SharedFiles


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
    lines = [*_size(shared, found), *download_lines(shared, found), *notes]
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
