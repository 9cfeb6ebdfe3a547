"""What is checked before any job starts."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from windsite.common.addresses import is_address
from windsite.config.load import validate
from windsite.config.offshore import Conversion
from windsite.config.schema import Config
from windsite.config.yaml_file import read_yaml
from windsite.errors import Problems, WindsiteError, leave_word
from windsite.io.download.sources import source_saved_as
from windsite.workflow.paths import Downloaded, inputs_for
from windsite.workflow.settings import files_in
from windsite.workflow.shared import SharedFiles
from windsite.workflow.targets import TARGETS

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
        leave_word(str(error))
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
        from windsite_solver.linear.highs import check_options

        with with_problems.caught():
            check_options(config.sizing.solver_options)
    return with_problems.found
