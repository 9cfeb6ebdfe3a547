"""`solver_name="windsite"`, against linopy's own HiGHS.

This file imports nothing of windsite's, because test_light_install.py also runs it on linopy 0.8.
"""

import logging
import subprocess
import sys

import linopy
import numpy as np
import pandas as pd
import pypsa
import pytest

import windsite_solver  # noqa: F401

OURS = {"solver_name": "windsite", "algorithm": "structured", "log_to_console": False}
HIGHS = {"solver_name": "highs", "io_api": "direct", "log_to_console": False}
LOSSES = {"mode": "tangents", "segments": 2}
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def supply(demand=(1.0, 3.0, 2.0), time="snapshot", most=np.inf, **capacity):
    """By hand: a capacity of 3 at 10, and 6 units at 2, cost 42. The peak's price is 12."""
    model, demand = linopy.Model(), pd.Series(demand).rename_axis(time)
    size = model.add_variables(0, most, name="size", **capacity)
    output = model.add_variables(0, coords=[demand.index], name="output")
    model.add_constraints(output - size <= 0, name="limit")
    model.add_constraints(output == demand, name="demand")
    model.add_objective(10 * size + 2 * output.sum())
    return model


def ring(steps=8):
    rng, n, buses = np.random.default_rng(0), pypsa.Network(snapshots=range(steps)), list("abc")
    n.add("Bus", buses, v_nom=380)
    n.add("Load", buses, bus=buses, p_set=rng.uniform(100, 900, (steps, 3)))
    grows = {"p_nom_extendable": True}
    wind = {"p_max_pu": rng.uniform(0, 1, (steps, 3)), "capital_cost": [60, 150, 200]}
    n.add("Generator", buses, suffix=" wind", bus=buses, carrier="wind", **wind, **grows)
    n.add("Generator", "gas", bus="b", marginal_cost=50, capital_cost=40, **grows)
    n.add("StorageUnit", "pond", bus="c", p_nom=100, max_hours=3, efficiency_store=0.8)
    rating = {"s_nom": 200, "s_nom_min": 200, "s_nom_max": 900, "s_nom_extendable": True}
    lines = {"x": 30, "r": 8, "capital_cost": 9, "length": 100, "num_parallel": 1, "carrier": "AC"}
    n.add("Line", buses, bus0=buses, bus1=list("bca"), **rating, **lines)
    return n


def test_values_duals_log_file_and_foreign_options(tmp_path, caplog):
    model, log = supply(), tmp_path / "solver.log"
    model.solver_dir = tmp_path
    foreign = {"BarConvTol": 1e-5, "method": 2, "Threads": 64, "tolerance": "1e-8"}
    assert model.solve(**OURS, **foreign, log_fn=log) == ("ok", "optimal")
    assert model.objective.value == pytest.approx(42)
    assert model.solution["output"].values == pytest.approx([1, 3, 2])
    assert model.dual["demand"].values == pytest.approx([2, 12, 2], rel=1e-5)
    assert "Iteration   0" in log.read_text() and list(tmp_path.iterdir()) == [log]
    ours = [record.message for record in caplog.records if record.name.startswith("windsite")]
    assert ours == ["Ignoring options meant for another solver: BarConvTol, method."]
    assert linopy.available_solvers[0] != "windsite"


def test_a_coefficient_of_zero_is_no_entry():
    model = supply()
    model.add_constraints(0 * model["size"] <= 1, name="idle")
    model.add_constraints(model["output"] + 0 * model["size"] >= 0, name="padded")
    model.add_constraints(model["size"] - model["size"] == 0, name="cancelled")
    assert model.solve(**OURS, sanitize_zeros=False) == ("ok", "optimal")
    assert model.objective.value == pytest.approx(42)


@pytest.mark.parametrize("bad", [{"threads": -1}, {"tolerance": "tight"}, {"algorithm": "fast"}])
def test_a_bad_option_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        supply().solve(**OURS | bad)


def test_an_infeasible_model_gets_a_status_a_diagnosis_and_labels(caplog):
    model = supply(most=2.5)
    assert model.solve(**OURS) == ("warning", "infeasible")
    assert "demand: 100% of the violation, at 1 (up to 0.5)" in caplog.text
    assert model.compute_infeasibilities() == [model.constraints["demand"].labels[1]]
    assert "demand" in model.format_infeasibilities()


def test_an_unbounded_model_gets_a_status(caplog):
    model = supply()
    model.objective = -1 * model["size"]
    assert model.solve(**OURS) == ("warning", "unbounded")
    assert "size" in caplog.text


@pytest.mark.parametrize(
    ("options", "objective", "reason"),
    [
        ({"demand": [1, 2.5], "integer": True}, 37, "integer variables"),
        ({"time": "hour"}, 42, "small"),
    ],
)
def test_what_does_not_suit_goes_to_highs(options, objective, reason, caplog):
    model = supply(**options)
    with caplog.at_level(logging.INFO):
        assert model.solve("windsite") == ("ok", "optimal")
    assert model.objective.value == pytest.approx(objective)
    assert "Handing over to HiGHS" in caplog.text and reason in caplog.text
    assert model.solve(**OURS) == ("warning", "other")


def test_another_name_for_time():
    model = supply(time="hour")
    assert model.solve(**OURS, time_dimension="hour") == ("ok", "optimal")
    assert model.objective.value == pytest.approx(42)


def test_investment_periods_and_line_losses():
    n = ring(4)
    n.remove("StorageUnit", "pond")  # PyPSA 1.2.4 cannot build one with periods on a recent xarray
    n.investment_periods = [2030, 2040]
    n.generators.loc["a wind", "build_year"] = 2040
    n.optimize.create_model(multi_investment_periods=True, transmission_losses=LOSSES)
    assert n.model.solve(**HIGHS) == ("ok", "optimal")
    objective, prices = n.model.objective.value, n.model.constraints["Bus-nodal_balance"].dual
    assert n.optimize.solve_model(**OURS) == ("ok", "optimal")
    assert n.objective == pytest.approx(objective, rel=1e-6)
    assert n.buses_t.marginal_price.mean(axis=None) == pytest.approx(prices.mean().item(), rel=1e-3)


def test_mga_spends_its_slack_as_highs_does():
    n = ring()
    assert n.optimize(**OURS) == ("ok", "optimal")
    wind = n.generators.p_nom_opt.filter(like="wind")
    weights = {"Generator": {"p_nom": pd.Series(1.0, wind.index)}}
    assert n.optimize.optimize_mga(weights=weights, slack=0.05, **OURS) == ("ok", "optimal")
    least = n.generators.p_nom_opt[wind.index].sum()
    n.model.solve(**HIGHS)
    assert least == pytest.approx(n.model.objective.value, rel=1e-5) and least < 0.95 * wind.sum()


def test_rolling_horizon_and_iterative_expansion(monkeypatch):
    def checked(model, solver_name, **options):
        solve(model, **HIGHS)
        expected = model.objective.value
        status = solve(model, solver_name, **options)
        errors.append(abs(model.objective.value / expected - 1))
        return status

    n, errors, solve = ring(4), [], linopy.Model.solve
    monkeypatch.setattr(linopy.Model, "solve", checked)
    expand = n.optimize.optimize_transmission_expansion_iteratively
    assert expand(min_iterations=1, max_iterations=1, **OURS) == ("ok", "optimal")
    expanding = len(errors)
    n.optimize.optimize_with_rolling_horizon(horizon=2, **OURS)
    assert expanding >= 2 and len(errors) == expanding + 2 and max(errors) < 1e-6


def test_a_linopy_that_cannot_be_hooked_gives_a_clear_error(tmp_path):
    (tmp_path / "linopy").mkdir()
    (tmp_path / "linopy/__init__.py").write_text("__version__ = '0.5.7'")
    (tmp_path / "linopy/solvers.py").write_text("class Solver: ...\nSolverName = []")
    command = [sys.executable, "-c", "import windsite_solver"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "ImportError: windsite_solver cannot hook into linopy 0.5.7" in done.stderr
