"""COST's problem: the networks that it solves, and what each solve says about every other siting.

At a solve's nodal prices and reserve prices, each candidate would make some profit. By weak
duality, any siting costs at least a constant less the profits of its sites. That lower limit is a
`Cut`. It holds whichever sites the solved network had.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from windsite.errors import InputError
from windsite.network.constraints import CapacityRow, capacity_rows, set_capacity_rows
from windsite.network.sites import (
    SiteGenerators,
    built_mw,
    generator_names,
    value_eur_per_mw,
    with_sites,
)
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.sites.wakes import Wakes
from windsite.siting.arguments import as_finite
from windsite.siting.targets import Targets

PRICE_TOLERANCE = 1e-6
"""Share of the cost that a cut gives away, on top of the solver's gap, for inexact prices."""


class Cut(NamedTuple):
    """cost(siting) >= constant_eur - the profit of its sites, in their wakes, at these values."""

    constant_eur: float
    value: np.ndarray
    """What a MW earns, in EUR, by (deficit, site). It never rises with the deficit."""


@dataclass(frozen=True, eq=False)
class CostProblem:
    """A base network, the candidates as its generators, and the targets. Arrays are by site."""

    base: pypsa.Network
    sites: SiteGenerators
    targets: Targets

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
        return self.sites.table["legacy_mw"].to_numpy(float)

    @cached_property
    def room_mw(self) -> np.ndarray:
        return self.potential_mw - self.existing_mw

    @cached_property
    def capital_cost(self) -> np.ndarray:
        return self.sites.table["capital_cost"].to_numpy(float)

    @property
    def wakes(self) -> Wakes:
        assert self.sites.wakes is not None
        return self.sites.wakes

    def profit_eur(self, value_per_mw: np.ndarray) -> np.ndarray:
        """With each site filled where that pays."""
        gain = np.maximum(value_per_mw - self.capital_cost, 0)
        return value_per_mw * self.existing_mw + gain * self.room_mw

    def profits_without_wakes(self, cuts: Sequence[Cut]) -> np.ndarray:
        """EUR by (cut, site)."""
        return np.array([self.profit_eur(cut.value[0]) for cut in cuts])

    def least_cost_eur(self, cut: Cut, selected: np.ndarray) -> float:
        value = self.sites.with_wakes(selected, cut.value)
        return cut.constant_eur - float(self.profit_eur(value)[selected].sum())

    def cut_from(self, network: pypsa.Network, wake_sources: np.ndarray) -> Cut:
        """The cut of a solved network, whose sites had the wakes of `wake_sources`."""
        by_deficit = value_eur_per_mw(network, self.sites)
        value = self.sites.with_wakes(wake_sources, by_deficit)
        places = generator_names(self.sites.table).get_indexer(network.generators.index)
        built = network.generators[places >= 0]
        revenue = (value[places[places >= 0]] * built["p_nom_opt"]).sum()
        outlay = (built["capital_cost"] * (built["p_nom_opt"] - built["p_nom"])).sum()
        result = network.meta[SOLVE_RESULT_KEY]
        error = abs(result["gap"]) + PRICE_TOLERANCE + (result["dual_residual"] or 0.0)
        margin = error * max(abs(result["objective"]), revenue)
        return Cut(float(result["objective"] + revenue - outlay - margin), by_deficit)

    def network(self, selected: np.ndarray) -> pypsa.Network:
        """The model that every scheme is judged with."""
        return with_sites(self.base, self.sites.only(selected))

    def relaxed_network(
        self, offered: np.ndarray, wake_sources: np.ndarray, charge: ArrayLike = 0.0
    ) -> pypsa.Network:
        """The same model, in which a site counts by the share of its potential that is built.

        The wakes are those of `wake_sources`, and a MW costs `charge` more.
        """
        # A farm on a site that may be left out comes only with the site. It lowers the price.
        legacy = self.targets.legacy
        new_share = np.where(legacy, 1.0, 1 - self.existing_mw / self.potential_mw)
        table = self.sites.table.assign(
            legacy_mw=self.existing_mw * legacy, capital_cost=self.capital_cost * new_share + charge
        )
        output = self.sites.with_wakes(wake_sources)
        network = with_sites(self.base, SiteGenerators(table, output[None]).only(offered))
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

    def built_shares(self, network: pypsa.Network) -> np.ndarray:
        """Per candidate, the share of its potential that a solved network builds."""
        built = np.nan_to_num(built_mw(network, self.sites.table))
        return (built / self.potential_mw).clip(0.0, 1.0)


def lower_bound(problem: CostProblem, cuts: Sequence[Cut]) -> float:
    """The best bound that any weighted mean of the cuts gives for all sitings, without wakes."""
    constants = np.array([cut.constant_eur for cut in cuts])
    profits = problem.profits_without_wakes(cuts)
    bounds = []
    for weights in [*np.eye(len(cuts)), *_best_weights(problem, constants, profits)]:
        profit = weights @ profits
        bounds.append(weights @ constants - profit[problem.targets.top(profit)].sum())
    return float(max(bounds))


def _best_weights(
    problem: CostProblem, constants: np.ndarray, profits: np.ndarray
) -> list[np.ndarray]:
    """The duals of: minimise the highest cut over fractional sitings. Only a proposal."""
    unit = max(1.0, profits.max())
    membership = problem.targets.region == np.arange(len(problem.targets.counts))[:, None]
    answer = linprog(
        c=np.append(np.zeros(profits.shape[1]), 1.0),
        A_ub=np.hstack([-profits / unit, -np.ones((len(constants), 1))]),
        b_ub=-constants / unit,
        A_eq=np.hstack([membership, np.zeros((len(membership), 1))]),
        b_eq=problem.targets.counts,
        bounds=[*((float(kept), 1.0) for kept in problem.targets.legacy), (None, None)],
    )
    if not answer.success:
        return []
    weights = np.abs(answer.ineqlin.marginals)
    return [weights / weights.sum()]
