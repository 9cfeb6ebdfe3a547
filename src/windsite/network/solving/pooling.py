"""One dispatch variable for all generators of equal marginal cost at a bus.

The pool may deliver up to the sum of capacity x availability of its members. That is exact,
and it takes one variable and two rows per member out of every step.
"""

from __future__ import annotations

from collections.abc import Iterator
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
    """The member that stands in for all."""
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
    grows, is_slack = plain.p_nom_extendable.to_numpy(), (plain.control == "Slack").to_numpy()
    pools = []
    for group in plain.groupby(["bus", "marginal_cost"]).indices.values():
        if len(group) > 1:
            # The slack generator, or else the first, fixes the bus from which angles are measured.
            name, own = plain.index[group[is_slack[group].argmax()]], grows[group]
            pools.append(Pool(name, plain.index[group[~own]], plain.index[group[own]]))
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


def _availability(network: pypsa.Network, pools: list[Pool]) -> Iterator[np.ndarray]:
    """For each pool, its members' p_max_pu as (members, snapshots)."""
    series = network.generators_t["p_max_pu"].reindex(network.snapshots)
    varying, constant = series.to_numpy().T, network.generators.p_max_pu
    for pool in pools:
        members = pool.members
        column = series.columns.get_indexer(members)
        values = np.empty((len(members), len(series)))
        values[:] = constant.to_numpy()[constant.index.get_indexer(members), None]
        values[column >= 0] = varying[column[column >= 0]]
        yield values


def replace_members(work: pypsa.Network, pools: list[Pool]) -> None:
    """Keep one generator of each pool, and free it of its limits. `limit_pools` sets new ones."""
    if not pools:
        return
    kept, members = [pool.name for pool in pools], [name for pool in pools for name in pool.members]
    work.generators_t["p_max_pu"] = work.generators_t["p_max_pu"].drop(
        columns=members, errors="ignore"
    )
    work.remove("Generator", sorted(set(members) - set(kept)))
    for attribute, value in {"p_nom": np.inf, "p_max_pu": 1.0, "p_nom_extendable": False}.items():
        work.generators.loc[kept, attribute] = value


def limit_pools(work: pypsa.Network, network: pypsa.Network, pools: list[Pool]) -> float:
    """Add the members' capacities and limits to the model. Returns the cost of what exists."""
    if not pools:
        return 0.0
    model, existing_cost, capacity = work.model, 0.0, pd.Series(dtype=int)
    names = pd.Index([name for pool in pools for name in pool.extendable], name="name")
    if len(names):
        existing_cost = _add_capacities(work, network, names)
        capacity = model[CAPACITY].labels.to_series()
    # linopy pads all rows of a constraint to the longest, and each constraint has its price. So
    # pools of about one size share a constraint.
    by_size: dict[int, list[Pool]] = {}
    for pool in pools:
        by_size.setdefault(len(pool.extendable).bit_length() // 2, []).append(pool)
    for size, alike in by_size.items():
        dispatch = model["Generator-p"].labels.sel(name=[pool.name for pool in alike])
        dispatch = dispatch.transpose("name", "snapshot")
        shape = (*dispatch.shape, 1 + max(len(pool.extendable) for pool in alike))
        labels, factors = np.full(shape, -1, dispatch.dtype), np.zeros(shape)
        labels[..., 0], factors[..., 0], fixed = dispatch.to_numpy(), 1.0, np.empty(dispatch.shape)
        for row, (pool, available) in enumerate(
            zip(alike, _availability(network, alike), strict=True)
        ):
            terms = np.s_[row, :, 1 : 1 + len(pool.extendable)]
            labels[terms], factors[terms] = (
                capacity[pool.extendable],
                -available[len(pool.fixed) :].T,
            )
            fixed[row] = (
                network.generators.p_nom[pool.fixed].to_numpy() @ available[: len(pool.fixed)]
            )
        dims = (*dispatch.dims, "_term")
        data = xr.Dataset({"coeffs": (dims, factors), "vars": (dims, labels)}, dispatch.coords)
        limit = dispatch.copy(data=fixed)
        model.add_constraints(LinearExpression(data, model), "<=", limit, name=f"pool_{size}")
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
    capacity, dispatch = network.generators.p_nom.copy(), []
    if CAPACITY in work.model.variables:
        capacity.update(work.model[CAPACITY].solution.to_series())
    for pool, available in zip(pools, _availability(network, pools), strict=True):
        available *= capacity[pool.members].to_numpy()[:, None]
        total, used = available.sum(axis=0), work.generators_t["p"][pool.name].to_numpy()
        available *= np.divide(used, total, out=np.zeros_like(total), where=total > 0).clip(0, 1)
        dispatch.append(available)
    members = pd.Index([name for pool in pools for name in pool.members], name="name")
    return capacity[members], pd.DataFrame(np.concatenate(dispatch).T, network.snapshots, members)
