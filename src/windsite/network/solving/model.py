"""Build the linopy model of a network, on a copy, so that a failed solve leaves no trace."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression
from pypsa.descriptors import nominal_attrs

from windsite.errors import InfeasibleError, InputError
from windsite.network.constraints import CapacityRow, capacity_rows
from windsite.network.solving import pooling
from windsite_solver.linear.program import TOLERANCE

if TYPE_CHECKING:
    import linopy
    import pypsa

ExtraFunctionality = Callable[["pypsa.Network", pd.Index], None]
CAPACITY_ROWS = "capacity_rows"
_STRICT_CHECKS = [
    *("unknown_buses", "time_series", "nans_for_component_default_attrs"),
    *("dispatch_delays", "maintenance", "phase_shift_bounds"),
]


@dataclass(frozen=True)
class BuiltModel:
    work: pypsa.Network
    """The pooled copy of the network, which owns the linopy model."""
    pools: list[pooling.Pool]
    existing_cost: float
    """The capital cost of the `p_nom` of extendable assets, which the objective leaves out."""


def build_model(
    network: pypsa.Network,
    pools: list[pooling.Pool],
    extra_functionality: ExtraFunctionality | None = None,
    **model_options: Any,
) -> BuiltModel:
    """`model_options` go to PyPSA's `create_model`."""
    # The memo keeps a model from an earlier solve out of the copy.
    work = copy.deepcopy(network, {id(network._model): None})
    _fill_unused_ports(work)
    try:
        work.consistency_check(strict=_STRICT_CHECKS)
    except ValueError as error:
        raise InputError(f"The network cannot be solved: {error} Mend it and retry.") from error
    pooling.replace_members(work, pools)
    _create_model(work, pools, model_options)
    existing_cost = _take_objective_constant(work) + pooling.limit_pools(work, network, pools)
    _add_capacity_rows(work.model, network)
    if extra_functionality:
        # The function may well reach for the user's own network, and not for its argument.
        before, network._model = network._model, work.model
        try:
            extra_functionality(work, work.optimize._window.model_index)
        finally:
            network._model = before
    return BuiltModel(work, pools, existing_cost)


def _fill_unused_ports(work: pypsa.Network) -> None:
    """Where only some links have a further bus, PyPSA leaves NaN in that port on the others."""
    for component in (work.c.links, work.c.processes):
        assets, defaults = component.static, component.defaults["default"]
        for port in component.additional_ports:
            unused = assets[f"bus{port}"].fillna("") == ""
            for attribute in assets.columns.intersection(defaults.index):
                if re.fullmatch(rf"\D+{port}", attribute):
                    assets.loc[unused & assets[attribute].isna(), attribute] = defaults[attribute]


def _create_model(work: pypsa.Network, pools: list[pooling.Pool], options: dict[str, Any]) -> None:
    try:
        work.optimize.create_model(
            multi_investment_periods=work.has_periods,
            consistency_check=False,
            include_objective_constant=True,
            **options,
        )
    except ValueError as error:
        if "Objective function could not be created" in str(error) and pools:
            # That is PyPSA's last step, and the pools' capacities may yet bring costs.
            work.model.objective = 0 * work.model["Generator-p"].isel(snapshot=0, name=0)
        elif "Empty LHS" in str(error):
            raise InfeasibleError(_unserved(work)) from error
        else:
            raise InputError(f"PyPSA cannot build a model of this network: {error}") from error


def _unserved(work: pypsa.Network) -> str:
    joined = set()
    for name in nominal_attrs:
        assets = work.components[name].static
        joined |= set(assets[assets["active"]].filter(regex=r"^bus\d*$").to_numpy().flat)
    buses = ", ".join(map(repr, sorted(set(work.loads["bus"]) - joined))) or "in some period"
    return f"The model is infeasible. A bus has load and nothing to serve it: {buses}."


def _take_objective_constant(work: pypsa.Network) -> float:
    """PyPSA carries the constant as a fixed variable, whose size upsets solvers. Zero it."""
    if "objective_constant" in work.model.variables:
        constant = work.model["objective_constant"]
        constant.data["lower"] = constant.data["upper"] = xr.zeros_like(constant.lower)
    return float(work.objective_constant or 0.0)


def _add_capacity_rows(model: linopy.Model, network: pypsa.Network) -> None:
    """Add the rows that have an extendable asset, indexed by their position in the list."""
    rows = capacity_rows(network)
    if not rows:
        return
    if network.has_scenarios:
        raise InputError("Capacity rows cannot be used in a network with scenarios.")
    labels = _capacity_labels(model)
    terms, senses, limits = {}, [], []
    for position, row in enumerate(rows):
        variable, constant = _split_terms(row, network, labels)
        if variable:
            terms[position] = variable
            senses.append("=" if row.sense == "==" else row.sense)
            limits.append(row.rhs - constant)
        else:
            _check_constant_row(row, constant)
    if terms:
        coords = {"capacity_row": list(terms)}
        model.add_constraints(
            _expression(model, list(terms.values()), coords),
            xr.DataArray(senses, coords),
            xr.DataArray(limits, coords),
            name=CAPACITY_ROWS,
        )


def _capacity_labels(model: linopy.Model) -> dict[tuple[str, str], int]:
    variables = [
        (component, f"{component}-{rating}") for component, rating in nominal_attrs.items()
    ]
    return {
        (component, asset): label
        for component, name in [*variables, ("Generator", pooling.CAPACITY)]
        if name in model.variables
        for asset, label in model[name].labels.to_series().items()
    }


def _split_terms(
    row: CapacityRow, network: pypsa.Network, labels: dict[tuple[str, str], int]
) -> tuple[dict[int, float], float]:
    """Coefficients by variable label, and the sum over the fixed assets."""
    if row.sense not in ("<=", ">=", "==") or not np.isfinite(row.rhs):
        raise InputError(f"Capacity row {row.name!r} needs <=, >= or == and a finite limit.")
    variable, constant = {}, 0.0
    for component, factors in row.terms.items():
        assets = network.components[component].static if component in nominal_attrs else None
        for asset, factor in factors.items():
            place = f"Capacity row {row.name!r}, {component} {asset!r}"
            if assets is None or asset not in assets.index:
                raise InputError(f"{place}: the network has no such asset. Remove the term.")
            if not np.isfinite(factor):
                raise InputError(f"{place}: the coefficient is {factor}. Give a finite one.")
            if (component, asset) in labels:
                variable[labels[component, asset]] = factor
            elif factor and assets.at[asset, "active"]:
                constant += factor * assets.at[asset, nominal_attrs[component]]
    return {label: factor for label, factor in variable.items() if factor}, constant


def _check_constant_row(row: CapacityRow, total: float) -> None:
    excess = {"<=": total - row.rhs, ">=": row.rhs - total, "==": abs(total - row.rhs)}[row.sense]
    if excess > TOLERANCE * max(abs(total), abs(row.rhs), 1.0):
        raise InfeasibleError(
            f"Capacity row {row.name!r} needs {row.sense} {row.rhs:g}, but its assets are fixed "
            f"and add up to {total:g}. Make one extendable or drop the row."
        )


def _expression(
    model: linopy.Model, rows: list[dict[int, float]], coords: dict[str, list[int]]
) -> LinearExpression:
    shape = (len(rows), max(map(len, rows)))
    labels, factors = np.full(shape, -1), np.zeros(shape)
    for position, row in enumerate(rows):
        labels[position, : len(row)] = list(row)
        factors[position, : len(row)] = list(row.values())
    dims = (*coords, "_term")
    terms = xr.Dataset({"coeffs": (dims, factors), "vars": (dims, labels)}, coords)
    return LinearExpression(terms, model)
