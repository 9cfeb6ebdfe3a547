"""Every linear feature of PyPSA, against plain `optimize()` with HiGHS."""

import copy
import logging
import re

import numpy as np
import pypsa
import pytest
import xarray as xr
from support.varied_networks import FEATURES, periods, scenarios, varied_network

from windsite.sizing import solve
from windsite_solver import presolve


def by_pypsa(network, **options):
    reference = copy.deepcopy(network)
    options |= {"multi_investment_periods": network.has_periods, "log_to_console": False}
    options["io_api"] = "direct"
    assert reference.optimize(include_objective_constant=True, **options) == ("ok", "optimal")
    return reference


def assert_duals_are_slopes(solved, given, **options):
    """Duals need not be unique. But any right ones lie between the cost's two slopes."""
    rng = np.random.default_rng(0)
    change = rng.uniform(-1e-4, 1e-4, (len(given.snapshots), 1))
    load, limits = given.loads_t.p_set * change, given.global_constraints["constant"] * 1e-4
    hours = given.snapshot_weightings["objective"]
    if given.has_periods:
        hours = hours.mul(given.investment_period_weightings["objective"], level="period")
    prices = solved.buses_t.marginal_price[given.loads["bus"][load.columns]].to_numpy()
    slope = hours.to_numpy() @ (prices * load.to_numpy()).sum(axis=1)
    slope += solved.global_constraints["mu"] @ limits
    model, costs = by_pypsa(given, **options).model, []
    moves = {f"GlobalConstraint-{name}": limit for name, limit in limits.items()}
    for name, balance in model.constraints.items():
        if name.endswith("nodal_balance"):
            moves[name] = balance.rhs * xr.DataArray(change[:, 0], dims="snapshot")
    unmoved = {name: model.constraints[name].rhs.copy() for name in moves}
    for sign in (-1, 0, 1):
        for name, move in moves.items():
            model.constraints[name].rhs.data[...] = unmoved[name] + sign * move
        assert model.solve("highs", io_api="direct", log_to_console=False) == ("ok", "optimal")
        costs.append(model.objective.value)
    assert solved.objective == pytest.approx(costs[1], rel=1e-6)
    below, above = np.diff(costs)
    margin = 1e-3 * abs(slope) + 1e-8 * abs(costs[1])
    assert below - margin <= slope <= above + margin
    assert above - below < 0.5 * abs(slope), "the slopes are too far apart to tell"


def some_features(seed):
    rng = np.random.default_rng(seed)
    return [feature for feature in FEATURES if rng.random() < 0.5] + [periods] * (seed % 5 == 0)


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (1, [*FEATURES, periods]),
        *(pytest.param(n, some_features(n), marks=pytest.mark.slow) for n in range(2, 10)),
    ],
)
def test_objective_and_duals(seed, features):
    given = varied_network(seed, features)
    solve(network := copy.deepcopy(given), solver="structured")
    assert_duals_are_slopes(network, given)


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_scenarios(seed):
    network = varied_network(seed, [scenarios])
    reference = by_pypsa(network)
    assert solve(network, solver="structured").objective == pytest.approx(reference.objective)


def test_line_losses_relaxed_commitment_and_costless_capacities(caplog):
    network = varied_network(3, [])
    network.lines[["s_nom_max", "r"]] = 900.0, 1e-4
    plant = {"p_nom": 500, "p_min_pu": 0.4, "start_up_cost": 900, "min_up_time": 3}
    network.add("Generator", "coal", bus="bus0", committable=True, marginal_cost=20, **plant)
    options = {"transmission_losses": True, "linearized_unit_commitment": True}
    reference = by_pypsa(network, **options)
    with caplog.at_level(logging.INFO, "windsite_solver"):
        result = solve(network, solver="structured", **options)
    assert re.search(r"and [1-9]\d* are leaves", caplog.text)
    needed = network.links_t.p0.filter(like="discharge").max()
    assert network.links.p_nom_opt[needed.index].to_numpy() == pytest.approx(needed, abs=1e-6)
    assert result.objective == pytest.approx(reference.objective)
    assert network.lines_t.loss.sum().sum() > 1


def test_line_losses_over_many_steps(real_data):
    """They leave the flows without bounds of their own, which once stalled the method."""
    network = pypsa.Network(real_data / "networks" / "eur-it-5-8760.nc")
    network.set_snapshots(network.snapshots[::8][:1000])
    network.snapshot_weightings[["objective", "generators"]] *= 8.76
    solve(network, solver="structured", transmission_losses={"mode": "tangents", "segments": 2})
    lost = network.lines_t.loss.sum(axis=1)
    assert lost.sum() > 1e3
    balance = network.statistics.energy_balance(
        bus_carrier="AC", groupby_time=False, nice_names=False
    ).drop("Line")
    assert balance.sum().to_numpy() == pytest.approx(lost.to_numpy(), abs=0.1)


@pytest.mark.parametrize("solver", ["auto", "structured"])
def test_generators_that_have_only_capital_costs(solver):
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=[4, 10])
    grows = {"bus": "bus", "p_nom_extendable": True}
    network.add("Generator", "firm", capital_cost=3, **grows)
    network.add("Generator", "sun", capital_cost=1, p_max_pu=[0, 1], **grows)
    assert solve(network, solver=solver).objective == pytest.approx(4 * 3 + 6 * 1)
    assert network.generators.p_nom_opt.tolist() == pytest.approx([4, 6])


def test_a_user_s_constraint_leaves_the_other_generators_pooled(monkeypatch):
    def limit_one_site(n, _):
        dispatch = n.model["Generator-p"].sel(name="bus0 site0")
        n.model.add_constraints(dispatch.sum() <= 500, name="quota")

    def spy(program):
        smaller, undo = merge(program)
        merged.append(len(program.cost) - len(smaller.cost))
        return smaller, undo

    merge, merged, network = presolve.merge_parallel_columns, [], varied_network(4, [])
    monkeypatch.setattr(presolve, "merge_parallel_columns", spy)
    reference = by_pypsa(network, extra_functionality=limit_one_site)
    result = solve(network, solver="structured", extra_functionality=limit_one_site)
    assert result.objective == pytest.approx(reference.objective)
    assert network.generators_t.p["bus0 site0"].sum() <= 500.001
    ours, theirs = (float(n.model.constraints["quota"].dual) for n in (network, reference))
    assert ours == pytest.approx(theirs, rel=1e-3, abs=1e-3)
    # Solar and three sites share a variable at each of three buses, but for the one singled out.
    assert merged == [16 * (3 * 3 - 1)]
