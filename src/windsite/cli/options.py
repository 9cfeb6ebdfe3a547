"""Options that `run` and `check` share."""

import argparse
from pathlib import Path

from windsite.errors import InputError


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
