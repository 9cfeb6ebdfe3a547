"""The `windsite` command. Each subcommand imports its libraries only when it runs."""

import argparse
import os
import sys
from collections.abc import Sequence

from windsite import __version__
from windsite.cli import read, route, solve, study
from windsite.errors import WindsiteError

COMMANDS = {
    "run": (study.add_run_arguments, study.run_command, "run a study, or the demo"),
    "init": (
        study.add_init_arguments,
        study.init_command,
        "start a study from a commented example",
    ),
    "check": (
        study.add_check_arguments,
        study.check_command,
        "list every problem in a config and its inputs, and the size of the job",
    ),
    "read": (read.add_arguments, read.run, "print as CSV what is understood from an input file"),
    "route": (route.add_arguments, route.run, "find a cable's route between two points"),
    "solve": (solve.add_arguments, solve.run, "solve any PyPSA network"),
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="windsite",
        description="Where offshore wind farms should go, and what that does to the power system.",
    )
    parser.add_argument("--version", action="version", version=f"windsite {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, (add_arguments, _, summary) in COMMANDS.items():
        add_arguments(subparsers.add_parser(name, help=summary, description=summary))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    cut = words.index("--") if words[:1] == ["run"] and "--" in words else len(words)
    arguments = build_parser().parse_args(words[:cut])
    arguments.snakemake = words[cut + 1 :]
    try:
        return int(COMMANDS[arguments.command][1](arguments))
    except WindsiteError as error:
        print(f"windsite: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `windsite read ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
