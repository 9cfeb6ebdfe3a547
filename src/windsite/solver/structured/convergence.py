"""Run the interior-point method on one program, until an answer passes the caller's check."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator

import numpy as np

from windsite.errors import SolveError
from windsite.solver.program import TOLERANCE, Answer, Quality
from windsite.solver.structured.chain_form import ChainForm, Origin
from windsite.solver.structured.diagnosis import is_ray
from windsite.solver.structured.interior_point import Iterate, iterates

logger = logging.getLogger(__name__)
Check = Callable[[Answer], tuple[Answer, Quality]]

MAX_ITERATIONS = 400
_PATIENCE = 20
"""Iterations without progress after which the method has stalled."""
_CHEAP_VARIABLES = 100_000
_CHEAP_GAP = 1e-9
"""A small program is solved further than it must be, which sharpens its prices."""


class StalledError(SolveError):
    """The method found neither an optimum nor a proof that there is none."""

    def __init__(self, last: Iterate | None, found_ray: bool) -> None:
        where = f" after {last.number} iterations, at a gap of {last.gap:.1e}" if last else ""
        super().__init__(f"the method stalled{where}")
        self.found_ray = found_ray


def converge(
    form: ChainForm, origin: Origin, threads: int, check: Check, label: str = "Iteration"
) -> tuple[Answer, Quality]:
    aim = _CHEAP_GAP if len(form.cost) < _CHEAP_VARIABLES else TOLERANCE
    best, last, ray = None, None, False
    for last in _while_improving(iterates(form, threads)):
        logger.info(
            "%s %3d: gap %.1e, primal error %.1e, dual error %.1e",
            *(label, last.number, last.gap, last.primal_error, last.dual_error),
        )
        if last.gap <= TOLERANCE:
            point = last.point
            values, duals = origin.restore(point.values, point.duals, point.bound_duals)
            answer, quality = check(Answer(values, duals, "structured", last.number))
            if quality.acceptable and (best is None or quality.gap < best[1].gap):
                best = answer, quality
            if best and (last.gap <= aim or best[0] is not answer):
                break
        elif last.objective < 0 and (ray := is_ray(form, last)):
            break
    if best is None:
        raise StalledError(last, ray)
    return best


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
