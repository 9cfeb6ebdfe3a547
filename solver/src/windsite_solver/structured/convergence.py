"""Run the interior-point method on one program, for as long as it makes progress."""

from __future__ import annotations

import logging
from collections.abc import Callable, Generator, Iterator

import numpy as np

from windsite_solver.linear.program import TOLERANCE, Answer, LinearProgram, Quality, StalledError
from windsite_solver.structured.chain_form import to_chain_form
from windsite_solver.structured.interior_point import Iterate, iterates

logger = logging.getLogger(__name__)
Check = Callable[[Answer], tuple[Answer, Quality]]

MAX_ITERATIONS = 400
_PATIENCE = 20
"""Iterations without progress after which the method has stalled."""
_RUNAWAY = 1e9
"""An objective that has grown by this factor belongs to a program without an optimum."""
_CHEAP_VARIABLES = 100_000
_CHEAP_GAP = 1e-9
"""A small program is solved further than it must be, which sharpens its prices."""


class Run:
    """Iterate over it for ever better points. A second loop goes on where the first left off."""

    def __init__(
        self, program: LinearProgram, units: tuple[float, float], threads: int, label: str
    ) -> None:
        form, self._origin = to_chain_form(program, *units, threads)
        plan = form.elimination
        logger.info(
            "Structured solver: %d steps of %d rows, of which %d hold a state, and a border of %d.",
            *(form.steps, plan.inner + plan.states, plan.states, form.border),
        )
        self._aim = _CHEAP_GAP if len(program.cost) < _CHEAP_VARIABLES else TOLERANCE
        self._iterates = _while_improving(iterates(form), label)

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *_: object) -> None:
        self._iterates.close()

    def __iter__(self) -> Run:
        return self

    def __next__(self) -> Iterate:
        """Raises a StalledError at the end."""
        return next(self._iterates)

    def values(self, iterate: Iterate) -> np.ndarray:
        return self._origin.values(iterate.point.values)

    def duals(self, iterate: Iterate) -> np.ndarray:
        point = iterate.point
        return self._origin.duals(point.duals, point.linking_duals, point.bound_duals)

    def converge(self, check: Check) -> tuple[Answer, Quality]:
        """Go on until an answer passes the check."""
        best = None
        try:
            for last in self:
                if last.gap > TOLERANCE:
                    continue
                answer, quality = check(
                    Answer(self.values(last), self.duals(last), "structured", last.number)
                )
                if quality.acceptable and (best is None or quality.gap < best[1].gap):
                    best = answer, quality
                if best and (last.gap <= self._aim or best[0] is not answer):
                    break
        except StalledError:
            if best is None:
                raise
        assert best
        return best


def _while_improving(sequence: Iterator[Iterate], label: str) -> Generator[Iterate, None, None]:
    """Pass iterates on while the gap, or an error that still matters, keeps falling."""
    record, improved, where, start = np.full(3, np.inf), 0, "", 0.0
    for last in sequence:
        logger.info(
            "%s %3d: gap %.1e, primal error %.1e, dual error %.1e",
            *(label, last.number, last.gap, last.primal_error, last.dual_error),
        )
        yield last
        where = f" after {last.number} iterations, at a gap of {last.gap:.1e}"
        errors = np.maximum([last.gap, last.primal_error, last.dual_error], _CHEAP_GAP)
        better = errors < 0.8 * record
        if better.any():
            record, improved = np.where(better, errors, record), last.number
        size = max(abs(last.objective), abs(last.dual_objective), last.products, 1.0)
        start = start or size
        if last.number >= min(improved + _PATIENCE, MAX_ITERATIONS) or size > _RUNAWAY * start:
            break
    raise StalledError(f"the method stalled{where}")
