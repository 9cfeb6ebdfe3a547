"""Constraints on capacities that PyPSA cannot store, such as reserve margins, ties and targets.

Each is a `CapacityRow` in `network.meta`, so it is saved with the network and holds in every solve.
A tie is a row that fixes the ratio of two capacities, such as those of a charger and a discharger.
"""

from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from linopy import LinearExpression, Model
from pypsa.descriptors import nominal_attrs

from windsite.errors import InfeasibleError, InputError

CAPACITY_ROWS_KEY = "windsite_capacity_rows"
"""Where `network.meta` keeps the rows."""
CAPACITY_ROWS = "capacity_rows"
"""The name of the linopy constraint that holds them."""
CONSTANT_ROW_TOLERANCE = 1e-6


@dataclass(frozen=True)
class CapacityRow:
    """sum(coefficient x total capacity) <sense> rhs. Fixed assets count with their rating."""

    name: str
    terms: dict[str, dict[str, float]]
    """Coefficients by component ("Generator", "Link", ...), then by asset name."""
    sense: Literal["<=", ">=", "=="]
    rhs: float
    dual: float | None = None
    """After a solve: the change of the objective per unit of `rhs`."""


def capacity_rows(network: pypsa.Network) -> list[CapacityRow]:
    return [CapacityRow(**row) for row in network.meta.get(CAPACITY_ROWS_KEY, [])]


def set_capacity_rows(network: pypsa.Network, rows: list[CapacityRow]) -> None:
    network.meta = {**network.meta, CAPACITY_ROWS_KEY: [asdict(row) for row in rows]}


def add_constraints(network: pypsa.Network, snapshots: pd.Index | None = None) -> None:
    """Add the constraints that windsite saved with a network to its linopy model.

    They are the reserve margins, the ties between capacities and the targets. Plain PyPSA does not
    know them, and `windsite.sizing.solve` applies them by itself. To solve a saved network in
    PyPSA as windsite did, call `n.optimize(extra_functionality=add_constraints)`.

    Args:
        network: A network that windsite wrote, whose `model` has been created.
        snapshots: Not used, since the constraints are on capacities. PyPSA passes it.
    """
    if network._model is None:
        raise InputError(
            "The network has no model yet. Call n.optimize.create_model() first, or pass "
            "add_constraints to n.optimize() as extra_functionality."
        )
    if CAPACITY_ROWS not in network.model.constraints:
        add_capacity_rows(network.model, network)


def add_capacity_rows(model: Model, network: pypsa.Network, pooled: str = "") -> None:
    """Add the rows that have an extendable asset, indexed by their position in the list.

    `pooled` names a further variable that holds capacities of generators.
    """
    rows = capacity_rows(network)
    if not rows:
        return
    if network.has_scenarios:
        raise InputError("Capacity rows cannot be used in a network with scenarios.")
    ratings = [(kind, f"{kind}-{rating}") for kind, rating in nominal_attrs.items()]
    labels = {
        (component, asset): label
        for component, name in [*ratings, ("Generator", pooled)]
        if name in model.variables
        for asset, label in model[name].labels.to_series().items()
    }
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
    if excess > CONSTANT_ROW_TOLERANCE * max(abs(total), abs(row.rhs), 1.0):
        raise InfeasibleError(
            f"Capacity row {row.name!r} needs {row.sense} {row.rhs:g}, but its assets are fixed "
            f"and add up to {total:g}. Make one extendable or drop the row."
        )


def _expression(
    model: Model, rows: list[dict[int, float]], coords: dict[str, list[int]]
) -> LinearExpression:
    shape = (len(rows), max(map(len, rows)))
    labels, factors = np.full(shape, -1), np.zeros(shape)
    for position, row in enumerate(rows):
        labels[position, : len(row)] = list(row)
        factors[position, : len(row)] = list(row.values())
    dims = (*coords, "_term")
    terms = xr.Dataset({"coeffs": (dims, factors), "vars": (dims, labels)}, coords)
    return LinearExpression(terms, model)
