"""COST's problem: the networks that it solves, and what each solve says about every other siting.

At a solve's nodal prices and reserve prices, each candidate would make some profit. By weak
duality, any siting costs at least a constant less the profits of its sites. That lower limit is a
`Cut`. It holds whichever sites the solved network had.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog

from windsite.errors import InputError
from windsite.network.constraints import CapacityRow, capacity_rows, set_capacity_rows
from windsite.network.offshore_grid import OffshoreGrid
from windsite.network.sites import (
    SiteGenerators,
    generator_names,
    value_eur_per_mw,
    with_sites,
)
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.network.targets import add_target_rows, with_plan
from windsite.sites.wakes import Wakes
from windsite.siting.arguments import as_finite
from windsite.siting.targets import CapacityTargets, Targets

PRICE_TOLERANCE = 1e-6
"""Share of the cost that a cut gives away, on top of the solver's gap, for inexact prices."""
T = TypeVar("T", Targets, CapacityTargets)


class Cut(NamedTuple):
    """cost(siting) >= constant_eur - the profit of its sites, in their wakes, at these values."""

    constant_eur: float
    value: np.ndarray
    """What a MW earns, in EUR, by (deficit, site). It never rises with the deficit."""


@dataclass(frozen=True, eq=False)
class Problem(ABC, Generic[T]):
    """A base network, the candidates as its generators, and the targets. Arrays are by site."""

    base: pypsa.Network
    sites: SiteGenerators
    targets: T
    grid: OffshoreGrid | None = None
    """The sites' other connections. The function that solves a network must then connect it."""

    def __post_init__(self) -> None:
        """Check every candidate, since one that is only priced never meets a network's checks."""
        names, by_deficit = self.sites.table.index, self.sites.output_by_deficit
        for column in ("potential_mw", "capital_cost", "marginal_cost"):
            as_finite(column, self.sites.table[column], ("sites",))
        if len(empty := names[self.potential_mw <= 0]):
            raise InputError(f"The site '{empty[0]}' has no potential. Drop it.")
        for output in by_deficit:
            values = as_finite("capacity_factor", output, ("sites", "steps"))
            if values.min() < 0 or values.max() > 1 + 1e-6:
                raise InputError("capacity_factor must be a fraction between 0 and 1.")
        if any((slower > faster + 1e-6).any() for faster, slower in pairwise(by_deficit)):
            raise InputError("capacity_factor must not rise with the deficit.")

    @cached_property
    def potential_mw(self) -> np.ndarray:
        return self.sites.table["potential_mw"].to_numpy(float)

    @cached_property
    def existing_mw(self) -> np.ndarray:
        """What a site holds as soon as it is chosen. A forced site counts as existing in full."""
        return self.sites.table["p_nom_min"].to_numpy(float)

    @cached_property
    def room_mw(self) -> np.ndarray:
        return self.potential_mw - self.existing_mw

    @cached_property
    def capital_cost(self) -> np.ndarray:
        return self.sites.table["capital_cost"].to_numpy(float)

    @cached_property
    def wakes(self) -> Wakes:
        count = len(self.potential_mw)
        return self.sites.wakes or Wakes(np.zeros(count), sparse.csr_array((count, count)))

    def cut_from(self, network: pypsa.Network, wake_sources: np.ndarray) -> Cut:
        """The cut of a solved network, whose sites had the wakes of `wake_sources`."""
        if self.grid:
            by_deficit, value = self.grid.site_values(network, self.sites, wake_sources)
        else:
            by_deficit = value_eur_per_mw(network, self.sites)
            names = generator_names(self.sites.table)
            value = pd.Series(self.sites.with_wakes(wake_sources, by_deficit), names)
        built = network.generators[network.generators.index.isin(value.index)]
        revenue = (value[built.index] * built["p_nom_opt"]).sum()
        outlay = (built["capital_cost"] * (built["p_nom_opt"] - built["p_nom"])).sum()
        outlay -= self.capital_cost @ (self.existing_mw - self.sites.table["legacy_mw"].to_numpy())
        result = network.meta[SOLVE_RESULT_KEY]
        error = abs(result["gap"]) + PRICE_TOLERANCE + (result["dual_residual"] or 0.0)
        margin = error * max(abs(result["objective"]), revenue)
        return Cut(float(result["objective"] + revenue - outlay - margin), by_deficit)

    def _with_fixed_wakes(
        self, offered: np.ndarray, wake_sources: np.ndarray, **columns: np.ndarray
    ) -> pypsa.Network:
        output = self.sites.with_wakes(wake_sources)
        sites = SiteGenerators(self.sites.table.assign(**columns), output[None])
        return with_sites(self.base, sites.only(offered))

    @abstractmethod
    def network(self, siting: np.ndarray) -> pypsa.Network:
        """The model that every scheme is judged with."""

    @abstractmethod
    def relaxed_network(
        self, offered: np.ndarray, wake_sources: np.ndarray, charge: ArrayLike = 0.0
    ) -> pypsa.Network:
        """The same model, in which any share of each offered site may be taken.

        The wakes are those of `wake_sources`, and a MW costs `charge` more.
        """

    @abstractmethod
    def least_cost_eur(self, cut: Cut, siting: np.ndarray) -> float:
        """The cut's lower limit for one siting."""

    @abstractmethod
    def lower_bound(self, cuts: Sequence[Cut]) -> float:
        """The best bound that a weighted mean of the cuts gives for all sitings, without wakes."""


class CostProblem(Problem[Targets]):
    """A siting flags sites, and the sizing builds on them what pays."""

    def profit_eur(self, value_per_mw: np.ndarray) -> np.ndarray:
        """With each site filled where that pays."""
        gain = np.maximum(value_per_mw - self.capital_cost, 0)
        return value_per_mw * self.existing_mw + gain * self.room_mw

    def profits_without_wakes(self, cuts: Sequence[Cut]) -> np.ndarray:
        """EUR by (cut, site)."""
        return np.array([self.profit_eur(cut.value[0]) for cut in cuts])

    def least_cost_eur(self, cut: Cut, siting: np.ndarray) -> float:
        value = self.sites.with_wakes(siting, cut.value)
        return cut.constant_eur - float(self.profit_eur(value)[siting].sum())

    def network(self, siting: np.ndarray) -> pypsa.Network:
        return with_sites(self.base, self.sites.only(siting))

    def relaxed_network(
        self, offered: np.ndarray, wake_sources: np.ndarray, charge: ArrayLike = 0.0
    ) -> pypsa.Network:
        """A site counts by the share of its potential that is built."""
        # A farm on a site that may be left out comes only with the site. It lowers the price.
        legacy, table = self.targets.legacy, self.sites.table
        new_share = np.where(legacy, 1.0, 1 - self.existing_mw / self.potential_mw)
        network = self._with_fixed_wakes(
            offered,
            wake_sources,
            legacy_mw=table["legacy_mw"].to_numpy() * legacy,
            p_nom_min=self.existing_mw * legacy,
            capital_cost=self.capital_cost * new_share + charge,
        )
        names, optional = generator_names(table), offered & ~legacy

        rows = capacity_rows(network)
        for index, picks in enumerate(self.targets.picks):
            members = optional & (self.targets.region == index)
            if members.sum() > picks:
                typical_mw = self.potential_mw[members].mean()  # keeps the row in MW
                weights = pd.Series(typical_mw / self.potential_mw[members], names[members])
                terms, limit = {"Generator": weights.to_dict()}, float(picks * typical_mw)
                rows.append(CapacityRow(f"site count {index}", terms, "<=", limit))
        set_capacity_rows(network, rows)
        return network

    def lower_bound(self, cuts: Sequence[Cut]) -> float:
        constants = np.array([cut.constant_eur for cut in cuts])
        profits, targets, bounds = self.profits_without_wakes(cuts), self.targets, []
        membership = targets.region == np.arange(len(targets.counts))[:, None]
        for weights in _weights(constants, profits, membership, targets.counts, targets.legacy):
            profit = weights @ profits
            bounds.append(weights @ constants - profit[targets.top(profit)].sum())
        return float(max(bounds))


class CapacityProblem(Problem[CapacityTargets]):
    """A siting is the MW that each site adds, and the sizing builds exactly those.

    The most profitable such siting fills the sites whose value, with the price of their target,
    covers their cost.
    """

    @cached_property
    def target(self) -> np.ndarray:
        """The name of each site's target."""
        return self.targets.names.to_numpy()[self.targets.region]

    def least_cost_eur(self, cut: Cut, siting: np.ndarray) -> float:
        value = self.sites.with_wakes(self.targets.selected(siting), cut.value)
        profit = value @ self.existing_mw + (value - self.capital_cost) @ siting
        return cut.constant_eur - float(profit)

    def network(self, siting: np.ndarray) -> pypsa.Network:
        chosen, planned_mw = self.targets.selected(siting), self.existing_mw + siting
        return with_plan(
            self.base, self.sites.only(chosen), self.target[chosen], planned_mw[chosen]
        )

    def relaxed_network(
        self, offered: np.ndarray, wake_sources: np.ndarray, charge: ArrayLike = 0.0
    ) -> pypsa.Network:
        targets = self.targets
        is_open = targets.open_mw > 0
        network = self._with_fixed_wakes(
            offered,
            wake_sources,
            p_nom_max=np.where(is_open[targets.region], self.potential_mw, self.existing_mw),
            capital_cost=self.capital_cost + charge,
        )
        total_mw = pd.Series(targets.by_target(self.existing_mw) + targets.open_mw, targets.names)
        add_target_rows(network, self.sites.table[offered], self.target[offered], total_mw[is_open])
        return network

    def lower_bound(self, cuts: Sequence[Cut]) -> float:
        targets, bounds = self.targets, []
        constants = np.array([cut.constant_eur - cut.value[0] @ self.existing_mw for cut in cuts])
        margins = np.array([cut.value[0] - self.capital_cost for cut in cuts])
        rooms = (targets.region == np.arange(len(targets.names))[:, None]) * self.room_mw
        for weights in _weights(constants, margins * self.room_mw, rooms, targets.open_mw, False):
            margin = weights @ margins
            bounds.append(weights @ constants - margin @ targets.fill(margin))
        return float(max(bounds))


AnyProblem = CostProblem | CapacityProblem


def _weights(
    constants: np.ndarray,
    profits: np.ndarray,
    sizes: np.ndarray,
    totals: np.ndarray,
    kept: np.ndarray | bool,
) -> list[np.ndarray]:
    """Weights of the cuts to try: each one alone, and the duals of minimising the highest cut.

    That is over shares of sites with `sizes @ shares == totals`, in which the `kept` are whole.
    """
    unit, alone = max(1.0, np.abs(profits).max()), list(np.eye(len(constants)))
    answer = linprog(
        c=np.append(np.zeros(profits.shape[1]), 1.0),
        A_ub=np.hstack([-profits / unit, -np.ones((len(constants), 1))]),
        b_ub=-constants / unit,
        A_eq=np.hstack([sizes, np.zeros((len(sizes), 1))]),
        b_eq=totals,
        bounds=[*((least, 1.0) for least in np.ones(profits.shape[1]) * kept), (None, None)],
    )
    if not answer.success:
        return alone
    weights = np.abs(answer.ineqlin.marginals)
    return [*alone, weights / weights.sum()]
