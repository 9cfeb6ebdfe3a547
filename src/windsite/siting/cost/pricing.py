"""What one solved network says about the cost of every other siting.

At a solve's nodal prices and reserve prices each candidate would make some profit. By weak
duality, any siting costs at least a constant less the profits of its sites. That linear lower
limit is a `Cut`. It holds whichever sites the solved network had.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pypsa
from scipy.optimize import linprog

from windsite.network.sites import Sites, offshore_names
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.network.values import value_eur_per_mw
from windsite.siting.cost.task import CostTask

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
