"""The structured solver against HiGHS, and against the length of the horizon.

python benchmarks/sizing.py highs --data DIR [--directory DIR]
python benchmarks/sizing.py horizon [--directory DIR] [--periods 2010-01 2010 ...]

Each first runs its example study as far as PROD's sites and the existing system, unless the
directory has them. Every solve then gets a fresh process, and is timed from network to solution.
"""

import argparse
import logging
import multiprocessing
import subprocess
import sys
import time
import warnings
from pathlib import Path

import psutil

from windsite.config.load import gather_settings, validate
from windsite.period import Period
from windsite.sizing.solver.result import META_KEY
from windsite.steps.sizing import solve_network
from windsite.study.plan import Plan
from windsite.study.tasks import located

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
THREADS = 2
PERIODS = ["2010-01", "2010-01..2010-03", "2010", "2010-2019"]


def prepare(example, options):
    """Returns the arguments of the sizing step for PROD by country, with any period."""
    path, directory = EXAMPLES / f"{example}.yaml", options.directory.resolve()
    config = validate(gather_settings(path, [], options.data), path.name)
    task = Plan(config, directory).network("prod", "country", *[config.siting_period] * 2)
    if missing := [need.output for need in task.upstream if not (directory / need.output).exists()]:
        command = [sys.executable, "-m", "windsite", "run", path, "--directory", directory]
        command += ["--data", options.data] if options.data else []
        until = ["--until", "select_prod_sites", "build_system"]
        print(f"Making {', '.join(missing)}.", file=sys.stderr)
        subprocess.run([*command, "--", *until], check=True, stdout=sys.stderr)
    return located(task.call_arguments(), directory.joinpath)


class Iterations(logging.Handler):
    """Reports the start of the solve and each line of the solver's log."""

    def __init__(self, pipe):
        super().__init__()
        self.pipe = pipe

    def emit(self, record):
        if record.name.startswith("windsite.sizing"):
            self.pipe.send((time.monotonic(), record.getMessage()))


def child(arguments, pipe):
    warnings.simplefilter("ignore")
    logging.basicConfig(level=logging.INFO, handlers=[Iterations(pipe)])
    network = solve_network(**arguments, threads=THREADS, memory_mb=None)
    pipe.send(network.meta[META_KEY])


def measure(arguments, limit_s=float("inf")):
    """The solve's result or None if it was stopped, its log, and its peak memory in GB."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=child, args=(arguments, theirs))
    process.start()
    theirs.close()  # so that a crash is an EOFError here
    log, peak = [], 0
    try:
        # The clock starts with the first line of the log, after the model is built.
        while not log or time.monotonic() - log[0][0] < limit_s:
            peak = max(peak, psutil.Process(process.pid).memory_info().rss / 1e9)
            if ours.poll(0.05):
                if isinstance(message := ours.recv(), dict):
                    return message, log, peak
                log.append(message)
        return None, log, peak
    finally:
        process.kill()


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def warm_up(arguments):
    """Compile the kernels, as the first solve after an install does."""
    start = str(arguments["period"].times()[0].date())
    measure(arguments | {"solver": "structured", "period": Period.parse(start)})


def highs(options):
    arguments = prepare("europe-2017", options)
    warm_up(arguments)
    row("Period", "Solver", "Seconds", "Ratio", "Peak, GB", "Objective, M EUR, or last log line")
    row(*["---"] * 6)
    for period in options.periods or ["2017"]:
        case = arguments | {"period": Period.parse(period)}
        ours, _, peak = measure(case | {"solver": "structured"})
        row(
            period,
            "structured",
            f"{ours['seconds']:.0f}",
            1,
            f"{peak:.1f}",
            ours["objective"] / 1e6,
        )
        for method in options.methods:
            limit_s = options.ratio * ours["seconds"]
            settings = {"solver": "highs", "solver_options": {"solver": method}}
            found, log, peak = measure(case | settings, limit_s)
            seconds, mark = (found["seconds"], "") if found else (limit_s, "stopped at ")
            end = found["objective"] / 1e6 if found else " ".join(log[-1][1].split())
            ratio = f"{'' if found else '> '}{seconds / ours['seconds']:.1f}"
            row(period, method, f"{mark}{seconds:.0f}", ratio, f"{peak:.1f}", end)


def horizon(options):
    arguments = prepare("paper-synthetic", options) | {"solver": "structured"}
    warm_up(arguments)
    columns = ["Steps", "Seconds", "Iterations", "ms per step and iteration", "Peak, GB", "Gap"]
    row("Period (synthetic weather)", *columns)
    row(*["---"] * 7)
    for period in map(Period.parse, options.periods or PERIODS):
        found, log, peak = measure(arguments | {"period": period})
        times = [moment for moment, line in log if line.startswith("Iteration")]
        steps = period.hours // 3
        pace_ms = 1000 * (times[-1] - times[0]) / (len(times) - 1) / steps
        figures = (f"{found['seconds']:.0f}", found["iterations"], f"{pace_ms:.2f}", f"{peak:.1f}")
        row(period, steps, *figures, f"{found['gap']:.0e}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["highs", "horizon"])
    parser.add_argument("--data", type=Path, help="the real inputs, for highs")
    parser.add_argument("--directory", type=Path, default=Path(), help="where the study runs")
    parser.add_argument("--periods", nargs="+")
    parser.add_argument("--methods", nargs="+", default=["hipo", "ipx"], help="HiGHS's methods")
    parser.add_argument("--ratio", type=float, default=10, help="stop HiGHS once this far behind")
    options = parser.parse_args()
    {"highs": highs, "horizon": horizon}[options.part](options)


if __name__ == "__main__":
    main()
