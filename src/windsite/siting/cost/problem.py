"""The checked inputs of COST, and the sizing networks that it solves.

Candidates as investments whose earnings depend on which of their neighbours are chosen.

What one solved network says about the cost of every other siting.

At a solve's nodal prices and reserve prices each candidate would make some profit. By weak
duality, any siting costs at least a constant less the profits of its sites. That linear lower
limit is a `Cut`. It holds whichever sites the solved network had.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from windsite.errors import InputError, raise_problems
from windsite.network.constraints import CapacityRow, capacity_rows, set_capacity_rows
from windsite.network.sites import Sites, offshore_names, value_eur_per_mw, with_sites
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.sites.wakes import Wakes, at_squared
from windsite.siting.arguments import as_finite, as_flags, as_partition
from windsite.siting.productive import top_by_region


@dataclass(frozen=True, eq=False)
class CostTask:
    base: pypsa.Network
    sites: Sites
    region: np.ndarray
    counts: np.ndarray
    legacy: np.ndarray

    @property
    def candidates(self) -> pd.DataFrame:
        return self.sites.table

    @property
    def output(self) -> np.ndarray:
        """Free of wakes."""
        return self.sites.levels[0]

    @property
    def potential_mw(self) -> np.ndarray:
        return self.candidates["potential_mw"].to_numpy(float)

    @cached_property
    def picks(self) -> np.ndarray:
        """Per region, the sites to choose besides the legacy ones."""
        return self.counts - np.bincount(self.region[self.legacy], minlength=len(self.counts))

    @cached_property
    def free(self) -> np.ndarray:
        """The candidates that may be added to the legacy sites."""
        return ~self.legacy & (self.picks[self.region] > 0)

    def top(self, score: np.ndarray) -> np.ndarray:
        """The siting with the highest total score."""
        return top_by_region(np.where(self.legacy, np.inf, score), self.region, self.counts)

    def as_siting(self, name: str, flags: ArrayLike) -> np.ndarray:
        selected = as_flags(f"The start '{name}'", flags, ("sites",))
        if len(selected) != len(self.legacy) or (self.top(1.0 * selected) != selected).any():
            raise InputError(
                f"The start '{name}' is no siting for this partition. It needs one flag per "
                "candidate, every legacy site, and exactly each region's count."
            )
        return selected.copy()

    def network(self, selected: np.ndarray) -> pypsa.Network:
        """The model that every scheme is judged with."""
        return with_sites(self.base, self.sites.only(selected))

    def relaxed_network(
        self, offered: np.ndarray, casting: np.ndarray | None = None, charge: ArrayLike = 0.0
    ) -> pypsa.Network:
        """The same model, in which a site counts by the share of its potential that is built.

        Its wakes are those of the sites in `casting`, and a MW costs `charge` more.
        """
        # A farm on a site that may be left out comes only with the site. It lowers the price.
        standing_mw = self.candidates["legacy_mw"].to_numpy(float)
        new_share = np.where(self.legacy, 1.0, 1 - standing_mw / self.potential_mw)
        bare = self.candidates.assign(
            legacy_mw=standing_mw * self.legacy,
            capital_cost=self.candidates["capital_cost"] * new_share + charge,
        )
        output = self.sites.among(self.legacy if casting is None else casting)
        network = with_sites(self.base, Sites(bare, output[None]).only(offered))
        names, optional = offshore_names(self.candidates.index), offered & ~self.legacy

        rows = capacity_rows(network)
        for index, picks in enumerate(self.picks):
            members = optional & (self.region == index)
            if members.sum() > picks:
                typical_mw = self.potential_mw[members].mean()  # keeps the row in MW
                weights = pd.Series(typical_mw / self.potential_mw[members], names[members])
                terms, limit = {"Generator": weights.to_dict()}, float(picks * typical_mw)
                rows.append(CapacityRow(f"site count {index}", terms, "<=", limit))
        set_capacity_rows(network, rows)
        return network

    def built_shares(self, network: pypsa.Network) -> np.ndarray:
        """Per candidate, the share of its potential that a solved network builds."""
        built_mw = network.generators["p_nom_opt"].reindex(offshore_names(self.candidates.index))
        return (built_mw.fillna(0.0).to_numpy() / self.potential_mw).clip(0.0, 1.0)


def make_task(base: pypsa.Network, sites: Sites, region: ArrayLike, counts: ArrayLike) -> CostTask:
    """Check every candidate, since those that are only priced never meet the network's checks."""
    table = sites.table
    partition = as_partition(len(table), region, counts, table["legacy"])
    potential = as_finite("potential_mw", table["potential_mw"], ("sites",))
    standing = as_finite("legacy_mw", table["legacy_mw"], ("sites",))
    faults = {
        "is listed twice. Give each site its own name": table.index.duplicated(),
        "has no potential. Drop it": potential <= 0,
        "needs a legacy_mw from 0 to its potential_mw": (standing < 0) | (standing > potential),
    }
    raise_problems(
        f"Candidate '{table.index[found][0]}' {fault}."
        for fault, found in faults.items()
        if found.any()
    )
    for level in sites.levels:
        values = as_finite("capacity_factor", level, ("sites", "steps"))
        if values.min() < 0 or values.max() > 1 + 1e-6:
            raise InputError("capacity_factor must be a fraction between 0 and 1.")
    if any((slower > faster + 1e-6).any() for faster, slower in pairwise(sites.levels)):
        raise InputError("capacity_factor must not rise with the deficit.")
    return CostTask(base, sites, *partition)


@dataclass(frozen=True, eq=False)
class WakedCut:
    """cost(siting) >= constant_eur - the profit of its sites, with their wakes, at one solve's
    prices. It is exact for the siting that was solved."""

    constant_eur: float
    value: np.ndarray
    """EUR per MW, by (deficit, site). It never rises with the deficit."""


@dataclass(frozen=True, eq=False)
class Farms:
    """Arrays have an entry per candidate."""

    wakes: Wakes
    standing_mw: np.ndarray
    room_mw: np.ndarray
    capital_cost: np.ndarray
    legacy: np.ndarray
    region: np.ndarray
    picks: np.ndarray
    """Per region, the sites to choose besides the legacy ones."""

    @property
    def free(self) -> np.ndarray:
        return ~self.legacy & (self.picks[self.region] > 0)

    def profit_eur(self, value_per_mw: np.ndarray) -> np.ndarray:
        gain = np.maximum(value_per_mw - self.capital_cost, 0)
        return value_per_mw * self.standing_mw + gain * self.room_mw

    def least_cost_eur(self, cut: WakedCut, selected: np.ndarray) -> float:
        value = at_squared(cut.value, self.wakes.squared(selected))
        return cut.constant_eur - float(self.profit_eur(value)[selected].sum())


PRICE_TOLERANCE = 1e-6
"""Share of the cost that a cut gives away, on top of the solver's gap, for inexact prices."""


@dataclass(frozen=True, eq=False)
class Cut:
    """cost(siting) >= constant_eur - sum of profit_eur over its sites."""

    constant_eur: float
    profit_eur: np.ndarray


def price_candidates(task: CostTask, network: pypsa.Network) -> Cut:
    value = value_eur_per_mw(network, task.sites)[0]
    standing_mw = task.candidates["legacy_mw"].to_numpy(float)
    room_mw = task.potential_mw - standing_mw
    capital_cost = task.candidates["capital_cost"].to_numpy(float)
    profit = value * standing_mw + np.maximum(0.0, value - capital_cost) * room_mw
    return Cut(cut_constant(network, task.sites, value), profit)


def cut_constant(network: pypsa.Network, sites: Sites, value: np.ndarray) -> float:
    """The solve's cost plus its sites' profits, at these values per MW, less a margin of doubt."""
    places = offshore_names(sites.table.index).get_indexer(network.generators.index)
    built = network.generators[places >= 0]
    revenue = (value[places[places >= 0]] * built["p_nom_opt"]).sum()
    outlay = (built["capital_cost"] * (built["p_nom_opt"] - built["p_nom"])).sum()
    result = network.meta[SOLVE_RESULT_KEY]
    scale = max(abs(result["objective"]), revenue)
    doubt = (abs(result["gap"]) + PRICE_TOLERANCE + (result["dual_residual"] or 0.0)) * scale
    return float(result["objective"] + revenue - outlay - doubt)


def lower_bound(task: CostTask, cuts: Sequence[Cut]) -> float:
    """The best bound that any weighted mean of the cuts gives for all sitings."""
    constants = np.array([cut.constant_eur for cut in cuts])
    profits = np.array([cut.profit_eur for cut in cuts])
    bounds = []
    for weights in [*np.eye(len(cuts)), *_best_weights(task, constants, profits)]:
        profit = weights @ profits
        bounds.append(weights @ constants - profit[task.top(profit)].sum())
    return float(max(bounds))


def _best_weights(task: CostTask, constants: np.ndarray, profits: np.ndarray) -> list[np.ndarray]:
    """The duals of: minimise the highest cut over fractional sitings. Only a proposal."""
    unit = max(1.0, profits.max())
    membership = task.region == np.arange(len(task.counts))[:, None]
    answer = linprog(
        c=np.append(np.zeros(profits.shape[1]), 1.0),
        A_ub=np.hstack([-profits / unit, -np.ones((len(constants), 1))]),
        b_ub=-constants / unit,
        A_eq=np.hstack([membership, np.zeros((len(membership), 1))]),
        b_eq=task.counts,
        bounds=[*((float(kept), 1.0) for kept in task.legacy), (None, None)],
    )
    if not answer.success:
        return []
    weights = np.abs(answer.ineqlin.marginals)
    return [weights / weights.sum()]
