"""The structured solver against HiGHS, and against the length of the horizon.

python benchmarks/sizing.py highs --data DIR [--directory DIR] [--periods 2017-01 2017]
python benchmarks/sizing.py horizon [--directory DIR] [--periods 2010-01 2010]

Each solve is the workflow's own job on two threads, for COMP's sites by country, timed from network
in to solution back. What it needs is made first, unless the directory has it. Anything after --
goes to Snakemake.
"""

import argparse
import json
import re
import subprocess
import sys
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from printing import row

from windsite.common.period import Period
from windsite.network.network_file import read_network
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.workflow.launch import workflow_folder

PERIODS = {
    "highs": ["2017"],
    "horizon": ["2010-01", "2010-01..2010-03", "2010", "2010-2019"],
}
EXAMPLES = {"highs": "europe-2017", "horizon": "paper-synthetic"}


@dataclass(frozen=True)
class Solve:
    result: dict | None
    """None if the solver ran out of time."""
    log: str

    @property
    def peak_gb(self):
        found = re.search(r"peak memory (\d+) MB", self.log)
        return f"{int(found[1]) / 1000:.1f}" if found else ""

    def times_of(self, pattern):
        lines = (line for line in self.log.splitlines() if re.search(pattern, line))
        return [datetime.fromisoformat(line[:23]).timestamp() for line in lines]


def solve(options, period, solver="structured", solver_options=None):
    study, case = EXAMPLES[options.part], f"comp_country_{period}"
    network = f"results/{study}/networks/{case}.nc"
    sizing = {"periods": [period], "solver": solver, "solver_options": solver_options or {}}
    changes = options.directory / "benchmark.json"
    changes.write_text(json.dumps({"sizing": sizing, "data_dir": str(options.data.resolve())}))
    command = [sys.executable, "-m", "snakemake", network, "--force", "--cores", "2"]
    command += ["--snakefile", workflow_folder() / "Snakefile", "--directory", options.directory]
    command += ["--configfile", workflow_folder() / f"examples/{study}.yaml", changes]
    command += ["--set-threads", "solve_network=2", *options.snakemake]
    log = options.directory / f"logs/{study}/solve_network/{case}.log"
    log.unlink(missing_ok=True)
    if subprocess.run(command, stdout=sys.stderr, check=False).returncode == 0:
        return Solve(
            read_network(options.directory / network).meta[SOLVE_RESULT_KEY], log.read_text()
        )
    if not log.exists() or "without an optimum: Time limit" not in log.read_text():
        raise SystemExit(f"The solve of {case} failed.")
    return Solve(None, log.read_text())


def highs(options):
    solve(options, "2017-01-01..2017-01-02")  # compiles the kernels
    row("Period", "Solver", "Seconds", "Ratio", "Peak, GB", "Objective, M EUR")
    row(*["---"] * 6)
    for period in options.periods:
        ours = solve(options, period)
        ours_s, objective = ours.result["seconds"], ours.result["objective"] / 1e6
        row(period, "structured", f"{ours_s:.0f}", 1, ours.peak_gb, f"{objective:.3f}")
        for method in options.methods:
            limit_s = options.ratio * ours_s
            peer = solve(options, period, "highs", {"solver": method, "time_limit": limit_s})
            if peer.result:
                seconds, end = peer.result["seconds"], f"{peer.result['objective'] / 1e6:.3f}"
                row(period, method, f"{seconds:.0f}", f"{seconds / ours_s:.1f}", peer.peak_gb, end)
            else:
                done = len(re.findall(r"(?:\S+e[+-]\d\d +){4}\S+", peer.log))
                stopped = (f"stopped at {limit_s:.0f}", f"> {options.ratio:g}")
                row(period, method, *stopped, "", f"none after {max(done - 1, 0)} iterations")


def horizon(options):
    solve(options, "2010-01-01")
    columns = ["Steps", "Seconds", "Iterations", "ms per step and iteration", "Peak, GB", "Gap"]
    row("Period (synthetic weather)", *columns)
    row(*["---"] * 7)
    for period in options.periods:
        run = solve(options, period)
        found, times = run.result, run.times_of(r"Iteration +\d+: gap")
        steps = Period.parse(period).hours // 3
        pace_ms = 1000 * (times[-1] - times[0]) / (len(times) - 1) / steps
        figures = (f"{found['seconds']:.0f}", found["iterations"], f"{pace_ms:.2f}", run.peak_gb)
        row(period, steps, *figures, f"{found['gap']:.0e}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=list(PERIODS))
    parser.add_argument("--data", type=Path, default=Path(), help="the real inputs, for highs")
    parser.add_argument("--directory", type=Path, default=Path(), help="where the study runs")
    parser.add_argument("--periods", nargs="+")
    parser.add_argument("--methods", nargs="+", default=["hipo", "ipx"], help="HiGHS's methods")
    parser.add_argument("--ratio", type=float, default=10, help="stop HiGHS once this far behind")
    words = sys.argv[1:]
    cut = words.index("--") if "--" in words else len(words)
    options = parser.parse_args(words[:cut])
    options.snakemake, options.periods = words[cut + 1 :], options.periods or PERIODS[options.part]
    options.directory = options.directory.resolve()
    options.directory.mkdir(parents=True, exist_ok=True)
    {"highs": highs, "horizon": horizon}[options.part](options)


if __name__ == "__main__":
    main()
