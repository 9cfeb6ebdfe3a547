from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa
import pytest
from support.siting_instances import all_sitings
from support.systems import (
    bare_model,
    build_network,
    generators_for,
    make_inputs,
    make_sites,
    solve_unless_among,
)
from threadpoolctl import threadpool_info, threadpool_limits

from windsite.errors import InputError
from windsite.network.built_in import built_in_network
from windsite.network.constraints import capacity_rows
from windsite.sites.options import Sites
from windsite.siting import select_productive
from windsite.siting.cost import search, select_by_cost
from windsite.siting.cost.problem import CostProblem
from windsite.siting.cost.search import round_by_output, round_by_share
from windsite.siting.targets import Targets
from windsite.sizing import solve

PARTITIONS = {"europe": ([0] * 6, [3]), "country": ([0, 0, 0, 1, 1, 1], [2, 1])}


class System(NamedTuple):
    inputs: object
    sites: object
    capacity_factor: object
    settings: object

    def productive(self, region, counts):
        mean = self.capacity_factor.mean("time")
        return select_productive(mean, region, counts, self.sites["legacy"])


@cache
def system():
    """Two countries, a legacy site, a small farm on an optional site, and unequal potentials."""
    rng = np.random.default_rng(4)
    inputs = make_inputs(
        {"DE": rng.uniform(600, 1400, 12), "DK": rng.uniform(300, 900, 12)},
        links=[("DE", "DK", "AC", 100.0, 400.0)],
        costs={"offshore": {"vom": 0.002}},
    )
    places = [("DE", 500, 200), ("DE", 600, 0), ("DE", 1400, 0)]
    places += [("DK", 400, 0), ("DK", 900, 80), ("DK", 1500, 0)]
    windiness = [1.0, 0.6, 0.9, 0.5, 1.0, 1.1]
    rows = {
        f"s{index}": (*place, rng.random(12) ** windiness[index])
        for index, place in enumerate(places)
    }
    sites, capacity_factor = make_sites(inputs, rows)
    sites["legacy"] = sites["legacy_mw"] >= 100
    settings = bare_model(build=["OCGT", "AC"], reserve_margin=0.2, credit_peak_share=0.25)
    return System(inputs, sites, capacity_factor, settings)


@cache
def every_network():
    problem = problem_of(*system(), *PARTITIONS["europe"])
    sitings = all_sitings(np.zeros(6, int), [3], problem.targets.legacy)
    networks = {tuple(siting): problem.network(siting) for siting in sitings}
    for network in networks.values():
        solve(network)
    return networks


def costs_of(partition):
    region, counts = PARTITIONS[partition]
    sitings = all_sitings(np.array(region), counts, system().sites["legacy"].to_numpy())
    return {tuple(siting): every_network()[tuple(siting)].objective for siting in sitings}


def problem_of(inputs, candidates, capacity_factor, settings, region, counts):
    base = built_in_network(inputs, settings)
    sites = generators_for(base, candidates, capacity_factor, inputs.costs, settings)
    return CostProblem(base, sites, Targets.of(Sites(candidates), region, counts))


def run(partition="europe", **options):
    start = system().productive(*PARTITIONS[partition])
    options.setdefault("solved", {"prod": every_network()[tuple(start)]})
    options.setdefault("solve", solve_unless_among(every_network().values()))
    return select_by_cost(*system(), *PARTITIONS[partition], {"prod": start}, **options)


@pytest.mark.parametrize("partition", ["country", pytest.param("europe", marks=pytest.mark.slow)])
def test_finds_the_cheapest_of_all_sitings(partition):
    costs, result = costs_of(partition), run(partition)
    cheapest = min(costs.values())
    assert all(row.dual > 0 for row in capacity_rows(result.network)), "the reserve must bind"
    assert result.start_objectives["prod"] > 1.01 * cheapest
    assert costs[tuple(result.selected)] == pytest.approx(result.objective, rel=1e-6)
    assert result.objective == pytest.approx(cheapest, rel=1e-6)
    assert 0.97 * cheapest < result.lower_bound <= cheapest
    assert result.relaxed_objective <= cheapest * (1 + 1e-6)
    assert result.solves <= 8


def test_every_cut_is_below_every_siting_and_touches_its_own():
    problem = problem_of(*system(), *PARTITIONS["europe"])
    relaxed = problem.relaxed_network(np.array([1, 1, 0, 1, 1, 1], bool), problem.targets.legacy)
    solve(relaxed)
    for own, network in [*every_network().items(), (None, relaxed)]:
        cut = problem.cut_from(network, problem.targets.legacy)
        for siting, sized in every_network().items():
            limit = problem.least_cost_eur(cut, np.array(siting))
            assert limit <= sized.objective
            if siting == own:
                assert limit == pytest.approx(sized.objective, rel=2e-5)


@pytest.mark.parametrize("max_solves", [0, 2])
def test_stopping_early_keeps_the_bound_and_the_start(max_solves):
    costs, result = costs_of("europe"), run(max_solves=max_solves)
    assert result.solves <= max_solves
    assert np.isfinite(result.relaxed_objective)
    assert result.lower_bound <= min(costs.values())
    assert result.objective <= result.start_objectives["prod"]
    assert costs[tuple(result.selected)] == pytest.approx(result.objective, rel=1e-6)


def test_prices_bring_in_sites_that_were_not_offered_at_first(monkeypatch):
    steps = np.eye(3)
    inputs = make_inputs({"DE": [100] * 3})
    rows = {f"early{n}": ("DE", 100, 0, steps[0] * (1 - n / 100)) for n in range(6)}
    rows |= {"noon": ("DE", 100, 0, steps[1] * 0.9), "late": ("DE", 100, 0, steps[2] * 0.8)}
    sites, capacity_factor = make_sites(inputs, rows)
    monkeypatch.setattr(search, "LEAST_EXTRA_SITES", 1)
    start = {"prod": np.arange(8) < 3}
    result = select_by_cost(inputs, sites, capacity_factor, bare_model(), [0] * 8, [3], start)
    assert list(sites.index[result.selected]) == ["early0", "noon", "late"]
    assert result.lower_bound == pytest.approx(result.objective, rel=1e-3)


def test_an_infeasible_rounding_is_passed_over():
    inputs = make_inputs({"DE": [40, 40]}, costs={"offshore": {"vom": 0.001}})
    rows = {"a": ("DE", 100, 0, [1, 0.1]), "b": ("DE", 100, 0, [0.1, 1])}
    sites, capacity_factor = make_sites(inputs, rows | {"steady": ("DE", 100, 0, [0.41, 0.41])})
    settings = bare_model(shedding_eur_per_mwh=None)
    start = {"comp": [False, False, True]}
    result = select_by_cost(inputs, sites, capacity_factor, settings, [0] * 3, [1], start)
    assert list(result.selected) == [False, False, True]
    running_eur = 40 * 6 * 1.0  # the same for any sites
    capital_eur = (result.objective - running_eur) * 0.41 / 0.55
    assert result.relaxed_objective == pytest.approx(capital_eur + running_eur, rel=1e-5)


def test_rounding_by_output_keeps_an_area_that_is_spread_over_several_sites():
    inputs = make_inputs({"DE": [100, 100]})
    rows = {f"west{n}": ("DE", 100, 0, [1, 0]) for n in range(2)}
    rows |= {f"east{n}": ("DE", 100, 0, [0, 1]) for n in range(3)}
    problem = problem_of(inputs, *make_sites(inputs, rows), bare_model(), [0] * 5, [2])
    shares = np.array([1 / 2, 1 / 2, 1 / 3, 1 / 3, 1 / 3])
    by_share = round_by_share(problem, shares, np.zeros(5))
    assert list(by_share) == [True, True, False, False, False]
    by_output = round_by_output(problem, shares, by_share)
    assert (by_output[:2].sum(), by_output[2:].sum()) == (1, 1)


def test_equal_starts_are_solved_once_and_a_forced_siting_is_proven():
    everything = np.ones(6, bool)
    result = select_by_cost(*system(), [0] * 6, [6], {"prod": everything, "comp": everything})
    assert result.solves == 1
    assert result.start_objectives == {"prod": result.objective, "comp": result.objective}
    assert result.lower_bound == pytest.approx(result.objective, rel=2e-5)


def test_a_saved_start_gives_the_same_bound(tmp_path):
    start = system().productive(*PARTITIONS["europe"])
    every_network()[tuple(start)].export_to_netcdf(tmp_path / "prod.nc")
    with pypsa.option_context("general.allow_network_requests", False):
        saved = pypsa.Network(tmp_path / "prod.nc")
    result = run(solved={"prod": saved}, max_solves=0)
    assert result.lower_bound == pytest.approx(run(max_solves=0).lower_bound)


def test_a_start_from_another_model_is_refused():
    start = system().productive(*PARTITIONS["europe"])
    solved = {"prod": every_network()[tuple(start)]}
    inputs, sites, capacity_factor, settings = system()
    others = {
        "marginal_cost": system()._replace(
            settings=settings.model_copy(update={"co2_price_eur_per_t": 90})
        ),
        "reserve": system()._replace(settings=settings.model_copy(update={"reserve_margin": 0.3})),
        "p_max_pu": system()._replace(capacity_factor=capacity_factor * 0.9),
        "p_(nom|set)": system()._replace(inputs=replace(inputs, load_mw=inputs.load_mw * 2)),
    }
    for difference, other in others.items():
        with pytest.raises(InputError, match=difference):
            select_by_cost(*other, *PARTITIONS["europe"], {"prod": start}, solved=solved)
    with pytest.raises(InputError, match="capital_cost"):
        run(capex_factor=0.5)
    with pytest.raises(InputError, match="not solved"):
        run(solved={"prod": build_network(inputs, sites[start], capacity_factor, settings)})


def test_bad_arguments_are_named():
    inputs, sites, capacity_factor, settings = system()
    good = {"prod": [1, 1, 1, 0, 0, 0]}
    cases = [
        (sites, capacity_factor, {}, "starts is empty"),
        (sites, capacity_factor, {"prod": [0, 1, 1, 1, 0, 0]}, "every legacy site"),
        (sites, capacity_factor, {"prod": [1, 1, 0, 0, 0, 0]}, "count"),
        (sites.drop(columns="potential_mw"), capacity_factor, good, "no column 'potential_mw'"),
        (sites.assign(country="FR"), capacity_factor, good, "no bus"),
        (sites.assign(legacy_mw=450.0), capacity_factor, good, "'s3' needs a legacy_mw"),
        (sites, capacity_factor[:5], good, "every candidate"),
        (sites, capacity_factor.where(capacity_factor.site != "s5"), good, "not a finite"),
    ]
    for candidates, output, starts, message in cases:
        with pytest.raises(InputError, match=message):
            select_by_cost(inputs, candidates, output, settings, [0] * 6, [3], starts)


def test_blas_runs_on_one_thread_however_many_the_caller_allows():
    """On several threads BLAS gives other last digits, and the search then takes another path."""
    seen = []

    def watched_solve(network):
        seen.extend(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        solve(network)

    with threadpool_limits(2, "blas"):
        run(max_solves=1, solve=watched_solve)
    assert set(seen) == {1}


@cache
def plain():
    """A network with no countries and nothing of ours, a table of sites, and their output."""
    base, times = pypsa.Network(), pd.date_range("2030", periods=2, freq="12h")
    base.set_snapshots(times)
    base.snapshot_weightings.loc[:, :] = 12.0
    base.add("Carrier", ["AC", "gas"], co2_emissions=[0, 0.2])
    base.add("Bus", "coast", carrier="AC")
    base.add("Load", "town", bus="coast", p_set=100)
    base.add("Generator", "gas", bus="coast", carrier="gas", p_nom=100, marginal_cost=100)
    table = pd.DataFrame({"bus": "coast", "potential_mw": [50, 80]}, ["a", "b"])
    return base, table, pd.DataFrame({"a": [1, 1], "b": [1, 0]}, times)


def test_a_plain_network_takes_sites_that_are_priced_by_the_settings():
    base, table, output = plain()
    settings = {"costs": {"offshore": {"capex": 1825, "fom": 0, "vom": 0}}}  # 200 EUR a MW and day
    start = {"a": [True, False]}
    found = select_by_cost(base, table, output, settings, [0, 0], [1], start, max_solves=0)
    assert found.objective == pytest.approx(50 * 200 + 50 * 24 * 100)
    assert found.lower_bound == pytest.approx(found.objective, rel=1e-4)
    assert list(base.generators.index) == ["gas"]


def test_what_a_plain_network_cannot_use_is_refused():
    base, table, output = plain()
    priced = table.assign(plant_eur_per_mw_year=1e5)
    limited, committed, numbered = base.copy(), base.copy(), pypsa.Network()
    limited.add("GlobalConstraint", "cap", type="primary_energy", carrier_attribute="co2_emissions")
    limited.add("GlobalConstraint", "most", type="operational_limit", carrier_attribute="offshore")
    committed.generators["committable"] = True
    cases = {
        "'most' applies to the sites": (limited, table, output, None),
        "'cap' applies to the sites": (limited, table.assign(carrier="gas"), output, None),
        "committable": (committed, table, output, None),
        "times as its snapshots": (numbered, table, output, None),
        "co2_reduction would have no effect": (base, table, output, {"co2_reduction": 0.5}),
        "discount_rate would have no effect": (base, priced, output, {"discount_rate": 0.07}),
        "settings: discount": (base, table, output, {"discount": 0.07}),
        "'capital_cost' would have no effect": (base, priced.assign(capital_cost=1), output, None),
        "no column 'bus'": (base, priced.drop(columns="bus"), output, None),
        "labelled by time": (base, table, output.reset_index(drop=True), None),
        "in order": (base, table, output[::-1], None),
        "no output for the snapshot": (base, table, output.shift(freq="365D"), None),
    }
    for message, arguments in cases.items():
        with pytest.raises(InputError, match=message):
            select_by_cost(*arguments, [0, 0], [1], {"a": [True, False]})
