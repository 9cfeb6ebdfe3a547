"""`windsite init`."""

import argparse
import shlex
from pathlib import Path

from windsite.cli.options import example_file
from windsite.common.files import write_text
from windsite.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="made if it does not exist")
    parser.add_argument(
        "--example",
        default="demo",
        metavar="NAME",
        help="demo (the default), own-data, europe-2017, gb-no-holdout, paper, ...",
    )


def run(arguments: argparse.Namespace) -> int:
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
