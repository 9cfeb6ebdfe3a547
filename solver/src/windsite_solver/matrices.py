"""Between a linopy model and plain arrays."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from linopy.constants import Result, Solution, Status
from scipy import sparse

from windsite_solver.program import NO_STEP, Answer, InputError, LinearProgram

if TYPE_CHECKING:
    import linopy


def why_not_linear(model: linopy.Model) -> str | None:
    """What keeps the model from being a plain linear program, if anything does."""
    if model.is_quadratic:
        return "the objective is quadratic"
    if model.type != "LP" or len(model.variables.sos):
        return "the model has integer variables"
    if model.objective.sense != "min":
        return "the objective is maximised"
    return None


@dataclass(frozen=True)
class _Family:
    name: str
    start: int
    indexes: dict[Hashable, pd.Index]


@dataclass(frozen=True)
class Labels:
    """Tells the rows, or the columns, of a program by what linopy calls them."""

    families: list[_Family]
    used: np.ndarray
    """The label of each."""
    steps: np.ndarray
    time: str
    snapshots: pd.Index

    def _family_of(self, labels: np.ndarray) -> np.ndarray:
        return np.searchsorted([family.start for family in self.families], labels, "right") - 1

    def of_families(self, is_wanted: Callable[[str], bool]) -> np.ndarray:
        matches = np.array([is_wanted(family.name) for family in self.families], dtype=bool)
        return matches[self._family_of(self.used)]

    def only(self, keep: np.ndarray) -> Labels:
        return replace(self, used=self.used[keep], steps=self.steps[keep])

    def describe(self, positions: np.ndarray) -> pd.DataFrame:
        """The `place`, `step` and `snapshot` of each."""
        labels, steps = self.used[positions], self.steps[positions]
        owner, places = self._family_of(labels), np.empty(len(labels), dtype=object)
        for number in np.unique(owner):
            family, own = self.families[number], owner == number
            places[own] = "bus" if family.name.endswith("nodal_balance") else family.name
            shape = [len(index) for index in family.indexes.values()]
            along = np.unravel_index(labels[own] - family.start, shape) if shape else ()
            for (name, index), at in zip(family.indexes.items(), along, strict=True):
                if name != self.time:
                    places[own] += np.array([f" {str(key)!r}" for key in index], dtype=object)[at]
        levels = self.snapshots.to_frame().itertuples(index=False)
        times = np.array([*(" ".join(map(str, key)) for key in levels), None], dtype=object)[steps]
        return pd.DataFrame({"place": places, "step": steps, "snapshot": times})


@dataclass(frozen=True)
class Names:
    rows: Labels
    columns: Labels


def read_program(
    model: linopy.Model, existing_cost: float, time: str = "snapshot"
) -> tuple[LinearProgram, Names]:
    """The model's linear part, with each row's and column's place along `time`."""
    arrays = model.matrices
    matrix = sparse.csr_array((0, len(arrays.vlabels)) if arrays.A is None else arrays.A)
    if not matrix.data.all():  # presolve divides by entries, and counts them
        matrix = matrix.copy()
        matrix.eliminate_zeros()
    if not all(np.isfinite(part).all() for part in (matrix.data, arrays.c)):
        raise InputError(
            "The model has a cost or coefficient that is not finite. "
            "Look for an infinite cost or an efficiency of zero."
        )
    snapshots = _time_index(model, time)
    rows, row_kind = _places(model.constraints, model._cCounter, time, snapshots, arrays.clabels)
    columns, column_kind = _places(
        model.variables, model._xCounter, time, snapshots, arrays.vlabels
    )
    program = LinearProgram(
        cost=arrays.c,
        offset=-existing_cost * getattr(model.objective, "scaling", 1.0),
        matrix=matrix,
        row_lower=np.where(arrays.sense == "<", -np.inf, arrays.b),
        row_upper=np.where(arrays.sense == ">", np.inf, arrays.b),
        lower=arrays.lb,
        upper=arrays.ub,
        row_step=rows.steps,
        column_step=columns.steps,
        row_kind=row_kind,
        column_kind=column_kind,
    )
    return program, Names(rows, columns)


def _time_index(model: linopy.Model, time: str) -> pd.Index:
    """The longest that any variable has."""
    found = [
        own.labels.get_index(time) for own in model.variables.data.values() if time in own.dims
    ]
    return max(found, key=len, default=pd.Index([]))


def _places(
    families: linopy.Variables | linopy.Constraints,
    count: int,
    time: str,
    snapshots: pd.Index,
    used: np.ndarray,
) -> tuple[Labels, np.ndarray]:
    """The labels in `used`, and the kind of each."""
    steps = np.full(count + 1, NO_STEP, dtype=np.int32)  # masked labels, -1, land in the spare
    kinds, known, listed = np.zeros(count + 1, dtype=np.int32), 0, []
    for name, family in families.items():
        labels = family.labels
        if not labels.size:
            continue
        listed.append(
            _Family(name, family.range[0], {dim: labels.get_index(dim) for dim in labels.dims})
        )
        if time in labels.dims:
            position = snapshots.get_indexer(labels.get_index(time))
            by_step = labels.transpose(time, ...).to_numpy().reshape(len(position), -1)
            steps[by_step], kinds[by_step] = position[:, None], known + np.arange(by_step.shape[1])
            known += by_step.shape[1]
    listed.sort(key=lambda family: family.start)
    return Labels(listed, used, steps[used], time, snapshots), kinds[used]


def as_solution(model: linopy.Model, names: Names, answer: Answer, objective: float) -> Solution:
    """The answer to `read_program`'s program, by label."""
    values, duals = np.full(model._xCounter, np.nan), np.full(model._cCounter, np.nan)
    values[names.columns.used], duals[names.rows.used] = answer.values, answer.duals
    return Solution(values, duals, objective)


def assign_answer(model: linopy.Model, names: Names, answer: Answer, objective: float) -> None:
    """Store the answer in the model, as linopy does after a solve of its own."""
    solution = as_solution(model, names, answer, objective)
    status = Status.from_termination_condition("optimal")
    model.assign_result(Result(status, solution, None, answer.solver))
