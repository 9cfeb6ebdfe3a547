"""Run the structured method on a linear program, until its answer passes the check."""

from __future__ import annotations

import logging
from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from windsite.errors import SolveError
from windsite.sizing.solver.program import TOLERANCE, Answer, LinearProgram, Quality, assess
from windsite.sizing.structured.chain_form import to_chain_form
from windsite.sizing.structured.diagnosis import is_ray, raise_if_hopeless
from windsite.sizing.structured.interior_point import Iterate, iterates
from windsite.sizing.structured.presolve import presolve

logger = logging.getLogger(__name__)

MAX_ITERATIONS = 400
_PATIENCE = 20
"""Iterations without progress after which the method has stalled."""
_CHEAP_VARIABLES = 100_000
_CHEAP_GAP = 1e-9
"""A small program is solved further than it must be, which sharpens its prices."""


class StalledError(SolveError):
    """The method found neither an optimum nor a proof that there is none."""


class StructuredSolver:
    """Analyses the program when made, so that `form` can be inspected before `solve`."""

    def __init__(self, program: LinearProgram) -> None:
        self.program = program
        units = (program.typical_value, program.typical_cost)
        smaller, self._undo = presolve(program)
        self.form, self._origin = to_chain_form(smaller, *units)

    def solve(self, threads: int) -> tuple[Answer, Quality]:
        form = self.form
        logger.info(
            "Structured solver: %d steps of up to %d rows, %d linking variables.",
            *(len(form.state_start), form.width, form.linking),
        )
        # The blocks are too small for BLAS's own threads.
        with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
            return self._iterate(threads)

    def _iterate(self, threads: int) -> tuple[Answer, Quality]:
        aim = _CHEAP_GAP if len(self.form.cost) < _CHEAP_VARIABLES else TOLERANCE
        best, last, ray = None, None, False
        for last in _while_improving(iterates(self.form, threads)):
            logger.info(
                "Iteration %3d: gap %.1e, primal error %.1e, dual error %.1e",
                *(last.number, last.gap, last.primal_error, last.dual_error),
            )
            if last.gap <= TOLERANCE:
                answer, quality = self._check(last)
                if quality.acceptable and (best is None or quality.gap < best[1].gap):
                    best = answer, quality
                if best and (last.gap <= aim or best[0] is not answer):
                    break
            elif last.objective < 0 and (ray := is_ray(self.form, last)):
                break
        if best:
            return best
        logger.info("No optimum found. Testing whether the model has any solution.")
        raise_if_hopeless(self.form, threads, ray)
        where = f" after {last.number} iterations, at a gap of {last.gap:.1e}" if last else ""
        raise StalledError(f"the method stalled{where}")

    def _check(self, iterate: Iterate) -> tuple[Answer, Quality]:
        point = iterate.point
        values, duals = self._undo(
            *self._origin.restore(point.values, point.duals, point.bound_duals)
        )
        answer = Answer(values, duals, "structured", iterate.number)
        return answer, assess(self.program, values, duals)


def _while_improving(sequence: Iterator[Iterate]) -> Iterator[Iterate]:
    """Pass iterates on while the gap, or an error that still matters, keeps falling."""
    record, improved = np.full(3, np.inf), 0
    for iterate in sequence:
        yield iterate
        errors = np.maximum([iterate.gap, iterate.primal_error, iterate.dual_error], _CHEAP_GAP)
        better = errors < 0.8 * record
        if better.any():
            record, improved = np.where(better, errors, record), iterate.number
        if iterate.number >= min(improved + _PATIENCE, MAX_ITERATIONS):
            return
