"""Checking a study before it runs: its problems, its assumptions and its size."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from windsite.common.files import is_address
from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.inputs import SYNTHETIC
from windsite.config.load import read_yaml, validate
from windsite.config.schema import Config
from windsite.config.sections import Conversion
from windsite.errors import Problems, WindsiteError, report_failure
from windsite.io.download.sources import source_saved_as
from windsite.workflow import TARGETS
from windsite.workflow.caching import SharedFiles
from windsite.workflow.cases import all_cases
from windsite.workflow.needs import ResourceNeeds
from windsite.workflow.paths import (
    Downloaded,
    files_in,
    inputs_for,
    resolve_files,
)

OWN_SOLVERS = ("auto", "structured", "highs")


def checked_study(settings: Mapping[str, Any], config_files: Iterable[str | Path]) -> Config:
    with _reported():
        for path in config_files:
            read_yaml(Path(path))  # Snakemake lets a repeated key pass
        return validate(settings)


def check_inputs(shared: SharedFiles, targets: Collection[str]) -> None:
    """Raise every reason why these targets cannot be made. For a file, Snakemake says that."""
    study = shared.study
    with _reported(), Problems() as problems:
        for target in set(targets or ["all"]) & set(TARGETS):
            problems.found += missing_files(shared, target)
        problems.found += setting_problems(study)
        is_new = not (shared.root / "resources" / study.name / "candidates.nc").exists()
        has_counts = study.siting.counts or study.siting.targets_gw
        if not problems.found and ((is_new and has_counts) or study.siting.coverage.threshold):
            from windsite.workflow.rehearsal import rehearse_candidates

            problems.found += rehearse_candidates(shared).problems


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except WindsiteError as error:
        report_failure(str(error))
        raise


def missing_files(shared: SharedFiles, target: str) -> Iterator[str]:
    needed = list(files_in(inputs_for(shared.study, target)))
    if target != "candidates" and shared.months_to_extract:
        needed += [*shared.own_weather, *(f for f in shared.stores if not is_address(f.path))]
    for file in needed:
        if (path := Path(file.path)).exists():
            continue
        if is_address(file.path):
            yield f"{file.name}: only a Zarr store is read at an address. Download this file."
        elif not isinstance(file, Downloaded):
            yield (
                f"{path} does not exist. Relative paths in the config start from "
                f"{(shared.directory / shared.study.data_dir).resolve()}; --data changes that."
            )
        elif not (row := source_saved_as(path.name)).url:
            yield (
                f"inputs.{row.name} cannot be fetched for you. {row.instructions} Save it as "
                f"{path}, or name your own file in the config."
            )


def setting_problems(config: Config) -> list[str]:
    """Settings that only a heavy library can judge. It is imported only if they are changed."""
    with_problems = Problems()
    if config.model.costs:
        from windsite.costs import Costs

        with with_problems.caught():
            Costs.build(overrides=config.model.costs)
    if config.conversion.turbines != Conversion().turbines:
        from windsite.sites.conversion.turbines import turbine_problems

        with_problems.found += turbine_problems(config.conversion)
    if config.sizing.solver not in OWN_SOLVERS:
        import linopy

        if config.sizing.solver not in linopy.available_solvers:
            choices = ", ".join(dict.fromkeys([*OWN_SOLVERS, *linopy.available_solvers]))
            with_problems.found.append(
                f"sizing.solver: '{config.sizing.solver}' is not installed. Choose from {choices}."
            )
    elif config.sizing.solver_options:
        from windsite.network.solving.solve import windsite_errors
        from windsite_solver.highs import check_options

        with with_problems.caught(), windsite_errors():
            check_options(config.sizing.solver_options)
    return with_problems.found


def review(config: Config, directory: Path) -> tuple[list[str], list[str]]:
    """Lines that describe the job, and every problem found."""
    from windsite.costs import Costs
    from windsite.io.download.sources import credentials
    from windsite.readers.costs import read_costs
    from windsite.workflow.fetching import download_lines
    from windsite.workflow.rehearsal import rehearse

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


def _size(shared: SharedFiles, found: Any) -> Iterator[str]:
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
    needs, jobs = ResourceNeeds(config), list(_large_jobs(shared))
    solves = len(all_cases(config))
    memory_gb = max(needs.memory_mb(*job) for job in jobs) / 1000
    minutes = sum(needs.seconds(*job) for job in jobs) / 60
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
