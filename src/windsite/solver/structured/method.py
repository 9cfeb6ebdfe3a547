"""The structured solver: first without the storage that may be unbuilt, then with what pays."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from windsite.solver.program import Answer, LinearProgram, Quality, assess
from windsite.solver.structured.chain_form import ChainForm, Origin, to_chain_form
from windsite.solver.structured.convergence import StalledError, converge
from windsite.solver.structured.diagnosis import raise_if_hopeless
from windsite.solver.structured.dormant import AWAKE, Split, find_groups
from windsite.solver.structured.presolve import presolve

logger = logging.getLogger(__name__)

_TRIES_WITHOUT = 2
"""After so many solves that left out a group which pays, nothing is left out."""


def solve_structured(
    program: LinearProgram, threads: int, vet: Callable[[ChainForm], None]
) -> tuple[Answer, Quality]:
    """An answer that passes the check on `program`. `vet` may refuse a form before it is solved."""
    # The blocks are too small for BLAS's own threads.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        solver = _Solver(program, threads, vet)
        group = find_groups(solver.smaller)
        for _ in range(_TRIES_WITHOUT):
            if (group == AWAKE).all():
                break
            found, paying = solver.solve_without(group)
            if found:
                return found
            group[np.isin(group, paying)] = AWAKE
        return solver.solve_whole()


class _Solver:
    def __init__(
        self, program: LinearProgram, threads: int, vet: Callable[[ChainForm], None]
    ) -> None:
        self.program, self.threads, self.vet = program, threads, vet
        self.units = (program.typical_value, program.typical_cost)
        self.smaller, self.undo = presolve(program)
        self.iterations = 0
        """Those of earlier tries."""

    def solve_whole(self) -> tuple[Answer, Quality]:
        form, origin = self._form(self.smaller)
        try:
            return converge(form, origin, self.threads, self._check_original)
        except StalledError as stall:
            logger.info("No optimum found. Testing whether the model has any solution.")
            raise_if_hopeless(form, self.threads, stall.found_ray)
            raise

    def solve_without(self, group: np.ndarray) -> tuple[tuple[Answer, Quality] | None, np.ndarray]:
        """The optimum if it needs none of the groups. Else None, and the groups to bring back."""
        split = Split(self.smaller, group != AWAKE)
        names, member = np.unique(group[split.asleep], return_inverse=True)
        logger.info("Leaving out %d store(s) that may not be worth building.", len(names))
        try:
            answer = self._solve_part(split.awake_program(), "Iteration")
            pricing = split.pricing_program(answer.values, answer.duals, self.units[0])
            priced = self._solve_part(pricing, "Pricing")
        except StalledError:
            logger.info("No optimum without them.")
            return None, names
        values, duals = split.join(answer.values, answer.duals, priced.duals)
        whole, quality = self._check_original(replace(answer, values=values, duals=duals))
        if quality.acceptable:
            return (whole, quality), names[:0]
        self.iterations = whole.iterations
        paying = names[np.bincount(member, pricing.cost * priced.values) < 0]
        logger.info("%d of them would pay. Solving again.", len(paying))
        return None, paying if len(paying) else names

    def _solve_part(self, part: LinearProgram, label: str) -> Answer:
        return converge(*self._form(part), self.threads, partial(_check, part), label)[0]

    def _form(self, part: LinearProgram) -> tuple[ChainForm, Origin]:
        form, origin = to_chain_form(part, *self.units, self.threads)
        self.vet(form)
        logger.info(
            "Structured solver: %d steps of up to %d rows, %d linking variables.",
            *(len(form.state_start), form.width, form.linking),
        )
        return form, origin

    def _check_original(self, answer: Answer) -> tuple[Answer, Quality]:
        values, duals = self.undo(answer.values, answer.duals)
        count = self.iterations + answer.iterations
        return _check(self.program, Answer(values, duals, answer.solver, count))


def _check(program: LinearProgram, answer: Answer) -> tuple[Answer, Quality]:
    return answer, assess(program, answer.values, answer.duals)
