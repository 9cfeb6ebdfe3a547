"""Leave out storage that may not be built, and find out afterwards whether it would pay.

An unbuilt battery still adds a state to every step, and the work grows with their square and more.
A group is a set of capacities, with the variables and rows that vanish when they are zero.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from windsite_solver.linear.program import NO_STEP, LinearProgram

AWAKE = -1


def find_groups(program: LinearProgram) -> np.ndarray:
    """Each column's group, or AWAKE. Only groups that hold an equation of some step count."""
    is_capacity = (program.column_step == NO_STEP) & (program.lower == 0) & (program.cost >= 0)
    vanishes = is_capacity | _held_at_zero(program, is_capacity)
    rows = np.flatnonzero(_rows_within(program.matrix, vanishes))
    own = program.matrix[rows].tocoo()
    first = own.col[np.searchsorted(own.row, np.arange(len(rows)))]
    links = sparse.coo_array((own.data, (first[own.row], own.col)), (len(vanishes),) * 2)
    group = connected_components(abs(links), directed=False)[1]
    lower, upper = program.row_lower[rows], program.row_upper[rows]
    narrowing = group[first[(lower == upper) & (program.row_step[rows] != NO_STEP)]]
    needed = group[first[(lower > 0) | (upper < 0)]]
    return np.where(np.isin(group, np.setdiff1d(narrowing, needed)), group, AWAKE)


def _held_at_zero(program: LinearProgram, is_capacity: np.ndarray) -> np.ndarray:
    """The variables that have no room either way when all capacities are zero."""
    rest = program.matrix @ sparse.diags_array(1.0 * ~is_capacity)
    rest.eliminate_zeros()
    rows = np.flatnonzero(np.diff(rest.indptr) == 1)
    columns, rising = rest.indices[rest.indptr[rows]], rest.data[rest.indptr[rows]] > 0
    floor, ceiling = program.row_lower[rows] == 0, program.row_upper[rows] == 0
    from_below, from_above = program.lower == 0, program.upper == 0
    from_below[columns[np.where(rising, floor, ceiling)]] = True
    from_above[columns[np.where(rising, ceiling, floor)]] = True
    return from_below & from_above & (program.lower <= 0) & (program.upper >= 0)


def _rows_within(matrix: sparse.csr_array, columns: np.ndarray) -> np.ndarray:
    return (abs(matrix) @ (1.0 * ~columns) == 0) & (np.diff(matrix.indptr) > 0)


class Split:
    """The columns that are `asleep`, and the way from an answer without them back to the whole."""

    def __init__(self, program: LinearProgram, asleep: np.ndarray) -> None:
        self.asleep, self._own_rows = asleep, _rows_within(program.matrix, asleep)
        sleeping = program.with_columns(asleep)
        self._own, self._trade = (
            sleeping.with_rows(self._own_rows),
            sleeping.matrix[~self._own_rows],
        )

    def awake_part(self, program: LinearProgram) -> LinearProgram:
        return program.with_rows(~self._own_rows).with_columns(~self.asleep)

    def pricing_program(self, duals: np.ndarray, size: float, markup: float) -> LinearProgram:
        """The groups as price takers, each capacity up to `size`. Those that pay cost below zero.

        The capacities' own costs are multiplied by `markup`.
        """
        own, is_capacity = self._own, self._own.column_step == NO_STEP
        return replace(
            own,
            cost=np.where(is_capacity, markup, 1.0) * own.cost - self._trade.T @ duals,
            offset=0.0,
            upper=np.where(is_capacity, own.upper.clip(max=size), own.upper),
        )

    def join(
        self, values: np.ndarray, duals: np.ndarray, own_duals: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        all_values, all_duals = np.zeros(len(self.asleep)), np.empty(len(self._own_rows))
        all_values[~self.asleep] = values
        all_duals[~self._own_rows], all_duals[self._own_rows] = duals, own_duals
        return all_values, all_duals
