"""Running the workflow as a user does, on studies small enough for tests."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import yaml

ROOT = Path(__file__).parents[2]
WINDSITE = [sys.executable, "-m", "windsite"]
OWN_SERVER = {"WINDSITE_WARM_START": "1"}
"""For a run whose jobs must be its own children, or have its limits and its code."""
SMALL = {
    "name": "small",
    "countries": ["BE", "NL"],
    "period": "2017-01-01..2017-01-04",
    "siting": {
        "schemes": ["prod", "comp"],
        "partitions": ["country"],
        "targets_gw": {},
        "search": {"runs": 2, "iterations": 100},
    },
}
FINISHED = SMALL | {
    "period": "2017-01-01..2017-01-02",
    "inputs": {"costs": "costs.csv"},
    "conversion": {"wakes": "neighbours", "availability": 0.97},
    "model": {"site_costs": "by_site"},
    "siting": SMALL["siting"] | {"schemes": ["prod", "comp", "cost"]},
}
"""The settings of the fixture `finished_study`."""
COSTS = "technology,parameter,value,unit,source\nOCGT,capex,800,MEUR/GW,test\n"


def assigning(*changes):
    return [word for change in changes for word in ("--set", change)]


def write_config(folder, settings=SMALL):
    path = Path(folder) / "study.yaml"
    path.write_text(yaml.safe_dump(settings), encoding="utf-8")
    return path


def command(words, folder, *, succeeds=True, environment=None, **options):
    """Returns all that it printed."""
    done = subprocess.run(
        list(map(str, words)),
        cwd=folder,
        env=os.environ | (environment or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
        **options,
    )
    assert (done.returncode == 0) == succeeds, done.stdout[-6000:]
    assert "Traceback" not in done.stdout, done.stdout[-6000:]
    return done.stdout


def windsite(folder, *words, **options):
    return command([*WINDSITE, *words], folder, **options)


def jobs_in(output):
    """The rules in Snakemake's table of jobs, with their counts."""
    table = re.search(r"^-+ +-+\n(.*?)^total", output, re.MULTILINE | re.DOTALL)
    rows = (line.split() for line in table[1].splitlines()) if table else []
    return {rule: int(count) for rule, count in rows if rule != "all"}


def table(folder, name, study="small"):
    path = Path(folder) / "results" / study / "tables" / f"{name}.csv"
    return pd.read_csv(path, keep_default_na=False, na_values=[""], dtype={"period": str})


def assert_same_tables(folder, other, study="small"):
    for name in ("siting", "sites"):
        pd.testing.assert_frame_equal(table(folder, name, study), table(other, name, study))
    costs = ["scheme", "partition", "period", "objective_meur", "total_cost_meur"]
    one, two = (table(place, "systems", study)[costs] for place in (folder, other))
    pd.testing.assert_frame_equal(one, two, rtol=2e-6)


def kill_once_started(folder, words, log_pattern, environment=None):
    run = subprocess.Popen(
        [*WINDSITE, *words],
        cwd=folder,
        env=os.environ | OWN_SERVER | (environment or {}),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    while not any(folder.glob(f"logs/{log_pattern}.log")):
        assert run.poll() is None, f"the run ended before {log_pattern}"
        time.sleep(0.01)
    family = psutil.Process(run.pid).children(recursive=True)
    os.killpg(run.pid, signal.SIGKILL)
    run.wait()
    wait_for_the_end_of(family)


def wait_for_the_end_of(processes, seconds=60):
    deadline = time.monotonic() + seconds
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            while process.is_running() and process.status() != "zombie":
                assert time.monotonic() < deadline, process
                time.sleep(0.01)
