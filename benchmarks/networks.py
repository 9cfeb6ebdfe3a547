"""`solve` against HiGHS, and against an earlier release, on any PyPSA networks.

python benchmarks/networks.py NETWORK... [--methods hipo choose] [--ratio 20] [--release DIR]

Each solve has a process of its own, and is timed from network in to solution back. HiGHS runs
through plain `optimize()`, where `choose` is its default method. A network that windsite sized has
rows that only `solve` knows, so there HiGHS gets the model that our solver gets.
"""

import argparse
import json
import logging
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

from printing import row


def solve_here(path, method, threads, limit_s):
    import pypsa

    from windsite.errors import SolveError
    from windsite.sizing import solve

    logging.disable(logging.WARNING)
    pypsa.options.general.allow_network_requests = False
    network, options = pypsa.Network(path), {"solver": method, "time_limit": limit_s}
    started = time.perf_counter()
    try:
        if method == "auto":
            end = solve(network, threads=threads).solver
        elif "windsite_solve" in network.meta:
            end = solve(network, solver="highs", threads=threads, solver_options=options).solver
        else:
            options |= {"threads": threads, "log_to_console": False}
            options |= {"run_crossover": "off"} if method != "choose" else {}
            model = {"multi_investment_periods": network.has_periods, "solver_options": options}
            end = network.optimize(include_objective_constant=True, **model)[1]
    except SolveError as error:
        end = "time_limit" if "Time limit" in str(error) else type(error).__name__
    has_optimum = end == "optimal" or end.startswith(("structured", "highs"))
    return {
        "seconds": time.perf_counter() - started,
        "gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
        "end": end,
        "objective": network.objective if has_optimum else None,
    }


def solve_apart(*arguments, source=None):
    command = [sys.executable, __file__, "--child", json.dumps(arguments)]
    environment = os.environ | ({"PYTHONPATH": str(source)} if source else {})
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def compare(path, options):
    ours = solve_apart(str(path), "auto", options.threads, 0)

    def report(name, found):
        both = found["objective"] and ours["objective"]
        apart = f"{abs(found['objective'] / ours['objective'] - 1):.0e}" if both else ""
        ratio = found["seconds"] / ours["seconds"]
        figures = f"{found['seconds']:.1f}", f"{ratio:.2f}", f"{found['gb']:.1f}"
        row(path.stem, name, *figures, found["end"], apart)

    report("auto", ours)
    if options.release:
        source = options.release / "src"
        report("release", solve_apart(str(path), "auto", options.threads, 0, source=source))
    for method in options.methods:
        limit_s = options.ratio * ours["seconds"]
        report(f"HiGHS {method}", solve_apart(str(path), method, options.threads, limit_s))


def main():
    if sys.argv[1:2] == ["--child"]:
        print("\n" + json.dumps(solve_here(*json.loads(sys.argv[2]))))
        return
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", type=Path, nargs="+")
    parser.add_argument("--methods", nargs="*", default=["hipo", "choose"], help="HiGHS's methods")
    parser.add_argument("--ratio", type=float, default=20, help="stop HiGHS once this far behind")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--release", type=Path, help="a checkout that has solved once, to compile")
    options = parser.parse_args()
    row("Network", "Solver", "Seconds", "Over auto", "Peak, GB", "End", "Objective differs by")
    row(*["---"] * 7)
    for path in options.networks:
        compare(path, options)


if __name__ == "__main__":
    main()
