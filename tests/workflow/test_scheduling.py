"""What the jobs of the full-size paper ask of the machine. Nothing is solved here."""

import sys

import pytest
from snakemake.iocontainers import Wildcards
from support.studies import ROOT, command, jobs_in

from windsite.common.machine import usable_memory_mb
from windsite.config.load import gather_settings, validate
from windsite.workflow.needs import ResourceNeeds

PAPER = ROOT / "examples/paper-synthetic.yaml"
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--configfile", PAPER, "--dry-run"]
YEAR, DECADE = (Wildcards(fromdict={"period": years}) for years in ("2010", "2010-2019"))
PROBE = f"""
include: {str(ROOT / "Snakefile")!r}

limit = workflow.global_resources.get("mem_mb")
print("limit:", limit and limit.value, "end")
"""


def test_the_full_paper_has_58_solves(tmp_path):
    words = ["paper", "--snakefile", ROOT / "Snakefile", "--quiet", "rules"]
    profile = ["--profile", ROOT / "profiles/workstation"]
    assert jobs_in(command([*SNAKEMAKE, *words, *profile], tmp_path))["solve_network"] == 58


def test_requests_grow_with_the_input_and_with_each_attempt():
    needs = ResourceNeeds(validate(gather_settings(PAPER, [], None)))
    for name in ("mem_mb", "runtime"):
        request = needs.of("solve_network")[name]
        assert request(DECADE, 1) > 3 * request(YEAR, 1)
        assert request(YEAR, 2) == pytest.approx(2 * request(YEAR, 1), abs=1)
    assert (needs.solve_threads(YEAR), needs.solve_threads(DECADE)) == (1, 2)
    assert needs.solve_priority(DECADE) > needs.solve_priority(YEAR)


@pytest.mark.parametrize(
    ("flags", "limit_mb"),
    [
        ("--cores 2", usable_memory_mb()),
        pytest.param("--cores 4 --resources mem_mb=3000", 3000, marks=pytest.mark.slow),
        ("--cores 2 --executor slurm --jobs 100", None),
    ],
)
def test_plain_snakemake_fits_the_jobs_to_the_machine(tmp_path, flags, limit_mb):
    (tmp_path / "Snakefile").write_text(PROBE)
    assert f"limit: {limit_mb} end" in command([*SNAKEMAKE, "candidates", *flags.split()], tmp_path)
