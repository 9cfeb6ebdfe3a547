from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support.siting_instances import all_sitings
from support.systems import bare_model, generators_for, solve_unless_among
from support.wakes import weibull_ms
from support.weather import wind_piece

from windsite.common.period import Period
from windsite.config.sections import Conversion
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.network.constraints import capacity_rows
from windsite.network.policy import add_policy
from windsite.network.sites import SiteGenerators, add_existing_farms, values_by_year, with_sites
from windsite.sites.conversion.convert import convert_wind
from windsite.sites.options import Sites
from windsite.sites.wakes import BY_DEFICIT, DEFICITS, Wakes, waked_output, with_footprints
from windsite.siting.cost import wake_bound
from windsite.siting.cost.layout import CountLayout, PriceResponse
from windsite.siting.cost.problem import CostProblem, Cut
from windsite.siting.cost.select import cheapest_siting
from windsite.siting.cost.wake_bound import bound_from
from windsite.siting.cost.wake_search import WakeSearch
from windsite.siting.targets import Targets
from windsite.sizing import solve

SETTINGS = bare_model(site_costs="by_site", reserve_margin=0.2, credit_peak_share=0.25)
PARTITIONS = {"europe": ([0] * 7, [3]), "country": ([0, 0, 0, 0, 0, 1, 1], [2, 1])}
PACKED = np.array([1, 1, 0, 0, 0, 1, 0], bool)


@cache
def base():
    """A user's kind of network: uneven snapshots across New Year, lines, two buses in a country."""
    hours = np.array([3, 6, 24, 12, 3, 3, 18, 9, 6, 12.0])
    starts = pd.Timestamp("2016-12-30") + pd.to_timedelta(hours.cumsum() - hours, "h")
    rng, network, buses = np.random.default_rng(1), pypsa.Network(), ["DE 0", "DE 1", "DK 0"]
    network.set_snapshots(starts)
    network.snapshot_weightings.loc[:, :] = hours[:, None]
    network.add("Carrier", ["AC", "gas"])
    network.add("Bus", buses, carrier="AC", country=["DE", "DE", "DK"])
    network.add("Load", buses, bus=buses, p_set=rng.uniform(900, 1800, (10, 3)))
    gas = {"carrier": "gas", "p_nom_extendable": True, "capital_cost": 400, "marginal_cost": 95}
    network.add("Generator", buses, suffix=" gas", bus=buses, **gas)
    network.add(
        "Line", ["a", "b"], bus0=buses[:2], bus1=buses[1:], x=1, r=0.1, s_nom=300, carrier="AC"
    )
    add_policy(network, SETTINGS, None)
    return network


@cache
def candidates():
    """A row of cells beside a legacy site, two apart, and a small farm on an optional site."""
    table = pd.DataFrame(
        {
            "lon": [6, 6.25, 6.5, 7.25, 6, 6.25, 7.5],
            "lat": [55, 55, 55, 54.5, 56.5, 55.25, 56],
            "country": ["DE"] * 5 + ["DK"] * 2,
            "bus": ["DE 0", "DE 0", "DE 1", "DE 1", "DE 0", "DK 0", "DK 0"],
            "potential_mw": [1300, 1300, 1500, 1300, 1300, 1400, 1200.0],
            "legacy_mw": [600, 0, 0, 0, 0, 80, 0.0],
            "depth_m": [30, 30, 30, 35, 300, 30, 30],
            "landfall_km": [60, 60, 60, 70, 350, 60, 65],
        },
        [f"s{number}" for number in range(7)],
    )
    table = with_footprints(table.assign(legacy=table["legacy_mw"] > 100), 6, cells=True)
    rng = np.random.default_rng(2)
    shared = np.repeat(rng.permutation(weibull_ms(hours=16)), 6)[:, None]
    speed = shared * rng.uniform(0.9, 1.1, (96, 7)) * [1, 1.01, 1.01, 0.99, 1.1, 1.01, 0.99]
    load, country = wind_piece(speed, roughness=2e-4, start="2016-12-30")
    return table, convert_wind([load], country, Conversion(wakes="neighbours"), 3)[BY_DEFICIT]


@cache
def cost_problem(partition="europe", *, blind=False):
    table, output = candidates()
    output = output.isel(deficit=0) if blind else output
    sites = generators_for(base(), table, output, Costs.build(), SETTINGS)
    return CostProblem(base(), sites, Targets.of(Sites(table), *PARTITIONS[partition]))


@cache
def every_network():
    """Each siting's wakes are worked out from its own sites alone."""
    table, output = candidates()
    networks = {}
    for siting in all_sitings(np.zeros(7, int), [3], table["legacy"].to_numpy()):
        waked = waked_output(table[siting], output)
        network = with_sites(
            base(), generators_for(base(), table[siting], waked, Costs.build(), SETTINGS)
        )
        solve(network)
        networks[tuple(siting)] = network
    return networks


def search_from_packed(max_solves, partition="europe"):
    return cheapest_siting(
        cost_problem(partition),
        {"prod": PACKED},
        solved={"prod": every_network()[tuple(PACKED)]},
        max_solves=max_solves,
        solve=solve_unless_among(every_network().values()),
    )


@pytest.mark.parametrize("partition", ["europe", pytest.param("country", marks=pytest.mark.slow)])
def test_finds_the_cheapest_of_all_sitings_and_bounds_them(partition):
    region, counts = PARTITIONS[partition]
    sitings = all_sitings(np.array(region), counts, candidates()[0]["legacy"].to_numpy())
    costs = {tuple(siting): every_network()[tuple(siting)].objective for siting in sitings}
    found = search_from_packed(6, partition)
    cheapest = min(costs.values())
    assert any(row.dual > 0 for row in capacity_rows(found.network)), "the reserve must bind"
    assert found.objective == pytest.approx(cheapest, rel=1e-6)
    assert costs[tuple(found.selected)] == pytest.approx(cheapest, rel=1e-6)
    assert 0.98 * cheapest < found.lower_bound <= cheapest
    assert found.start_objectives["prod"] > 1.01 * cheapest


def test_every_cut_is_below_every_siting_and_touches_its_own():
    search = WakeSearch(cost_problem(), solve)
    for siting, network in list(every_network().items())[::3]:
        search.evaluate(np.array(siting), network)
        assert search.problem.least_cost_eur(
            search.seen[-1].cut, np.array(siting)
        ) == pytest.approx(network.objective, rel=2e-5)
    search.solve_relaxed(np.ones(7, bool), PACKED, 100.0 * ~search.problem.targets.legacy)
    for siting, network in every_network().items():
        limits = [search.problem.least_cost_eur(seen.cut, np.array(siting)) for seen in search.seen]
        assert max(search.bound, *limits) <= network.objective


@pytest.mark.parametrize("max_solves", [0, 1])
def test_stopping_early_keeps_the_bound_and_the_start(max_solves):
    found = search_from_packed(max_solves)
    assert found.solves <= max_solves
    assert found.lower_bound <= min(network.objective for network in every_network().values())
    assert found.objective <= found.start_objectives["prod"]


def test_a_start_that_was_solved_without_wakes_is_refused():
    free = cost_problem(blind=True).network(PACKED)
    free.meta |= every_network()[tuple(PACKED)].meta
    with pytest.raises(InputError, match="p_max_pu"):
        cheapest_siting(cost_problem(), {"prod": PACKED}, solved={"prod": free})


def random_problem(seed, sites, picks):
    rng = np.random.default_rng(seed)
    side = int(np.ceil(1.3 * sites**0.5))
    lon, lat = np.divmod(rng.choice(side**2, sites, replace=False), side)
    table = pd.DataFrame({"lon": lon / 4, "lat": 55 + lat / 4})
    table["potential_mw"] = rng.uniform(300, 2500, sites)
    legacy, region = np.arange(sites) < rng.integers(3), np.arange(sites) % len(picks)
    existing_mw = rng.uniform(0, 300, sites) * (legacy | (rng.random(sites) < 0.2))
    wakes = Wakes.of(with_footprints(table, rng.uniform(3, 25), cells=True))
    table = table.assign(
        legacy_mw=existing_mw,
        p_nom_min=existing_mw,
        capital_cost=rng.uniform(50, 90, sites),
        marginal_cost=0,
    )
    falls = np.diff(DEFICITS, prepend=0)[:, None] * rng.uniform(0, 250, (4, sites))
    targets = Targets(region, picks + np.bincount(region[legacy], minlength=len(picks)), legacy)
    problem = CostProblem(None, SiteGenerators(table, np.zeros((4, sites, 1)), wakes), targets)
    return problem, Cut(0.0, rng.uniform(100, 110, sites) - falls.cumsum(axis=0))


@given(st.integers(0, 10**6), st.sampled_from([(1,), (4,), (6,), (2, 2), (0, 3)]))
def test_at_any_prices_no_siting_earns_more_than_the_bound_allows(seed, picks):
    problem, cut = random_problem(seed, 10, picks)
    sitings = all_sitings(problem.targets.region, problem.targets.counts, problem.targets.legacy)
    least = min(problem.least_cost_eur(cut, siting) for siting in sitings)
    assert bound_from(problem, cut) <= least + 1e-9 * abs(least)
    place_eur = np.random.default_rng(seed).uniform(0, 3e4, len(picks))
    assert wake_bound._bound_for_counts(problem, cut, place_eur)[0] <= least + 1e-9 * abs(least)


def test_a_price_for_each_place_tightens_the_bound_where_the_count_binds():
    problem, cut = random_problem(0, 120, (20,))
    unpriced = wake_bound._bound_for_counts(problem, cut, np.zeros(1))[0]
    assert bound_from(problem, cut) > unpriced + 0.005 * abs(unpriced)


def test_in_a_crowded_sea_the_bound_is_far_tighter_than_one_without_neighbours(monkeypatch):
    problem, cut = random_problem(0, 120, (70,))
    selected = np.arange(120) < 70 + problem.targets.legacy.sum()
    fixed_prices = PriceResponse.of(np.ones((120, 1)), np.ones(1), np.zeros(120, int))
    layout = CountLayout(problem, cut.value, fixed_prices, np.zeros(120), selected)
    layout.improve()
    reached = problem.least_cost_eur(cut, layout.selected)
    assert reached < 1.2 * problem.least_cost_eur(cut, selected) < 0
    alone = Wakes(problem.wakes.squared(problem.targets.legacy), 0 * problem.wakes.between)
    loose = bound_from(replace(problem, sites=replace(problem.sites, wakes=alone)), cut)
    bound = bound_from(problem, cut)
    assert 0 <= reached - bound < 0.6 * (reached - loose)
    monkeypatch.setattr(wake_bound, "_DENSE_SITES", 10)
    assert bound_from(problem, cut) == pytest.approx(bound, rel=1e-3)


def test_a_site_s_value_and_damage_are_what_adding_it_saves_at_fixed_prices():
    search, network = WakeSearch(cost_problem(), solve), every_network()[tuple(PACKED)]
    search.evaluate(PACKED, network)
    values = values_by_year(network, cost_problem().sites, Period.parse("2016-12-30..2017-01-02"))
    assert list(values["period"].unique()) == ["2016-12-30..2016-12-31", "2017-01-01..2017-01-02"]
    assert values["chosen"].tolist() == 2 * PACKED.tolist()
    by_year = values.pivot(index="site", columns="period", values="value_eur_per_kw_year")
    assert not np.allclose(*by_year.to_numpy().T, rtol=0.02)
    # Both parts are 48 hours long.
    site = values.groupby("site").mean(numeric_only=True).loc["s2"] * 1000 * 96 / 8760
    gain = site["value_eur_per_kw_year"] - site["cost_eur_per_kw_year"]
    cut = search.best.cut
    before, after = (
        search.problem.least_cost_eur(cut, PACKED | (np.arange(7) == n)) for n in (0, 2)
    )
    assert site["wake_damage_eur_per_kw_year"] > 0
    expected = 1500 * (max(gain, 0) - site["wake_damage_eur_per_kw_year"])
    assert before - after == pytest.approx(expected, rel=1e-3)


def test_an_existing_farm_on_no_site_meets_the_legacy_sites_wakes():
    table, output = candidates()
    farm = {"lon": [6.2], "lat": 55, "country": "DE", "bus": "DE 1", "weather_of": "s1"}
    farm = with_footprints(pd.DataFrame(farm).assign(legacy_mw=90, potential_mw=90), 6, cells=False)
    means = []
    for by_deficit, legacy in ((output[0], table[:1]), (output, table[:0]), (output, table[:1])):
        add_existing_farms(network := base().copy(), farm, by_deficit, legacy, Costs.build())
        means.append(network.generators_t.p_max_pu["DE 1 existing offshore"].mean())
    assert means[0] > 1.01 * means[1] > 1.03 * means[2]


def test_output_that_rises_with_the_deficit_is_refused():
    table, output = candidates()
    rising = xr.concat([output[:3], output[:1].assign_coords(deficit=[0.4])], "deficit")
    with pytest.raises(InputError, match="must not rise"):
        CostProblem(base(), generators_for(base(), table, rising, Costs.build(), SETTINGS), None)
