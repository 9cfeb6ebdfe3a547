"""The `windsite` command. Each subcommand imports its libraries only when it runs."""

import argparse
import os
import sys
from collections.abc import Sequence

from windsite import __version__
from windsite.cli import check, init, read, run, solve
from windsite.errors import WindsiteError

COMMANDS = {
    "run": (run, "run a study, or the demo"),
    "init": (init, "start a study from a commented example"),
    "check": (check, "list every problem in a config and its inputs, and the size of the job"),
    "read": (read, "print as CSV what is understood from an input file"),
    "solve": (solve, "solve any PyPSA network"),
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="windsite",
        description="Where offshore wind farms should go, and what that does to the power system.",
    )
    parser.add_argument("--version", action="version", version=f"windsite {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, (module, summary) in COMMANDS.items():
        module.add_arguments(subparsers.add_parser(name, help=summary, description=summary))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    cut = words.index("--") if words[:1] == ["run"] and "--" in words else len(words)
    arguments = build_parser().parse_args(words[:cut])
    arguments.snakemake = words[cut + 1 :]
    try:
        return int(COMMANDS[arguments.command][0].run(arguments))
    except WindsiteError as error:
        print(f"windsite: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `windsite read ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        return 130
