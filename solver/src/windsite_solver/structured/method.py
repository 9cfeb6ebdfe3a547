"""The structured solver. Where it saves much, storage that will not be built is left out."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from windsite_solver.linear.program import (
    TOLERANCE,
    Answer,
    LinearProgram,
    Quality,
    StalledError,
    lower_bound,
)
from windsite_solver.linear.work import Census
from windsite_solver.structured.convergence import Check, Run
from windsite_solver.structured.dormant import AWAKE, Split, find_groups

logger = logging.getLogger(__name__)

WORTH_TRYING = (0.6, 0.8)
"""For each try without some stores, the share of the whole's work that it must stay below."""
LEAST_SECONDS = 2.0
"""A shorter solve is not worth a try."""
_ROUGH_GAP = 2e-2
"""From here on the prices tell which stores will pay."""
_ROUGH_MARKUP = 0.75
"""Rough prices lack their spikes, so a store comes back if it pays at this share of its cost."""
_FAIR_TRIAL, _FAIR_PROGRESS = 30, 1e-2
"""A program that keeps more of its infeasibility after so many iterations needs its stores."""
_PRICING_GAP = 1e-2


class _NeedsStoresError(Exception):
    def __init__(self, groups: np.ndarray) -> None:
        self.groups = groups


@dataclass
class _Solver:
    units: tuple[float, float]
    threads: int
    check: Check
    spent: int = 0
    """The iterations of earlier tries."""
    needed: list[int] = field(default_factory=list)
    """The groups that earlier tries have woken."""

    def solve(self, presolved: Callable[[], LinearProgram], share: float) -> tuple[Answer, Quality]:
        """Leave out the groups that are not yet needed, if only this share of the work remains."""
        program = presolved()
        group = self._sleeping(program, share)
        split = Split(program, group != AWAKE) if (group != AWAKE).any() else None
        if split:
            group, program = group[split.asleep], split.awake_part(program)
            logger.info(
                "Leaving out %d store(s) that may not be worth building.", len(pd.unique(group))
            )
        with Run(program, self.units, self.threads, "Iteration") as run:
            del program  # the iterations need the room
            return self._without(run, split, group) if split else run.converge(self._counted)

    def _sleeping(self, program: LinearProgram, share: float) -> np.ndarray:
        if share and (whole := (census := Census(program)).shape()).seconds > LEAST_SECONDS:
            group = find_groups(program)
            group[np.isin(group, self.needed)] = AWAKE
            if census.shape(group == AWAKE).iteration_seconds <= share * whole.iteration_seconds:
                return group
        return np.array([AWAKE])

    def _counted(self, answer: Answer) -> tuple[Answer, Quality]:
        return self.check(replace(answer, iterations=self.spent + answer.iterations))

    def _without(self, run: Run, split: Split, group: np.ndarray) -> tuple[Answer, Quality]:
        """The optimum, if it needs none of the sleeping columns. `group` is that of each."""
        member, names = pd.factorize(group)

        def wake_those_that_pay(duals: np.ndarray, iterations: int) -> None:
            costs = self._price(split, duals, _ROUGH_MARKUP)[0]
            if len(paying := names[np.bincount(member, costs) < 0]):
                logger.info("%d of them may pay. Starting again with those.", len(paying))
                self.spent += iterations
                raise _NeedsStoresError(paying)

        def check_whole(answer: Answer) -> tuple[Answer, Quality]:
            costs, own_duals = self._price(split, answer.duals, 1.0)
            values, duals = split.join(answer.values, answer.duals, own_duals)
            whole, quality = self._counted(replace(answer, values=values, duals=duals))
            if not quality.acceptable and costs.sum() < 0:
                wake_those_that_pay(answer.duals, answer.iterations)
            return whole, quality

        try:
            first = last = next(run)
            fair_error = _FAIR_PROGRESS * first.primal_error + TOLERANCE
            while last.gap > _ROUGH_GAP or last.primal_error > fair_error:
                last = next(run)
                if last.number >= _FAIR_TRIAL and last.primal_error > fair_error:
                    raise StalledError
            wake_those_that_pay(run.duals(last), last.number)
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
        rounding = TOLERANCE / 100 * self.units[0] * self.units[1]
        with Run(program, self.units, self.threads, "Pricing") as run:
            while True:
                last = next(run)
                if last.dual_error < _PRICING_GAP:
                    proven, residual = lower_bound(program, run.duals(last))
                    if proven > -rounding and residual < TOLERANCE / 10:
                        return np.zeros_like(program.cost), run.duals(last)
                is_sure = last.objective < 0 and last.products < -_PRICING_GAP * last.objective
                if (is_sure or last.gap < TOLERANCE / 100) and last.primal_error < 100 * TOLERANCE:
                    return program.cost * run.values(last), run.duals(last)


def solve_structured(
    presolved: Callable[[], LinearProgram], units: tuple[float, float], threads: int, check: Check
) -> tuple[Answer, Quality]:
    """The first answer that passes `check`. `units` are an ordinary value and an ordinary cost.

    The program is asked for at each try, so that nobody need hold it in between.
    """
    # Only the border goes through BLAS, whose idle threads would spin against ours.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        solver = _Solver(units, threads, check)
        for share in WORTH_TRYING:
            try:
                return solver.solve(presolved, share)
            except _NeedsStoresError as needs:
                solver.needed.extend(needs.groups)
        return solver.solve(presolved, 0.0)
