"""Scenarios beside a finished study."""

import shutil
import sys

import pandas as pd
import pytest
from support.studies import FINISHED, ROOT, command, jobs_in, table, write_config

from windsite.cli.main import main

CHEAP = {"model": {"costs": {"CCGT": {"capex": 100}}}}
ONLY_PROD = {"siting": {"schemes": ["prod"]}}
SCENARIOS = {"cheap gas": CHEAP | ONLY_PROD, "twin": CHEAP | ONLY_PROD | {"seed": 1}}
SNAKEMAKE = [sys.executable, "-m", "snakemake", "-c1", "-s", ROOT / "Snakefile", "sizing"]


@pytest.fixture(scope="module")
def study(finished_study, tmp_path_factory):
    folder = shutil.copytree(finished_study, tmp_path_factory.mktemp("scenarios") / "study")
    write_config(folder, FINISHED | {"data_dir": str(finished_study), "scenarios": SCENARIOS})
    (folder / "output").write_text(command([*SNAKEMAKE, "--configfile", "study.yaml"], folder))
    return folder


def test_a_scenario_computes_only_what_its_keys_change(study):
    jobs = jobs_in((study / "output").read_text())
    computed = {name: count for name, count in jobs.items() if name.startswith(("solve", "select"))}
    assert computed == {"solve_network__cheap_gas": 1}
    assert not [name for name in jobs if "weather" in name or "capacity_factors" in name]


def test_a_scenario_has_its_own_costs_and_the_studys_sites(study):
    base, cheap, twin = (
        table(study, "systems", f"small{folder}").set_index("scheme")["objective_meur"]["prod"]
        for folder in ("", "/scenarios/cheap gas", "/scenarios/twin")
    )
    assert twin == cheap < 0.999 * base
    sites = table(study, "sites").query("scheme == 'prod'")["site"]
    assert table(study, "sites", "small/scenarios/cheap gas")["site"].tolist() == sites.tolist()


def test_a_copy_is_replaced_once_the_settings_differ(study, finished_study):
    scenarios = SCENARIOS | {"twin": ONLY_PROD | {"period": "2017-02-01"}}
    (study / "later").mkdir()
    settings = FINISHED | {"data_dir": str(finished_study), "scenarios": scenarios}
    words = ["--configfile", write_config(study / "later", settings), "--dry-run"]
    jobs = jobs_in(command([*SNAKEMAKE, *words], study))
    own = {"extract_weather", "build_load", "select_prod_sites", "solve_network"}
    assert {f"{name}__twin" for name in own} <= set(jobs)
    assert not [name for name in jobs if name.endswith("__cheap_gas") or name in own]


@pytest.mark.slow
def test_a_scenario_gives_the_tables_of_a_study_of_its_own(study, finished_study, tmp_path):
    changes = {"model": FINISHED["model"] | CHEAP["model"], "data_dir": str(finished_study)}
    changes["siting"] = FINISHED["siting"] | ONLY_PROD["siting"]
    command([*SNAKEMAKE, "--configfile", write_config(tmp_path, FINISHED | changes)], tmp_path)
    for name in ("sites", "candidates", "technologies"):
        scenario = table(study, name, "small/scenarios/cheap gas")
        pd.testing.assert_frame_equal(scenario, table(tmp_path, name))


def test_check_names_the_scenario_or_year_of_each_problem(tmp_path, capsys):
    settings = {"countries": ["BE"], "period": "2017-01-01", "siting": {"schemes": ["prod"]}}
    settings["scenarios"] = {"typo": {"sed": 1}, "lost": {"inputs": {"costs": "lost.csv"}}}
    settings["pathway"] = {2030: {}, 2040: {"siting": {"counts": {"BE": 5000}}}}
    assert main(["check", str(write_config(tmp_path, settings)), "--directory", str(tmp_path)]) == 1
    _, typo, lost, year = capsys.readouterr().err.splitlines()
    assert "scenarios.typo: sed is not a setting. Did you mean seed?" in typo
    assert lost.startswith(f"- scenarios.lost: {tmp_path}/lost.csv does not exist")
    assert year.startswith("- pathway.2040: ") and "BE" in year
