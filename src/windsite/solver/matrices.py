"""Between a linopy model and plain arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from linopy.constants import Result, Solution, Status
from scipy import sparse

from windsite.errors import InputError
from windsite.solver.program import NO_STEP, Answer, LinearProgram

if TYPE_CHECKING:
    import linopy
    import pandas as pd


def why_not_linear(model: linopy.Model) -> str | None:
    """What keeps the model from being a plain linear program, if anything does."""
    if model.is_quadratic:
        return "the objective is quadratic"
    if model.type != "LP" or len(model.variables.sos):
        return "the model has integer variables"
    if model.objective.sense != "min":
        return "the objective is maximised"
    return None


def read_program(model: linopy.Model, existing_cost: float) -> LinearProgram:
    """The model's linear part, with the snapshot of every row and column."""
    arrays = model.matrices
    matrix = sparse.csr_array((0, len(arrays.vlabels)) if arrays.A is None else arrays.A)
    if not all(np.isfinite(part).all() for part in (matrix.data, arrays.c)):
        raise InputError(
            "The model has a cost or coefficient that is not finite. "
            "Look for an infinite cost or an efficiency of zero."
        )
    snapshots = model.parameters["snapshots"].to_index()
    return LinearProgram(
        cost=arrays.c,
        offset=-existing_cost,
        matrix=matrix,
        row_lower=np.where(arrays.sense == "<", -np.inf, arrays.b),
        row_upper=np.where(arrays.sense == ">", np.inf, arrays.b),
        lower=arrays.lb,
        upper=arrays.ub,
        row_step=_steps(model.constraints, model._cCounter, snapshots)[arrays.clabels],
        column_step=_steps(model.variables, model._xCounter, snapshots)[arrays.vlabels],
    )


def _steps(
    families: linopy.Variables | linopy.Constraints, count: int, snapshots: pd.Index
) -> np.ndarray:
    """The position of each label's snapshot."""
    steps = np.full(count + 1, NO_STEP, dtype=np.int32)  # masked labels, -1, land in the spare
    for _, family in families.items():
        labels = family.labels
        if "snapshot" in labels.dims:
            position = snapshots.get_indexer(labels.indexes["snapshot"])
            steps[labels.transpose(..., "snapshot").to_numpy()] = position
    return steps


def assign_answer(model: linopy.Model, answer: Answer, objective: float) -> None:
    """Store the answer in the model, as linopy does after a solve of its own."""
    values, duals = np.full(model._xCounter, np.nan), np.full(model._cCounter, np.nan)
    values[model.variables.label_index.vlabels] = answer.values
    duals[model.constraints.label_index.clabels] = answer.duals
    status = Status.from_termination_condition("optimal")
    model.assign_result(Result(status, Solution(values, duals, objective), None, answer.solver))
