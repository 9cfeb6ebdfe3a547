"""What the jobs of the full-size paper ask of the machine. Nothing is solved here."""

import sys
from types import SimpleNamespace

import pytest
from support.studies import ROOT, command, jobs_in

from windsite.config.load import gather_settings, validate
from windsite.study.machine import usable_memory_mb
from windsite.study.plan import Plan
from windsite.study.wiring import Wiring

PAPER = ROOT / "examples/paper-synthetic.yaml"
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--configfile", PAPER, "--dry-run"]
YEAR, DECADE = (SimpleNamespace(key=f"prod_country_{years}") for years in ("2010", "2010-2019"))
PROBE = f"""
include: {str(ROOT / "Snakefile")!r}

from types import SimpleNamespace as namespace

limit = workflow.global_resources.get("mem_mb")
print("threads and limit:", wiring.threads({DECADE}), limit and limit.value, "end")
"""


def wired(folder, *changes, cores=None):
    config = validate(gather_settings(PAPER, changes, None))
    return Wiring(Plan(config, folder), ROOT / "scripts", cores)


def test_the_full_paper_has_58_solves(tmp_path):
    words = ["paper", "--snakefile", ROOT / "Snakefile", "--quiet", "rules"]
    profile = ["--profile", ROOT / "profiles/workstation"]
    assert jobs_in(command([*SNAKEMAKE, *words, *profile], tmp_path))["solve_network"] == 58


def test_requests_grow_with_the_input_and_with_each_attempt(tmp_path):
    wiring = wired(tmp_path)
    for request in (wiring.mem_mb, wiring.runtime):
        assert request(DECADE, 1) > 4 * request(YEAR, 1)
        assert request(YEAR, 2) == pytest.approx(2 * request(YEAR, 1), abs=1)
    assert (wiring.threads(YEAR), wiring.threads(DECADE)) == (1, 2)
    assert wiring.priority(DECADE) > wiring.priority(YEAR)


def test_a_long_solve_keeps_both_cores_if_little_else_is_to_be_done(tmp_path):
    changes = ("sizing.periods=[2010]", "experiments.sweeps=[{periods: [2010-2019]}]")
    assert wired(tmp_path, *changes, cores=2).threads(DECADE) == 2


def test_on_two_cores_no_job_of_the_paper_waits_behind_the_short_solves(tmp_path):
    wiring = wired(tmp_path, cores=2)
    jobs = {key: task.rule for key, task in wiring.plan.tasks.items()}
    assert {wiring.threads(SimpleNamespace(key=key)) for key in jobs} == {1}
    sitings = [SimpleNamespace(key=key) for key, rule in jobs.items() if "select" in rule]
    assert len(sitings) == 4 and min(map(wiring.priority, sitings)) > wiring.priority(DECADE)


def test_comp_keeps_both_cores_where_no_long_solve_needs_one(tmp_path):
    wiring = wired(tmp_path, "experiments.sweeps=[]", cores=2)
    keys = [key for key, task in wiring.plan.tasks.items() if task.rule == "select_comp_sites"]
    assert [wiring.threads(SimpleNamespace(key=key)) for key in keys] == [2, 2]


@pytest.mark.parametrize(
    ("flags", "threads", "limit_mb"),
    [
        ("--cores 2", 1, usable_memory_mb()),
        ("--cores 4 --resources mem_mb=3000", 2, 3000),
        ("--cores 2 --executor slurm --jobs 100", 2, None),
    ],
)
def test_plain_snakemake_fits_the_solves_to_the_machine(tmp_path, flags, threads, limit_mb):
    (tmp_path / "Snakefile").write_text(PROBE)
    output = command([*SNAKEMAKE, "candidates", *flags.split()], tmp_path)
    assert f"threads and limit: {threads} {limit_mb} end" in output
