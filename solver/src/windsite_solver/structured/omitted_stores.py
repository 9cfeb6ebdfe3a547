"""Run the interior-point method, first without the stores that may not be worth building.

An unbuilt battery still adds a state to every step, and the work grows with their square and more.
A group is a set of capacities, with the variables and rows that vanish when they are zero. Groups
are omitted at first, and priced at the duals of the rest, as in column generation.
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from windsite_solver.estimates import SizeCounter
from windsite_solver.program import (
    NO_STEP,
    TOLERANCE,
    Answer,
    LinearProgram,
    Quality,
    StalledError,
    lower_bound,
)
from windsite_solver.structured.interior_point import Check, Iterations

logger = logging.getLogger(__name__)

KEPT = -1
WORTH_TRYING = (0.6, 0.8)
"""For each try without some stores, the share of the whole's work that it must stay below."""
LEAST_SECONDS = 2.0
"""A shorter solve is not worth a try."""
_ROUGH_GAP = 2e-2
"""From here on the prices tell which stores will pay."""
_ROUGH_MARKUP = 0.75
"""Rough prices lack their spikes, so a store comes back if it pays at this share of its cost."""
_FEASIBLE_BY, _FEASIBLE_SHARE = 30, 1e-2
"""A program that keeps more of its infeasibility after so many iterations needs its stores."""
_PRICING_GAP = 1e-2


class _NeedsStoresError(Exception):
    def __init__(self, groups: np.ndarray) -> None:
        self.groups = groups


@dataclass
class _Solver:
    units: tuple[float, float]
    threads: int
    tolerance: float
    check: Check
    spent: int = 0
    """The iterations of earlier tries."""
    needed: list[int] = field(default_factory=list)
    """The groups that earlier tries have restored."""

    def solve(self, presolved: Callable[[], LinearProgram], share: float) -> tuple[Answer, Quality]:
        """Leave out the groups that are not yet needed, if only this share of the work remains."""
        program = presolved()
        group = self._groups_to_omit(program, share)
        split = Split(program, group != KEPT) if (group != KEPT).any() else None
        if split:
            group, program = group[split.omitted], split.kept_part(program)
            logger.info(
                "Leaving out %d store(s) that may not be worth building.", len(pd.unique(group))
            )
        with Iterations(program, self.units, self.threads, "Iteration", self.tolerance) as run:
            del program  # the iterations need the room
            return self._without(run, split, group) if split else run.converge(self._counted)

    def _groups_to_omit(self, program: LinearProgram, share: float) -> np.ndarray:
        if share and (whole := (counter := SizeCounter(program)).size()).seconds > LEAST_SECONDS:
            group = find_groups(program)
            group[np.isin(group, self.needed)] = KEPT
            if counter.size(group == KEPT).iteration_seconds <= share * whole.iteration_seconds:
                return group
        return np.array([KEPT])

    def _counted(self, answer: Answer) -> tuple[Answer, Quality]:
        return self.check(replace(answer, iterations=self.spent + answer.iterations))

    def _without(self, run: Iterations, split: Split, group: np.ndarray) -> tuple[Answer, Quality]:
        """The optimum, if it needs none of the omitted columns. `group` is that of each."""
        member, names = pd.factorize(group)

        def restore_those_that_pay(duals: np.ndarray, iterations: int) -> None:
            costs = self._price(split, duals, _ROUGH_MARKUP)[0]
            if len(paying := names[np.bincount(member, costs) < 0]):
                logger.info("%d of them may pay. Starting again with those.", len(paying))
                self.spent += iterations
                raise _NeedsStoresError(paying)

        def check_whole(answer: Answer) -> tuple[Answer, Quality]:
            costs, own_duals = self._price(split, answer.duals, 1.0)
            values, duals = split.join(answer.values, answer.duals, own_duals)
            whole, quality = self._counted(replace(answer, values=values, duals=duals))
            if not quality.meets(self.tolerance) and costs.sum() < 0:
                restore_those_that_pay(answer.duals, answer.iterations)
            return whole, quality

        try:
            first = last = next(run)
            feasible_error = _FEASIBLE_SHARE * first.primal_error + TOLERANCE
            while last.gap > _ROUGH_GAP or last.primal_error > feasible_error:
                last = next(run)
                if last.number >= _FEASIBLE_BY and last.primal_error > feasible_error:
                    raise StalledError
            restore_those_that_pay(run.duals(last), last.number)
            return run.converge(check_whole)
        except StalledError:
            logger.info("No optimum without them.")
            raise _NeedsStoresError(names) from None

    def _price(
        self, split: Split, duals: np.ndarray, markup: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Let the groups trade at the prices. Returns their columns' costs and their rows' duals.

        If none pays, the costs are zero and the duals prove it.
        """
        program = split.pricing_program(duals, self.units[0], markup)
        rounding = self.tolerance / 100 * self.units[0] * self.units[1]
        with Iterations(program, self.units, self.threads, "Pricing") as run:
            while True:
                last = next(run)
                if last.dual_error < _PRICING_GAP:
                    proven, residual = lower_bound(program, run.duals(last))
                    if proven > -rounding and residual < self.tolerance / 10:
                        return np.zeros_like(program.cost), run.duals(last)
                is_sure = last.objective < 0 and last.products < -_PRICING_GAP * last.objective
                if (is_sure or last.gap < TOLERANCE / 100) and last.primal_error < 100 * TOLERANCE:
                    return program.cost * run.values(last), run.duals(last)


def solve_structured(
    presolved: Callable[[], LinearProgram],
    units: tuple[float, float],
    threads: int,
    tolerance: float,
    check: Check,
) -> tuple[Answer, Quality]:
    """The first answer that passes `check`. `units` are an ordinary value and an ordinary cost.

    The program is asked for at each try, so that nobody need hold it in between.
    """
    with np.errstate(all="ignore"):
        solver = _Solver(units, threads, tolerance, check)
        for share in WORTH_TRYING:
            try:
                return solver.solve(presolved, share)
            except _NeedsStoresError as needs:
                solver.needed.extend(needs.groups)
        return solver.solve(presolved, 0.0)


def find_groups(program: LinearProgram) -> np.ndarray:
    """Each column's group, or KEPT. Only groups with a state count: the others save too little."""
    is_capacity = (program.column_step == NO_STEP) & (program.lower == 0) & (program.cost >= 0)
    vanishes = is_capacity | _held_at_zero(program, is_capacity)
    vanishes |= _left_alone(program, vanishes)
    rows = np.flatnonzero(_rows_within(program.matrix, vanishes))
    own = program.matrix[rows].tocoo()
    first = own.col[np.searchsorted(own.row, np.arange(len(rows)))]
    links = sparse.coo_array((own.data, (first[own.row], own.col)), (len(vanishes),) * 2)
    group = connected_components(abs(links), directed=False)[1]
    lower, upper = program.row_lower[rows], program.row_upper[rows]
    row_step, step = program.row_step[rows][own.row], program.column_step[own.col]
    is_carried = (step != row_step) & (step != NO_STEP) & (row_step != NO_STEP)
    stores = group[own.col[is_carried & (lower == upper)[own.row]]]
    needed = group[first[(lower > 0) | (upper < 0)]]
    return np.where(np.isin(group, np.setdiff1d(stores, needed)), group, KEPT)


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


def _left_alone(program: LinearProgram, vanishes: np.ndarray) -> np.ndarray:
    """The variables that an equation then holds at zero, such as a discharger without a limit."""
    rest = program.matrix[(program.row_lower == 0) & (program.row_upper == 0)][:, ~vanishes]
    alone = np.zeros_like(vanishes)
    alone[np.flatnonzero(~vanishes)[rest.indices[rest.indptr[:-1][np.diff(rest.indptr) == 1]]]] = (
        True
    )
    return alone & (program.lower <= 0) & (program.upper >= 0)


def _rows_within(matrix: sparse.csr_array, columns: np.ndarray) -> np.ndarray:
    return (abs(matrix) @ (1.0 * ~columns) == 0) & (np.diff(matrix.indptr) > 0)


class Split:
    """The columns that are `omitted`, and the way from an answer without them back to the whole."""

    def __init__(self, program: LinearProgram, omitted: np.ndarray) -> None:
        self.omitted, self._own_rows = omitted, _rows_within(program.matrix, omitted)
        omitted_part = program.with_columns(omitted)
        self._own, self._trade = (
            omitted_part.with_rows(self._own_rows),
            omitted_part.matrix[~self._own_rows],
        )

    def kept_part(self, program: LinearProgram) -> LinearProgram:
        return program.with_rows(~self._own_rows).with_columns(~self.omitted)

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
        all_values, all_duals = np.zeros(len(self.omitted)), np.empty(len(self._own_rows))
        all_values[~self.omitted] = values
        all_duals[~self._own_rows], all_duals[self._own_rows] = duals, own_duals
        return all_values, all_duals
