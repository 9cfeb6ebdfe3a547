"""A whole study from an empty folder: time, memory, and how far COST ends above its bound.

python benchmarks/study.py EXAMPLE [--release DIR] [--keep DIR] [-- FLAGS OF WINDSITE RUN]

Memory is the most that the run's processes held together, sampled every second. With --release,
that checkout then runs its own example of the same name. Let each compile its kernels first.
"""

import argparse
import os
import resource
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import psutil


def cpu_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(checkout, example, folder, flags):
    config = checkout / ("config.yaml" if example == "demo" else f"examples/{example}.yaml")
    command = [sys.executable, "-m", "windsite", "run", config, "--directory", folder, *flags]
    environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
    started, cpu_before, peak = time.perf_counter(), cpu_seconds(), 0
    with psutil.Popen(command, env=environment, stdout=sys.stderr) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                family = [run, *run.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            time.sleep(1)
    if run.returncode:
        raise SystemExit(f"{config} failed.")
    (table,) = Path(folder).glob("results/*/tables/systems.csv")
    systems = pd.read_csv(table).query("scheme == 'cost'").reindex(columns=["above_bound_percent"])
    return {
        "Seconds": time.perf_counter() - started,
        "CPU seconds": cpu_seconds() - cpu_before,
        "Peak, GB": peak / 1e9,
        "COST above bound, %": systems["above_bound_percent"].max(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("example", help="demo, pypsa-eur, paper-synthetic, ...")
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release")
    parser.add_argument("--keep", type=Path, help="a new folder to run in, which is kept")
    words = sys.argv[1:]
    cut = words.index("--") if "--" in words else len(words)
    options, flags = parser.parse_args(words[:cut]), words[cut + 1 :]
    with TemporaryDirectory() as scratch:
        ours, theirs = options.keep or Path(scratch, "ours"), Path(scratch, "theirs")
        ours.mkdir(parents=True)
        found = {"now": measure(Path(__file__).resolve().parents[1], options.example, ours, flags)}
        if options.release:
            theirs.mkdir()
            found["release"] = measure(options.release.resolve(), options.example, theirs, flags)
    table = pd.DataFrame(found)
    if options.release:
        table["ratio"] = table["now"] / table["release"]
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
