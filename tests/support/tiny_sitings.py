"""Seeded siting problems on two buses, and their costs by a linear program that is stated here."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from scipy.optimize import linprog

from windsite.errors import InfeasibleError
from windsite.network.constraints import capacity_rows
from windsite.network.sites import site_generators
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.sites.options import Options
from windsite.sites.wakes import DEFICITS, waked_output, with_footprints
from windsite.siting.cost.problem import CapacityProblem, CostProblem
from windsite.siting.targets import POOLED, CapacityTargets, NoTargets, Targets

BUSES, STEPS, HOURS = ["DE", "DK"], 8, 1095.0  # a year in all
GAS_EUR_PER_MW, GAS_EUR_PER_MWH, LINK_MW = 50_000, 80, 400


@dataclass
class Tiny:
    seed: int
    wakes: bool
    sites: int = 6
    eur_per_mw: float = 220_000
    """A site earns about 300,000 where it replaces gas."""
    forced: tuple = ()

    def __post_init__(self):
        rng, count = np.random.default_rng(self.seed), self.sites
        self.load_mw = rng.uniform(900, 2200, (STEPS, 2))
        lon, lat = np.divmod(rng.choice(12, count, replace=False), 3)
        country = np.array(BUSES)[np.arange(count) % 2]
        table = pd.DataFrame(
            {"lon": 6 + lon / 4, "lat": 55 + lat / 4, "country": country, "bus": country},
            pd.Index([f"s{number}" for number in range(count)], name="site"),
        ).assign(
            potential_mw=rng.uniform(500, 1400, count).round(),
            legacy_mw=300.0 * (np.arange(count) == 0),
            forced=np.isin(np.arange(count), self.forced),
            plant_eur_per_mw_year=self.eur_per_mw * rng.uniform(0.8, 1.25, count),
        )
        self.table = with_footprints(table, 8, cells=True)
        speed = rng.uniform(0.3, 1.1, STEPS) * rng.uniform(0.65, 1.35, (count, STEPS))
        output = ((1 - DEFICITS[:, None, None]) * speed).clip(max=1) ** 2
        times = pd.date_range("2030", periods=STEPS, freq=f"{HOURS:.0f}h")
        output = xr.DataArray(output, {"deficit": DEFICITS, "site": table.index, "time": times})
        self.output = output if self.wakes else output.isel(deficit=0, drop=True)
        self.options = Options.from_table(self.table)
        self.least_mw = self.options.sites.committed_mw.to_numpy()
        self.most_mw = self.table["potential_mw"].to_numpy()

    @cached_property
    def base(self):
        network = pypsa.Network()
        network.set_snapshots(self.output.indexes["time"])
        network.snapshot_weightings.loc[:, :] = HOURS
        network.add("Carrier", ["AC", "gas"])
        network.add("Bus", BUSES, carrier="AC", country=BUSES)
        network.add("Load", BUSES, bus=BUSES, p_set=self.load_mw)
        gas = {"capital_cost": GAS_EUR_PER_MW, "marginal_cost": GAS_EUR_PER_MWH, "carrier": "gas"}
        network.add("Generator", BUSES, suffix=" gas", bus=BUSES, p_nom_extendable=True, **gas)
        network.add("Link", "tie", bus0="DE", bus1="DK", p_nom=LINK_MW, p_min_pu=-1, carrier="AC")
        return network

    def problem(self, rule, wanted=None):
        """`wanted` is a total count, or MW by target."""
        sites, generators = (
            self.options.sites,
            site_generators(self.base, self.options, self.output),
        )
        if rule == "build":
            targets = CapacityTargets.of(sites, pd.Series(wanted, dtype=float))
            return CapacityProblem(self.base, generators, targets)
        if rule == "free":
            return CostProblem(self.base, generators, NoTargets.among(sites))
        return CostProblem(self.base, generators, Targets.of(sites, [0] * self.sites, [wanted]))

    def productive(self, targets):
        mean = self.output.mean("time").to_numpy()
        return targets.top(mean[0] if self.wakes else mean)

    def members(self, target):
        return (self.table["country"] == target).to_numpy() | (target == POOLED)

    def subsets(self):
        every = map(np.array, product([False, True], repeat=self.sites))
        return [flags for flags in every if flags[self.least_mw > 0].all()]

    def plans(self, wanted):
        """Every MW by site that meets the targets, each with at most one partly filled site."""
        room_mw, parts = self.most_mw - self.least_mw, []
        for target, mw in wanted.items():
            own, found = self.members(target), set()
            for full in product([0, 1], repeat=int(own.sum())):
                added = np.zeros(self.sites)
                added[own] = room_mw[own] * full
                left = mw - (self.least_mw + added)[own].sum()
                for site in np.flatnonzero(own & (added == 0) & (room_mw >= left) & (left >= 0)):
                    found.add(tuple(added + left * (np.arange(self.sites) == site)))
                if left == 0:
                    found.add(tuple(added))
            parts.append(sorted(found))
        return [self.least_mw + np.sum(choice, axis=0) for choice in product(*parts)]

    def cost(self, selected, planned_mw=None, wanted=None):
        """Of these sites, at `planned_mw` or sized freely, within the `wanted` MW by target."""
        output = np.zeros((self.sites, STEPS))
        output[selected] = waked_output(self.table[selected], self.output)
        limits = (
            (self.least_mw, self.most_mw * selected) if planned_mw is None else [planned_mw] * 2
        )
        rows = [(self.members(name), "==", mw) for name, mw in (wanted or {}).items()]
        price = self.table["plant_eur_per_mw_year"].to_numpy()
        answer = self._optimum(output, price, limits, rows)
        return answer.fun - price @ self.table["legacy_mw"] if answer.success else np.inf

    def furthest(self, selected, weights, budget, wanted=None):
        """The most `weights @ MW` of these sites in a system that costs at most `budget`."""
        output = np.zeros((self.sites, STEPS))
        output[selected] = waked_output(self.table[selected], self.output)
        price = self.table["plant_eur_per_mw_year"].to_numpy()
        rows = [(self.members(name), "==", mw) for name, mw in (wanted or {}).items()]
        aim = -weights, budget + price @ self.table["legacy_mw"]
        answer = self._optimum(output, price, (self.least_mw, self.most_mw * selected), rows, aim)
        return -answer.fun if answer.success else -np.inf

    def solve(self, network):
        """Stands in for the sizing, in a hundredth of the time that PyPSA takes."""
        names, rows = self.table.index + " offshore", capacity_rows(network)
        sites = network.generators.select_dtypes("number").reindex(names, fill_value=0.0)
        output = network.generators_t["p_max_pu"].reindex(columns=names, fill_value=0.0)
        stated = [([r.terms["Generator"].get(n, 0) for n in names], r.sense, r.rhs) for r in rows]
        limits = sites["p_nom_min"], sites["p_nom_max"]
        answer = self._optimum(output.to_numpy().T, sites["capital_cost"], limits, stated)
        if not answer.success:
            raise InfeasibleError(answer.message)
        network.generators["p_nom_opt"] = pd.Series(answer.x[: self.sites], names)
        prices = -answer.ineqlin.marginals[: 2 * STEPS].reshape(2, STEPS).T / HOURS
        network.buses_t["marginal_price"] = pd.DataFrame(prices, network.snapshots, BUSES)
        objective = answer.fun - sites["capital_cost"] @ sites["p_nom"]
        network.meta[SOLVE_RESULT_KEY] = {"objective": objective, "gap": 0, "dual_residual": 0}

    def _optimum(self, output, price, limits, rows, aim=None):
        """The columns are the sites' MW, gas MW by bus, gas output by (bus, step), and the flow."""
        one, steps, zero = np.eye(2), np.eye(STEPS), np.zeros((2 * STEPS, STEPS))
        wind = np.vstack([(output * self.members(bus)[:, None]).T for bus in BUSES])
        rating, burnt = np.repeat(one, STEPS, axis=0), np.kron(one, steps)
        supply = np.hstack([wind, 0 * rating, burnt, np.vstack([-steps, steps])])
        matrix = [*-supply, *np.hstack([0 * wind, -rating, burnt, zero])]
        rhs = [*-self.load_mw.T.ravel(), *[0] * 2 * STEPS]
        for factors, sense, limit in rows:
            for sign in {"<=": [1.0], ">=": [-1.0], "==": [1.0, -1.0]}[sense]:
                matrix.append(sign * np.pad(factors, (0, 2 + 3 * STEPS)))
                rhs.append(sign * limit)
        gas = [GAS_EUR_PER_MW] * 2 + [GAS_EUR_PER_MWH * HOURS] * 2 * STEPS
        bounds = [
            *zip(*limits, strict=True),
            *[(0, None)] * len(gas),
            *[(-LINK_MW, LINK_MW)] * STEPS,
        ]
        costs = np.array([*price, *gas, *[0] * STEPS])
        if aim:  # another objective, and a budget for the cost
            matrix, rhs = [*matrix, costs / 1e6], [*rhs, aim[1] / 1e6]
            costs = np.pad(aim[0], (0, 2 + 3 * STEPS))
        return linprog(costs, matrix, rhs, bounds=bounds)
