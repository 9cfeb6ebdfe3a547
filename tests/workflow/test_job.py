import re
import subprocess
import sys

from support.studies import command

from windsite.io.stamped import read_record
from windsite.workflow.progress import Progress

PROGRAM = """
import gc
from types import SimpleNamespace

before = gc.get_threshold()
import windsite.workflow.steps.weather
from windsite.workflow.job import running
print(gc.isenabled(), gc.get_threshold() == before)

import windsite.workflow.lean_start
print(gc.isenabled())
with running(SimpleNamespace(rule="rule", wildcards=[], log=["job.log"], threads=1)):
    print(gc.isenabled())
"""


def test_garbage_is_collected_except_while_a_job_imports(tmp_path):
    printed = command([sys.executable, "-c", PROGRAM], tmp_path)
    assert printed.splitlines() == ["True True", "False", "True"]


FORKING = """
import os
from types import SimpleNamespace
from windsite.workflow.job import running

with running(SimpleNamespace(rule="rule", wildcards=[], log=["job.log"], threads=1)):
    if not os.fork():
        held = b"x" * 400_000_000
        os._exit(0)
    os.wait()
"""


def test_the_log_gives_the_memory_of_a_fork_apart_from_the_jobs_own(tmp_path):
    command([sys.executable, "-c", FORKING], tmp_path)
    fork_mb, own_mb = map(int, re.findall(r"(\d+) MB", (tmp_path / "job.log").read_text()))
    assert own_mb < 400 < fork_mb < 450 + own_mb


STEP = """
from types import SimpleNamespace
import xarray as xr
from windsite.workflow.job import run_step

def convert():
    return xr.Dataset(attrs={"synthetic": "bathymetry, zones"})

empty = dict.fromkeys(["input", "params", "wildcards"], {})
job = {"rule": "r", "log": ["job.log"], "threads": 1, "resources": {"mem_mb": 1}}
run_step(SimpleNamespace(output=["out.nc"], **empty, **job), convert)
"""


def test_real_weather_on_a_made_up_sea_bed_is_not_called_synthetic(tmp_path):
    command([sys.executable, "-c", STEP], tmp_path)
    assert read_record(tmp_path / "out.nc").synthetic == ["bathymetry", "zones"]


BUG = """
import logging
from types import SimpleNamespace
from windsite.common.notes import note
from windsite.workflow.job import running

with running(SimpleNamespace(rule="rule", wildcards=[], log=["job.log"], threads=1)):
    note("Two hours were filled.")
    logging.getLogger("pypsa").warning("Carriers are not defined.")
    logging.getLogger("windsite_solver").info("Iteration 7")
    {}[0]
"""


def test_a_job_sends_its_notes_its_progress_and_its_failure(tmp_path, monkeypatch):
    (events := tmp_path / "events").mkdir()
    monkeypatch.setenv("WINDSITE_EVENTS", str(events))
    assert subprocess.run([sys.executable, "-c", BUG], cwd=tmp_path, capture_output=True).returncode
    progress = Progress(events)
    assert progress.read() == ["Note: Two hours were filled."]
    assert progress.latest == {"job.log": "Iteration 7"}
    assert progress.causes["job.log"].startswith("KeyError: 0\nUnexpected failure.")
