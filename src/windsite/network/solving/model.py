"""Build the linopy model of a network, on a copy, so that a failed solve leaves no trace."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr
from pypsa.descriptors import nominal_attrs

from windsite.errors import InfeasibleError, InputError
from windsite.network.constraints import add_capacity_rows
from windsite.network.solving import pooling

if TYPE_CHECKING:
    import pypsa

ExtraFunctionality = Callable[["pypsa.Network", pd.Index], None]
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
    add_capacity_rows(work.model, network, pooling.CAPACITY)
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
