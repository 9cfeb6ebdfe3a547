"""PyPSA-Eur's unchanged solve script under its default config: our solver beside HiGHS's HiPO.

python benchmarks/pypsa_eur.py --python ENV/bin/python --runner SOLVE_PY NETWORK... [--ratio 20]

ENV is a PyPSA-Eur environment with `pip install ./solver`. SOLVE_PY hands the script what Snakemake
would, and takes `NETWORK OUTPUT KEY=VALUE... --custom FILE`. The solver's time is that of linopy's
`Model.solve`, and the script's also has building the model and saving the network. HiPO runs on
one thread with PyPSA-Eur's `highs-hipo` options, and is stopped at `--ratio` times our time.
`--plain` also times our solver without line losses, noisy costs and clipping.
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from printing import row

CUSTOM = """
import json, os, time
import linopy
import windsite_solver

def timed(model, *arguments, solve=linopy.Model.solve, **options):
    started = time.perf_counter()
    status = solve(model, *arguments, **options)
    record = {"solver_s": time.perf_counter() - started, "end": status[1]}
    with open(os.path.join(os.path.dirname(__file__), "solve.json"), "w") as file:
        json.dump(record, file)
    return status

def custom(n, snapshots, snakemake):
    linopy.Model.solve = timed
"""
PLAIN = ["transmission_losses=0", "noisy_costs=false", "clip_p_max_pu=0"]


def run_script(options, network, settings):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "custom.py").write_text(CUSTOM)
        command = [options.python, options.runner, network, folder / "solved.nc", *settings]
        done = subprocess.run(
            [*command, "--custom", folder / "custom.py"],
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
        if not (folder / "solve.json").exists():
            return {"end": f"the script failed: {done.stderr.splitlines()[-1][:60]}"}
        found = json.loads((folder / "solve.json").read_text())
        if done.returncode == 0:
            found |= json.loads(done.stdout.splitlines()[-1])
        if found["end"] == "optimal":
            found["prices"] = mean_prices(folder / "solved.nc")
        return found


def mean_prices(path):
    """Of each electric bus, over the snapshots."""
    with xr.open_dataset(path) as solved:
        prices = solved["buses_t_marginal_price"].to_pandas().mean()
        if "buses_carrier" not in solved:
            return prices
        carriers = solved["buses_carrier"].to_pandas().reindex(prices.index)
        return prices[carriers == "AC"] if (carriers == "AC").any() else prices


def ours(options, network, threads, more=()):
    settings = ["solver.name=windsite", "solver.options=windsite"]
    settings += [f"solver_options.windsite.threads={threads}", *(f"options.{key}" for key in more)]
    return run_script(options, network, [f"solving.{setting}" for setting in settings])


def hipo(options, network, limit_s):
    settings = ["solver.name=highs", "solver.options=highs-hipo"]
    settings += [
        f"solver_options.highs-hipo.{key}" for key in ("threads=1", f"time_limit={limit_s}")
    ]
    return run_script(options, network, [f"solving.{setting}" for setting in settings])


def report(network, name, found, first, compare=True):
    cells = [""] * 6
    if "solver_s" in found:
        stopped = "over " if found["end"] == "time_limit" else ""
        ratio = found["solver_s"] / first["solver_s"]
        cells[:2] = f"{found['solver_s']:.1f}", f"{stopped}{ratio:.2f}"
    if "wall_s" in found:
        cells[2:4] = found["wall_s"], f"{found['peak_mb'] / 1e3:.1f}"
    if compare and found is not first and "prices" in found and "prices" in first:
        apart = (found["prices"] - first["prices"]).abs() / np.maximum(found["prices"].abs(), 1)
        cells[4:] = f"{abs(first['objective'] / found['objective'] - 1):.0e}", f"{apart.max():.0e}"
    row(network.stem, name, found["end"], *cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--python", type=Path, required=True)
    parser.add_argument("--runner", type=Path, required=True)
    parser.add_argument("--ratio", type=float, default=20, help="0 leaves HiPO out")
    parser.add_argument("--threads", type=int, nargs="+", default=[1], help="for our solver")
    parser.add_argument("--plain", action="store_true")
    options = parser.parse_args()
    times = "In the solver, s", "Over the first", "Whole script, s", "Peak, GB"
    row("Network", "Solver", "End", *times, "Objectives apart", "Mean prices apart")
    row(*["---"] * 9)
    for network in options.networks:
        first = None
        for threads in options.threads:
            found = ours(options, network, threads)
            first = first or found
            report(network, f"windsite, {threads} thread(s)", found, first)
        if "solver_s" not in first:
            continue
        if options.plain:
            found = ours(options, network, options.threads[0], PLAIN)
            report(network, "windsite, plain model", found, first, compare=False)
        if options.ratio:
            found = hipo(options, network, round(options.ratio * first["solver_s"], 1))
            report(network, "HiPO", found, first)


if __name__ == "__main__":
    main()
