"""Run by `make test-slurm`, which starts a real one-node SLURM around it."""

import os
import re
from pathlib import Path

import pytest
from support.studies import ROOT, assert_same_tables, assigning, jobs_in, windsite

PARTITION = os.environ.get("WINDSITE_SLURM_PARTITION")
SCENARIO = "scenarios.low rate={model: {discount_rate: 0.02}, siting: {schemes: [prod]}}"
SHORT_DEMO = ("run", *assigning("period=2017-01", "siting.partitions=[country]", SCENARIO))


@pytest.mark.skipif(PARTITION is None, reason="needs a SLURM cluster: run `make test-slurm`")
def test_the_demo_through_sbatch_gives_the_same_tables_as_a_local_run(tmp_path):
    cluster, local, profile = (tmp_path / name for name in ("cluster", "local", "profile"))
    for folder in (cluster, local, profile):
        folder.mkdir()
    settings = (ROOT / "profiles/slurm/config.yaml").read_text()
    (profile / "config.yaml").write_text(settings.replace("my-partition", PARTITION))
    # This cluster keeps no accounts, so there is no sacct to ask.
    polling = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"]
    polling += ["--seconds-between-status-checks", "1"]
    one_cache = {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    output = windsite(
        cluster,
        *SHORT_DEMO,
        "--verbose",
        "--",
        "--profile",
        profile,
        *polling,
        environment=one_cache,
    )
    windsite(local, *SHORT_DEMO, environment=one_cache)

    assert_same_tables(cluster, local, "demo")
    assert_same_tables(cluster, local, "demo/scenarios/low rate")
    ended = re.findall(r"JobState=(\w+)", Path(os.environ["WINDSITE_SLURM_JOBS"]).read_text())
    submitted = jobs_in(output) | {"copy_identical_file": 0}
    assert ended == ["COMPLETED"] * sum(submitted.values())
    comp_log = next(cluster.glob("logs/demo/select_comp_sites/*.log")).read_text()
    assert "Started on 2 thread" in comp_log
