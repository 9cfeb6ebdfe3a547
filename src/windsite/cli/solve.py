"""`windsite solve`: solve any PyPSA network."""

import argparse
import logging
import sys
import warnings
from pathlib import Path

from windsite.common.files import atomic_path
from windsite.common.notes import collect_notes
from windsite.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("network", type=Path, metavar="NETWORK", help="a file that PyPSA opens")
    parser.add_argument(
        "--output", type=Path, required=True, metavar="FILE", help="the solved network, as .nc"
    )
    parser.add_argument(
        "--solver",
        default="auto",
        metavar="S",
        help="auto (the default), structured, highs, or another that linopy finds",
    )
    parser.add_argument("--threads", type=int, metavar="N", help="default: all cores")
    parser.add_argument(
        "--plain",
        action="store_true",
        help="leave out the ties that PyPSA-Eur's solve script adds, as n.optimize() does",
    )
    parser.add_argument("--verbose", action="store_true", help="show the solver's progress")


def run(args: argparse.Namespace) -> int:
    _check_paths(args.network, args.output)
    from windsite.network.network_file import open_network
    from windsite.network.pypsa_eur import add_pypsa_eur_constraints, remove_pypsa_eur_ties
    from windsite.network.solving.solve import solve

    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    if args.verbose:
        for package in ("windsite", "windsite_solver"):
            logging.getLogger(package).setLevel(logging.INFO)
    warnings.filterwarnings("ignore", module="pypsa")  # about its own use of pandas
    network = open_network(args.network)
    with collect_notes() as notes:
        (remove_pypsa_eur_ties if args.plain else add_pypsa_eur_constraints)(network)
    for message in notes:
        print(f"note: {message} Use --plain to solve the file as it is.", file=sys.stderr)
    # Entered first, so that a folder that cannot be written to costs no solve.
    with atomic_path(args.output) as scratch:
        scratch.touch()
        result = solve(network, solver=args.solver, threads=args.threads)
        network.export_to_netcdf(scratch)
    if result.handover:
        print(f"note: HiGHS was chosen: {result.handover}.", file=sys.stderr)
    print(
        f"Objective {result.objective:.9g}, with a gap of {result.gap:.1e}, "
        f"by {result.solver} in {result.seconds:.1f} s: {args.output}"
    )
    return 0


def _check_paths(network: Path, output: Path) -> None:
    if not network.exists():
        raise InputError(f"There is no file {network}.")
    if output.suffix != ".nc" or output.is_dir():
        raise InputError(f"--output: {output} must be a file whose name ends in .nc.")
    if output.exists() and output.samefile(network):
        raise InputError("--output is the network itself. Name another file.")
