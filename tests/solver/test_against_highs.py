"""The structured solver against HiGHS, which shares none of our code.

Building a model takes PyPSA seconds. So most tests hand the program that we built to SciPy's HiGHS,
and a few go through `optimize()`, to check the building as well.
"""

import copy
import logging
import re
from itertools import pairwise
from unittest import mock

import numpy as np
import pandas as pd
import pypsa
import pytest
from support.programs import optimum_by_scipy
from support.random_networks import random_network
from support.systems import build_network, make_inputs, make_sites
from threadpoolctl import threadpool_limits

from windsite.config.sections import Model
from windsite.network.components import RATINGS
from windsite.network.constraints import CapacityRow, capacity_rows, set_capacity_rows
from windsite.sizing import solve
from windsite_solver import diagnosis, estimates, program
from windsite_solver.choice import Job, solve_program
from windsite_solver.structured import active_set, newton, omitted_stores, sweeps


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """So that these small networks are shared out among threads, as large ones are."""
    monkeypatch.setattr(estimates, "LEAST_PIECE_STEPS", 10)
    monkeypatch.setattr(omitted_stores, "LEAST_SECONDS", 0)
    monkeypatch.setattr(omitted_stores, "WORTH_TRYING", (1, 1))
    monkeypatch.setattr(active_set, "LEAST_ACTIVE", 1)
    monkeypatch.setattr(program, "_BLOCK_ENTRIES", 500)


def by_pypsa(network, extra=None):
    def add_rows(n, snapshots):
        for row in capacity_rows(n):
            total, constant = 0, 0.0
            for component, terms in row.terms.items():
                factors, rating = pd.Series(terms).rename_axis("name"), RATINGS[component]
                assets = n.components[component].static.loc[factors.index]
                grows = assets[f"{rating}_extendable"]
                if grows.any():
                    capacity = n.model[f"{component}-{rating}"].sel(name=list(assets.index[grows]))
                    total += (capacity * factors[grows]).sum()
                constant += factors[~grows] @ assets[rating][~grows]
            n.model.add_constraints(total, row.sense.replace("==", "="), row.rhs - constant)
        if extra:
            extra(n, snapshots)

    reference = copy.deepcopy(network)
    options = {"include_objective_constant": True, "log_to_console": False, "io_api": "direct"}
    assert reference.optimize(extra_functionality=add_rows, **options) == ("ok", "optimal")
    return reference


def solve_and_keep_program(network, **options):
    with mock.patch.object(diagnosis, "solve_once", wraps=diagnosis.solve_once) as spy:
        result = solve(network, threads=3, **options)
    return result, spy.call_args_list[0].args[0]


def assert_agrees(network, solver="structured", extra=None, with_pypsa=False):
    reference = by_pypsa(network, extra) if with_pypsa else None
    result, built = solve_and_keep_program(network, solver=solver, extra_functionality=extra)
    expected = reference.objective if with_pypsa else optimum_by_scipy(built)
    assert result.solver.startswith(solver)
    assert result.objective == network.objective == pytest.approx(expected, rel=1e-6)
    assert max(result.gap, result.primal_residual, result.dual_residual) <= 1e-6
    return reference


def assert_solves(built, solver="structured"):
    outcome = solve_program(built, Job(solver, threads=3))
    assert outcome.answer.solver.startswith(solver)
    assert outcome.quality.objective == pytest.approx(optimum_by_scipy(built), rel=1e-6)


@pytest.fixture(scope="module")
def many_sites():
    return solve_and_keep_program(random_network(12, sites=40, steps=60), solver="structured")[1]


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        pytest.param(0, {}, marks=pytest.mark.slow),
        pytest.param(1, {"buses": 1}, marks=pytest.mark.slow),
        (2, {"lines": True}),
        pytest.param(3, {"extendable": False}, marks=pytest.mark.slow),
        (4, {"unit": 1e-3}),
        pytest.param(5, {"unit": 1e3, "buses": 2}, marks=pytest.mark.slow),
        (6, {"steps": 1}),
        pytest.param(7, {"steps": 2, "sites": 1}, marks=pytest.mark.slow),
        pytest.param(8, {"buses": 5, "steps": 60, "lines": True}, marks=pytest.mark.slow),
    ],
)
def test_random_networks(seed, options):
    assert_agrees(random_network(seed, **options), with_pypsa=seed not in (4, 6))


def test_sites_that_became_active_too_soon_come_back(monkeypatch, many_sites):
    factorise, rounds = newton.Newton.factorise, []

    def spy(self, active):
        rounds.append(set(active))
        return factorise(self, active)

    monkeypatch.setattr(newton.Newton, "factorise", spy)
    monkeypatch.setattr(active_set, "_STEADY", 0.6)
    assert_solves(many_sites)
    assert max(map(len, rounds)) > 10
    assert any(before - after for before, after in pairwise(rounds))


def test_active_sites_that_share_a_count_never_throw_the_method_back(monkeypatch, caplog):
    network = random_network(13, sites=40, steps=60)
    sites = network.generators[np.isfinite(network.generators.p_nom_max)].query("p_nom_extendable")
    sites = sites.index[sites.p_nom_min == 0]
    network.generators.loc[sites, "capital_cost"] /= 10
    shares = {"Generator": (100 / network.generators.p_nom_max[sites]).to_dict()}
    set_capacity_rows(network, [CapacityRow("count", shares, "<=", 400.0)])
    monkeypatch.setattr(active_set, "_STEADY", 0.6)
    with caplog.at_level(logging.INFO, "windsite_solver"):
        assert_agrees(network)
    gaps = [float(gap) for gap in re.findall(r"Iteration +\d+: gap (\S+),", caplog.text)]
    last_run = gaps[-int(re.findall(r"Iteration +(\d+): gap", caplog.text)[-1]) - 1 :]
    assert all(after < 2 * before for before, after in pairwise(last_run) if 1e-5 < before < 0.5)


def test_limits_that_only_stand_for_no_limit():
    network = random_network(14, buses=2)
    network.add("Store", "endless", bus="bus0", e_nom=1e13, standing_loss=0.05)
    network.add("Link", "wide", bus0="bus0", bus1="bus1", p_nom=1e9, p_min_pu=-1)
    assert_agrees(network)


def test_no_sub_networks_are_looked_for_without_lines(monkeypatch):
    network = study_network(battery_capex=900)
    monkeypatch.setattr(pypsa.SubNetwork, "__init__", lambda *_: pytest.fail("It takes a second."))
    solve(network)
    assert (network.buses_t.v_ang == 0).all(axis=None)


def test_our_path_to_highs(many_sites):
    assert_solves(many_sites, "highs")


@pytest.mark.slow
def test_prices_capacities_and_statistics():
    seed = 11
    network = random_network(seed, buses=2)
    reference = assert_agrees(network, with_pypsa=True)
    # A price is unique where more load and less load give the same one.
    nearby = []
    for factor in (1 - 1e-5, 1 + 1e-5):
        moved = random_network(seed, buses=2)
        moved.loads_t.p_set *= factor
        nearby.append(by_pypsa(moved).buses_t.marginal_price[["bus0", "bus1"]])
    unique = np.isclose(*nearby, atol=1e-6)
    prices = network.buses_t.marginal_price[["bus0", "bus1"]].to_numpy()
    assert unique.mean() > 0.7
    assert prices[unique] == pytest.approx(nearby[0].to_numpy()[unique], rel=1e-4, abs=1e-2)
    assert network.global_constraints.mu["co2"] == pytest.approx(
        reference.global_constraints.mu["co2"], rel=1e-4
    )
    assert network.generators.p_nom_opt.to_numpy() == pytest.approx(
        reference.generators.p_nom_opt.to_numpy(), abs=0.05
    )
    for measure in ("capex", "opex"):
        ours, theirs = (getattr(n.statistics, measure)().sum() for n in (network, reference))
        assert ours == pytest.approx(theirs, rel=1e-5)
    assert network.statistics.energy_balance(bus_carrier="AC").sum() == pytest.approx(0, abs=0.01)


def study_network(battery_capex, **settings):
    """Three countries over a leap day, with a calm spell and a tight cap."""
    rng, steps = np.random.default_rng(0), 32
    load = {name: rng.uniform(800, 1200, steps) for name in "ABC"}
    plant = {
        "A": {"co2_1990_mt": 3, "nuclear_mw": 300},
        "B": {"co2_1990_mt": 3, "phs_mw": 100, "phs_gwh": 0.6},
        "C": {"reservoir_mw": 200, "reservoir_gwh": 5},
    }
    costs = {part: {"capex": battery_capex} for part in ("battery_power", "battery_energy")}
    links = [("A", "B", "AC", 100.0, 300.0), ("B", "C", "DC", 0.0, 500.0)]
    inputs = make_inputs(load, plant=plant, links=links, costs=costs, inflow_mw={"C": [60] * steps})
    for frame in (inputs.load_mw, inputs.onshore, inputs.pv, inputs.ror, inputs.inflow_mw):
        frame.index = pd.date_range("2016-02-27", periods=steps, freq="3h", name="time")
    wind = rng.uniform(0.2, 1, (6, steps)) * (np.arange(steps) // 8 != 2)
    rows = {f"s{i}": ("ABC"[i % 3], 900, 100 * (i == 0), wind[i]) for i in range(6)}
    return build_network(inputs, *make_sites(inputs, rows), Model(**settings))


def test_our_model_with_a_binding_cap_batteries_and_shed_load():
    network = study_network(battery_capex=900)
    assert_agrees(network)
    assert pd.Timestamp("2016-02-29") in network.snapshots
    assert network.global_constraints.mu["co2_cap"] < -1
    assert network.stores.e_nom_opt.sum() > 100
    network = study_network(battery_capex=1e5, link_losses=True, link_max_factor=2)
    assert_agrees(network)
    assert network.generators_t.p.filter(like="shedding").sum().sum() > 100


@pytest.mark.parametrize("dear", ["ABC", "AB", pytest.param("", marks=pytest.mark.slow)])
def test_stores_are_left_out_only_if_they_do_not_pay(dear, caplog):
    network = study_network(battery_capex=100)
    network.stores.loc[[f"{bus} battery" for bus in dear], "capital_cost"] *= 1e4
    with caplog.at_level(logging.INFO, "windsite_solver"):
        assert_agrees(network)
    assert "Leaving out 3 store" in caplog.text
    assert (f"{3 - len(dear)} of them may pay" in caplog.text) == (dear != "ABC")
    assert (network.stores.e_nom_opt.sum() > 0) == (dear != "ABC")


def test_a_store_without_which_there_is_no_solution():
    network = pypsa.Network(snapshots=range(4))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=1)
    network.add("Generator", "sun", bus="bus", p_nom=9, p_max_pu=[1, 0, 0, 1], marginal_cost=1)
    network.add("StorageUnit", "cell", bus="bus", p_nom_extendable=True, capital_cost=10)
    assert solve(network, solver="structured").objective == pytest.approx(4 + 2 * 10)


def test_constraints_added_in_linopy_need_no_change_to_the_solver():
    def add_limits(n, _):
        gas = n.model["Generator-p"].sel(name="bus0 gas")
        n.model.add_constraints(gas - gas.shift(snapshot=5).fillna(0) <= 20, name="far apart")
        n.model.add_constraints(gas.shift(snapshot=-1).fillna(0) - gas <= 10, name="looking ahead")
        n.model.add_constraints(n.model["Generator-p"].sel(name="bus1 site0").sum() >= 4000)

    assert_agrees(network := random_network(13), extra=add_limits)
    duals = (network.model.constraints[name].dual for name in ("far apart", "looking ahead"))
    assert max(abs(dual).max() for dual in duals) > 1


def test_ramps_of_a_few_plants_among_many_stores():
    """The border then needs only some of the next step's rows."""
    network = random_network(15, buses=2, steps=40)
    rng = np.random.default_rng(15)
    names = [f"pump{number}" for number in range(18)]
    sizes = {"p_nom": rng.uniform(5, 50, 18), "max_hours": rng.uniform(3, 30, 18)}
    network.add("StorageUnit", names, bus="bus0", efficiency_store=0.8, **sizes)
    assert_agrees(network)


def test_weighing_the_steps_of_scarcity_saves_iterations(monkeypatch):
    rng, steps, buses = np.random.default_rng(0), 2000, [f"b{number}" for number in range(8)]
    network = pypsa.Network(snapshots=range(steps))
    network.add("Bus", buses)
    load = pd.DataFrame(100 * rng.lognormal(0, 0.6, (steps, 8)), columns=buses)
    network.add("Load", buses, bus=buses, p_set=load)
    for name, capital, marginal in (("base", 20, 20), ("peak", 5, 80)):
        costs = {
            "capital_cost": capital * steps * rng.uniform(0.9, 1.1, 8),
            "marginal_cost": marginal,
        }
        network.add("Generator", buses, suffix=name, bus=buses, p_nom_extendable=True, **costs)
    ring = {"bus0": buses, "bus1": np.roll(buses, -1), "p_min_pu": -1}
    network.add("Link", buses, p_nom_extendable=True, capital_cost=steps / 2, **ring)
    weighed, built = solve_and_keep_program(network, solver="structured")
    monkeypatch.setattr(sweeps, "WEIGHT_PER_RENT", 0.0)
    plain = solve_program(built, Job("structured"))
    assert weighed.objective == pytest.approx(plain.quality.objective, rel=2e-6)
    assert weighed.iterations < 0.9 * plain.answer.iterations


def test_the_answer_is_the_same_to_the_last_bit_on_any_number_of_threads(monkeypatch, many_sites):
    monkeypatch.setattr(estimates, "_PIECES_MAY_COST", np.inf)
    assert estimates.SizeCounter(many_sites).size().pieces == 4
    answers = set()
    for threads in (1, 2, 3, 16):
        with threadpool_limits(min(threads, 2), "blas"):
            answer = solve_program(many_sites, Job("structured", threads)).answer
        answers.add((answer.values.tobytes(), answer.duals.tobytes()))
    assert len(answers) == 1
