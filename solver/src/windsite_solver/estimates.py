"""The size of a program, and the time and memory that each method would take on it.

The rates are for one core, and only their ratios decide anything. See `benchmarks/choice.py`.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from windsite_solver.program import NO_STEP, InputError, LinearProgram

_ITERATIONS = 50
_START_SECONDS = 0.6
"""Importing numba and loading the kernels."""
_HIGHS_BYTES_PER_VARIABLE = 5_000
LEAST_PIECE_STEPS = 100
_MOST_PIECES = 16
_PIECE_SECONDS = 2e-3
"""What the calls for one piece of the chain add to an iteration."""
_PIECES_MAY_COST = 0.03
"""The share by which more than two pieces may slow down a solve on one thread."""


@dataclass(frozen=True)
class ProblemSize:
    """What the structured solver's work depends on. All but the border is counted per step."""

    steps: int
    variables: float
    rows: float
    states: float
    border: int
    inequalities: float = 0.0
    """The rows, such as those of line losses, that the Schur complement seldom has to touch."""

    @property
    def _core(self) -> float:
        return max(self.rows - self.inequalities, self.states)

    @property
    def iteration_seconds(self) -> float:
        states, inner, border = self.states, self._core - self.states, self.border
        sweeps_ns = 120 * (self.variables + self.inequalities) + 8 * states**2
        factor_ns = 0.2 * states**3 + 5 * inner**1.5
        schur_ns = 0.025 * border * (states**2 + 40 * inner + 3 * border)
        schur_ns += 2 * inner * self._core if border else 0
        return 1e-9 * max(self.steps, 8) * (sweeps_ns + factor_ns + schur_ns) + self._dense_seconds

    @property
    def _dense_seconds(self) -> float:
        return 1e-9 * (0.02 * self.border**3 + 30 * self.border**2)

    @property
    def pieces(self) -> int:
        """Into how many pieces the chain is cut, which is also the most threads that it can use.

        The cuts change the path of the iteration, so they must not depend on the machine.
        """

        def overhead(count: int) -> float:
            # A state at a cut brings a variable, the row of its upper limit and that row's slack.
            wider = replace(self, border=round(self.border + 3 * self.states * (count - 1)))
            return wider._dense_seconds + count * _PIECE_SECONDS

        most, allowed = self.steps // LEAST_PIECE_STEPS, _PIECES_MAY_COST * self.iteration_seconds
        count = 2 if most >= 2 else 1
        while 2 * count <= min(most, _MOST_PIECES) and overhead(2 * count) < overhead(2) + allowed:
            count *= 2
        return count

    @property
    def seconds(self) -> float:
        return _START_SECONDS + _ITERATIONS * self.iteration_seconds

    @property
    def memory_mb(self) -> float:
        """The structured solver's vectors and factors, its dense border and one tile's scratch."""
        per_step = (
            24 * (self.variables + self.inequalities) + 14 * self.rows + (self.states + 8) ** 2 / 2
        )
        scratch = 16 * self.states**2 + (8 * (self._core + self.states) ** 2 if self.border else 0)
        return 8 * (self.steps * per_step + 5 * self.border**2 + scratch) / 1e6


class SizeCounter:
    """Measures a program, or the part of it that remains when columns are left out."""

    def __init__(self, program: LinearProgram) -> None:
        matrix, self._program = program.matrix, program
        own = program.column_step[matrix.indices]
        step = np.repeat(program.row_step, np.diff(matrix.indptr))
        apart = np.flatnonzero((own != step) & (own != NO_STEP) & (step != NO_STEP))
        columns, is_far = matrix.indices[apart], np.abs(step[apart] - own[apart]) > 1
        self._is_linking = program.column_step == NO_STEP
        self._is_linking[columns[is_far]] = True
        self._state_rows = np.searchsorted(matrix.indptr, apart[~is_far], side="right") - 1

    def size(self, kept: np.ndarray | bool = True) -> ProblemSize:
        program = self._program
        steps = int(program.column_step.max(initial=0)) + 1
        local, linking = kept & ~self._is_linking, kept & self._is_linking
        ones = program.matrix.copy()
        ones.data[:] = 1.0
        has_step, reach = program.row_step != NO_STEP, ones @ (1.0 * local)
        is_row = has_step & (reach > (program.row_lower < program.row_upper))  # and not a bound
        states = self._state_rows[is_row[self._state_rows]]
        is_inequality = is_row & (program.row_lower < program.row_upper)
        is_inequality[states] = False
        linking_rows = ~has_step & (ones @ (1.0 * (local | linking)) > 0)
        return ProblemSize(
            steps,
            variables=_kinds(program.column_kind[local]),
            rows=_kinds(program.row_kind[is_row]),
            states=_kinds(program.row_kind[states]),
            border=int(linking.sum() + linking_rows.sum()),
            inequalities=_kinds(program.row_kind[is_inequality]),
        )


def _kinds(kinds: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(kinds)))


def highs_seconds(program: LinearProgram) -> float:
    """What HiGHS usually takes on a presolved network. Capacities tie all its steps together."""
    rate = 8.0 if (program.column_step == NO_STEP).any() else 3.0
    return rate * (program.matrix.nnz / 1e5) ** 1.4


def highs_memory_mb(variables: int) -> float:
    """A rough figure, since the fill of a sparse factor is not known beforehand."""
    return variables * _HIGHS_BYTES_PER_VARIABLE / 1e6


def refuse_if_too_large(needed_mb: float, allowed_mb: float | None) -> None:
    if allowed_mb is not None and needed_mb > allowed_mb:
        raise InputError(
            f"This solve needs about {needed_mb:,.0f} MB of memory, and {allowed_mb:,.0f} MB is "
            "allowed. Allow more, or use a shorter period, longer steps or fewer buses."
        )
