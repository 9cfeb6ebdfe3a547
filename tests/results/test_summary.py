"""Results of networks that windsite did not build, worked by hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest

from windsite.errors import SolveError
from windsite.io.stamped import Record
from windsite.network import topology
from windsite.network.constraints import CapacityRow, set_capacity_rows
from windsite.network.network_file import CASE_KEY, read_network, write_network
from windsite.results.store import load_findings
from windsite.results.summary import (
    asset_table,
    price_table,
    site_profits,
    site_table,
    system_row,
    target_table,
    technology_table,
)
from windsite.sizing import solve

STORED = Path(__file__).parents[1] / "stored/format-1/results/stored"
CASE = {"scheme": "prod", "partition": "country", "period": "2013", "capex_factor": 1.0}
CASE |= {"chosen_on": "2013", "design": "sized", "co2_cap_t": None}


def summarised(network, folder, **case):
    """By way of a file, which leaves out every series that is zero throughout."""
    network.meta[CASE_KEY] = CASE | case
    solve(network, solver="highs", threads=1)
    write_network(network, folder / "solved.nc", Record())
    network = read_network(folder / "solved.nc")
    assets = asset_table(network)
    table = technology_table(network, assets)
    row = system_row(network, table)
    return network, table.set_index("technology"), row, site_table(network, assets)


def coupled():
    """Steps of 2 and 4 hours. Wind serves the first, and a CHP plant the second and all heat."""
    network = pypsa.Network(snapshots=pd.to_datetime(["2013-01-01 00:00", "2013-01-01 02:00"]))
    network.snapshot_weightings = pd.Series([2.0, 4.0], network.snapshots)
    network.add("Carrier", "co2", co2_emissions=-1)
    network.add("Bus", ["FR 1", "FR 2"], country="FR", x=[0, 2], y=[48, 48])
    network.add("Bus", "town", carrier="low voltage")
    network.add("Bus", ["gas", "heat"], carrier=["gas", "heat"])
    network.add("Bus", "air", carrier="co2", unit="t_co2")
    network.add("Line", "line", bus0="FR 1", bus1="FR 2", x=1, length=200, s_nom=50, s_nom_min=50)
    network.lines[["s_nom_extendable", "capital_cost", "carrier"]] = True, 1.0, "AC"
    network.add("Link", "down", bus0="FR 2", bus1="town", p_nom=500, carrier="distribution")
    network.add("Load", "homes", bus="town", p_set=100)
    network.add("Load", "warmth", bus="heat", p_set=[0, 125])
    site = {"bus": "FR 1", "carrier": "offshore", "p_nom_extendable": True, "p_nom_max": 400}
    site |= {"existing_cost": 3, "capital_cost": 10}
    network.add("Generator", "a offshore", p_max_pu=[0.5, 0], p_nom=20, p_nom_min=20, **site)
    network.add("Generator", "b offshore", p_max_pu=[0.01, 0], **site)
    network.generators["existing"] = [20.0, 0.0]
    network.add("Generator", "FR 1 existing offshore", bus="FR 1", carrier="offshore", p_nom=40)
    network.generators_t.p_max_pu["FR 1 existing offshore"] = [0.5, 0]
    tide = {"carrier": "tidal", "p_nom": 10, "marginal_cost": 999, "capital_cost": 7}
    network.add("Generator", "tide", bus="FR 2", p_max_pu=[1, 0.5], **tide)
    network.add("Generator", "gas", bus="gas", carrier="gas", p_nom=np.inf, marginal_cost=[30, 20])
    network.add("Store", "tank", bus="gas", carrier="gas", e_nom=0)
    network.add("Store", "air", bus="air", carrier="co2", e_nom=np.inf, e_min_pu=-1)
    outputs = {"bus1": "FR 2", "bus2": "heat", "bus3": "air"}
    outputs |= {"efficiency": 0.4, "efficiency2": 0.5, "efficiency3": 0.2}
    network.add("Link", "chp", bus0="gas", carrier="CHP", p_nom_extendable=True, **outputs)
    network.links.loc["chp", ["capital_cost", "fom_cost"]] = 4, 1
    network.links.loc["down", ["efficiency2", "efficiency3"]] = 1.0
    return network


def test_a_sector_coupled_network_with_uneven_steps(tmp_path):
    network = coupled()
    network.add("GlobalConstraint", "CO2Limit", sense="<=", constant=5e6)
    network, table, row, sites = summarised(network, tmp_path, sites_chosen_on="2013-01")
    cost = 140 * 10 + 50 * 1 + 250 * 5 + 1000 * 20
    assert row["objective_meur"] * 1e6 == pytest.approx(cost)
    assert row["total_cost_meur"] * 1e6 == pytest.approx(cost + 20 * 3 + 10 * 7 + 50 * 1)
    assert (row["co2_mt"] * 1e6, row["co2_cap_mt"]) == (pytest.approx(200), 5)
    assert (row["hours"], row["shed_gwh"], row["chosen_on"]) == (6, 0, "2013-01")
    figures = table[["capacity", "energy_twh", "curtailed_twh"]] * [1e3, 1e6, 1e6]
    assert list(figures.loc["CHP"]) == pytest.approx([100, 400, 0])
    assert list(figures.loc["AC"]) == pytest.approx([100 * 200 / 1e3, 200, 0])
    assert list(figures.loc["offshore"]) == pytest.approx([200, 200, 0])
    assert list(figures.loc["tidal"]) == pytest.approx([10, 0, 40])
    assert list(figures.loc["gas"]) == pytest.approx([0, 1000, 0])
    assert list(table.unit[["AC", "gas", "gas (GWh)", "co2"]]) == ["TWkm", "GW", "GWh", "kt"]
    assert list(table.group[["AC", "distribution"]]) == ["transmission", "distribution"]
    assert np.isfinite(table.select_dtypes(float)).all().all()

    assert list(sites.site) == ["a", "b"]
    assert list(sites.built_mw) == pytest.approx([160, 0])
    assert list(sites.new_mw) == pytest.approx([140, 0])
    assert list(sites.energy_gwh) == pytest.approx([0.16, 0])

    buses = topology.bus_table(network)
    assert buses[["bus", "country", "mean_load_mw"]].to_numpy().tolist() == [
        ["FR 1", "FR", 0],
        ["FR 2", "FR", 100],
    ]
    assert topology.branch_table(network).to_numpy().tolist() == [["FR 1", "FR 2", "AC", 50, 200]]


def one_bus(load_mw):
    network = pypsa.Network(snapshots=range(len(load_mw)))
    network.snapshot_weightings.loc[:, :] = 24.0
    network.add("Bus", "A")
    network.add("Load", "A", bus="A", p_set=load_mw)
    return network


def test_pypsa_eurs_shedding_counts_in_kilowatts(tmp_path):
    network = one_bus([100, 0])
    network.add(
        "Generator", "A load", bus="A", carrier="load", sign=1e-3, p_nom=1e9, marginal_cost=1
    )
    _, table, row, _ = summarised(network, tmp_path)
    assert row["shed_gwh"] == pytest.approx(2.4)
    assert row["objective_meur"] == pytest.approx(2.4)
    assert np.isnan(row["co2_cap_mt"])
    assert table.capacity["load"] == 0


def test_plant_that_is_given_up_is_a_credit_and_idle_plant_is_left_out(tmp_path):
    network = one_bus([100, 100])
    network.add("Generator", "old", bus="A", p_nom=300, p_nom_extendable=True, capital_cost=1e4)
    network.add("Generator", "off", bus="A", carrier="oil", p_nom=50, capital_cost=9, active=False)
    _, table, row, _ = summarised(network, tmp_path)
    assert list(table.index) == ["Generator"]
    assert (row["objective_meur"], row["total_cost_meur"]) == pytest.approx((-2, 1))


def test_the_costs_of_starting_and_standing_by_count(tmp_path):
    network = one_bus([100, 100])
    unit = {"bus": "A", "committable": True, "p_nom": 200, "start_up_cost": 500, "stand_by_cost": 2}
    network.add("Generator", ["on", "off"], marginal_cost=[10, 90], up_time_before=[1, 0], **unit)
    assert summarised(network, tmp_path)[2]["objective_meur"] * 1e6 == pytest.approx(48 * 1002)


def test_costs_that_do_not_add_up_are_refused(tmp_path):
    network = summarised(coupled(), tmp_path)[0]
    network.generators["capital_cost"] *= 2
    with pytest.raises(SolveError, match="add up to"):
        system_row(network, technology_table(network))


def test_links_without_a_length_get_their_distance_and_a_way_back_counts_once():
    network = pypsa.Network()
    network.add("Bus", ["A", "B", "nowhere"], x=[10, 10, 0], y=[0, 1, 0])
    network.add("Link", "ntc", bus0="A", bus1="B", p_nom=5)
    ends = {"bus0": ["A", "B"], "bus1": ["B", "A"]}
    network.add("Link", ["dc", "dc-reversed"], carrier="DC", p_nom=7, length=[150, 0], **ends)
    table = topology.branch_table(network)
    assert list(table.carrier) == ["AC", "DC"]
    assert list(table.length_km) == pytest.approx([110.574, 150], abs=1e-3)
    assert list(topology.bus_table(network).lon.isna()) == [False, False, True]


def test_released_networks_give_their_stored_figures():
    stored = load_findings(STORED / "findings.nc")
    for system in stored.systems.itertuples():
        network = read_network(STORED / system.network)
        table = technology_table(network).drop(columns="storage_gwh")
        expected = stored.technologies[stored.technologies.scheme == system.scheme][list(table)]
        pd.testing.assert_frame_equal(table, expected.reset_index(drop=True), atol=1e-9)
        row = system_row(network, table)
        for name in ("objective_meur", "total_cost_meur", "co2_mt", "co2_cap_mt", "shed_gwh"):
            assert row[name] == pytest.approx(getattr(system, name))
    pd.testing.assert_frame_equal(topology.bus_table(network), stored.buses, rtol=1e-6)
    pd.testing.assert_frame_equal(topology.branch_table(network), stored.links)


def test_prices_the_co2_price_and_a_sites_profit_by_hand(tmp_path):
    """The cap leaves room for some coal, so gas sets the price at 50 and a tonne costs 30.
    On the windy day, wind is curtailed and the price is its running cost of 2."""
    network = one_bus([100, 300])
    network.buses["country"] = "A"
    network.add("Carrier", "coal", co2_emissions=1)
    network.add("Generator", "coal", bus="A", carrier="coal", p_nom=500, marginal_cost=20)
    network.add("Generator", "gas", bus="A", p_nom=500, marginal_cost=50)
    wind = {"p_nom_extendable": True, "p_nom_max": 200, "capital_cost": 100, "marginal_cost": 2}
    network.add("Generator", "a offshore", bus="A", carrier="offshore", p_max_pu=[1, 0.25], **wind)
    network.add("GlobalConstraint", "cap", sense="<=", constant=1000)
    network, _, row, sites = summarised(network, tmp_path)
    assert row["co2_price_eur_per_t"] == pytest.approx(30)
    (prices,) = price_table(network).itertuples()
    assert (prices.load_weighted_eur_per_mwh, prices.mean_eur_per_mwh) == pytest.approx((38, 26))
    assert row["power_price_eur_per_mwh"] == pytest.approx(38)
    (site,) = site_profits(network, asset_table(network), sites.site).itertuples()
    revenue, cost = 24 * (100 * 2 + 50 * 50), 200 * 100 + 24 * 150 * 2
    assert site.capture_price_eur_per_mwh == pytest.approx(18)
    assert (site.revenue_meur, site.profit_meur) == pytest.approx(
        (revenue / 1e6, (revenue - cost) / 1e6)
    )


def test_the_last_kw_of_a_target_costs_what_it_does_not_earn(tmp_path):
    """Over two days a MW costs 2,000 EUR, and saves 0.5 x 48 h x 50 EUR/MWh = 1,200 EUR."""
    network = one_bus([300, 300])
    network.buses["country"] = "A"
    network.add("Generator", "gas", bus="A", p_nom=500, marginal_cost=50)
    wind = {"bus": "A", "carrier": "offshore", "p_max_pu": 0.5}
    network.add("Generator", "A existing offshore", p_nom=40, **wind)
    network.add("Generator", "a offshore", p_nom_extendable=True, capital_cost=2000, **wind)
    set_capacity_rows(
        network, [CapacityRow("target A", {"Generator": {"a offshore": 1}}, "==", 60)]
    )
    network, _, _, sites = summarised(network, tmp_path)
    (row,) = target_table(network, sites.assign(country="A"), pd.Series({"A": 0.1})).itertuples()
    assert (row.target_gw, row.existing_gw, row.built_gw) == pytest.approx((0.1, 0.04, 0.1))
    assert row.price_eur_per_kw_year == pytest.approx(0.8 * 365 / 2)
