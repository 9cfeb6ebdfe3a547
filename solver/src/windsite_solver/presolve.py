"""Shrink a linear program, and carry an answer back to the original.

PyPSA writes every bound as a row and every ramp as two, so most rows go.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from windsite_solver.program import (
    INFEASIBLE,
    NO_STEP,
    InfeasibleError,
    LinearProgram,
    Pair,
    Undo,
    entry_rows,
    row_blocks,
)

_ROUNDS = 4
_ROUNDING = 1e-9
_WORTHWHILE = 0.02
"""Parallel columns are merged if this share of the variables goes."""


def presolve(program: LinearProgram, pool: bool = True) -> tuple[LinearProgram, Undo]:
    """`pool` says whether to look for parallel columns."""
    undos = []

    def apply(reduction: Callable[[LinearProgram], tuple[LinearProgram, Undo]]) -> None:
        nonlocal program
        program, undo = reduction(program)
        undos.append(undo)

    slack = _ROUNDING * program.typical_value
    for number in range(_ROUNDS):
        apply(lambda current: _rows_to_bounds(current, slack))
        if pool and number == 0:  # while solar at night is still there, so that all steps are alike
            apply(merge_parallel_columns)
        apply(_drop_fixed_columns)
        if (np.diff(program.matrix.indptr) > 1).all():
            break
    apply(lambda current: _drop_idle_rows(current, slack))
    apply(_join_opposite_rows)
    apply(lambda current: _substitute(current, *_free_pivots(current)))
    apply(lambda current: _substitute(current, *_tie_pivots(current)))
    apply(_drop_costless_capacities)

    def undo_all(values: np.ndarray, duals: np.ndarray) -> Pair:
        for undo in reversed(undos):
            values, duals = undo(values, duals)
        return values, duals

    return program, undo_all


def _unchanged(values: np.ndarray, duals: np.ndarray) -> Pair:
    return values, duals


def _spread(part: np.ndarray, keep: np.ndarray) -> np.ndarray:
    whole = np.zeros(len(keep))
    whole[keep] = part
    return whole


def _single_rows(program: LinearProgram, among: np.ndarray | bool = True) -> tuple[np.ndarray, ...]:
    """The rows of one variable, their variables and factors, and the range that each allows."""
    rows = np.flatnonzero((np.diff(program.matrix.indptr) == 1) & among)
    entries = program.matrix.indptr[rows]
    columns, factors = program.matrix.indices[entries], program.matrix.data[entries]
    ends = program.row_lower[rows] / factors, program.row_upper[rows] / factors
    return rows, columns, factors, np.where(factors > 0, *ends), np.where(factors < 0, *ends)


def _tightest(
    program: LinearProgram, columns: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Pair:
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, columns, low)
    np.minimum.at(upper, columns, high)
    return lower, upper


def crossed_bounds(program: LinearProgram) -> Pair:
    """The variables whose lower limit is above their upper one, and by how much."""
    _, columns, _, low, high = _single_rows(program)
    overlap = np.subtract(*_tightest(program, columns, low, high))
    crossed = np.flatnonzero(overlap > _ROUNDING * program.typical_value)
    return crossed, overlap[crossed]


def absorb_limits(program: LinearProgram, among: np.ndarray) -> tuple[LinearProgram, np.ndarray]:
    """Turn inequalities of one variable into bounds for good, where nobody asks for their duals.

    Also returns which rows are left.
    """
    rows, columns, _, low, high = _single_rows(
        program, among & (program.row_lower < program.row_upper)
    )
    lower, upper = _tightest(program, columns, low, high)
    keep = np.ones(len(among), dtype=bool)
    keep[rows] = False
    return replace(program.with_rows(keep), lower=lower, upper=upper), keep


def _rows_to_bounds(program: LinearProgram, slack: float) -> tuple[LinearProgram, Undo]:
    """A row with one variable is a bound. Its dual is that variable's reduced cost."""
    keep = np.diff(program.matrix.indptr) != 1
    rows, columns, factors, low, high = _single_rows(program)
    lower, upper = _tightest(program, columns, low, high)
    if (lower > upper + slack).any():
        raise InfeasibleError(INFEASIBLE)
    sources = []
    for sign, binds in ((1, low == lower[columns]), (-1, high == upper[columns])):
        source = np.full(len(lower), -1, dtype=np.int32)
        source[columns[binds]] = np.flatnonzero(binds)
        chosen = source[source >= 0]
        sources.append((sign, rows[chosen], chosen, factors[chosen]))
    upper = np.where(upper - lower <= slack, lower, upper)
    smaller = replace(program if keep.all() else program.with_rows(keep), lower=lower, upper=upper)
    is_bounded = np.bincount(columns, minlength=len(lower)) > 0
    place = (np.cumsum(is_bounded, dtype=np.int32) - 1)[columns]
    cost, matrix = smaller.cost[is_bounded], smaller.matrix[:, is_bounded].tocsc()

    def undo(values: np.ndarray, duals: np.ndarray) -> Pair:
        reduced = cost - matrix.T @ duals
        duals = _spread(duals, keep)
        for sign, row, chosen, factor in sources:
            duals[row] += sign * np.maximum(sign * reduced[place[chosen]], 0) / factor
        return values, duals

    return smaller, undo


def _drop_fixed_columns(program: LinearProgram) -> tuple[LinearProgram, Undo]:
    """Drop the variables whose bounds meet, and those with a best bound and no row."""
    unused = np.bincount(program.matrix.indices, minlength=len(program.cost)) == 0
    best = np.where(program.cost > 0, program.lower, program.upper)
    best = np.where(program.cost == 0, np.clip(0, program.lower, program.upper), best)
    keep = ~((program.lower == program.upper) | (unused & np.isfinite(best)))
    fixed = np.where(keep, 0.0, best)
    activity = program.matrix @ fixed
    smaller = replace(
        program.with_columns(keep),
        offset=program.offset + program.cost @ fixed,
        row_lower=program.row_lower - activity,
        row_upper=program.row_upper - activity,
    )
    fixed = fixed[~keep]

    def undo(values: np.ndarray, duals: np.ndarray) -> Pair:
        values = _spread(values, keep)
        values[~keep] = fixed
        return values, duals

    return smaller, undo


def _drop_idle_rows(program: LinearProgram, slack: float) -> tuple[LinearProgram, Undo]:
    """Drop the rows that the bounds already satisfy, such as a ramp wider than the range."""
    least, most = np.zeros((2, len(program.row_lower)))
    for rows, block in row_blocks(program.matrix):
        positive, negative = block.maximum(0), block.minimum(0)
        least[rows] = positive @ program.lower + negative @ program.upper
        most[rows] = positive @ program.upper + negative @ program.lower
    if ((least > program.row_upper + slack) | (most < program.row_lower - slack)).any():
        raise InfeasibleError(INFEASIBLE)
    keep = (least < program.row_lower - slack) | (most > program.row_upper + slack)
    return program.with_rows(keep), lambda values, duals: (values, _spread(duals, keep))


def _join_opposite_rows(program: LinearProgram) -> tuple[LinearProgram, Undo]:
    """Two rows that bound one expression from either side, as ramps do, become one range."""
    probe = np.random.default_rng(0).uniform(1, 2, len(program.cost))
    fingerprint = program.matrix @ probe
    floors = np.flatnonzero(np.isinf(program.row_upper))
    ceilings = np.flatnonzero(np.isinf(program.row_lower))
    _, first, second = np.intersect1d(
        fingerprint[floors], fingerprint[ceilings], return_indices=True
    )
    floors, ceilings = floors[first], ceilings[second]
    same = np.diff((program.matrix[floors] - program.matrix[ceilings]).indptr) == 0
    same &= program.row_lower[floors] <= program.row_upper[ceilings]
    floors, ceilings = floors[same], ceilings[same]
    row_upper = program.row_upper.copy()
    row_upper[floors] = row_upper[ceilings]
    keep = np.ones(len(row_upper), dtype=bool)
    keep[ceilings] = False

    def undo(values: np.ndarray, duals: np.ndarray) -> Pair:
        duals = _spread(duals, keep)
        duals[ceilings], duals[floors] = np.minimum(duals[floors], 0), np.maximum(duals[floors], 0)
        return values, duals

    return replace(program, row_upper=row_upper).with_rows(keep), undo


def _drop_costless_capacities(program: LinearProgram) -> tuple[LinearProgram, Undo]:
    """A capacity that costs nothing and only loosens rows goes, with those rows.

    It is then as large as its rows need. The barrier would let it grow without limit.
    """
    suits = (program.column_step == NO_STEP) & (program.cost == 0) & np.isinf(program.upper)
    suits &= np.isfinite(program.lower)
    if not suits.any():
        return program, _unchanged
    entries = program.matrix[:, suits].tocoo()
    rows, columns, factors = entries.row, np.flatnonzero(suits)[entries.col], entries.data
    pressed = np.where(factors > 0, program.row_upper[rows], program.row_lower[rows])
    suits[columns[np.isfinite(pressed)]] = False
    rows, columns, factors = (part[suits[columns]] for part in (rows, columns, factors))
    keep = np.ones(len(program.row_step), dtype=bool)
    keep[rows] = False
    matrix, least = program.matrix[rows], program.lower[suits]
    limits = np.where(factors > 0, program.row_lower[rows], program.row_upper[rows])

    def undo(values: np.ndarray, duals: np.ndarray) -> Pair:
        values = _spread(values, ~suits)
        values[suits] = least
        np.maximum.at(values, columns, values[columns] + (limits - matrix @ values) / factors)
        return values, _spread(duals, keep)

    return program.with_rows(keep).with_columns(~suits), undo


def _substitute(
    program: LinearProgram, rows: np.ndarray, columns: np.ndarray
) -> tuple[LinearProgram, Undo]:
    """Solve each of these equations for its variable, whose bounds must be implied by the rest."""
    if not len(rows):
        return program, _unchanged
    keep_row, keep_column = (np.ones(size, dtype=bool) for size in program.matrix.shape)
    keep_row[rows], keep_column[columns] = False, False
    pivots = program.matrix[rows, columns]
    # values[columns] = constant - terms @ the other values
    terms = sparse.diags_array(1 / pivots) @ program.matrix[rows][:, keep_column]
    constant = program.row_lower[rows] / pivots
    rest = program.with_rows(keep_row)
    uses, cost = rest.matrix[:, columns], program.cost[columns]
    rest = rest.with_columns(keep_column)
    smaller = replace(
        rest,
        matrix=sparse.csr_array(rest.matrix - uses @ terms),
        cost=rest.cost - terms.T @ cost,
        offset=rest.offset + cost @ constant,
        row_lower=rest.row_lower - uses @ constant,
        row_upper=rest.row_upper - uses @ constant,
    )
    uses = uses.tocsc()  # which is smaller to keep

    def undo(values: np.ndarray, duals: np.ndarray) -> Pair:
        all_values, all_duals = _spread(values, keep_column), _spread(duals, keep_row)
        all_values[columns] = constant - terms @ values
        all_duals[rows] = (cost - uses.T @ duals) / pivots
        return all_values, all_duals

    return smaller, undo


def _free_pivots(program: LinearProgram) -> Pair:
    """For each free variable, its shortest equation of the same step with no other free one.

    A store's power is such a variable, and solving for it merges the store's bus and level rows.
    """
    free = np.isinf(program.lower) & np.isinf(program.upper) & (program.column_step != NO_STEP)
    entries = program.matrix[:, free].tocoo()
    rows, columns = entries.row, np.flatnonzero(free)[entries.col]
    usable = np.bincount(rows)[rows] == 1
    usable &= program.row_lower[rows] == program.row_upper[rows]
    usable &= program.row_step[rows] == program.column_step[columns]
    usable &= np.bincount(columns)[columns] <= 2
    rows, columns = rows[usable], columns[usable]
    # By the mean over all steps, so that each step makes the same choice.
    kind = program.row_kind[rows]
    length = np.bincount(kind, np.diff(program.matrix.indptr)[rows])[kind] / np.bincount(kind)[kind]
    order = np.argsort(length, kind="stable")
    columns, first = np.unique(columns[order], return_index=True)
    return rows[order][first], columns


def _tie_pivots(program: LinearProgram) -> Pair:
    """Equations that tie two capacities, such as a battery's charger and discharger, and in each a
    capacity that is in no other tie and whose bounds follow from its partner's."""
    matrix = program.matrix
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & (program.row_lower == program.row_upper))
    at = matrix.indptr[rows] + np.array([[0], [1]])
    tied = (program.column_step[matrix.indices[at]] == NO_STEP).all(axis=0)
    rows, columns, factors = rows[tied], matrix.indices[at[:, tied]], matrix.data[at[:, tied]]
    lower, upper = program.lower[columns], program.upper[columns]
    ends = (program.row_lower[rows] - factors[::-1] * np.stack([lower, upper])[:, ::-1]) / factors
    usable = (ends.min(axis=0) >= lower) & (ends.max(axis=0) <= upper)
    usable &= np.bincount(columns.ravel())[columns] == 1
    return rows[usable.any(axis=0)], np.where(usable[1], *columns[::-1])[usable.any(axis=0)]


def merge_parallel_columns(program: LinearProgram) -> tuple[LinearProgram, Undo]:
    """Merge variables that differ only in their upper limits, such as wind farms at one bus."""
    columns, limit_row, leader = _find_parallel(program)
    leaders, pool = np.unique(leader, return_inverse=True)
    if len(columns) - len(leaders) <= _WORTHWHILE * len(program.cost):
        return program, _unchanged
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


def _find_parallel(program: LinearProgram) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parallel columns, the row that limits each or -1, and the first column of its group."""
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
