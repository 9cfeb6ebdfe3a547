"""`windsite init`, `windsite check` and `windsite run`."""

import argparse
import re
import shlex
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from windsite.common.files import write_text
from windsite.errors import InputError, raise_problems
from windsite.workflow import TARGETS


def add_study_options(
    parser: argparse.ArgumentParser, config_help: str, required: bool = False
) -> None:
    study = parser.add_mutually_exclusive_group(required=required)
    study.add_argument("config", nargs="?", type=Path, help=config_help)
    study.add_argument(
        "--example", metavar="NAME", help="a shipped study instead: demo, europe-2017, paper, ..."
    )
    parser.add_argument(
        "--data",
        type=Path,
        metavar="DIR",
        help="what relative input paths start from (default: the config's folder, or here)",
    )
    parser.add_argument(
        "--directory",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where data/, resources/, results/ and logs/ go (default: here)",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        dest="assignments",
        help="change one setting, as in siting.search.runs=5; may be repeated",
    )


def study_source(arguments: argparse.Namespace) -> tuple[Path, Path | None]:
    """The config file, and where its relative paths start. An example's start here."""
    if arguments.config:
        return arguments.config, arguments.data
    return example_file(arguments.example or "demo"), arguments.data or Path()


def example_file(name: str) -> Path:
    from windsite.workflow.launch import workflow_folder

    examples = {"demo": workflow_folder() / "config.yaml"}
    examples |= {path.stem: path for path in sorted(workflow_folder().glob("examples/*.yaml"))}
    if (example := examples.get(name.removesuffix(".yaml"))) is None:
        raise InputError(f"There is no example '{name}'. Choose from {', '.join(examples)}.")
    return example


def add_init_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="made if it does not exist")
    parser.add_argument(
        "--example",
        default="demo",
        metavar="NAME",
        help="demo (the default), own-data, europe-2017, gb-no-holdout, paper, ...",
    )


def init_command(arguments: argparse.Namespace) -> int:
    from windsite.workflow.launch import workflow_folder

    source = workflow_folder()
    example = example_file(arguments.example)
    folder = arguments.folder.expanduser()
    config = folder / "config.yaml"
    if config.exists():
        raise InputError(f"{config} exists already. Choose another folder, or move it away.")
    write_text(config, example.read_text("utf-8"))
    profile = Path("profiles/slurm/config.yaml")
    if not (folder / profile).exists():
        write_text(folder / profile, (source / profile).read_text("utf-8"))
    print(f"Wrote {config}. Edit it, then:")
    print(
        f"  cd {shlex.quote(str(folder))}\n  windsite check config.yaml\n  windsite run config.yaml"
    )
    return 0


def add_check_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser, "the study", required=True)


def check_command(arguments: argparse.Namespace) -> int:
    from windsite.config.load import gather_settings, validate_valid_part

    path, data_dir = study_source(arguments)
    settings = gather_settings(path, arguments.assignments, data_dir)
    config, problems = validate_valid_part(settings, path.name)
    if config is not None:
        from windsite.workflow.check import check_study

        lines, input_problems = check_study(config, arguments.directory.expanduser().resolve())
        print("\n".join(lines))
        problems += input_problems
    raise_problems(problems)
    print("No problem found.")
    return 0


if TYPE_CHECKING:
    from windsite.config.schema import Config

HOUSEKEEPING = re.compile(r"--(unlock|touch|delete-.*|cleanup-.*)(=.*)?")
OWN_OUTPUT = re.compile(r"-[pq]|--(logger|quiet|verbose|debug.*|printshellcmds)(=.*)?")
"""Whoever gives Snakemake one of these wants to see what it prints."""
WITH_COSTS = ("all", "sizing", "report", "paper")


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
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
    parser.add_argument("--yes", action="store_true", help="do not ask before a large download")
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


def run_command(arguments: argparse.Namespace) -> int:
    from windsite.config.load import gather_settings, validate
    from windsite.workflow.fetching import confirm_downloads
    from windsite.workflow.launch import ONLY_READS, run_snakemake

    if arguments.config and arguments.config.suffix in (".nc", ".csv", ".html"):
        raise InputError(
            f"{arguments.config} is no config. To make that file, give it as --target."
        )
    path, data_dir = study_source(arguments)
    config = validate(gather_settings(path, arguments.assignments, data_dir), path.name)
    directory = arguments.directory.expanduser().resolve()
    target, extra = _within(directory, arguments.target), arguments.snakemake
    only_asks = any(ONLY_READS.fullmatch(word) or HOUSEKEEPING.fullmatch(word) for word in extra)
    verbose = arguments.verbose or only_asks or any(map(OWN_OUTPUT.fullmatch, extra))
    if not only_asks:
        confirm_downloads(config, directory, target, ask=not arguments.yes)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = run_snakemake(config, target, directory, arguments.cores, extra, verbose)
    except KeyboardInterrupt:
        print("Stopped. The same command carries on from here.", file=sys.stderr)
        raise
    finally:
        signal.signal(signal.SIGTERM, previous)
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
        from windsite.workflow.caching import SharedFiles
        from windsite.workflow.paths import resolve_files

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
