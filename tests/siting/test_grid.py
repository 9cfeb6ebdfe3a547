"""The choice of connection and of hubs, against brute force with a linear program stated here."""

from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np
import pandas as pd
import pypsa
import pytest
from scipy.optimize import linprog
from support.tiny_sitings import BUSES, GAS_EUR_PER_MW, GAS_EUR_PER_MWH, HOURS, LINK_MW, STEPS, Tiny

from windsite.errors import InfeasibleError
from windsite.io.stamped import Record, write_dataset
from windsite.network.constraints import capacity_rows
from windsite.network.network_file import CASE_KEY, write_network
from windsite.network.offshore_grid import GRID_KEY, OffshoreGrid, connection_numbers
from windsite.network.pathway import carry_over
from windsite.network.policy import RESERVE_KEY
from windsite.network.sites import built_mw
from windsite.sites.options import Connections, Sites
from windsite.sites.wakes import BY_DEFICIT, waked_output
from windsite.siting import grid_design
from windsite.siting.cost.with_grid import cheapest_siting_and_grid
from windsite.siting.grid_design import objective_of, with_best_grid
from windsite.sizing import add_constraints, solve
from windsite.workflow.steps.findings import _Study, _summarise

HUB, CABLE_MW, CABLE_EUR_PER_MW, CABLE_EFFICIENCY = "hub", 500, 9000, 0.98
NODES = [*BUSES, HUB]


class TinyGrid(Tiny):
    """Germany has most of the load, and Denmark the cheaper sites. A hub lies between them."""

    def __init__(self, seed, wakes, limit_mw=np.inf):
        super().__init__(seed, wakes, sites=4, eur_per_mw=130_000)
        self.load_mw = self.load_mw * [2.0, 0.3]
        rng, rows = np.random.default_rng(seed), []
        for name, site in self.table.iterrows():
            other = BUSES[site["country"] == "DE"]
            ways = [
                (site["country"], "home", 20_000),
                (other, "any", 30_000),
                (HUB, "meshed", 18_000),
            ]
            for bus, topology, cost in ways[: 1 if site["legacy_mw"] else 3]:
                is_limited = bus == "DE" and limit_mw < np.inf
                rows.append(
                    {
                        "site": name,
                        "bus": bus,
                        "topology": topology,
                        "connection_eur_per_mw_year": cost * rng.uniform(0.9, 1.1),
                        "cable_efficiency": rng.uniform(0.96, 1),
                        "landing": "Diele" * is_limited,
                        "landing_max_mw": limit_mw if is_limited else np.inf,
                    }
                )
        self.ways, self.limit_mw = pd.DataFrame(rows), limit_mw
        cables = pd.DataFrame({"bus": BUSES, "landing_country": BUSES}, [f"to {b}" for b in BUSES])
        cables = cables.assign(
            hub=HUB, lon=6.0, lat=55.0, country="DK", sea_km=100.0, land_km=20.0,
            lifetime_years=40.0,
            eur_per_mw_year=CABLE_EUR_PER_MW, efficiency=CABLE_EFFICIENCY,
            landing=["Diele" * (limit_mw < np.inf), ""], landing_max_mw=[limit_mw, np.inf],
        )  # fmt: skip
        self.options = replace(self.options, connections=Connections(self.ways), hub_cables=cables)
        self.grid = OffshoreGrid.of(self.base, self.options)

    def grid_cost(self, ways, cable_mw=(0, 0), total_mw=None):
        """With these rows of `ways`. A cable of None is sized."""
        ways, count = self.ways.loc[list(ways)], len(ways)
        sites = self.table.loc[ways["site"].unique()]
        site = sites.index.get_indexer(ways["site"])
        output = (
            waked_output(sites, self.output).to_numpy()[site]
            * ways[["cable_efficiency"]].to_numpy()
        )
        # The columns: MW by way, by gas plant and by cable. Then by step: gas at two buses, the
        # link, and each cable's flow out of the hub and into it.
        first = count + 4
        gas, link, out, back = (first + STEPS * np.array(k) for k in ([0, 1], 2, [3, 4], [5, 6]))
        rows, limits = [], []

        def at_most(limit, *terms):
            rows.append(np.zeros(first + 7 * STEPS))
            limits.append(limit)
            for column, factor in terms:
                rows[-1][column] += factor

        for t in range(STEPS):
            wind = {n: (range(count), -output[:, t] * (ways["bus"] == n).to_numpy()) for n in NODES}
            at_most(0, wind[HUB], (out + t, 1), (back + t, -CABLE_EFFICIENCY))
            for b, bus in enumerate(BUSES):
                flows = (link + t, 1 - 2 * b), (out[b] + t, -CABLE_EFFICIENCY), (back[b] + t, 1)
                at_most(-self.load_mw[t, b], wind[bus], (gas[b] + t, -1), *flows)
                for flow, rating in ((gas, count), (out, count + 2), (back, count + 2)):
                    at_most(0, (flow[b] + t, 1), (rating + b, -1))
        for place, (_, own) in enumerate(sites.iterrows()):
            at_most(own["potential_mw"], (np.flatnonzero(site == place), 1))
            at_most(-own["legacy_mw"], (np.flatnonzero(site == place), -1))
        if self.limit_mw < np.inf:
            landed = np.flatnonzero(ways["bus"] == "DE")
            at_most(self.limit_mw + sites["legacy_mw"].sum(), (landed, 1), (count + 2, 1))
        for sign in (1, -1) if total_mw else ():
            at_most(sign * total_mw, (range(count), sign))
        price = sites["plant_eur_per_mw_year"].to_numpy()[site] + ways["connection_eur_per_mw_year"]
        capital = np.r_[price, [GAS_EUR_PER_MW] * 2, [CABLE_EUR_PER_MW] * 2]
        bounds = [(0, None)] * (count + 2) + [(mw or 0, mw) for mw in cable_mw]
        bounds += [(0, None)] * 2 * STEPS + [(-LINK_MW, LINK_MW)] * STEPS + [(0, None)] * 4 * STEPS
        running = np.r_[[GAS_EUR_PER_MWH * HOURS] * 2 * STEPS, [0] * 5 * STEPS]
        answer = linprog(np.r_[capital, running], rows, limits, bounds=bounds)
        return (
            answer.fun - price @ sites["legacy_mw"].to_numpy()[site] if answer.success else np.inf
        )

    def unrounded(self, sites, topology, total_mw=None):
        allowed = ["home", "any", "meshed"][: 1 + ["home", "any", "meshed"].index(topology)]
        ways = self.ways.index[self.ways["site"].isin(sites) & self.ways["topology"].isin(allowed)]
        return self.grid_cost(ways, (None, None) if topology == "meshed" else (0, 0), total_mw)

    def whole(self, sites, total_mw=None):
        """The cheapest with one connection for each site, and whole cables."""
        ways = product(*(self.ways.index[self.ways["site"] == site] for site in sites))
        sizes = list(product(CABLE_MW * np.arange(5), repeat=2))
        ranked = sorted((self.grid_cost(way, (None, None), total_mw), way) for way in ways)
        least = np.inf
        for bound, way in ranked:
            if bound < least:
                least = min(least, *(self.grid_cost(way, size, total_mw) for size in sizes))
        return least

    def as_built(self, network, total_mw=None):
        numbers = connection_numbers(network, self.options.sites.table)
        ways = self.options.connections.keys.get_indexer(list(numbers.items()))
        cable_mw = self.grid.cable_mw(network).round(3)
        assert (cable_mw % CABLE_MW == 0).all()
        return self.grid_cost(ways, cable_mw, total_mw)


def best_grid(tiny, problem, siting):
    build = partial(problem.network, siting)
    return with_best_grid(tiny.grid, problem.sites, build, solve, CABLE_MW)


@pytest.fixture(scope="module")
def sized():
    tiny = TinyGrid(1, wakes=True, limit_mw=2600)
    return tiny, best_grid(tiny, tiny.problem("count", 4), np.ones(4, bool))


def test_given_sites_get_the_best_grid_of_each_topology(sized):
    tiny, network = sized
    costs = network.meta[GRID_KEY]["before_rounding_eur"]
    expected = {name: tiny.unrounded(tiny.table.index, name) for name in ("home", "any", "meshed")}
    assert costs == pytest.approx(expected, rel=1e-5)
    assert costs["meshed"] < 0.999 * costs["any"] < 0.998 * costs["home"]


def test_the_rounded_grid_costs_what_it_says_and_is_close_to_the_best_one(sized):
    tiny, network = sized
    assert (network.generators["carrier"] == "offshore").sum() == 4
    assert objective_of(network) == pytest.approx(tiny.as_built(network), rel=1e-5)
    assert objective_of(network) < 1.02 * tiny.whole(tiny.table.index)  # rounding is a heuristic


def test_the_gains_sum_to_the_saving(sized):
    _, network = sized
    record = network.meta[GRID_KEY]
    gains = pd.DataFrame(record["gains_eur"]).T
    saving = record["before_rounding_eur"]["home"] - objective_of(network)
    assert gains.to_numpy().sum() == pytest.approx(saving, rel=1e-3)
    assert sorted(gains.index) == BUSES and saving > 0


def test_the_saved_network_solves_in_plain_pypsa(sized, tmp_path):
    _, network = sized
    network.export_to_netcdf(tmp_path / "sized.nc")
    again = pypsa.Network(tmp_path / "sized.nc")
    again.optimize(extra_functionality=add_constraints, include_objective_constant=True)
    assert again.objective == pytest.approx(objective_of(network), rel=1e-5)


def test_column_generation_reaches_the_best_grid(monkeypatch):
    monkeypatch.setattr(grid_design, "FEW_CONNECTIONS", 0)
    tiny = TinyGrid(2, wakes=False)
    problem, part = tiny.problem("count", 4), tiny.grid.by_topology()["any"]
    sizing = grid_design.GridSizing(part, problem.sites, solve)
    network = sizing.best(partial(problem.network, np.ones(4, bool)))
    best = tiny.unrounded(tiny.table.index, "any")
    assert objective_of(network) == pytest.approx(best, rel=1e-5)
    assert best < 0.999 * tiny.unrounded(tiny.table.index, "home")


@pytest.mark.parametrize(
    ("wakes", "total_mw"), [pytest.param(False, None, marks=pytest.mark.slow), (True, 2200)]
)
def test_cost_chooses_sites_and_grid_and_keeps_a_bound(wakes, total_mw):
    tiny = TinyGrid(3, wakes, limit_mw=np.inf if total_mw else 2600)
    problem = tiny.problem("build", {"all": total_mw}) if total_mw else tiny.problem("count", 3)
    start = {"prod": tiny.productive(problem.targets)}
    found = cheapest_siting_and_grid(
        problem, tiny.grid, start, {}, max_solves=2, solve=solve, cable_mw=CABLE_MW
    )
    sizes = (1, 2, 3) if total_mw else (2,)
    sitings = [["s0", *more] for size in sizes for more in combinations(["s1", "s2", "s3"], size)]
    unrounded = {tuple(s): tiny.unrounded(s, "meshed", total_mw) for s in sitings}
    least = min(unrounded.values())
    assert 0.97 * least < found.lower_bound <= least
    costs = found.network.meta[GRID_KEY]["before_rounding_eur"]
    assert least * (1 - 1e-6) <= costs["meshed"] <= costs["any"] <= costs["home"] * (1 + 1e-9)
    assert costs["meshed"] < 1.005 * least
    assert found.objective >= tiny.as_built(found.network, total_mw) * (1 - 1e-6)
    assert found.objective < 1.015 * tiny.whole(min(unrounded, key=unrounded.get), total_mw)


def test_a_hub_s_farms_count_as_firm_only_as_far_as_its_cable_home_carries_them():
    tiny = TinyGrid(1, wakes=False)
    tiny.base.meta[RESERVE_KEY] = {
        "margin": 0.2,
        "peak_share": 0.25,
        "credit_onshore_and_pv": False,
    }
    problem, rows = tiny.problem("count", 4), tiny.grid.connections
    at_hub = rows.index[(rows["bus"] == HUB) | (rows["site"] == "s0")]
    network = problem.network(np.ones(4, bool))
    tiny.grid.connect(network, at_hub, pd.Series([4000.0, 100.0], tiny.grid.cables.index))
    solve(network)
    (reserve,) = (row for row in capacity_rows(network) if row.name == "DK reserve margin")
    credit = pd.Series(reserve.terms["Generator"]).drop("DK gas")
    built_mw = network.generators["p_nom_opt"][credit.index]
    assert credit @ built_mw == pytest.approx(100 * CABLE_EFFICIENCY, rel=1e-4)
    # The price of that row is in a site's value: the one that is partly built just breaks even.
    values = tiny.grid.values(network, problem.sites)[0, at_hub[1:]]
    margin = values - problem.capital_cost[1:]
    assert margin[built_mw.to_numpy().argmax()] == pytest.approx(0, abs=20)


def test_a_later_year_keeps_its_hub_and_does_not_pay_for_it_again():
    tiny = TinyGrid(1, wakes=True, limit_mw=2600)
    rows, earlier = tiny.grid.connections, tiny.problem("count", 4).network(np.ones(4, bool))
    at_hub = rows.index[(rows["bus"] == HUB) | (rows["site"] == "s0")]
    tiny.grid.connect(earlier, at_hub, pd.Series([1500.0, 500.0], tiny.grid.cables.index))
    solve(earlier)
    assert objective_of(earlier) == pytest.approx(tiny.as_built(earlier), rel=1e-5)
    later, sites = TinyGrid(1, wakes=True, limit_mw=2600), tiny.options.sites.table
    carry_over(later.base, earlier, 2040, 2030)
    mw = built_mw(earlier, sites).clip(max=sites["potential_mw"])
    numbers = connection_numbers(earlier, sites)
    kept = sites.assign(
        legacy_mw=mw, earlier_mw=mw - sites["legacy_mw"], existing_connection=numbers
    )
    later.options = replace(later.options, sites=Sites(kept))
    grid = OffshoreGrid.of(later.base, later.options)
    grid.connect_existing(network := later.problem("count", 4).network(np.ones(4, bool)))
    solve(network)
    assert grid.cable_mw(network).sum() == pytest.approx(tiny.grid.cable_mw(earlier).sum())
    assert grid.cable_mw(network).sum() > 0 and connection_numbers(network, sites).equals(numbers)
    burnt_mwh = HOURS * earlier.generators_t["p"].filter(like="gas").to_numpy().sum()
    assert objective_of(network) == pytest.approx(GAS_EUR_PER_MWH * burnt_mwh, rel=1e-4)


def test_limits_that_cannot_take_a_target_are_named():
    tiny = TinyGrid(1, wakes=False, limit_mw=100)
    problem = tiny.problem("build", {"DE": 1200, "DK": 500})
    sizing = grid_design.GridSizing(tiny.grid.by_topology()["home"], problem.sites, solve)
    with pytest.raises(InfeasibleError, match=r"Diele \(100 MW\)"):
        sizing(problem.network(tiny.productive(problem.targets)))


def test_the_results_follow_the_connections_that_the_sizing_took(tmp_path):
    tiny = TinyGrid(1, wakes=True)
    network = tiny.problem("count", 4).network(np.ones(4, bool))
    at_hub = tiny.grid.connections.drop_duplicates("site", keep="last").index
    tiny.grid.connect(network, at_hub, pd.Series(1000.0, tiny.grid.cables.index))
    solve(network)
    case = {"scheme": "cost", "partition": "europe", "period": "2030", "capex_factor": 1.0}
    network.meta[CASE_KEY] = case | {"chosen_on": "2030", "design": "sized"}
    write_network(network, tmp_path / "n.nc", Record())
    write_dataset(tiny.output.to_dataset(name=BY_DEFICIT), tmp_path / "output.nc")
    options = replace(tiny.options, connections=Connections(tiny.ways.assign(sea_km=50.0)))
    no_farms = pd.DataFrame(columns=["country"])
    study = _Study(pd.Series({"DE": 1.0}), options, tmp_path / "output.nc", no_farms)
    summary = _summarise(tmp_path / "n.nc", study)

    built, cables = summary.tables["built"].query("built_mw > 1"), summary.tables["cables"]
    taken = built.merge(tiny.ways, on=["site", "bus"])
    assert HUB in set(taken["bus"])
    assert list(taken["cable_loss"]) == pytest.approx(list(1 - taken["cable_efficiency"]))
    assert set(cables.query("kind == 'export' and ends_at_hub")["from"]) == set(
        taken.query("bus == @HUB")["site"]
    )
    hub_cables = cables.query("kind == 'hub'")
    ashore_gwh = hub_cables.eval("carried_gwh - reverse_gwh * (1 + @CABLE_EFFICIENCY)").sum()
    assert ashore_gwh == pytest.approx(taken.query("bus == @HUB")["energy_gwh"].sum(), rel=1e-4)
    assert list(summary.grid["buses"]["bus"]) == list(summary.tables["prices"]["country"]) == BUSES
