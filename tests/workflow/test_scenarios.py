"""Scenarios and a pathway, added to a finished study."""

import shutil
import sys

import pandas as pd
import pytest
from support.studies import FINISHED, ROOT, command, jobs_in, table, write_config

from windsite.cli.main import main
from windsite.network.network_file import open_network

CHEAP = {"model": {"costs": {"CCGT": {"capex": 100}}}}
STUDY = FINISHED | {"siting": FINISHED["siting"] | {"schemes": ["prod"]}}
# At these prices less would be built, had the year before not built it already.
LATER = {"model": {"costs": {"OCGT": {"capex": 9000}, "offshore_turbine": {"capex": 9000}}}}
DERIVED = {"scenarios": {"cheap gas": CHEAP}, "pathway": {2030: {}, 2040: LATER}}
SNAKEMAKE = [sys.executable, "-m", "snakemake", "-c1", "-s", ROOT / "Snakefile", "sizing"]


@pytest.fixture(scope="module")
def study(finished_study, tmp_path_factory):
    folder = shutil.copytree(finished_study, tmp_path_factory.mktemp("scenarios") / "study")
    write_config(folder, STUDY | DERIVED | {"data_dir": str(finished_study)})
    (folder / "output").write_text(command([*SNAKEMAKE, "--configfile", "study.yaml"], folder))
    return folder


def test_only_what_the_keys_change_is_computed(study):
    jobs = jobs_in((study / "output").read_text())
    solves = {name: count for name, count in jobs.items() if name.startswith("solve")}
    assert solves == {"solve_network__cheap_gas": 1, "solve_network__2040_prod_country": 1}
    assert "select_prod_sites__cheap_gas" not in jobs
    assert not [name for name in jobs if "weather" in name or "capacity_factors" in name]


def test_a_scenario_has_its_own_costs_and_the_studys_sites(study):
    base, cheap = (
        table(study, "systems", f"small{folder}")["objective_meur"].item()
        for folder in ("", "/scenarios/cheap gas")
    )
    assert cheap < 0.999 * base
    compared = table(study, "scenarios").set_index("scenario")["objective_meur"]
    assert compared.to_dict() == pytest.approx({"base": base, "cheap gas": cheap})
    sites = table(study, "sites", "small/scenarios/cheap gas")["site"]
    assert sites.tolist() == table(study, "sites")["site"].tolist()


def test_a_year_keeps_the_plant_and_the_farms_of_the_year_before(study):
    earlier, later = (
        open_network(next(study.glob(f"results/small/pathway/{year}/*/networks/prod_*.nc")))
        for year in (2030, 2040)
    )
    gas = earlier.generators.query("carrier == 'OCGT'")["p_nom_opt"]
    assert gas.sum() > 1000
    assert (later.generators["p_nom_opt"][gas.index] > gas - 1).all()
    built = table(study, "pathway").pivot(index="site", columns="year", values="built_mw").fillna(0)
    assert table(study, "pathway").query("year == 2030")["new_mw"].sum() > 1000
    assert (built[2040] > built[2030] - 1).all()


def test_a_copy_is_replaced_once_the_settings_differ(study, finished_study):
    other_day = {"period": "2017-02-01"}
    derived = {"scenarios": {"cheap gas": CHEAP, "twin": CHEAP | {"seed": 1}}}
    derived["pathway"] = {2030: other_day, 2040: LATER}
    (study / "later").mkdir()
    config = write_config(study / "later", STUDY | derived | {"data_dir": str(finished_study)})
    jobs = jobs_in(command([*SNAKEMAKE, "--configfile", config, "--dry-run"], study))
    rules = {"extract_weather", "build_load", "select_prod_sites", "solve_network"}
    assert {f"{name}__2030_prod_country" for name in rules} <= set(jobs)
    assert "solve_network__2040_prod_country" in jobs and "solve_network__twin" not in jobs
    assert not [name for name in jobs if name.endswith("__cheap_gas") or name in rules]


@pytest.mark.slow
def test_a_scenario_gives_the_tables_of_a_study_of_its_own(study, finished_study, tmp_path):
    changes = {"model": FINISHED["model"] | CHEAP["model"], "data_dir": str(finished_study)}
    command([*SNAKEMAKE, "--configfile", write_config(tmp_path, STUDY | changes)], tmp_path)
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
