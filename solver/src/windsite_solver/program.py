"""A linear program as plain arrays, the check that every answer must pass, and the failures."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse  # noqa: F401  (so that `one_blas_thread` finds SciPy's BLAS)
from threadpoolctl import threadpool_limits

Pair = tuple[np.ndarray, np.ndarray]
Undo = Callable[[np.ndarray, np.ndarray], Pair]
"""Maps values and duals of a smaller program to those of the one that it came from."""

TOLERANCE = 1e-6
NO_STEP = -1
_BLOCK_ENTRIES = 4_000_000
INFEASIBLE = "The model is infeasible. Allow load shedding, or relax a cap or a capacity limit."
UNBOUNDED = "The model is unbounded. Look for a negative cost on an asset without a limit."


class SolveError(Exception):
    """No optimum was proved. The message names the cause."""


class InputError(SolveError):
    """The model or an option cannot be used, or the solve would not fit into memory."""


class InfeasibleError(SolveError):
    """No solution satisfies the constraints."""

    def __init__(self, message: str, labels: Iterable[int] = ()) -> None:
        """`labels` are linopy's, of the constraints that the nearest point misses by most."""
        super().__init__(message)
        self.labels = [int(label) for label in labels]


class UnboundedError(SolveError):
    """The cost can fall without limit."""


class StalledError(SolveError):
    """The structured solver found neither an optimum nor a proof that there is none."""


@dataclass(frozen=True)
class LinearProgram:
    """min cost x + offset, with row_lower <= matrix x <= row_upper and lower <= x <= upper."""

    cost: np.ndarray
    offset: float
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    row_step: np.ndarray
    """The position of each row's snapshot, or NO_STEP."""
    column_step: np.ndarray
    row_kind: np.ndarray
    """A number that the same constraint has in every step, such as one bus's balance."""
    column_kind: np.ndarray

    @cached_property
    def typical_value(self) -> float:
        """The size of an ordinary variable, which makes tolerances independent of units."""
        return typical_size(self.row_lower, self.row_upper, self.lower, self.upper)

    @cached_property
    def typical_cost(self) -> float:
        # The lower quartile, since the median can be the price of lost load.
        return typical_size(self.cost, quantile=0.25)

    def with_rows(self, keep: np.ndarray) -> LinearProgram:
        return replace(
            self,
            matrix=self.matrix[keep],
            row_lower=self.row_lower[keep],
            row_upper=self.row_upper[keep],
            row_step=self.row_step[keep],
            row_kind=self.row_kind[keep],
        )

    def with_columns(self, keep: np.ndarray) -> LinearProgram:
        return replace(
            self,
            matrix=self.matrix[:, keep],
            cost=self.cost[keep],
            lower=self.lower[keep],
            upper=self.upper[keep],
            column_step=self.column_step[keep],
            column_kind=self.column_kind[keep],
        )


@dataclass(frozen=True)
class Answer:
    """Values and row duals. A dual is the change of the objective per unit of the row's bound."""

    values: np.ndarray
    duals: np.ndarray
    solver: str
    iterations: int


@dataclass(frozen=True)
class Quality:
    objective: float
    gap: float
    primal_residual: float
    dual_residual: float | None

    def meets(self, tolerance: float = TOLERANCE) -> bool:
        errors = (self.gap, self.primal_residual, self.dual_residual or 0.0)
        return all(error <= tolerance for error in errors)

    def __str__(self) -> str:
        dual = "" if self.dual_residual is None else f", dual residual {self.dual_residual:.1e}"
        return f"gap {self.gap:.1e}, primal residual {self.primal_residual:.1e}{dual}"


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS rounds differently on each number of threads, and its idle threads spin against ours."""
    with threadpool_limits(1, "blas"):
        yield


def entry_rows(matrix: sparse.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def row_blocks(matrix: sparse.csr_array) -> Iterator[tuple[slice, sparse.csr_array]]:
    """The matrix in parts, so that work on a large one needs little room."""
    starts = np.searchsorted(matrix.indptr, np.arange(_BLOCK_ENTRIES, matrix.nnz, _BLOCK_ENTRIES))
    for first, end in pairwise(np.unique([0, *starts, matrix.shape[0]])):
        pointers = matrix.indptr[first : end + 1]
        own = slice(pointers[0], pointers[-1])
        parts = (matrix.data[own], matrix.indices[own], pointers - pointers[0])
        yield slice(first, end), sparse.csr_array(parts, (end - first, matrix.shape[1]))


def typical_size(*arrays: np.ndarray, quantile: float = 0.5) -> float:
    """A quantile of the finite, non-zero magnitudes; 1 if there are none."""
    sizes = np.concatenate([np.abs(a[np.isfinite(a) & (a != 0)]) for a in arrays])
    return float(np.quantile(sizes, quantile, method="lower")) if sizes.size else 1.0


def primal_residual(program: LinearProgram, values: np.ndarray) -> float:
    """The worst violation, each relative to the size of the terms of its own row."""
    size = np.maximum(np.abs(values), program.typical_value)
    worst = [(np.maximum(program.lower - values, values - program.upper) / size).max(initial=0.0)]
    for rows, block in row_blocks(program.matrix):
        activity, row_size = block @ values, _magnitudes(block) @ size
        row_size[row_size == 0] = program.typical_value
        beyond = np.maximum(program.row_lower[rows] - activity, activity - program.row_upper[rows])
        worst.append((beyond / row_size).max(initial=0.0))
    return float(np.max(worst))


def lower_bound(program: LinearProgram, duals: np.ndarray) -> tuple[float, float]:
    """The bound on the objective that the duals prove, and their worst relative residual."""
    proven, reduced, size = program.offset, program.cost.astype(float), np.abs(program.cost) * 1.0
    for rows, block in row_blocks(program.matrix):
        # A dual that presses on a bound which does not exist proves nothing, so it counts as zero.
        row_bound = np.where(duals[rows] > 0, program.row_lower[rows], program.row_upper[rows])
        usable = np.where(np.isinf(row_bound), 0.0, duals[rows])
        proven += _finite(row_bound) @ usable
        reduced -= block.T @ usable
        size += _magnitudes(block).T @ np.abs(usable)
    bound = np.where(reduced > 0, program.lower, program.upper)
    lacks = np.isinf(bound)
    bound[lacks] = 0.0
    # Where noise on costs sets `typical_cost`, it would ask too much of hours without a price.
    prices = duals[program.row_lower == program.row_upper]
    least = max(program.typical_cost, typical_size(prices) / 100 if prices.any() else 0.0)
    unsupported = np.abs(reduced[lacks]) / np.maximum(size[lacks], least)
    return float(proven + bound @ reduced), float(unsupported.max(initial=0))


def assess(program: LinearProgram, values: np.ndarray, duals: np.ndarray) -> Quality:
    """Judge an answer by the optimality conditions alone, whoever found it."""
    objective = float(program.cost @ values) + program.offset
    proven, dual_residual = lower_bound(program, duals)
    gap = abs(objective - proven) / max(
        abs(objective), program.typical_cost * program.typical_value
    )
    return Quality(objective, gap, primal_residual(program, values), dual_residual)


def _magnitudes(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)


def _finite(bounds: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(bounds), 0.0, bounds)
