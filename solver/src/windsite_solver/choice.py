"""Solve a linear program by the method that suits it."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from windsite_solver.estimates import (
    SizeCounter,
    highs_memory_mb,
    highs_seconds,
    refuse_if_too_large,
)
from windsite_solver.highs import SIMPLEX_COLUMNS, solve_with_highs
from windsite_solver.presolve import presolve
from windsite_solver.program import (
    NO_STEP,
    TOLERANCE,
    Answer,
    LinearProgram,
    Quality,
    SolveError,
    StalledError,
    assess,
    one_blas_thread,
    typical_size,
)

logger = logging.getLogger(__name__)

SMALL_MODEL_VARIABLES = SIMPLEX_COLUMNS
"""Below this HiGHS is done before the structured solver's kernels are loaded."""
_MARGIN_SECONDS = 1.5
"""We stay with our solver if it loses no more: HiGHS at times takes ten times its usual."""

_NOISE = 1e-3


@dataclass(frozen=True)
class Job:
    solver: str = "auto"
    threads: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)
    """For HiGHS."""
    held_mb: float = 0.0
    """What the caller's network and model take."""
    allowed_mb: float | None = None
    is_pooled: bool = False
    """Whether the network's generators were pooled, so that presolve need not try."""
    tolerance: float = TOLERANCE


@dataclass(frozen=True)
class Outcome:
    answer: Answer
    quality: Quality
    handover: str | None = None


def solve_program(program: LinearProgram, job: Job) -> Outcome:
    """An answer that passes the check. If the structured solver stalls, `auto` turns to HiGHS."""
    try:
        return solve_once(program, job)
    except StalledError as stall:
        return by_highs(program, job, str(stall))


@one_blas_thread()
def solve_once(program: LinearProgram, job: Job) -> Outcome:
    """As `solve_program`, but a stall is left to the caller."""
    if job.solver == "highs":
        return by_highs(program, job, None)
    if job.solver == "auto" and len(program.cost) < SMALL_MODEL_VARIABLES:
        return by_highs(program, job, f"the model is small ({len(program.cost):,} variables)")
    if (program.column_step == NO_STEP).all():
        return by_highs(program, job, "no variable has a time dimension")
    smaller, undo = presolve(program, pool=not job.is_pooled)
    size, peer_seconds = SizeCounter(smaller).size(), highs_seconds(smaller)
    units = (program.typical_value, max(program.typical_cost, _price_level(smaller)))
    unclaimed = [smaller]  # the solver takes it out, and can then free it
    del smaller
    if job.solver == "auto" and size.seconds > peer_seconds + _MARGIN_SECONDS:
        reason = (
            f"{size.steps:,} steps with {size.states:,} stores and ramps, and {size.border:,} "
            f"capacities and other links between steps, would take about {size.seconds:,.1f} s, "
            f"against {peer_seconds:,.1f} s"
        )
        return by_highs(program, job, reason)
    refuse_if_too_large(job.held_mb + size.memory_mb, job.allowed_mb)
    # Imported here, so that a solve with HiGHS does not pay for numba.
    from windsite_solver.structured.omitted_stores import solve_structured

    def presolved() -> LinearProgram:
        if not job.is_pooled:  # beside a whole model in linopy, the room is not worth the time
            return unclaimed[0]
        return unclaimed.pop() if unclaimed else presolve(program, pool=False)[0]

    def check(answer: Answer) -> tuple[Answer, Quality]:
        values, duals = undo(answer.values, answer.duals)
        return replace(answer, values=values, duals=duals), assess(program, values, duals)

    return Outcome(*solve_structured(presolved, units, job.threads, job.tolerance, check))


def _price_level(program: LinearProgram) -> float:
    """A low but real cost of one step, by which the starting point is scaled.

    PyPSA-Eur adds a hundredth of a euro to every marginal cost, which says nothing of the prices.
    """
    is_local, steps = program.column_step != NO_STEP, program.column_step.max(initial=0) + 1
    running, capital = np.abs(program.cost[is_local]), program.cost[~is_local] / steps
    running = running[running > _NOISE * typical_size(running, quantile=0.75)]
    found = (typical_size(costs, quantile=0.25) for costs in (running, capital) if costs.any())
    return max(found, default=0.0)


def hand_over(reason: str | None, job: Job) -> str | None:
    """The reason for the record, if `auto` turns to HiGHS. An error if that is not allowed."""
    if job.solver == "structured":
        raise SolveError(
            f"The structured solver cannot solve this model: {reason}. Use 'auto' or 'highs'."
        )
    if job.solver != "auto":
        return None
    logger.info("Handing over to HiGHS: %s.", reason)
    return reason


def by_highs(program: LinearProgram, job: Job, reason: str | None) -> Outcome:
    handover = hand_over(reason, job)
    needed_mb = job.held_mb + highs_memory_mb(len(program.cost))
    refuse_if_too_large(needed_mb, job.allowed_mb)
    return Outcome(*solve_with_highs(program, job.threads, job.options, job.tolerance), handover)
