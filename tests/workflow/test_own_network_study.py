"""From a user's network to a report. The network and the wind are made up."""

import re
from itertools import combinations

import pypsa
import pytest
from support.own_networks import own_network, write_own_study
from support.studies import ROOT, table, windsite, write_config

from windsite.common.files import sha256_of
from windsite.common.period import Period
from windsite.network.pypsa_eur import add_pypsa_eur_constraints
from windsite.network.sites import with_sites
from windsite.sizing import add_constraints
from windsite.workflow.steps.costs import stored_options
from windsite.workflow.steps.sizing import base_and_sites


def plain_objective(network):
    options = {"include_objective_constant": True, "log_to_console": False, "threads": 1}
    assert network.optimize(extra_functionality=add_constraints, **options)[0] == "ok"
    return network.objective / 1e6


def opened(path):
    with pypsa.option_context("general.allow_network_requests", False):
        return pypsa.Network(path)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    n, bus = own_network(), "DE0 0 battery"  # its discharger is free, as in PyPSA-Eur
    n.add("Bus", bus, carrier="battery", location="DE0 0")
    n.add("Store", bus, bus=bus, e_nom_extendable=True, e_cyclic=True, capital_cost=5)
    link = {"p_nom_extendable": True, "efficiency": 0.95}
    n.add("Link", f"{bus} charger", bus0="DE0 0", bus1=bus, capital_cost=50, **link)
    n.add("Link", f"{bus} discharger", bus0=bus, bus1="DE0 0", **link)
    config = write_config(folder, write_own_study(folder, n))
    checksum = sha256_of(folder / "network.nc")
    windsite(folder, "run", config)
    assert sha256_of(folder / "network.nc") == checksum and not (folder / "data").exists()
    return folder


def test_each_cost_is_that_of_plain_pypsa_and_all_components_are_kept(study):
    for row in table(study, "systems").itertuples():
        network = opened(study / "results/small" / row.network)
        assert (len(network.lines), len(network.stores), len(network.links)) == (3, 3, 3)
        charger_mw, discharger_mw = network.links["p_nom_opt"].filter(like="battery")
        assert charger_mw > 1 and charger_mw == pytest.approx(0.95 * discharger_mw)
        assert network.global_constraints.index.tolist() == ["CO2Limit"]
        assert row.co2_mt <= 0.012 * (1 + 1e-6)
        assert plain_objective(network) == pytest.approx(row.objective_meur, rel=1e-6)


@pytest.mark.slow
def test_cost_finds_the_cheapest_siting_and_its_bound_holds(study):
    files = [study / f"resources/small/{name}.nc" for name in ("base", "existing_farms")]
    files += study.glob("resources/own_capacity_factors/*.nc")
    files.append(study / "resources/small/costs.nc")
    options = stored_options(study / "resources/small/options.nc")
    period = Period.parse("2013-03-01..2013-03-02")
    base, sites = base_and_sites(*files, options, period)
    costs = [
        plain_objective(with_sites(base, sites.only(sites.table.index.isin([*german, dutch]))))
        for german in combinations(["Bight", "Sylt", "Baltic"], 2)
        for dutch in ("Texel", "Zeeland")
    ]
    found = table(study, "systems").set_index("scheme").loc["cost"]
    assert found["objective_meur"] == pytest.approx(min(costs), rel=1e-5)
    assert 0.95 * min(costs) < found["lower_bound_meur"] <= min(costs) < 0.99 * max(costs)


def test_the_report_says_what_was_replaced(study):
    buses = table(study, "candidates").set_index("site")["bus"]
    assert buses[["Bight", "Baltic", "Texel"]].tolist() == ["DE0 0", "DE0 1", "NL0 0"]
    report = (study / "results/small/report.html").read_text("utf-8")
    assert "solve script adds are applied" in report
    assert "are replaced by the sites" in report and "different assumptions" in report


@pytest.mark.slow
def test_the_example_runs_on_a_real_network(tmp_path, real_data):
    changes = ["inputs.network=networks/eur-west-20-168.nc", "countries=[BE, DE]"]
    changes += ["siting.schemes=[prod]", "name=small"]
    words = [word for change in changes for word in ("--set", change)]
    example = ROOT / "examples/pypsa-eur.yaml"
    windsite(tmp_path, "run", example, "--data", real_data, "--target", "sizing", *words)
    row, targets = table(tmp_path, "systems").iloc[0], table(tmp_path, "targets")
    assert sorted(targets["built_gw"][targets["target_gw"] > 0]) == pytest.approx([6, 36])
    network = opened(tmp_path / "results/small" / row["network"])
    assert plain_objective(network) == pytest.approx(row["objective_meur"], rel=1e-6)


def test_the_manual_takes_the_sites_back_to_the_users_network(study, monkeypatch):
    page = (ROOT / "docs/your-own-network.md").read_text()
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.S))
    row = table(study, "systems").set_index("scheme").loc["cost"]
    monkeypatch.chdir(study)
    with pypsa.option_context("general.allow_network_requests", False):
        exec(
            code.replace("pypsa-eur/networks/cost_country_2013.nc", f"small/{row['network']}"),
            names := {},
        )
    add_pypsa_eur_constraints(names["n"])  # as the user's solve script does
    assert plain_objective(names["n"]) == pytest.approx(row["objective_meur"], rel=1e-6)
