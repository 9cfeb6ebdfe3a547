"""Whether `auto` chooses well: cuts and variants of PyPSA networks, against plain `optimize()`.

python benchmarks/choice.py NETWORK... [--steps 12 48] [--variants plain ramps ...]

Each solve has a process of its own, as in networks.py. HiGHS is stopped at twice `auto`'s time.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import pypsa
from networks import solve_apart
from printing import row


def dispatchable(network):
    return network.generators.index.difference(network.generators_t.p_max_pu.columns)


def ramps(network):
    """Each one is a state for the structured solver, and for HiGHS a row that seldom binds."""
    network.generators.loc[dispatchable(network), ["ramp_limit_up", "ramp_limit_down"]] = 0.3


def wider_lines(network):
    lines = network.lines
    lines["s_nom_extendable"], lines["s_nom_min"] = True, lines["s_nom"]
    lines["capital_cost"] = lines["capital_cost"].clip(lower=1 + lines["length"] / 10)


def two_periods(network):
    network.investment_periods = [2030, 2040]


VARIANTS = {"plain": lambda _: None, "ramps": ramps, "lines": wider_lines, "periods": two_periods}


def thinned(path, steps):
    """Snapshots from all over the horizon, which stand for the whole of it."""
    network = pypsa.Network(path)
    hours = network.snapshot_weightings["objective"].sum()
    network.set_snapshots(network.snapshots[:: max(len(network.snapshots) // steps, 1)][:steps])
    weights = network.snapshot_weightings
    weights[["objective", "generators"]] *= hours / weights["objective"].sum()
    return network


def compare(network, *labels):
    with tempfile.TemporaryDirectory() as folder:
        network.export_to_netcdf(path := f"{folder}/network.nc")
        ours = solve_apart(path, "auto", 1, 0)
        plain = solve_apart(path, "choose", 1, 2 * ours["seconds"])
    both = ours["objective"] and plain["objective"]
    apart = f"{abs(ours['objective'] / plain['objective'] - 1):.0e}" if both else plain["end"]
    times = ours["seconds"], plain["seconds"], ours["seconds"] / plain["seconds"]
    row(*labels, ours["end"], *(f"{figure:.2f}" for figure in times), apart)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--steps", type=int, nargs="+", default=[12, 48])
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=["plain", "ramps"])
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    pypsa.options.general.allow_network_requests = False
    row("Network", "Steps", "Variant", "Solver", "auto, s", "Plain, s", "Ratio", "Objectives apart")
    row(*["---"] * 8)
    for path in options.networks:
        for steps in options.steps:
            for name in options.variants:
                VARIANTS[name](network := thinned(path, steps))
                compare(network, path.stem, len(network.snapshots), name)


if __name__ == "__main__":
    main()
