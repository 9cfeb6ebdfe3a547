"""A small version of the paper's run, started as a reviewer would start it."""

import sys

import pypsa
import pytest
import yaml
from support.studies import ROOT, command, table, write_config

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
OLD_YEAR, NEW_YEAR, BOTH = (
    "2010-12-30..2010-12-31",
    "2011-01-01..2011-01-02",
    "2010-12-30..2011-01-02",
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    settings = yaml.safe_load((ROOT / "examples/paper-synthetic.yaml").read_text())
    settings |= {"name": "small", "countries": ["BE", "LU", "NL"], "period": BOTH}
    settings["siting"] |= {"partitions": ["country"], "search": {"method": "paper", "runs": 2}}
    settings["experiments"] = {
        "sweeps": [{"schemes": ["prod"], "periods": [OLD_YEAR], "capex_factors": [0.5, 1.0]},
                   {"schemes": ["prod"], "periods": [BOTH]}],
        "sensitivity": {"shares": [0.2, 2.0], "threshold_shares": [0.5]},
    }  # fmt: skip
    command([*SNAKEMAKE, "paper", "--configfile", write_config(folder, settings)], folder)
    return folder


def test_a_shared_case_is_solved_once_and_opens_in_plain_pypsa(study):
    systems = table(study, "systems")
    assert len(systems) == len(list(study.glob("results/small/networks/*.nc"))) == 6
    first = systems.iloc[0]
    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network(study / "results/small" / first["network"])
    assert network.objective / 1e6 == pytest.approx(first["objective_meur"])
    assert network.buses_t.marginal_price["NL"].max() > 0
    assert "SYNTHETIC" in network.name


def test_cheaper_turbines_make_a_cheaper_system(study):
    cost = table(study, "systems").set_index(["scheme", "period", "capex_factor"])["objective_meur"]
    assert cost["prod", OLD_YEAR, 0.5] < cost["prod", OLD_YEAR, 1.0]
    assert set(cost["comp"].index.get_level_values("period")) == {OLD_YEAR, NEW_YEAR}


def test_the_sweep_meets_the_study_and_a_higher_share_covers_less(study):
    sweep = table(study, "sensitivity").set_index(["smoothing", "scheme", "share"])
    siting = table(study, "siting").set_index("scheme")
    output = sweep["mean_capacity_factor"]
    assert output["published", "prod", 0.2] == pytest.approx(siting["mean_capacity_factor"]["prod"])
    assert output["gaussian", "prod", 0.2] != pytest.approx(output["published", "prod", 0.2])
    covered = sweep["covered_windows"].unstack("share")
    assert (covered[2.0] < covered[0.2]).all()


def test_raw_months_are_gone_and_are_not_made_again(study):
    assert not list(study.glob("resources/synthetic/*.nc"))
    assert "Nothing to be done" in command(
        [*SNAKEMAKE, "paper", "--configfile", "study.yaml"], study
    )


def test_every_output_says_that_it_is_synthetic(study):
    results = study / "results/small"
    texts = [
        path for kind in ("csv", "tex", "geojson", "html") for path in results.rglob(f"*.{kind}")
    ]
    assert len(texts) > 20
    assert [p.name for p in texts if "synthetic" not in p.read_text("utf-8").lower()] == []
    assert "no reproduction" in (results / "report.html").read_text("utf-8").lower()
