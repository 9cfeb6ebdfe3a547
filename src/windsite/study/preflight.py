"""What is checked before any job starts."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from windsite.config.load import validate
from windsite.config.offshore import Conversion
from windsite.config.schema import Config
from windsite.config.yaml_file import read_yaml
from windsite.errors import Problems, WindsiteError, leave_word
from windsite.study.paths import source_of
from windsite.study.plan import Plan
from windsite.study.tasks import Downloaded, Task, with_upstream

OWN_SOLVERS = ("auto", "structured", "highs")


def checked_plan(
    settings: Mapping[str, Any],
    config_files: Iterable[str | Path],
    targets: Collection[str],
    check_inputs: bool,
) -> Plan:
    """The plan of a study in the working directory, or every reason why it cannot run."""
    try:
        for path in config_files:
            read_yaml(Path(path))  # Snakemake lets a repeated key pass
        plan = Plan(validate(settings), Path.cwd())
        if check_inputs:
            with Problems() as problems:
                problems.found += missing_files(plan, plan.tasks_for(targets))
                problems.found += setting_problems(plan.config)
                if not problems.found and _counts_may_be_impossible(plan):
                    problems.found += _count_problems(plan)
    except WindsiteError as error:
        leave_word(str(error))
        raise
    return plan


def missing_files(plan: Plan, tasks: Iterable[Task]) -> Iterator[str]:
    for file in {file.path: file for task in tasks for file in task.files}.values():
        path = Path(file.path)
        if path.exists():
            continue
        if not isinstance(file, Downloaded):
            yield (
                f"{path} does not exist. Relative paths in the config start from "
                f"{(plan.directory / plan.config.data_dir).resolve()}; --data changes that."
            )
        elif path.parent == plan.data.input_folder and not (row := source_of(path.name)).url:
            yield (
                f"inputs.{row.name} cannot be fetched for you. {row.instructions} Save it as "
                f"{path}, or name your own file in the config."
            )


def setting_problems(config: Config) -> list[str]:
    """Settings that only a heavy library can judge. It is imported only if they are changed."""
    with_problems = Problems()
    if config.model.costs:
        from windsite.system.costs import Costs

        with with_problems.caught():
            Costs.build(overrides=config.model.costs)
    if config.conversion.turbines != Conversion().turbines:
        from windsite.conversion.turbines import turbine_problems

        with_problems.found += turbine_problems(config.conversion)
    if config.sizing.solver not in OWN_SOLVERS:
        import linopy

        if config.sizing.solver not in linopy.available_solvers:
            choices = ", ".join(dict.fromkeys([*OWN_SOLVERS, *linopy.available_solvers]))
            with_problems.found.append(
                f"sizing.solver: '{config.sizing.solver}' is not installed. Choose from {choices}."
            )
    elif config.sizing.solver_options:
        from windsite.solver.highs import check_options

        with with_problems.caught():
            check_options(config.sizing.solver_options)
    return with_problems.found


def _counts_may_be_impossible(plan: Plan) -> bool:
    siting = plan.config.siting
    if siting.coverage.threshold is None and Path(plan.data.candidates.output).exists():
        return False
    return bool(siting.counts or siting.targets_gw or siting.coverage.threshold)


def _count_problems(plan: Plan) -> list[str]:
    from windsite.study.rehearsal import rehearse

    return rehearse(plan, with_upstream([plan.data.candidates])).problems
