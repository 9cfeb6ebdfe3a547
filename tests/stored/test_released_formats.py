"""Each folder here is a small synthetic study, as a release stored it. Never rewrite one."""

from pathlib import Path

import pandas as pd
import pytest

from windsite.config.load import gather_settings, validate
from windsite.io.stamped import FORMAT_VERSION, read_dataset, read_record
from windsite.network.network_file import read_network
from windsite.results.export import write_siting_tables, write_tables
from windsite.results.store import load_findings
from windsite.sizing import solve
from windsite.workflow.cases import study_cases
from windsite.workflow.steps.siting import SiteData

STUDIES = sorted(Path(__file__).parent.glob("format-*"))
each_format = pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.name)


def test_every_format_has_a_study():
    assert {int(path.name.split("-")[1]) for path in STUDIES} == {*range(1, FORMAT_VERSION + 1)}


@each_format
def test_the_config_and_every_resource_open(study):
    config = validate(gather_settings(study / "config.yaml", [], None), "config.yaml")
    assert len(study_cases(config)) == 3
    files = list(study.glob("resources/**/*.nc"))
    assert len(files) > 10
    assert all(read_dataset(path).variables or read_dataset(path).attrs for path in files)
    assert all("windsite" in read_record(path).versions for path in files)
    (candidates,) = [path for path in files if "candidates" in (path.stem, path.parent.name)]
    (capacity_factors,) = study.glob("resources/capacity_factors/*.nc")
    data = SiteData.read(candidates, capacity_factors, config.siting_period)
    stored = pd.read_csv(study / "results/stored/tables/candidates.csv")
    assert data.mean_capacity_factor == pytest.approx(stored["mean_capacity_factor"].to_numpy())


@each_format
def test_the_findings_give_the_stored_tables(study, tmp_path):
    findings = load_findings(study / "results/stored/findings.nc")
    write_siting_tables(findings, tmp_path)
    write_tables(findings, tmp_path)
    for path in study.glob("results/stored/tables/*.csv"):
        stored, again = pd.read_csv(path), pd.read_csv(tmp_path / path.name)
        pd.testing.assert_frame_equal(again[list(stored)], stored, obj=path.name)


@each_format
def test_a_stored_network_solves_to_its_stored_cost(study):
    stored = pd.read_csv(study / "results/stored/tables/systems.csv").iloc[0]
    network = read_network(study / "results/stored" / stored["network"])
    assert solve(network).objective / 1e6 == pytest.approx(stored["objective_meur"], rel=2e-6)
