"""`windsite check`."""

import argparse

from windsite.cli.options import add_study_options, study_source
from windsite.errors import raise_problems


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_options(parser, "the study", required=True)


def run(arguments: argparse.Namespace) -> int:
    from windsite.config.load import gather_settings, validate_what_holds

    path, data_dir = study_source(arguments)
    settings = gather_settings(path, arguments.assignments, data_dir)
    config, problems = validate_what_holds(settings, path.name)
    if config is not None:
        from windsite.workflow.review import review

        lines, input_problems = review(config, arguments.directory.expanduser().resolve())
        print("\n".join(lines))
        problems += input_problems
    raise_problems(problems)
    print("No problem found.")
    return 0
