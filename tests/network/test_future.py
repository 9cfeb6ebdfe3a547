"""Future demand, onshore wind and PV, and what a later year keeps: hand-worked cases."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from support.own_networks import own_network
from support.systems import bare_model, build_network, make_inputs, make_sites

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.load import validate
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.io.stamped import Record, write_dataset
from windsite.io.tables.options import InputFile
from windsite.network import own_network as own
from windsite.network.built_in import built_in_network
from windsite.network.network_file import read_network, write_network
from windsite.network.pathway import VINTAGES_KEY, carry_over
from windsite.network.pypsa_eur import add_pypsa_eur_constraints
from windsite.network.topology import load_by_country
from windsite.results.summary import technology_table
from windsite.sites.costs import _turbine_capex
from windsite.sizing import solve
from windsite.workflow.steps.costs import build_costs, stored_costs
from windsite.workflow.steps.system import build_load


def test_a_planning_year_fills_in_what_the_user_leaves_out():
    settings = {"countries": ["DE", "NL"], "planning_year": 2040}
    own_keys = {"demand_twh": {"DE": 900}, "max_gw": {"pv": {"NL": 0}}}
    study = validate(settings | {"model": own_keys, "siting": {"targets_gw": {"NL": 21}}})
    assert study.targets_gw == {"DE": 65.1, "NL": 21}
    assert study.system_model.demand_twh == {"DE": 900, "NL": 168}
    assert study.system_model.max_gw["pv"] == {"DE": 400, "NL": 0}
    assert study.growing == {"onshore": ["DE", "NL"], "pv": ["DE"]}
    later = validate(study.model_dump(mode="json") | {"planning_year": 2050})
    assert later.system_model.demand_twh == {"DE": 900, "NL": 302}
    assert validate(settings | {"model": {"build": ["OCGT"]}}).growing == {}
    today = validate({}).system_model
    assert not (today.demand_twh or today.max_gw or today.may_build("pv"))
    costs = Costs.build(overrides={"onshore": {"capex": 900}}, planning_year=2040)
    assert (costs["onshore", "capex"], costs["pv_utility", "capex"]) == (900, 320.9)
    assert costs.values.keys() == Costs.build().values.keys()


def test_a_years_flat_offshore_price_is_not_taken_for_the_users_own(tmp_path):
    write_dataset(build_costs(None, {}, 2040), tmp_path / "costs.nc")
    with collect_notes() as notes:
        assert _turbine_capex(stored_costs(tmp_path / "costs.nc")) == 1225
    assert notes == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"planning_year": 2035}, "2030, 2040 or 2050"),
        ({"model": {"demand_twh": {"FR": 500}}}, "FR is not one of the study's countries"),
        ({"model": {"max_gw": {"pv": {"DE": 1}}}}, "model.build does not list pv"),
        ({"planning_year": 2030, "countries": ["DE", "AL"]}, "no value is bundled for AL"),
        ({"planning_year": 2030, "inputs": {"onshore": "none"}}, "onshore cannot be built"),
    ],
)
def test_a_future_that_cannot_be_built_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        validate(settings)


@pytest.mark.parametrize(("days", "factor"), [(365, 2.0), (2, 1.0)])
def test_a_winter_day_keeps_its_season_if_the_load_covers_the_year(tmp_path, days, factor):
    hours = pd.date_range("2017", periods=24 * days, freq="h", name="time")
    shape = 1 + np.cos(2 * np.pi * np.arange(len(hours)) / 8760)
    pd.DataFrame({"DE": 500 * shape + 500, "NL": 100 * shape + 50}, hours).to_csv(
        tmp_path / "l.csv"
    )
    files, day = [InputFile(path=str(tmp_path / "l.csv"))], Period.parse("2017-01-01")
    with collect_notes() as notes:
        load = build_load(files, ["DE", "NL"], day, 24, None, demand_twh={"DE": 17.52})["load_mw"]
    # 17.52 TWh is 2,000 MW. The year's mean is 1,000 MW, and this day's 1,500.
    assert load.values[0] == pytest.approx([1500 * factor if days > 2 else 2000, 250], rel=1e-3)
    assert any("whatever its season" in message for message in notes) == (days == 2)


def test_a_users_electric_load_is_scaled_and_can_all_be_shed(tmp_path):
    (network := own_network()).export_to_netcdf(tmp_path / "n.nc")
    scaled = own.own_network(tmp_path / "n.nc", ["DE"], bare_model(demand_twh={"NL": 8.76}))
    hours = scaled.snapshot_weightings["generators"]
    assert hours @ load_by_country(scaled)["NL"] / 48 == pytest.approx(1000)
    assert scaled.loads_t.p_set["DE0 0"].tolist() == network.loads_t.p_set["DE0 0"].tolist()
    assert scaled.loads.at["H2", "p_set"] == 40
    assert scaled.generators.at["NL0 0 shedding", "p_nom"] == scaled.loads_t.p_set["NL0 0"].max()
    with pytest.raises(InputError, match="FR has no electric load"):
        own.own_network(tmp_path / "n.nc", ["DE"], bare_model(demand_twh={"FR": 1}))


def yearly(eur_per_kw, lifetime=20, fom=0):
    """A row of the cost table, for a technology that costs so much a year."""
    return {"capex": (eur_per_kw - fom) * lifetime, "fom": fom, "lifetime": lifetime}


def test_onshore_and_pv_fill_their_limits_before_dearer_offshore_and_count_as_reserve():
    inputs = make_inputs(
        {"DE": [1000, 1000]},
        plant={"DE": {"onshore_mw": 100, "pv_distributed_mw": 150}},
        costs={"onshore": yearly(50), "pv_utility": yearly(10), "offshore": yearly(200)},
        onshore={"DE": [0.5, 0.5]},
        pv={"DE": [0.2, 0.2]},
    )
    limits = {"onshore": {"DE": 0.6}, "pv": {"DE": 0.5}}
    settings = bare_model(build=["onshore", "pv"], max_gw=limits, reserve_margin=0.2)
    network = build_network(
        inputs, *make_sites(inputs, {"a": ("DE", 9e3, 0, [0.8, 0.8])}), settings
    )
    objective = solve(network).objective
    # Of 1,200 MW of reserve, onshore wind gives 300 and PV 100, which leaves 800 / 0.8 to the site.
    built = network.generators["p_nom_opt"][["DE onshore", "DE pv_utility", "a offshore"]]
    assert built.tolist() == pytest.approx([600, 350, 1000])
    assert objective == pytest.approx((500 * 50 + 350 * 10 + 1000 * 200) * 1e3 * inputs.years)
    with collect_notes() as notes:
        full = built_in_network(inputs, bare_model(build=["pv"], max_gw={"pv": {"DE": 0.1}}))
    assert "above its limit" in notes[0] and not full.generators["p_nom_extendable"].any()


def test_a_pathway_keeps_plant_and_links_until_they_retire_and_pays_their_old_price(tmp_path):
    def sized(year, load_mw, eur_per_kw, previous_year=None):
        costs = {"onshore": yearly(eur_per_kw, 20, fom=10), "AC": yearly(0.1, 40)}
        inputs = make_inputs(
            {"DE": [0], "NL": [load_mw]},
            plant={"DE": {"onshore_mw": 100}},
            links=[("DE", "NL", "AC", 20.0, 100.0)],
            costs=costs,
            onshore={"DE": [0.5]},
        )
        settings = bare_model(build=["onshore", "AC"], max_gw={"onshore": {"DE": 9, "NL": 0}})
        network = built_in_network(inputs, settings)
        if previous_year:
            carry_over(network, read_network(tmp_path / f"{previous_year}.nc"), year, previous_year)
        objective = solve(network).objective / inputs.years / 1e3
        write_network(network, tmp_path / f"{year}.nc", Record())
        existing = technology_table(network)["existing_fixed_meur"].sum() * 1e3 / inputs.years
        return pytest.approx(
            [network.generators.at["DE onshore", "p_nom_opt"], objective, existing]
        )

    # The link costs 10 EUR/kW a year, and the 100 MW from before the pathway pay their FOM of 10.
    assert sized(2030, 200, 100) == [400, 300 * 100 + 180 * 10, 1000]
    assert sized(2040, 300, 80, 2030) == [600, 200 * 80 + 100 * 10, 1000 + 300 * 100 + 1800]
    with collect_notes() as notes:
        last = sized(2050, 200, 60, 2040)
    assert last == [400, 100 * 60, 1000 + 200 * 80 + 2800]
    assert notes == ["By 2050, these have reached their lifetime: DE onshore (300 MW)."]
    vintages = pd.DataFrame(read_network(tmp_path / "2050.nc").meta[VINTAGES_KEY])
    assert sorted(vintages["build_year"]) == [2030, 2040, 2040]


def battery_network(load_mw=90.0):
    """It stores sun for the evening. As in PyPSA-Eur, the discharger has no lifetime."""
    n = pypsa.Network(snapshots=range(2))
    n.add("Bus", ["A", "A battery"])
    n.add("Load", "A", bus="A", p_set=[0, load_mw])
    new = {"p_nom_extendable": True, "capital_cost": 2.0}
    n.add("Generator", "sun", bus="A", p_max_pu=[1, 0], p_nom=30, p_nom_min=30, **new)
    n.add("Generator", "site", bus="A", carrier="offshore", p_max_pu=0, p_nom_min=5, **new)
    n.add("Store", "A battery", bus="A battery", e_nom_extendable=True, capital_cost=1, lifetime=25)
    n.add("Link", "A battery charger", bus0="A", bus1="A battery", lifetime=10, **new)
    n.add("Link", "A battery discharger", bus0="A battery", bus1="A", p_nom_extendable=True)
    add_pypsa_eur_constraints(n)
    return n


def test_a_users_networks_are_matched_by_name_and_tied_assets_retire_together():
    with pytest.raises(InputError, match="not solved"):
        carry_over(battery_network(), battery_network(), 2040, 2030)
    solve(first := battery_network())
    with pytest.raises(InputError, match="no later"):
        carry_over(battery_network(), first, 2030, 2030)

    carry_over(soon := battery_network(), first, 2035, 2030)
    assert soon.links["p_nom_min"].tolist() == pytest.approx([90, 90])
    assert solve(soon).objective == pytest.approx(5 * 2)  # only the site is built again

    late = battery_network(load_mw=40)
    late.generators.loc["sun", "p_nom_max"] = 50
    late.remove("Store", "A battery")
    with collect_notes() as notes:
        carry_over(late, first, 2040, 2030)
    assert late.links["p_nom_min"].tolist() == [0, 0]
    assert late.generators.loc["sun", ["p_nom", "p_nom_max"]].tolist() == pytest.approx([90, 90])
    assert "left out: A battery (90 MWh)" in notes[1] and "sun 90 > 50" in notes[2]
