"""The least transport, against hand-worked cases and PyPSA's own model with a second objective."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from pypsa.descriptors import nominal_attrs
from support.random_networks import random_network

from windsite.common.notes import collect_notes
from windsite.network.least_transport import least_transport, solve_and_keep_optima
from windsite.results.summary import technology_table
from windsite_solver import choice


def transport_mwh(network):
    table = technology_table(network)
    return 1e6 * table.loc[table.group == "transmission", "energy_twh"].sum()


def grid(buses, links, steps=1):
    network = pypsa.Network(snapshots=range(steps))
    network.add("Bus", list(buses))
    for start, end in links:
        network.add("Link", start + end, bus0=start, bus1=end, p_nom=1000, p_min_pu=-1)
    return network


def redispatch(network):
    """From an interior point, which lies in the middle of all optima. Returns its transport."""
    solve_and_keep_optima(network, solver="structured", threads=1)
    before_mwh = transport_mwh(network)
    least_transport(network)
    return before_mwh


def test_power_sent_the_long_way_round_is_taken_out():
    network = grid("ABC", ["AB", "BC", "CA"])
    network.add("Generator", "gas", bus="A", p_nom=200, marginal_cost=50)
    network.add("Load", "load", bus="B", p_set=100)
    assert redispatch(network) > 110
    assert list(network.links_t.p0.loc[0]) == pytest.approx([100, 0, 0])
    assert list(network.links_t.p1.loc[0]) == pytest.approx([-100, 0, 0])


def test_the_far_wind_is_curtailed_first_and_neighbours_share_alike():
    network = grid("AB", ["AB"])
    names, buses = ["far", "small", "large"], ["A", "B", "B"]
    network.add("Generator", names, bus=buses, p_nom=[500, 100, 300], marginal_cost=1)
    network.add("Load", "load", bus="B", p_set=200)
    assert redispatch(network) > 10
    assert list(network.generators_t.p.loc[0]) == pytest.approx([0, 50, 150])


def test_a_reservoir_keeps_its_water_for_its_own_load():
    network = grid("AB", ["AB"], steps=2)
    network.add("Generator", "gas", bus="B", p_nom=500, marginal_cost=50)
    network.add("Load", ["A", "B"], bus=["A", "B"], p_set=pd.DataFrame({"A": [0, 100], "B": 200}))
    network.add("StorageUnit", "lake", bus="A", p_nom=100, p_min_pu=0, state_of_charge_initial=100)
    assert redispatch(network) > 10
    assert transport_mwh(network) == pytest.approx(0, abs=1e-6)
    assert list(network.storage_units_t.state_of_charge["lake"]) == pytest.approx(
        [100, 0], abs=1e-6
    )


def test_only_a_model_without_prices_is_said_to_have_other_answers():
    for committable in (False, True):
        network = grid("AB", ["AB"])
        network.add(
            "Generator", "gas", bus="A", p_nom=200, marginal_cost=5, committable=committable
        )
        network.add("Load", "load", bus="B", p_set=100)
        solve_and_keep_optima(network, solver="highs", threads=1)
        with collect_notes() as notes:
            least_transport(network)
            least_transport(network.copy())  # as when COST hands its network on in a file
        assert ["one of several answers" in message for message in notes] == [True] * committable
        assert transport_mwh(network) == pytest.approx(100)


def network_with_many_optima(seed, lines):
    """Plant costs the same at every bus, the grid has room, and the steps are uneven."""
    network = random_network(seed, buses=4, steps=12, sites=2, lines=lines, extendable=False)
    rng = np.random.default_rng(seed)
    network.snapshot_weightings.loc[:, :] = rng.choice([1.0, 3.0, 6.0], (12, 1)) * np.ones(3)
    generators = network.generators
    for kind, cost in (("nuclear", 10), ("gas", 60), ("shedding", 1000)):
        generators.loc[generators.index.str.endswith(kind), "marginal_cost"] = cost
    generators.loc[generators.carrier == "gas", "efficiency"] = 0.5
    generators.loc[generators.carrier == "wind", "p_nom"] = rng.uniform(200, 1200, 8)
    network.links.loc[network.links.carrier == "AC", "p_nom"] = 700
    network.lines["s_nom"] = 700.0
    return network


def model_of(network):
    return network.copy().optimize.create_model(include_objective_constant=False)


def least_by_second_objective(network, cost):
    model = model_of(network)
    model.add_constraints(model.objective.expression <= cost * (1 + 1e-10))
    flow = model["Line-s"] if len(network.lines) else model["Link-p"]
    names = (
        network.lines.index if len(network.lines) else network.links.query("carrier=='AC'").index
    )
    flow = flow.sel(name=names)
    size = model.add_variables(0, coords=flow.coords)
    model.add_constraints(size >= flow)
    model.add_constraints(size >= -flow)
    hours = network.snapshot_weightings["generators"].to_xarray()
    model.add_objective((size * hours).sum(), overwrite=True)
    assert model.solve(output_flag=False, threads=1, io_api="direct")[1] == "optimal"
    return model.objective.value


def cost_and_worst_violation(network, unsolved):
    """What the network's dispatch comes to in the model that PyPSA builds."""
    model = model_of(unsolved)
    values = np.zeros(model.matrices.vlabels.max() + 1)
    for name, variable in model.variables.items():
        component, attribute = name.split("-")
        assert component in nominal_attrs
        attribute = {"Line-s": "p0"}.get(name, attribute)
        labels = variable.labels.transpose("snapshot", "name").to_pandas()
        found = network.components[component].dynamic[attribute].reindex_like(labels).fillna(0)
        used = labels.to_numpy() >= 0
        values[labels.to_numpy()[used]] = found.to_numpy()[used]
    matrices = model.matrices
    excess = matrices.A @ values[matrices.vlabels] - matrices.b
    violation = np.select(
        [matrices.sense == "<", matrices.sense == ">"], [excess, -excess], abs(excess)
    )
    return matrices.c @ values[matrices.vlabels], (
        violation / abs(matrices.A).max(axis=1).toarray().ravel()
    ).max()


CASES = [(0, False, "structured"), (1, True, "highs")]
MORE = [
    pytest.param(seed, lines, solver, marks=pytest.mark.slow)
    for seed in range(2, 5)
    for lines in (False, True)
    for solver in ("highs", "structured")
]


@pytest.mark.parametrize(("seed", "lines", "solver"), CASES + MORE)
def test_the_least_transport_is_pypsas_and_breaks_no_rule(seed, lines, solver, monkeypatch):
    if solver == "structured":
        monkeypatch.setattr(choice, "SMALL_MODEL_VARIABLES", 0)
        monkeypatch.setattr(choice, "highs_seconds", lambda _: np.inf)
    unsolved = network_with_many_optima(seed, lines)
    network = unsolved.copy()
    solve_and_keep_optima(network, solver=solver, threads=1)
    objective, before = network.objective, transport_mwh(network)
    least_transport(network)
    cost, violation = cost_and_worst_violation(network, unsolved)
    assert cost == pytest.approx(objective, rel=1e-6)
    assert violation < 1e-2
    least = least_by_second_objective(unsolved, objective)
    assert before > 1.02 * least
    assert transport_mwh(network) == pytest.approx(least, rel=5e-3)
    if lines:
        angles = network.buses_t.v_ang
        across = angles[network.lines.bus0].to_numpy() - angles[network.lines.bus1].to_numpy()
        assert across / network.lines.x.to_numpy() == pytest.approx(network.lines_t.p0, abs=1e-2)
