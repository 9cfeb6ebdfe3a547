"""`windsite check`."""

import argparse
from pathlib import Path

from windsite.cli.options import add_study_options
from windsite.errors import raise_problems


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, help="the study")
    add_study_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from windsite.config.load import gather_settings, validate_what_holds

    settings = gather_settings(arguments.config, arguments.assignments, arguments.data)
    config, problems = validate_what_holds(settings, arguments.config.name)
    if config is not None:
        from windsite.study.review import review

        lines, input_problems = review(config, arguments.directory.expanduser().resolve())
        print("\n".join(lines))
        problems += input_problems
    raise_problems(problems)
    print("No problem found.")
    return 0
