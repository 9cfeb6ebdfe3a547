"""`windsite run`."""

import argparse
from pathlib import Path

from windsite.cli.options import add_study_options

TARGETS = (
    "all",
    "candidates",
    "capacity_factors",
    "siting",
    "sizing",
    "figures",
    "report",
    "paper",
)
NOTHING_RUNS = {"-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--summary", "--unlock"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", nargs="?", type=Path, help="the study (default: the demo)")
    parser.add_argument("--target", choices=TARGETS, default="all", help="how far to go")
    parser.add_argument("--cores", type=_core_count, metavar="N", help="default: all")
    add_study_options(parser)
    parser.epilog = "Anything after -- goes to Snakemake, as in: windsite run -- --dry-run"


def _core_count(text: str) -> int | None:
    if text != "all" and (not text.isdecimal() or int(text) < 1):
        raise argparse.ArgumentTypeError("give a whole number of at least 1, or all")
    return None if text == "all" else int(text)


def run(arguments: argparse.Namespace) -> int:
    from windsite.config.load import gather_settings, validate
    from windsite.study.paths import resolve_files
    from windsite.study.shared import SharedFiles
    from windsite.study.workflow import run_snakemake, workflow_folder

    path = arguments.config or workflow_folder() / "config.yaml"
    data_dir = arguments.data or (None if arguments.config else Path())
    settings = gather_settings(path, arguments.assignments, data_dir)
    config = validate(settings, path.name)
    directory = arguments.directory.expanduser().resolve()
    resolved = config.model_dump(mode="json")
    status = run_snakemake(
        resolved, arguments.target, directory, arguments.cores, arguments.snakemake
    )
    if status == 0 and not NOTHING_RUNS & set(arguments.snakemake):
        shared, results = (
            SharedFiles(resolve_files(config, directory), directory),
            f"results/{config.name}",
        )
        label, output = {
            "candidates": ("Candidates", f"resources/candidates/{config.name}.nc"),
            "capacity_factors": (
                "Capacity factors",
                shared.capacity_factors.format(smoothing=config.conversion.smoothing),
            ),
            "siting": ("Tables", f"{results}/tables"),
            "sizing": ("Tables", f"{results}/tables"),
            "figures": ("Figures", f"{results}/figures"),
        }.get(arguments.target, ("Report", f"{results}/report.html"))
        if (directory / output).exists():
            print(f"{label}: {directory / output}")
    return status
