"""The structured solver. Where it saves much, storage that will not be built is left out."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from windsite.solver.linear.program import (
    TOLERANCE,
    Answer,
    LinearProgram,
    Quality,
    StalledError,
    lower_bound,
)
from windsite.solver.linear.work import Census
from windsite.solver.structured.convergence import Check, Run
from windsite.solver.structured.dormant import AWAKE, Split, find_groups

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
    program: LinearProgram
    units: tuple[float, float]
    threads: int
    check: Check
    spent: int = 0
    """The iterations of earlier tries."""

    def solve_whole(self) -> tuple[Answer, Quality]:
        with Run(self.program, self.units, self.threads, "Iteration") as run:
            return run.converge(self._counted)

    def _counted(self, answer: Answer) -> tuple[Answer, Quality]:
        return self.check(replace(answer, iterations=self.spent + answer.iterations))

    def solve_without(self, group: np.ndarray) -> tuple[Answer, Quality]:
        """The optimum, if it needs none of the groups."""
        split = Split(self.program, group != AWAKE)
        names, member = np.unique(group[split.asleep], return_inverse=True)
        logger.info("Leaving out %d store(s) that may not be worth building.", len(names))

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
            with Run(split.awake_program(), self.units, self.threads, "Iteration") as run:
                first = last = next(run)
                while (
                    last.gap > _ROUGH_GAP
                    or last.primal_error > _FAIR_PROGRESS * first.primal_error + TOLERANCE
                ):
                    last = next(run)
                    if (
                        last.number >= _FAIR_TRIAL
                        and last.primal_error > _FAIR_PROGRESS * first.primal_error + TOLERANCE
                    ):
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
    program: LinearProgram, census: Census, units: tuple[float, float], threads: int, check: Check
) -> tuple[Answer, Quality]:
    """The first answer that passes `check`. `units` are an ordinary value and an ordinary cost."""
    # Only the border goes through BLAS, whose idle threads would spin against ours.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        solver, whole = _Solver(program, units, threads, check), census.shape()
        group = find_groups(program) if whole.seconds > LEAST_SECONDS else np.array([AWAKE])
        for share in WORTH_TRYING:
            awake = group == AWAKE
            if (
                awake.all()
                or census.shape(awake).iteration_seconds > share * whole.iteration_seconds
            ):
                break
            try:
                return solver.solve_without(group)
            except _NeedsStoresError as needs:
                group[np.isin(group, needs.groups)] = AWAKE
        return solver.solve_whole()
