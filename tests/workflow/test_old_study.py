"""The study folder of each release runs on to the tables that it stored, one after a kill."""

import shutil

import pandas as pd
import pytest
from support.studies import ROOT, kill_once_started, table, windsite

RUN = ("run", "config.yaml", "--set", "name=again", "--target", "sizing")
RELEASED = sorted(ROOT.glob("tests/stored/format-*"))


@pytest.fixture(
    scope="module",
    params=[*(pytest.param(path, marks=pytest.mark.slow) for path in RELEASED[:-1]), RELEASED[-1]],
    ids=lambda path: path.name,
)
def released(request):
    return request.param


@pytest.fixture(scope="module")
def study(released, tmp_path_factory):
    folder = tmp_path_factory.mktemp("old") / "study"
    shutil.copytree(released, folder)
    if released == RELEASED[-1]:
        kill_once_started(folder, RUN, "again/build_load")
        assert not (folder / "results/again/findings.nc").exists()
    windsite(folder, *RUN)
    return folder


@pytest.mark.parametrize("name", ["candidates", "sites", "siting", "systems"])
def test_tables_keep_their_columns_and_numbers(study, name):
    stored, again = table(study, name, "stored"), table(study, name, "again")
    kept = [column for column in stored if column != "synthetic_inputs"]
    assert list(again)[: len(kept)] == kept
    noise = ["gap", "primal_residual", "dual_residual", "above_bound_percent", "solver"]
    kept = [column for column in kept if column not in noise]
    pd.testing.assert_frame_equal(again[kept], stored[kept], rtol=1e-4, atol=1e-6)


def test_its_weather_is_reused_though_the_raw_files_are_gone(released, study):
    (stored,) = released.glob("resources/weather/*")
    (used,) = study.glob("resources/weather/*")
    assert used.read_bytes() == stored.read_bytes()
    assert not list(study.glob("logs/*/synthesise_weather"))


def test_the_killed_run_left_nothing_half_written(study):
    assert not list(study.rglob("*.partial*"))


def test_the_system_that_cost_solved_is_not_solved_again(study):
    prod, cost = (
        next(study.glob(f"logs/again/solve_network/{scheme}_*")).read_text()
        for scheme in ("prod", "cost")
    )
    assert "Solved by" in prod and "Solved by" not in cost
