"""Each term and constraint of the sizing model, on a network where it binds, worked by hand."""

import logging

import pypsa
import pytest
from support.systems import bare_model, build_network, make_inputs, make_sites

from windsite.errors import InfeasibleError, InputError
from windsite.network.design import fix_design
from windsite.results.summary import emissions_t, technology_table
from windsite.sizing import solve

# EUR per MW and hour of the horizon, and EUR per MWh, from the paper's tables.
OFFSHORE = (1881.08 / 25 + 49.11) * 1000 / 8760
OCGT = (838.87 / 30 + 3.03) * 1000 / 8760
CCGT = (1005.27 / 30 + 7.58) * 1000 / 8760
AC_PER_KM = (2.22 / 40 + 0.017) * 1000 / 8760
DC_PER_KM = (1.76 / 40 + 0.021) * 1000 / 8760
OCGT_RUNNING = 7.6 + (26.5 + 41.85 * 0.225) / 0.41
CCGT_RUNNING = 5.3 + (26.5 + 41.85 * 0.225) / 0.58
NUCLEAR_RUNNING = 1.8 + 1.7 / 0.36
SHEDDING = 3000


@pytest.fixture(autouse=True)
def no_pypsa_warnings(caplog):
    """PyPSA only warns of a misspelt attribute or a NaN."""
    yield
    warned = [r for r in caplog.get_records("call") if r.levelno >= logging.WARNING]
    assert [r.getMessage() for r in warned if r.name.startswith("pypsa")] == []


def built(inputs, sites=None, capex_factor=1.0, **settings):
    return build_network(inputs, *make_sites(inputs, sites), bare_model(**settings), capex_factor)


def sized(inputs, sites=None, **settings):
    network = built(inputs, sites, **settings)
    objective = solve(network, solver="highs", threads=1).objective
    table = technology_table(network).set_index("technology")
    assert (table["capex_meur"] + table["opex_meur"]).sum() * 1e6 == pytest.approx(objective)
    return network, objective


def rating(network, name):
    return network.generators.loc[name, "p_nom_opt"]


def test_only_new_offshore_capacity_is_charged_and_scaled_to_the_period():
    inputs = make_inputs({"A": [100, 100]})
    network, cost = sized(inputs, {"s": ("A", 1000, 50, [0.5, 1.0])}, capex_factor=0.5)
    assert rating(network, "s offshore") == pytest.approx(200)
    assert cost == pytest.approx(150 * 0.5 * OFFSHORE * 6)
    offshore = technology_table(network).set_index("technology").loc["offshore"]
    assert offshore["curtailed_twh"] * 1e6 == pytest.approx(100 * 3)
    assert offshore["existing_fixed_meur"] * 1e6 == pytest.approx(50 * 49110 * 6 / 8760)


def test_potential_binds_and_the_rest_is_shed():
    network, cost = sized(make_inputs({"A": [100]}), {"s": ("A", 120, 0, [0.5])})
    assert cost == pytest.approx(120 * OFFSHORE * 3 + 40 * 3 * SHEDDING)
    assert network.buses_t.marginal_price["A"].item() == pytest.approx(SHEDDING)


def test_without_shedding_a_shortfall_is_infeasible():
    with pytest.raises(InfeasibleError):
        sized(make_inputs({"A": [100]}), {"s": ("A", 120, 0, [0.5])}, shedding_eur_per_mwh=None)


def test_ccgt_takes_the_base_and_ocgt_the_peak():
    network, cost = sized(make_inputs({"A": [100] * 39 + [150]}), build=["OCGT", "CCGT"])
    assert [rating(network, f"A {gas}") for gas in ("CCGT", "OCGT")] == pytest.approx([100, 50])
    running = 100 * 120 * CCGT_RUNNING + 50 * 3 * OCGT_RUNNING
    assert cost == pytest.approx(120 * (100 * CCGT + 50 * OCGT) + running)


def test_discount_rate_gives_the_annuity():
    _, cost = sized(make_inputs({"A": [1]}), {"s": ("A", 5, 0, [1.0])}, discount_rate=0.07)
    assert cost == pytest.approx((1881.08 * 0.0858105172 + 49.11) * 1000 * 3 / 8760)


def test_co2_cap_is_weighted_by_step_length_and_scaled_to_the_period():
    allowed_t = 240 * 0.225 / 0.58  # 240 of the 600 MWh
    inputs = make_inputs({"A": [100, 100]}, plant={"A": {"co2_1990_mt": allowed_t * 14600 / 1e6}})
    network, cost = sized(inputs, build=["CCGT"], co2_reduction=0.9)
    assert emissions_t(network) == pytest.approx(allowed_t)
    assert cost == pytest.approx(40 * 6 * CCGT + 240 * CCGT_RUNNING + 360 * SHEDDING)


def test_fixed_fleet_follows_its_profiles():
    plant = {"onshore_mw": 100, "pv_utility_mw": 20, "pv_distributed_mw": 30, "ror_mw": 40}
    series = {"onshore": {"A": [0.3]}, "pv": {"A": [0.2]}, "ror": {"A": [0.5]}}
    _, cost = sized(make_inputs({"A": [100]}, plant={"A": plant}, **series))
    assert cost == pytest.approx(3 * (20 * 11.9 + 40 * SHEDDING))


def test_nuclear_minimum_level_displaces_free_wind():
    plant = {"A": {"nuclear_mw": 100, "onshore_mw": 100}}
    _, cost = sized(make_inputs({"A": [100]}, plant=plant, onshore={"A": [1.0]}))
    assert cost == pytest.approx(80 * 3 * NUCLEAR_RUNNING)


@pytest.mark.parametrize(("ramps_per", "reach_mw"), [("hour", 30), ("step", 10)])
@pytest.mark.parametrize("load", [[20, 100], [100, 20]])
def test_ramps_bind_up_and_down(ramps_per, reach_mw, load):
    plant, costs = {"A": {"nuclear_mw": 100}}, {"nuclear": {"min_level": 0}}
    _, cost = sized(make_inputs({"A": load}, plant=plant, costs=costs), ramps_per=ramps_per)
    assert cost == pytest.approx(
        3 * ((40 + reach_mw) * NUCLEAR_RUNNING + (80 - reach_mw) * SHEDDING)
    )


def test_ramps_and_minimum_level_scale_with_built_capacity():
    costs = {"CCGT": {"ramp_up": 0.1, "min_level": 0.1}}
    network, _ = sized(make_inputs({"A": [40, 100]}, costs=costs), build=["CCGT"])
    assert rating(network, "A CCGT") == pytest.approx(60 / 0.3)


@pytest.mark.parametrize(("fleet_counts", "fleet_mw"), [(False, 0), (True, 10 * 0.4)])
def test_reserve_margin_counts_firm_plant_and_the_credit_at_peak(fleet_counts, fleet_mw):
    plant = {"nuclear_mw": 10, "reservoir_mw": 5, "reservoir_gwh": 1, "onshore_mw": 10}
    plant |= {"phs_mw": 7, "phs_gwh": 0.1}
    inputs = make_inputs({"A": [50] * 19 + [100]}, plant={"A": plant}, onshore={"A": [0.4] * 20})
    sites = {"s": ("A", 40, 40, [0.9] * 19 + [0.25])}
    network, _ = sized(
        inputs, sites, build=["OCGT"], reserve_margin=0.2, credit_onshore_and_pv=fleet_counts
    )
    assert rating(network, "A OCGT") == pytest.approx(120 - 10 - 5 - 40 * 0.25 - fleet_mw)


@pytest.mark.parametrize(("inflow_is", "output_mwh"), [("electricity", 90), ("water", 90 * 0.85)])
def test_reservoir_cycles_its_inflow_backwards_in_time(inflow_is, output_mwh):
    plant = {"A": {"reservoir_mw": 100, "reservoir_gwh": 1}}
    inputs = make_inputs({"A": [100, 0]}, plant=plant, inflow_mw={"A": [0, 30]})
    _, cost = sized(inputs, reservoir_inflow=inflow_is)
    assert cost == pytest.approx(output_mwh * 15.2 + (300 - output_mwh) * SHEDDING)


def test_reservoir_spills_above_its_energy_and_does_not_pump():
    plant = {"A": {"reservoir_mw": 100, "reservoir_gwh": 0.06, "onshore_mw": 500}}
    for inflow_mw, output_mwh in ((50, 60), (0, 0)):
        series = {"inflow_mw": {"A": [inflow_mw, 0]}, "onshore": {"A": [1, 0]}}
        _, cost = sized(make_inputs({"A": [1, 100]}, plant=plant, **series))
        assert cost == pytest.approx(output_mwh * 15.2 + (300 - output_mwh) * SHEDDING)


@pytest.mark.parametrize(("phs_gwh", "pumped_mwh"), [(1.0, 150), (0.09, 100)])
def test_pumped_storage_is_held_by_power_or_energy_and_pays_both_ways(phs_gwh, pumped_mwh):
    plant = {"A": {"phs_mw": 50, "phs_gwh": phs_gwh, "onshore_mw": 500}}
    _, cost = sized(make_inputs({"A": [100, 1]}, plant=plant, onshore={"A": [0, 1]}))
    output_mwh = 0.81 * pumped_mwh
    assert cost == pytest.approx(0.2 * (pumped_mwh + output_mwh) + (300 - output_mwh) * SHEDDING)


@pytest.mark.parametrize("charge_ratio", [1.0, 2.0])
def test_battery_power_and_energy_are_sized_apart(charge_ratio):
    inputs = make_inputs({"A": [1, 100]}, plant={"A": {"onshore_mw": 500}}, onshore={"A": [1, 0]})
    network, cost = sized(inputs, build=["battery"], battery_charge_ratio=charge_ratio)
    energy_mwh = 300 / 0.93 / 0.995**3
    charged_mwh = energy_mwh / 0.93
    power_mw = max(100, charged_mwh / 3 / charge_ratio)
    capacity = technology_table(network).set_index("technology")["capacity"] * 1000
    assert [capacity["battery_power"], capacity["battery_energy"]] == pytest.approx(
        [power_mw, energy_mwh]
    )
    investment = (power_mw * 10540 + energy_mwh * 9400) * 6 / 8760
    assert cost == pytest.approx(investment + 1.7 * (charged_mwh + 300))


def test_battery_that_starts_empty_cannot_serve_the_first_step():
    inputs = make_inputs({"A": [100, 1]}, plant={"A": {"onshore_mw": 500}}, onshore={"A": [0, 1]})
    assert sized(inputs, build=["battery"], battery_cyclic=False)[1] == pytest.approx(
        300 * SHEDDING
    )
    assert sized(inputs, build=["battery"])[1] < 300 * 20


def test_battery_minimum_level_needs_more_energy():
    costs = {"battery_energy": {"min_level": 0.2, "standing_loss": 0}}
    plant = {"A": {"onshore_mw": 500}}
    inputs = make_inputs({"A": [1, 100]}, plant=plant, onshore={"A": [1, 0]}, costs=costs)
    network, _ = sized(inputs, build=["battery"])
    assert network.stores["e_nom_opt"].item() == pytest.approx(300 / 0.93 / 0.8)


def importing(carrier, ends=("A", "B"), **more):
    """B needs 100 MW, and all the wind is in A, 500 km away over a 40 MW link."""
    plant, links = {"A": {"onshore_mw": 500}}, [(*ends, carrier, 40.0, 500.0)]
    return make_inputs({"A": [1], "B": [100]}, plant=plant, links=links, onshore={"A": [1]}, **more)


@pytest.mark.parametrize(("carrier", "per_km"), [("AC", AC_PER_KM), ("DC", DC_PER_KM)])
@pytest.mark.parametrize("ends", [("A", "B"), ("B", "A")])
def test_links_grow_at_their_cost_per_km_in_either_direction(carrier, per_km, ends):
    network, cost = sized(importing(carrier, ends), build=[carrier])
    assert cost == pytest.approx(60 * 500 * per_km * 3)
    assert technology_table(network).set_index("technology")["capacity"][carrier] == pytest.approx(
        0.05
    )


def test_links_stop_at_their_cap_or_stay_as_they_are():
    _, capped = sized(importing("AC"), build=["AC"], link_max_factor=2)
    assert capped == pytest.approx(3 * (40 * 500 * AC_PER_KM + 20 * SHEDDING))
    assert sized(importing("AC"))[1] == pytest.approx(3 * 60 * SHEDDING)


@pytest.mark.parametrize("ends", [("A", "B"), ("B", "A")])
def test_lossy_links_lose_both_ways_and_are_paid_once(ends):
    inputs = importing("AC", ends, costs={"AC": {"vom": 0.001}})
    _, cost = sized(inputs, build=["AC"], link_losses=True)
    sent_mw = 100 / 0.93**0.5
    assert cost == pytest.approx(3 * ((sent_mw - 40) * 500 * AC_PER_KM + sent_mw * 1.0))


def test_fixed_design_keeps_its_capacities_and_sheds_in_worse_weather():
    inputs = make_inputs({"A": [100]})
    design, _ = sized(inputs, {"s": ("A", 1000, 50, [0.5])})
    calm = built(inputs, {"s": ("A", 1000, 50, [0.2])}, reserve_margin=0.2, co2_reduction=0.9)
    fix_design(calm, design)
    assert solve(calm, solver="highs", threads=1).objective == pytest.approx(60 * 3 * SHEDDING)
    offshore = technology_table(calm).set_index("technology").loc["offshore"]
    assert offshore["capex_meur"] * 1e6 == pytest.approx(150 * OFFSHORE * 3)


def test_saved_network_carries_its_reserve_margin(tmp_path):
    from windsite.io.stamped import Record
    from windsite.network.network_file import write_network

    network, cost = sized(make_inputs({"A": [100]}), build=["OCGT"], reserve_margin=0.2)
    write_network(network, tmp_path / "solved.nc", Record())
    with pypsa.option_context("general.allow_network_requests", False):
        reopened = pypsa.Network(tmp_path / "solved.nc")
    assert reopened.buses_t.marginal_price["A"].item() == pytest.approx(OCGT_RUNNING)
    assert solve(reopened, solver="highs", threads=1).objective == pytest.approx(cost)
    assert cost == pytest.approx(3 * (120 * OCGT + 100 * OCGT_RUNNING))


def test_a_missing_value_is_refused_by_name():
    with pytest.raises(InputError, match=r"'s offshore'.*p_max_pu"):
        built(make_inputs({"A": [1, 1]}), {"s": ("A", 10, 0, [0.5, float("nan")])})
