"""Each target rule against brute force, with wakes and without."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tiny_sitings import Tiny

from windsite.common.notes import collect_notes
from windsite.config.sections import Potential, Screening
from windsite.errors import InputError
from windsite.network.constraints import capacity_rows
from windsite.network.sites import built_mw
from windsite.network.targets import price_filled_targets
from windsite.sites.options import Sites
from windsite.sites.potential import close_rejected, with_choices, without_small
from windsite.sites.wakes import DEFICITS
from windsite.siting.comp.capacity import complementary_plan
from windsite.siting.cost.problem import Cut
from windsite.siting.cost.select import cheapest_siting
from windsite.siting.cost.wake_bound import bound_from
from windsite.siting.national import (
    capacity_table,
    capacity_targets,
    note_counts_that_miss,
    site_counts,
)
from windsite.siting.targets import CapacityTargets, listed_sitings
from windsite.sizing import solve

POOL, BY_COUNTRY = {"all": 3000}, {"DE": 1500, "DK": 1600}


def search(tiny, rule, wanted=None):
    problem = tiny.problem(rule, wanted)
    start = tiny.productive(tiny.problem("count", 3).targets if rule == "free" else problem.targets)
    return cheapest_siting(problem, {"prod": start}, max_solves=6, solve=tiny.solve)


@pytest.mark.parametrize(
    ("wakes", "wanted", "forced"),
    [(False, POOL, ()), (True, POOL, (3,)), (False, BY_COUNTRY, ()), (True, BY_COUNTRY, ())],
)
def test_cost_builds_the_target_on_the_cheapest_sites(wakes, wanted, forced):
    tiny = Tiny(1, wakes, forced=forced)
    found = search(tiny, "build", wanted)
    built = np.nan_to_num(built_mw(found.network, tiny.table.assign(carrier="offshore")))
    for target, mw in wanted.items():
        own = tiny.members(target)
        assert built[own].sum() == pytest.approx(mw)
        assert ((built > tiny.least_mw + 0.01) & (built < tiny.most_mw - 0.01))[own].sum() <= 1
    assert (built >= tiny.least_mw - 1e-6).all()
    cheapest = min(tiny.cost(plan > 0, plan) for plan in tiny.plans(wanted))
    assert found.objective == pytest.approx(cheapest, rel=1e-5)
    assert found.objective < 0.999 * found.start_objectives["prod"]
    # The bound also holds where several sites of a target are partly filled.
    at_any_fill = min(tiny.cost(flags, wanted=wanted) for flags in tiny.subsets())
    assert (0.97 if wakes else 0.999) * at_any_fill < found.lower_bound <= at_any_fill


@pytest.mark.parametrize("wakes", [False, True])
def test_with_no_target_cost_builds_what_pays(wakes):
    tiny = Tiny(2, wakes, eur_per_mw=150_000, forced=(5,))
    found, cheapest = search(tiny, "free"), min(map(tiny.cost, tiny.subsets()))
    assert found.objective == pytest.approx(cheapest, rel=1e-5)
    assert found.objective < 0.999 * found.start_objectives["prod"]
    assert (0.97 if wakes else 0.999) * cheapest < found.lower_bound <= cheapest


@pytest.mark.parametrize(("wakes", "seed"), [(False, 4), (True, 0), (True, 4)])
def test_under_a_count_cost_finds_the_few_sites_that_pay(wakes, seed):
    tiny = Tiny(seed, wakes, sites=9, eur_per_mw=300_000)
    costs = [tiny.cost(flags) for flags in tiny.subsets() if flags.sum() == 4]
    found = search(tiny, "count", 4)
    assert len(costs) == 56
    assert found.lower_bound <= min(costs) == pytest.approx(found.objective, rel=2e-5)


@pytest.mark.parametrize("spare_mw", [200, 0])
def test_a_target_s_dual_is_what_its_last_mw_costs(spare_mw):
    """With no spare MW whole sites meet the target, and the last MW is that of the dearest."""
    tiny = Tiny(3, wakes=False)
    planned = tiny.most_mw * [1, 1, 0, 1, 0, 0] - spare_mw * (np.arange(6) == 1)
    problem = tiny.problem("build", {"all": planned.sum()})
    network = problem.network(planned - tiny.least_mw)
    solve(network)
    price_filled_targets(network, problem.sites.only(planned > 0))
    less = [planned - 0.1 * (np.arange(6) == site) for site in ([1] if spare_mw else [0, 1, 3])]
    saved = tiny.cost(planned > 0, planned) - min(tiny.cost(planned > 0, mw) for mw in less)
    (row,) = capacity_rows(network)
    assert (row.name, row.dual) == ("target all", pytest.approx(saved / 0.1, rel=1e-4))


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(0.2, 0.9), st.booleans())
def test_at_any_prices_the_bound_is_below_every_plan_and_all_plans_are_listed(seed, share, pools):
    tiny, rng = Tiny(seed, wakes=True), np.random.default_rng(seed)
    names = ["all"] if pools else ["DE", "DK"]
    wanted = {
        name: max(300, round(share * tiny.most_mw[tiny.members(name)].sum())) for name in names
    }
    problem = tiny.problem("build", wanted)
    falls = np.diff(DEFICITS, prepend=0)[:, None] * rng.uniform(0, 7e5, (4, 6))
    cut = Cut(1e9, rng.uniform(2.8e5, 3.2e5, 6) - falls.cumsum(axis=0))
    plans = [plan - tiny.least_mw for plan in tiny.plans(wanted)]
    least = min(problem.least_cost_eur(cut, plan) for plan in plans)
    assert bound_from(problem, cut) <= least + 1e-9 * abs(least)
    listed = listed_sitings(problem.targets, plans[0], 1000)
    assert sorted(map(tuple, listed)) == sorted(map(tuple, plans))


SITES = pd.DataFrame(
    {
        "country": ["A", "A", "A", "A", "B", "B"],
        "potential_mw": [1000, 0.01, 1000, 1000, 500, 500],
        "legacy_mw": [400, 0, 0, 0, 0, 0.0],
    },
    ["old", "sliver", "good", "fair", "b1", "b2"],
).assign(legacy=lambda table: table["legacy_mw"] > 0)


def test_prod_fills_its_best_sites_and_takes_a_sliver_only_if_it_must():
    output = np.array([0.4, 0.9, 0.6, 0.5, 0.3, 0.3])

    def added(**mw):
        return CapacityTargets.of(Sites(SITES), pd.Series(mw)).top(output).tolist()

    assert added(A=1700, B=600) == [0, 0, 1000, 300, 500, 100]
    assert added(A=400, B=1000) == [0, 0, 0, 0, 500, 500]
    assert added(all=2500) == [100, 0, 1000, 1000, 0, 0]
    assert added(A=3000.01, B=0) == [600, 0.01, 1000, 1000, 0, 0]


def test_comp_searches_at_the_count_that_holds_the_target():
    """The small sites alone cover the calm windows, so COMP needs four sites and not two."""
    sites = Sites(pd.DataFrame({"potential_mw": [1000.0] * 4 + [500] * 4}))
    targets = CapacityTargets.of(sites, pd.Series({"all": 1900.0}))
    cover = np.array([[1, 0, 0, 0]] * 4 + [[1, 1, 1, 0]] * 4, bool)
    added, found = complementary_plan(lambda count: (cover, count), targets, runs=1, iterations=20)
    assert added.tolist() == [0, 0, 0, 0, 500, 500, 500, 400]
    assert (found.selected == (added > 0)).all() and found.covered == found.upper_bound == 3


def table_for(a_gw, b_gw, sites=SITES):
    return capacity_table(Sites(sites), pd.Series({"A": a_gw, "B": b_gw}), pd.Series({"A": 50.0}))


@pytest.mark.parametrize(
    ("a_gw", "partition", "total_gw", "message"),
    [
        (3.1, "country", None, "target of A, 3.1 GW, is above its potential of 3.05 GW"),
        (0.44, "country", None, "target of A, 0.44 GW, is below its existing farms of 0.45 GW"),
        (1.4, "country", None, "below the 1.45 GW of its existing farms and forced sites"),
        (3.6, "europe", None, "targets_gw: the target of the study, 4.1 GW, is above .* 4.05 GW"),
        (2, "europe", 0.3, "total_gw: the target of the study, 0.3 GW, is below its existing"),
    ],
)
def test_a_target_that_cannot_be_built_is_named(a_gw, partition, total_gw, message):
    table = table_for(a_gw, 0.5, SITES.assign(forced=SITES.index == "good"))
    with pytest.raises(InputError, match=message):
        capacity_targets(table, [partition], total_gw)


def test_a_pooled_target_may_exceed_one_country_s_potential():
    assert capacity_targets(table_for(1, 3), ["europe"], None)["target_mw"].tolist() == [4000]


def test_a_count_that_cannot_stand_for_its_target_is_noted():
    small_cells = Potential(nominal_cell_km2=50)
    with collect_notes() as notes:
        counts = site_counts(SITES, {"A": 0.3, "B": 0.9}, small_cells, {})
        note_counts_that_miss(Sites(SITES), counts, table_for(0.3, 0.9))
    assert "more than the target: A 0.5 for 0.3 GW" in notes[0] and "B 2 for 6" in notes[1]


def test_sites_are_forced_in_and_kept_out_by_name_and_by_column():
    stated = SITES.assign(force=[None, "out", " In", "in", "", None])
    sites = with_choices(stated, ["b1"], ["old", "fair"])
    assert sites["potential_mw"].to_dict() == {"old": 400, "good": 1000, "b1": 500, "b2": 500}
    assert sites["forced"].tolist() == [False, True, True, False]
    assert site_counts(sites, {"A": 0.1, "B": 0.1}, Potential(), {})["sites"].tolist() == [2, 1]
    with pytest.raises(InputError, match="keep_out: 'god' is no candidate"):
        with_choices(SITES, [], ["god"])
    with pytest.raises(InputError, match="'old' has 'yes' in the column force"):
        with_choices(SITES.assign(force="yes"), [], [])


def test_small_and_rejected_cells_keep_only_their_existing_farms():
    assert list(without_small(SITES, 2000).index) == ["old"]
    assert list(without_small(SITES, 500).index) == ["old", "good", "fair", "b1", "b2"]
    cell = SITES[:1].assign(shore_distance_km=30, depth_m=20, lat=55)
    assert close_rejected(cell, Screening())["potential_mw"].item() == 1000
    for fault in ({"shore_distance_km": 20}, {"depth_m": 1200}, {"lat": 71}):
        assert close_rejected(cell.assign(**fault), Screening())["potential_mw"].item() == 400


def test_a_start_that_misses_the_target_is_refused():
    targets = CapacityTargets.of(Sites(SITES), pd.Series({"all": 1400}))
    for start in ([0, 0, 900, 0, 0, 0], [0, 0, 500, 500, 0, 0], [1000, 0, 0, 0, 0, 0]):
        with pytest.raises(InputError, match="no siting for this partition"):
            targets.checked_start("prod", start)
    with pytest.raises(InputError, match="No siting meets the target of all"):
        CapacityTargets.of(Sites(SITES), pd.Series({"all": 5000}))
