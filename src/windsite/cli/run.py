"""`windsite run`."""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING

from windsite.cli.options import add_study_options, study_source
from windsite.errors import InputError
from windsite.workflow.targets import TARGETS

if TYPE_CHECKING:
    from windsite.config.schema import Config

NOTHING_RUNS = re.compile(
    r"-[pqkF]*[nSDlh][pqkF]*|--(dry-?run|(d3)?dag|(rule|file)graph|(detailed-)?summary|unlock"
    r"|list.*|help|lint|report|touch|delete-.*|cleanup-.*)(=.*)?"
)
OWN_OUTPUT = re.compile(r"-[pq]|--(logger|quiet|verbose|debug.*|printshellcmds)(=.*)?")
"""Whoever gives Snakemake one of these wants to see what it prints."""
WITH_COSTS = ("all", "sizing", "report", "paper")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser, "the study (default: the demo)")
    parser.add_argument(
        "--target",
        type=_target,
        default="all",
        metavar="NAME|FILE",
        help=f"how far to go: {', '.join(TARGETS)}, or one file under resources/ or results/",
    )
    parser.add_argument("--cores", type=_core_count, metavar="N", help="default: all")
    parser.add_argument(
        "--verbose", action="store_true", help="print all that Snakemake and the jobs say"
    )
    parser.epilog = "Anything after -- goes to Snakemake, as in: windsite run -- --dry-run"


def _target(text: str) -> str:
    if text not in TARGETS and ("/" not in text or text.startswith("-")):
        raise argparse.ArgumentTypeError(
            f"invalid choice: '{text}' (choose from {', '.join(TARGETS)}, or give a file's path)"
        )
    return text


def _core_count(text: str) -> int | None:
    if text != "all" and (not text.isdecimal() or int(text) < 1):
        raise argparse.ArgumentTypeError("give a whole number of at least 1, or all")
    return None if text == "all" else int(text)


def run(arguments: argparse.Namespace) -> int:
    from windsite.config.load import gather_settings, validate
    from windsite.workflow.launch import run_snakemake

    if arguments.config and arguments.config.suffix in (".nc", ".csv", ".html"):
        raise InputError(
            f"{arguments.config} is no config. To make that file, give it as --target."
        )
    path, data_dir = study_source(arguments)
    config = validate(gather_settings(path, arguments.assignments, data_dir), path.name)
    directory = arguments.directory.expanduser().resolve()
    target, extra = _within(directory, arguments.target), arguments.snakemake
    only_asks = any(map(NOTHING_RUNS.fullmatch, extra))
    verbose = arguments.verbose or only_asks or any(map(OWN_OUTPUT.fullmatch, extra))
    log = None if verbose else directory / "logs" / config.name / "run.log"
    settings = config.model_dump(mode="json")
    status = run_snakemake(settings, target, directory, arguments.cores, extra, log)
    if status == 0 and not only_asks:
        systems = directory / "results" / config.name / "tables/systems.csv"
        if target in WITH_COSTS and systems.exists():
            from windsite.cli.ending import cost_lines

            print("\n".join(cost_lines(systems)))
        label, output = _result_of(target, config, directory)
        if (directory / output).exists():
            print(f"{label}: {directory / output}")
    return status


def _within(directory: Path, target: str) -> str:
    """Snakemake knows a file by its path from the working directory, which may not be ours."""
    if target in TARGETS:
        return target
    path = Path(target).expanduser()
    for whole in (path.absolute(), path.resolve(), directory / path):
        if whole.is_relative_to(directory) and ".." not in whole.parts:
            return str(whole.relative_to(directory))
    raise InputError(f"--target {target} is outside {directory}, where this run's files go.")


def _result_of(target: str, config: "Config", directory: Path) -> tuple[str, str]:
    results = f"results/{config.name}"
    if target == "capacity_factors":
        from windsite.workflow.paths import resolve_files
        from windsite.workflow.shared import SharedFiles

        pattern = SharedFiles(resolve_files(config, directory), directory).capacity_factors
        return "Capacity factors", pattern.format(smoothing=config.conversion.smoothing)
    if target not in TARGETS:
        return "File", target
    return {
        "candidates": ("Candidates", f"resources/candidates/{config.name}.nc"),
        "siting": ("Tables", f"{results}/tables"),
        "sizing": ("Tables", f"{results}/tables"),
        "figures": ("Figures", f"{results}/figures"),
    }.get(target, ("Report", f"{results}/report.html"))
