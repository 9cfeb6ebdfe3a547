"""Carry a solved model's results into the user's network."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from windsite.network.constraints import CAPACITY_ROWS, capacity_rows, set_capacity_rows
from windsite.network.solving.model import BuiltModel
from windsite.network.solving.pooling import split_pools

if TYPE_CHECKING:
    import linopy
    import pypsa


def free_rows(work: pypsa.Network) -> set[str]:
    """Delete the constraints' terms, which are most of the model, once they have been read.

    Those whose duals have no place in the network go altogether. Returns their names.
    """
    constraints, unpriced = work.model.constraints, set()
    for name, family in list(constraints.items()):
        component, _, rest = name.partition("-")
        has_place = component in work.all_components and (
            component == "GlobalConstraint"
            or rest.endswith("nodal_balance")
            or f"mu_{rest.rpartition('-')[2]}" in work.components[component].static
        )
        if not has_place and name != CAPACITY_ROWS:
            constraints.remove(name)
            unpriced.add(name)
        elif rest.endswith("nodal_balance"):
            family._data = family.data.isel(_term=[0])  # type: ignore[attr-defined]
    return unpriced


def write_back(
    built: BuiltModel, network: pypsa.Network, objective: float, all_duals: bool
) -> None:
    """Let PyPSA fill in the pooled copy, then take over its outputs."""
    work = built.work
    for component in work.components:
        _clear_series(component)
    work.optimize.assign_solution()
    work.optimize.assign_duals(all_duals)
    _post_process(work)
    if built.pools:
        capacity, dispatch = split_pools(work, network, built.pools)
    # A user's function may list its own constraints there, as PyPSA-Eur's do.
    added = work.global_constraints.drop(network.global_constraints.index, errors="ignore")
    if len(added):
        network.c.global_constraints.static = pd.concat([network.global_constraints, added])
    for component in work.components:
        if component.name != "SubNetwork":
            _copy_outputs(component, network.components[component.name])
    if built.pools:
        network.generators.loc[capacity.index, "p_nom_opt"] = capacity
        own = network.generators_t["p"].drop(columns=dispatch.columns, errors="ignore")
        joined = pd.concat([own, dispatch], axis=1)
        network.generators_t["p"] = joined.reindex(columns=network.generators.index)
    _write_capacity_duals(work.model, network)
    network._multi_invest = work._multi_invest
    network._objective = objective
    network._objective_constant = built.existing_cost


def _post_process(work: pypsa.Network) -> None:
    if work.lines.empty and work.transformers.empty and not work.has_scenarios:
        # PyPSA would take a second to make each bus a sub-network, and find angles of zero.
        work.c.sub_networks.static = pd.DataFrame({"carrier": ["none"]})  # not empty
        work.buses_t["v_ang"] = pd.DataFrame(0.0, work.snapshots, work.buses.index)
    work.optimize.post_processing()


def _outputs(component: pypsa.Components) -> pd.Index:
    defaults = component.defaults
    return defaults.index[defaults["status"] == "Output"]


def _clear_series(component: pypsa.Components) -> None:
    """Results of an earlier solve must not show through."""
    for attribute in _outputs(component).intersection(list(component.dynamic)):
        component.dynamic[attribute] = component.dynamic[attribute].iloc[:, :0]


def _copy_outputs(source: pypsa.Components, target: pypsa.Components) -> None:
    outputs = _outputs(source)
    shared = source.static.index.intersection(target.static.index)
    for attribute in outputs.intersection(source.static.columns):
        if attribute.endswith("_opt") or attribute == "mu":
            target.static.loc[shared, attribute] = source.static.loc[shared, attribute]
    inputs = source.defaults.index.difference(outputs)
    for attribute, frame in source.dynamic.items():
        if attribute not in inputs:
            target.dynamic[attribute] = frame.loc[:, frame.columns.isin(shared)]


def _write_capacity_duals(model: linopy.Model, network: pypsa.Network) -> None:
    rows = capacity_rows(network)
    if not rows:
        return
    duals = {}
    if CAPACITY_ROWS in model.constraints and "dual" in model.constraints[CAPACITY_ROWS].data:
        duals = model.constraints[CAPACITY_ROWS].dual.to_series().to_dict()
    # A row of fixed assets only is not in the model, and binds nothing.
    priced = [replace(row, dual=float(duals.get(place, 0.0))) for place, row in enumerate(rows)]
    set_capacity_rows(network, priced if model.type != "MILP" else _unpriced(rows))


def _unpriced(rows: list) -> list:
    return [replace(row, dual=None) for row in rows]
