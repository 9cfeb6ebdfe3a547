"""How long each method would take on a program, and how much memory the structured one needs.

The rates are for one core, and only their ratios decide anything. See `benchmarks/choice.py`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from windsite_solver.linear.memory import structured_memory_mb
from windsite_solver.linear.program import NO_STEP, LinearProgram

_ITERATIONS = 50
_START_SECONDS = 0.6
"""Importing numba and loading the kernels."""


@dataclass(frozen=True)
class Shape:
    """What the structured solver's work depends on. All but the border is counted per step."""

    steps: int
    variables: float
    rows: float
    states: float
    border: int

    @property
    def iteration_seconds(self) -> float:
        states, inner, border = self.states, max(self.rows - self.states, 0), self.border
        sweeps_ns = 120 * self.variables + 20 * states**2
        factor_ns = 0.2 * states**3 + 5 * inner**1.5
        schur_ns = 0.025 * border * (states**2 + 40 * inner + 3 * border)
        schur_ns += 2 * inner * self.rows if border else 0
        dense_ns = 0.02 * border**3 + 30 * border**2
        return 1e-9 * (max(self.steps, 8) * (sweeps_ns + factor_ns + schur_ns) + dense_ns)

    @property
    def seconds(self) -> float:
        return _START_SECONDS + _ITERATIONS * self.iteration_seconds

    @property
    def memory_mb(self) -> float:
        return structured_memory_mb(self.steps, self.variables, self.rows, self.states, self.border)


class Census:
    """The shape of a program, and of the parts of it that remain when columns are left out."""

    def __init__(self, program: LinearProgram) -> None:
        matrix, self._program = program.matrix, program
        own = program.column_step[matrix.indices]
        step = np.repeat(program.row_step, np.diff(matrix.indptr))
        apart = np.flatnonzero((own != step) & (own != NO_STEP) & (step != NO_STEP))
        columns, is_far = matrix.indices[apart], np.abs(step[apart] - own[apart]) > 1
        self._is_linking = program.column_step == NO_STEP
        self._is_linking[columns[is_far]] = True
        self._state_rows = np.searchsorted(matrix.indptr, apart[~is_far], side="right") - 1

    def shape(self, kept: np.ndarray | bool = True) -> Shape:
        program = self._program
        steps = int(program.column_step.max(initial=0)) + 1
        local, linking = kept & ~self._is_linking, kept & self._is_linking
        ones = program.matrix.copy()
        ones.data[:] = 1.0
        has_step, reach = program.row_step != NO_STEP, ones @ (1.0 * local)
        is_row = has_step & (reach > (program.row_lower < program.row_upper))  # and not a bound
        states = self._state_rows[is_row[self._state_rows]]
        linking_rows = ~has_step & (ones @ (1.0 * (local | linking)) > 0)
        return Shape(
            steps,
            variables=_kinds(program.column_kind[local]),
            rows=_kinds(program.row_kind[is_row]),
            states=_kinds(program.row_kind[states]),
            border=int(linking.sum() + linking_rows.sum()),
        )


def _kinds(kinds: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(kinds)))


def highs_seconds(program: LinearProgram) -> float:
    """What HiGHS usually takes on a presolved network. Capacities tie all its steps together."""
    rate = 8.0 if (program.column_step == NO_STEP).any() else 3.0
    return rate * (program.matrix.nnz / 1e5) ** 1.4
