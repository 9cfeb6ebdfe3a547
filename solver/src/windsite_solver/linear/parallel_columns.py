"""Merge variables that differ only in their upper limits, such as wind farms at one bus.

It does to a built program what `pooling` does to a network, and so it can see what a user's own
constraints touch: a variable that one of them singles out has no like.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from windsite_solver.linear.program import NO_STEP, LinearProgram, Pair, Undo, entry_rows

_WORTHWHILE = 0.02
"""The share of the variables that must go."""


def merge_parallel_columns(program: LinearProgram) -> tuple[LinearProgram, Undo]:
    columns, limit_row, leader = _find_alike(program)
    leaders, pool = np.unique(leader, return_inverse=True)
    if len(columns) - len(leaders) <= _WORTHWHILE * len(program.cost):
        return program, lambda values, duals: (values, duals)
    # Each member is at most constant - capacities @ values.
    height, width = program.matrix.shape
    has_row = limit_row >= 0
    rows, numbers = limit_row[has_row], np.arange(len(columns))
    chosen = sparse.csr_array(
        (np.ones(len(rows)), (numbers[has_row], rows)), (len(columns), height)
    )
    capacities = (
        chosen @ program.matrix @ sparse.diags_array(1.0 * (program.column_step == NO_STEP))
    )
    constant = np.where(has_row, program.row_upper[limit_row], program.upper[columns])
    adding = sparse.csr_array((np.ones(len(columns)), (pool, numbers)))
    own = sparse.csr_array(
        (np.ones(len(leaders)), (np.arange(len(leaders)), leaders)), (len(leaders), width)
    )
    keep_row, keep_column = np.ones(height, dtype=bool), np.ones(width, dtype=bool)
    keep_row[rows], keep_column[columns], keep_column[leaders] = False, False, True
    upper, rest = program.upper.copy(), program.with_rows(keep_row)
    upper[leaders] = np.inf
    smaller = replace(
        rest,
        matrix=sparse.vstack([rest.matrix, own + adding @ capacities], format="csr"),
        row_lower=np.append(rest.row_lower, np.full(len(leaders), -np.inf)),
        row_upper=np.append(rest.row_upper, adding @ constant),
        row_step=np.append(rest.row_step, program.column_step[leaders]),
        row_kind=np.append(
            rest.row_kind, program.row_kind.max(initial=0) + 1 + program.column_kind[leaders]
        ),
        upper=upper,
    ).with_columns(keep_column)

    def undo(values: np.ndarray, duals: np.ndarray) -> Pair:
        all_values, all_duals = np.zeros(width), np.zeros(height)
        all_values[keep_column], all_duals[keep_row] = values, duals[: -len(leaders)]
        room = np.maximum(constant - capacities @ all_values, 0) + 1e-300
        all_values[columns] = all_values[leader] * (room / (adding @ room)[pool])
        all_duals[rows] = duals[-len(leaders) :][pool[has_row]]
        return all_values, all_duals

    return smaller, undo


def _find_alike(program: LinearProgram) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The variables with a like, the row that limits each or -1, and the first of its likes."""
    matrix, has_step = program.matrix, program.column_step != NO_STEP
    rows, is_own = entry_rows(matrix), has_step[matrix.indices]
    # A limit is a row x <= b + a w, where b, a and the capacities w cannot be negative.
    fits = np.where(
        is_own, matrix.data == 1, (matrix.data < 0) & (program.lower >= 0)[matrix.indices]
    )
    is_limit = (
        np.isinf(program.row_lower) & (program.row_upper >= 0) & np.isfinite(program.row_upper)
    )
    is_limit &= np.bincount(rows[is_own], minlength=len(is_limit)) == 1
    is_limit[rows[~fits]] = False
    limits = np.flatnonzero(is_own & is_limit[rows])
    limit_row = np.full(len(has_step), -1)
    limit_row[matrix.indices[limits]] = rows[limits]
    count = np.bincount(matrix.indices[limits], minlength=len(has_step)) + np.isfinite(
        program.upper
    )
    columns = np.flatnonzero(has_step & (program.lower == 0) & (count == 1))

    probe = np.random.default_rng(0).uniform(1, 2, len(is_limit)) * ~is_limit
    marks = (matrix.T @ probe + np.pi * program.column_step)[columns] + 1j * program.cost[columns]
    group = pd.factorize(marks)[0]
    first = np.empty(group.max(initial=-1) + 1, dtype=int)
    first[group[::-1]] = columns[::-1]
    shared = np.bincount(group)[group] > 1
    return columns[shared], limit_row[columns[shared]], first[group[shared]]
