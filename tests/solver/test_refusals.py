"""What the solver does when there is no answer, or none that it can prove."""

from dataclasses import replace

import numpy as np
import pypsa
import pytest
from scipy import sparse
from support.random_networks import random_network

from windsite.errors import InfeasibleError, InputError, SolveError, UnboundedError
from windsite.sizing import solve
from windsite_solver import choice
from windsite_solver.program import LinearProgram, assess
from windsite_solver.structured import interior_point

BOTH = pytest.mark.parametrize("solver", ["structured", "highs"])


@BOTH
def test_an_infeasible_model_is_named_and_nothing_is_written(solver):
    network = random_network(0, buses=2, steps=8)
    network.global_constraints.loc["co2", "constant"] = 0.0
    network.remove("Generator", ["bus0 shedding", "bus1 shedding"])
    network.generators.loc[network.generators.carrier == "wind", "p_nom_max"] = 60.0
    with pytest.raises(InfeasibleError):
        solve(network, solver=solver)
    assert network.generators_t.p.empty and not network.is_solved


@BOTH
def test_an_unbounded_model_is_named(solver):
    network = random_network(0, buses=2, steps=8)
    network.generators.loc["bus0 gas", "capital_cost"] = -1.0
    with pytest.raises(UnboundedError):
        solve(network, solver=solver)


def test_integers_go_to_highs_only_under_auto():
    network = pypsa.Network(snapshots=range(3))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=15)
    network.add("Generator", "g", bus="bus", p_nom_extendable=True, p_nom_mod=10, capital_cost=2)
    with pytest.raises(SolveError, match="integer"):
        solve(network, solver="structured")
    result = solve(network)
    assert (result.objective, result.handover) == (40, "the model has integer variables")


def test_only_auto_hands_over_and_says_why(monkeypatch):
    monkeypatch.setattr(choice, "SMALL_MODEL_VARIABLES", 0)
    monkeypatch.setattr(choice, "highs_seconds", lambda _: np.inf)
    monkeypatch.setattr(interior_point, "MAX_ITERATIONS", 2)
    reason = "stalled"
    network = random_network(1, buses=2, steps=6)
    with pytest.raises(SolveError, match=reason):
        solve(network, solver="structured")
    result = solve(network)
    assert result.solver.startswith("highs") and reason in result.handover


def test_bad_requests_are_refused_before_solving(capfd):
    network = random_network(0, buses=1, steps=4)
    with pytest.raises(InputError, match=r"needs about [\d,]+ MB"):
        solve(network, memory_mb=100)
    with pytest.raises(InputError, match="run_crosover"):
        solve(network, solver="highs", solver_options={"run_crosover": "on"})
    with pytest.raises(InputError, match="not installed"):
        solve(network, solver="gurobbi")
    with pytest.raises(SolveError, match="without an optimum"):
        solve(network, solver="highs", solver_options={"simplex_iteration_limit": 1})
    network.loads_t.p_set.iloc[0, 0] = np.nan
    with pytest.raises(InputError, match="p_set"):
        solve(network)
    assert capfd.readouterr().out == ""


def test_the_check_catches_each_kind_of_wrong_answer():
    """min x + 2 y with x + y >= 3, 0 <= x <= 2, y >= 0. By hand: (2, 1) at a price of 2."""
    program = LinearProgram(
        *(np.array([1.0, 2.0]), 0.0, sparse.csr_array([[1.0, 1.0]])),
        *(np.array([3.0]), np.array([np.inf]), np.zeros(2), np.array([2, np.inf])),
        *(np.zeros(1, int), np.zeros(2, int), np.arange(1), np.arange(2)),
    )
    best, price = np.array([2.0, 1.0]), np.array([2.0])
    assert assess(program, best, price).meets()
    assert assess(program, np.array([1.0, 2.0]), price).gap == pytest.approx(0.2)
    assert assess(program, np.array([2.0, 0.9]), price).primal_residual > 0.01
    assert assess(program, best, price + 0.1).dual_residual > 0.01
    assert not assess(program, best * np.nan, price).meets()
    assert not assess(replace(program, row_lower=np.array([3.001])), best, price).meets()
