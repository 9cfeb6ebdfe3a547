"""Checking a study before it runs: its problems, its assumptions and its size.

The Snakefile makes the first checks at every start, so functions import the heavy libraries.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from windsite.common.files import is_address
from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.inputs import SYNTHETIC
from windsite.config.schema import Config
from windsite.config.sections import Conversion
from windsite.errors import Problems, WindsiteError, problems_in, raise_problems
from windsite.io.download.sources import credentials, source_saved_as
from windsite.workflow.caching import SharedFiles
from windsite.workflow.cases import all_cases
from windsite.workflow.derived import derived_studies
from windsite.workflow.launch import run_check
from windsite.workflow.needs import ResourceNeeds
from windsite.workflow.paths import (
    BUILT_IN_SYSTEM,
    Downloaded,
    files_in,
    paths_in,
    profile_weather,
    resolve_files,
    used_inputs,
)

if TYPE_CHECKING:
    import pandas as pd

OWN_SOLVERS = ("auto", "structured", "highs")


def first_problems(shared: SharedFiles) -> list[str]:
    """Every reason why the study cannot start that is found without reading its inputs."""
    return [*missing_files(shared), *shared.leases.problems, *setting_problems(shared.study)]


def missing_files(shared: SharedFiles) -> Iterator[str]:
    needed = list(files_in(used_inputs(shared.study)))
    if shared.months_to_extract:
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
    problems = Problems()
    if config.conversion.turbines != Conversion().turbines:
        from windsite.sites.conversion.turbines import turbine_problems

        problems.found += turbine_problems(config.conversion)
    if config.sizing.solver not in OWN_SOLVERS:
        import linopy

        if config.sizing.solver not in linopy.available_solvers:
            choices = ", ".join(dict.fromkeys([*OWN_SOLVERS, *linopy.available_solvers]))
            problems.found.append(
                f"sizing.solver: '{config.sizing.solver}' is not installed. Choose from {choices}."
            )
    elif config.sizing.solver_options:
        from windsite.network.solving.solve import windsite_errors
        from windsite_solver.highs import check_options

        with problems.caught(), windsite_errors():
            check_options(config.sizing.solver_options)
    return problems.found


def check_study(config: Config, directory: Path) -> tuple[list[str], list[str]]:
    """Lines that describe the job, and every problem found. Nothing is downloaded or kept.

    A scenario or a year of a pathway adds what is not already said of the study itself.
    """
    from windsite.workflow.progress import derived_study_of

    derived = derived_studies(config, for_check=True)
    studies = [("", config, config.name), *((d.label, d.config, d.folder) for d in derived)]
    lines: dict[str, list[str]] = {}
    problems: dict[str, list[str]] = {}
    with TemporaryDirectory(prefix="windsite-") as scratch:
        targets = ["check", *(f"check{study.suffix}" for study in derived)]
        progress = run_check(config, targets, directory, Path(scratch))
        for label, settings, folder in studies:
            shared = SharedFiles(resolve_files(settings, directory), directory)
            notes = [
                n for n, logs in progress.notes.items() if label in map(derived_study_of, logs)
            ]
            lines[label], problems[label] = _check_one(shared, Path(scratch), folder, notes)
    for log, cause in progress.causes.items():
        problems[derived_study_of(log)] += problems_in(cause)
    return _labelled(lines), _labelled(problems)


def _labelled(by_study: dict[str, list[str]]) -> list[str]:
    own = by_study.pop("")
    others = ((label, line) for label, lines in by_study.items() for line in lines)
    return own + [f"{label}: {line}" for label, line in others if line not in own]


def _check_one(
    shared: SharedFiles, scratch: Path, folder: str, job_notes: list[str]
) -> tuple[list[str], list[str]]:
    from windsite.workflow.fetching import download_lines, licence_lines
    from windsite.workflow.progress import note_line

    made, problems = _QuickFiles(shared, scratch, folder), Problems()
    problems.found += first_problems(shared)
    with collect_notes() as notes:
        checks = made.check_threshold, made.check_weather, made.check_wind_map, made.check_profiles
        for check in (*checks, made.check_series_beside_leases):
            with problems.caught():
                check()
        problems.found += _system_problems(shared.study)
    if shared.months_to_fetch:
        try:
            credentials()
        except WindsiteError as error:
            problems.found.append(str(error))
    cells = None if made.counts is None else int(made.counts["candidates"].sum())
    lines = [*_size(shared, made.counts), *download_lines(shared, made.bounds, cells)]
    lines += licence_lines(shared.study)
    return [*lines, *map(note_line, dict.fromkeys(job_notes + notes))], problems.found


class _QuickFiles:
    """What the quick rules have made, and the checks on it that only a slow rule would make."""

    def __init__(self, shared: SharedFiles, scratch: Path, folder: str) -> None:
        from windsite.io.frames import read_frame
        from windsite.io.stamped import read_dataset

        def read(path: str, reader: Callable[..., Any], *arguments: str) -> Any:
            return reader(scratch / path, *arguments) if (scratch / path).exists() else None

        self.shared, self.study = shared, shared.study
        candidates = f"resources/{folder}/candidates.nc"
        self.counts = read(candidates, read_frame, "country", "counts_")
        self.cells = read(shared.wind_cells or shared.cells, read_frame, "site")
        if self.cells is not None and shared.leases.leases:
            self.cells["leases"] = self.cells.index.map(shared.leases.leases.get)
        self.index = read(shared.weather_index, read_dataset)
        area = read(shared.area, read_dataset)
        self.bounds = None if area is None else list(area.attrs["bounds"])
        self.land = read(shared.area, read_frame, "cell") if self.study.needs_runoff else None

    def check_threshold(self) -> None:
        if self.counts is not None and self.study.siting.coverage.threshold:
            from windsite.workflow.steps.siting import threshold_of

            threshold_of(self.study.siting.coverage, int(self.counts["sites"].sum()))

    def check_weather(self) -> None:
        """Files and stores on disk must cover the period. No server is contacted."""
        from windsite.io.weather.extract import study_selections, weather_problems
        from windsite.io.weather.files import open_fields

        study, stores = self.study, self.shared.stores
        wind, runoff = study.inputs.needs_wind, study.needs_runoff
        if self.index is not None:
            raise_problems(
                weather_problems(self.index, study.whole_period, wind=wind, runoff=runoff)
            )
        has_places = (self.cells is not None, self.land is not None) == (wind, runoff)
        if self.shared.months_to_extract and stores and _are_present(stores) and has_places:
            with ExitStack() as stack:
                fields = [f for file in stores for f in stack.enter_context(open_fields(file.path))]
                months = Period.parse(self.shared.months_to_extract)
                study_selections(
                    fields, months, self.cells, self.land, study.inputs.weather_sampling
                )

    def check_series_beside_leases(self) -> None:
        """With lease areas, the rule that reads the other sites' series waits for the weather."""
        study = self.study
        others = [sites for sites in study.inputs.sites if not sites.is_leases]
        if study.inputs.lease_tables and others and _are_present([others, study.conversion]):
            from windsite.workflow.steps.capacity_factors import read_capacity_factors

            countries, conversion = (study.site_countries, study.countries), study.conversion
            read_capacity_factors(
                others,
                *countries,
                study.whole_period,
                conversion,
                conversion.smoothing,
                study.step_hours,
            )

    def check_profiles(self) -> None:
        study = self.study
        for kind, files in profile_weather(study).items():
            if files and _are_present([files, study.inputs.outlines]):
                from windsite.workflow.steps.profiles import check_profile

                outlines: Any = study.inputs.outlines
                check_profile(kind, paths_in(files), outlines, study.countries, study.whole_period)

    def check_wind_map(self) -> None:
        inputs = self.study.inputs
        maps = [inputs.mean_wind, inputs.mean_wind_reference]
        if inputs.mean_wind and self.cells is not None and _are_present(maps):
            from windsite.sites.conversion.mean_wind import read_mean_wind

            degrees = self.study.screening.grid_degrees
            read_mean_wind(maps[0], self.cells, degrees, reference=maps[1])


def _system_problems(study: Config) -> list[str]:
    """The rule `build_system` waits for all the weather, so its other inputs are read here."""
    if study.inputs.network:
        return []
    from windsite.workflow.steps.system import system_problems

    sources = {name: getattr(study.inputs, name) for name in (*BUILT_IN_SYSTEM[1:], "outlines")}
    return system_problems(
        **{name: value if _are_present(value) else None for name, value in sources.items()},
        growing=study.growing,
        needs_co2=study.model.co2_reduction is not None,
        countries=sorted(study.countries),
        period=study.whole_period,
        seed=study.inputs.synthetic_seed,
    )


def _are_present(settings: Any) -> bool:
    return all(Path(path).exists() for path in paths_in(settings))


def _size(shared: SharedFiles, counts: "pd.DataFrame | None") -> Iterator[str]:
    config = shared.study
    steps = config.whole_period.hours // config.step_hours
    yield (
        f"Study {config.name}: {len(config.countries)} countries, {config.period}, "
        f"{steps:,} steps of {config.step_hours} h."
    )
    used = used_inputs(config) | {"weather": config.needs_weather and config.inputs.weather}
    made_up = [name for name, value in used.items() if value == SYNTHETIC]
    if made_up:
        yield f"SYNTHETIC inputs: {', '.join(sorted(made_up))}."
    if counts is not None:
        total = counts.sum()
        yield (
            f"Sites: {'about ' * (config.siting.target_rule != 'count')}{total['sites']:,.0f} of "
            f"{total['candidates']:,.0f} candidates, "
            f"{total['legacy_sites']:,.0f} of them with existing farms."
        )
    needs, jobs = ResourceNeeds(config), list(_large_jobs(shared))
    solves = len(all_cases(config))
    memory_gb = max(needs.memory_mb(*job) for job in jobs) / 1000
    minutes = sum(needs.seconds(*job) for job in jobs) / 60
    yield f"Memory: about {memory_gb:.1f} GB for the largest job."
    yield f"Time: about {minutes:,.0f} core-minutes from scratch, with {solves} systems to size."


def _large_jobs(shared: SharedFiles) -> Iterator[tuple[str, Period | None]]:
    study, cases = shared.study, all_cases(shared.study)
    once = ["collect_findings", "draw_figures"]
    once += (
        ["read_capacity_factors"]
        if study.inputs.sites
        else ["screen_cells", "build_capacity_factors"]
    )
    once += ["prepare_network"] if study.inputs.network else ["build_load", "build_system"]
    yield from ((rule, None) for rule in once)
    yield from (("extract_weather", piece) for piece in shared.months)
    for case in {case.siting: case for case in cases}.values():
        yield f"select_{case.scheme}_sites", case.chosen_on
    yield from (("solve_network", c.period) for c in cases if not c.is_solved_by_cost(study))
    if sweep := study.experiments.sensitivity:
        runs = len(sweep.smoothing) * len(study.siting.partitions)
        yield from [("sweep_siting", study.siting_period)] * runs
