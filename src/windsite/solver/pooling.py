"""One dispatch variable for all generators of equal marginal cost at a bus.

The pool may deliver up to the sum of capacity x availability of its members. That is exact,
and it takes one variable and two rows per wind site out of every step.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

if TYPE_CHECKING:
    import pypsa

CAPACITY = "pooled_p_nom"
"""The linopy variable that holds the capacities of extendable members."""

# A generator that departs from the default in any of these needs a variable of its own.
_MUST_BE_DEFAULT = (
    *("active", "committable", "maintainable", "sign", "p_nom_mod", "p_nom_set", "p_set"),
    *("p_min_pu", "e_sum_min", "e_sum_max", "marginal_cost_quadratic"),
    *("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down"),
)


@dataclass(frozen=True)
class Pool:
    name: str
    bus: str
    marginal_cost: float
    fixed: pd.Index
    extendable: pd.Index

    @property
    def members(self) -> pd.Index:
        return self.fixed.append(self.extendable)


def find_pools(network: pypsa.Network) -> list[Pool]:
    generators = network.generators
    if generators.empty or not _allows_pooling(network):
        return []
    plain = generators[_is_plain(network) & ~_is_in_global_constraint(network)]
    pools = []
    for (bus, cost), group in plain.groupby(["bus", "marginal_cost"]):
        name = f"pool of {group.index[0]}"
        if len(group) > 1 and name not in generators.index:
            grows = group.p_nom_extendable.to_numpy()
            pools.append(Pool(name, bus, cost, group.index[~grows], group.index[grows]))
    return pools


def _allows_pooling(network: pypsa.Network) -> bool:
    curves = any(map(network.c.generators.has_piecewise, ("marginal_cost", "capital_cost")))
    bus_limits = network.buses.columns.str.startswith(("nom_min_", "nom_max_")).any()
    return not (network.has_scenarios or network.has_periods or curves or bus_limits)


def _is_plain(network: pypsa.Network) -> pd.Series:
    generators, series = network.generators, network.generators_t
    defaults = network.c.generators.defaults["default"]
    plain = np.isfinite(generators.p_nom) & (generators.p_nom >= 0) & (generators.p_nom_min >= 0)
    for attribute in _MUST_BE_DEFAULT:
        column, default = generators[attribute], defaults[attribute]
        plain &= column.isna() if pd.isna(default) else column == default
    for attribute in (*_MUST_BE_DEFAULT, "marginal_cost"):
        if attribute in series:
            plain &= ~generators.index.isin(series[attribute].columns)
    return plain & (series["p_max_pu"].min().reindex(plain.index).fillna(generators.p_max_pu) >= 0)


def _is_in_global_constraint(network: pypsa.Network) -> pd.Series:
    carriers: set[str] = set()
    for limit in network.global_constraints.itertuples():
        if limit.type == "primary_energy":
            carriers.update(network.carriers.index[network.carriers[limit.carrier_attribute] != 0])
        else:
            carriers.add(limit.carrier_attribute)
    return network.generators.carrier.isin(carriers)


def _availability(network: pypsa.Network, names: pd.Index) -> np.ndarray:
    """p_max_pu as (snapshots, names)."""
    series = network.generators_t["p_max_pu"]
    values = np.empty((len(network.snapshots), len(names)))
    values[:] = network.generators.p_max_pu[names].to_numpy()
    varies = names.isin(series.columns)
    values[:, varies] = series[names[varies]].reindex(network.snapshots).to_numpy()
    return values


def replace_members(work: pypsa.Network, pools: list[Pool]) -> None:
    """Swap the members for one unlimited generator per pool. `limit_pools` sets the limits."""
    if not pools:
        return
    work.remove("Generator", [name for pool in pools for name in pool.members])
    work.add(
        "Generator",
        [pool.name for pool in pools],
        bus=[pool.bus for pool in pools],
        marginal_cost=[pool.marginal_cost for pool in pools],
        p_nom=np.inf,
    )


def limit_pools(work: pypsa.Network, network: pypsa.Network, pools: list[Pool]) -> float:
    """Add the members' capacities and limits to the model. Returns the cost of what exists."""
    model = work.model
    names = pd.Index([name for pool in pools for name in pool.extendable], name="name")
    existing_cost = _add_capacities(work, network, names) if len(names) else 0.0
    # One constraint per pool: a joint one would pad every pool to the size of the largest.
    for number, pool in enumerate(pools):
        dispatch = model["Generator-p"].labels.sel(name=pool.name, drop=True)
        labels = dispatch.to_numpy()[:, None]
        if len(pool.extendable):
            capacities = model[CAPACITY].labels.sel(name=pool.extendable).to_numpy()
            labels = np.hstack([labels, np.tile(capacities, (len(labels), 1))])
        factors = np.hstack([np.ones((len(labels), 1)), -_availability(network, pool.extendable)])
        dims = ("snapshot", "_term")
        terms = xr.Dataset({"coeffs": (dims, factors), "vars": (dims, labels)}, dispatch.coords)
        fixed = _availability(network, pool.fixed) @ network.generators.p_nom[pool.fixed].to_numpy()
        model.add_constraints(
            LinearExpression(terms, model), "<=", dispatch.copy(data=fixed), name=f"pool_{number}"
        )
    return existing_cost


def _add_capacities(work: pypsa.Network, network: pypsa.Network, names: pd.Index) -> float:
    members = network.generators.loc[names].rename_axis("name")
    capacity = work.model.add_variables(members.p_nom_min, members.p_nom_max, name=CAPACITY)
    cost = network.c.generators.periodized_cost.sel(name=names)
    work.model.objective = work.model.objective.expression + (capacity * cost).sum()
    return float(cost.to_numpy() @ members.p_nom.to_numpy())


def split_pools(
    work: pypsa.Network, network: pypsa.Network, pools: list[Pool]
) -> tuple[pd.Series, pd.DataFrame]:
    """The members' capacities, and their dispatch in proportion to what each could deliver."""
    capacities, dispatch = [], []
    for pool in pools:
        capacity = network.generators.p_nom[pool.members].copy()
        if len(pool.extendable):
            built = work.model[CAPACITY].solution.sel(name=pool.extendable)
            capacity[pool.extendable] = built.to_numpy()
        available = _availability(network, pool.members) * capacity.to_numpy()
        total = available.sum(axis=1)
        used = work.generators_t["p"][pool.name].to_numpy()
        share = np.divide(used, total, out=np.zeros_like(total), where=total > 0).clip(0, 1)
        capacities.append(capacity)
        dispatch.append(pd.DataFrame(available * share[:, None], network.snapshots, pool.members))
    return pd.concat(capacities), pd.concat(dispatch, axis=1)
