"""PyPSA-Eur's ties, against the same constraints written in linopy and solved by HiGHS."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from support.systems import make_inputs

from windsite.cli.main import main
from windsite.common.notes import collect_notes
from windsite.config.sections import Model
from windsite.errors import InputError
from windsite.network.built_in import built_in_network
from windsite.network.constraints import capacity_rows
from windsite.network.own_network import own_network
from windsite.network.pypsa_eur import add_pypsa_eur_constraints
from windsite.sizing import add_constraints, solve

TANK = "A rural water tanks"
SUN = np.array([0, 1, 0.9, 0])


def sector_network():
    """One of each thing that the script ties, each with a reason to break its tie."""
    n = pypsa.Network(snapshots=pd.date_range("2013-03-01", periods=4, freq="h"))
    n.meta = {"sector": {"H2_retrofit_capacity_per_CH4": 0.5}}
    n.add("Bus", ["A", "B"], x=[8, 9], y=53, country="DE")
    for bus in ("A battery", "heat", TANK, "gas 0", "gas 1", "H2 0", "H2 1", "rock", "surface"):
        n.add("Bus", bus, carrier=bus)

    def link(name, bus0, bus1, **more):
        n.add("Link", name, bus0=bus0, bus1=bus1, p_nom_extendable=True, **more)

    def demand(bus, mw, price):
        n.add("Load", bus, bus=bus, p_set=mw)
        n.add("Generator", f"{bus} backup", bus=bus, p_nom=1000, marginal_cost=price)

    demand("A", [0, 0, 0, 200], 90)
    demand("B", [0, 300, 300, 0], 80)
    solar = {"bus": "A", "p_nom_extendable": True, "p_nom_max": 400, "p_max_pu": SUN}
    for carrier, cost in (("solar", 9), ("solar-hsat", 5)):
        n.add("Generator", f"A {carrier}", carrier=carrier, capital_cost=cost, **solar)
    link("cable", "B", "A", efficiency=0.9, capital_cost=20, reversed=False)
    link("cable-reversed", "A", "B", efficiency=0.9, reversed=True)
    demand("heat", [0, 0, 0, 90], 50)
    n.add("Generator", "collector", bus="heat", p_nom=60, p_max_pu=SUN)
    for store, bus in (("A battery", "A"), (TANK, "heat")):
        n.add("Store", store, bus=store, e_nom_extendable=True, e_cyclic=True, capital_cost=1)
        link(f"{store} charger", bus, store, capital_cost=4)
        link(f"{store} discharger", store, bus, efficiency=0.9)
    n.links.loc[f"{TANK} charger", "energy to power ratio"] = 3.0
    for fuel, carrier in (("gas", "gas pipeline"), ("H2", "H2 pipeline retrofitted")):
        n.add("Generator", fuel, bus=f"{fuel} 0", p_nom=100)
        demand(f"{fuel} 1", 70, 30)
        link(f"{carrier} 0 -> 1", f"{fuel} 0", f"{fuel} 1", carrier=carrier, p_nom=100)
    demand("surface", [0, 0, 0, 100], 70)
    n.add("Generator", "rock", bus="rock", p_nom=100)
    link("well", "rock", "surface", carrier="geothermal heat", capital_cost=30)
    reservoir = {"p_nom_extendable": True, "max_hours": 9, "carrier": "geothermal heat"}
    n.add("StorageUnit", "reservoir", bus="surface", **reservoir)
    return n


def ties_in_linopy(n, snapshots):
    def size(name, variable="Link-p_nom"):
        return n.model[variable].sel(name=name, drop=True)

    solar, tracking = (size(name, "Generator-p_nom") for name in ("A solar", "A solar-hsat"))
    for constraint in (
        size("A battery charger") == 0.9 * size("A battery discharger"),
        size("cable") == 1 * size("cable-reversed"),
        solar + 5.1 / 4.43 * tracking <= 400,
        size(f"{TANK} charger") == 0.9 * size(f"{TANK} discharger"),
        size(TANK, "Store-e_nom") == 3 * size(f"{TANK} charger"),
        size("gas pipeline 0 -> 1") + 2 * size("H2 pipeline retrofitted 0 -> 1") == 100,
        size("reservoir", "StorageUnit-p_nom") <= 1 * size("well"),
    ):
        n.model.add_constraints(constraint)


def objective_by_pypsa(network, extra_functionality=None):
    options = {"include_objective_constant": False, "log_to_console": False, "threads": 1}
    assert network.optimize(extra_functionality=extra_functionality, **options)[1] == "optimal"
    return network.objective


@pytest.fixture(scope="module")
def expected():
    return objective_by_pypsa(sector_network(), ties_in_linopy)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("pypsa-eur") / "network.nc"
    sector_network().export_to_netcdf(path)
    return path


def test_the_command_ties_unless_plain_and_pypsa_can_repeat_it(file, expected, tmp_path, capsys):
    tied, plain = tmp_path / "tied.nc", tmp_path / "plain.nc"
    assert main(["solve", str(file), "--output", str(tied)]) == 0
    assert "ties that PyPSA-Eur's solve script adds are applied" in capsys.readouterr().err
    saved = pypsa.Network(tied)
    assert saved.objective == pytest.approx(expected, rel=1e-6)
    rows = capacity_rows(saved)
    assert len(rows) == 7 and all(abs(row.dual) > 1e-3 for row in rows)
    assert objective_by_pypsa(saved, add_constraints) == pytest.approx(expected, rel=1e-6)

    assert main(["solve", str(tied), "--output", str(plain), "--plain"]) == 0
    untied = objective_by_pypsa(pypsa.Network(file))
    assert pypsa.Network(plain).objective == pytest.approx(untied, rel=1e-6)
    assert solve(pypsa.Network(file)).objective == pytest.approx(untied, rel=1e-6)


def test_a_study_ties_its_network_once(file, expected):
    no_policy = Model(co2_reduction=None, reserve_margin=None, shedding_eur_per_mwh=None)
    base = own_network(file, ["DE"], no_policy)
    add_pypsa_eur_constraints(base)
    assert len(capacity_rows(base)) == 7
    result = solve(base, extra_functionality=add_constraints)
    assert result.objective == pytest.approx(expected, rel=1e-6)


def test_our_own_batteries_keep_their_ratio():
    network = built_in_network(make_inputs({"DE": [1, 2]}), Model(battery_charge_ratio=0.5))
    rows = capacity_rows(network)
    add_pypsa_eur_constraints(network)
    assert capacity_rows(network) == rows


def test_what_cannot_be_tied_is_named():
    network = sector_network()
    network.links.loc["cable", "p_nom_extendable"] = False
    with collect_notes() as notes:
        add_pypsa_eur_constraints(network)
    assert "'cable-reversed' has no extendable 'cable'" in notes[0]
    with pytest.raises(InputError, match="no model yet"):
        add_constraints(network)
    network.set_scenarios(["wet", "dry"])
    with collect_notes() as notes:
        add_pypsa_eur_constraints(network)
    assert "scenarios" in notes[-1]
