"""Size a network: build the model, choose a solver, check the answer, write it back."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import linopy

from windsite.errors import InputError, SolveError
from windsite.solver import memory
from windsite.solver.highs import check_options, solve_with_highs
from windsite.solver.matrices import assign_answer, read_program, why_not_linear
from windsite.solver.model import BuiltModel, ExtraFunctionality, build_model
from windsite.solver.other_solvers import solve_with_linopy
from windsite.solver.pooling import Pool, find_pools
from windsite.solver.program import Answer, LinearProgram, Quality
from windsite.solver.result import SOLVE_RESULT_KEY, SolveResult
from windsite.solver.write_back import write_back

if TYPE_CHECKING:
    import pypsa

    from windsite.solver.structured.chain_form import ChainForm

logger = logging.getLogger(__name__)

SMALL_MODEL_VARIABLES = 10_000
"""Below this HiGHS is done before the structured solver's kernels are loaded."""
MAX_WIDTH = 1_000
MAX_BORDER = 8_000
"""Beyond these the dense blocks are unlikely to beat a sparse factorisation."""

_OWN_SOLVERS = ("auto", "structured", "highs")
_VARIABLES_PER_ASSET = {"Generator": 1, "Link": 1, "Line": 1, "Store": 2, "StorageUnit": 4}


@dataclass(frozen=True)
class _Job:
    solver: str
    threads: int
    options: Mapping[str, Any]
    model_mb: float
    allowed_mb: float | None


class _DoesNotFitError(SolveError):
    """The structured solver gives up, for the reason in the message."""


def solve(
    network: pypsa.Network,
    *,
    solver: str = "auto",
    threads: int | None = None,
    memory_mb: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
    extra_functionality: ExtraFunctionality | None = None,
) -> SolveResult:
    """Find the cheapest capacities and dispatch, and write them into the network as PyPSA does.

    `solver` is "auto", "structured", "highs" or another solver that linopy knows. "auto" uses the
    structured solver where that pays, and HiGHS elsewhere. `solver_options` go to HiGHS or that
    other solver. `threads` defaults to all cores. A job that needs more than `memory_mb` is
    refused. `extra_functionality(network, snapshots)` may add to `network.model`; it is given a
    copy of the network.

    Raises InputError, InfeasibleError, UnboundedError or SolveError, with the network unchanged.
    """
    started = time.perf_counter()
    options = dict(solver_options or {})
    _check_arguments(solver, threads, options)
    # A user's constraint may name any generator's dispatch, so then each keeps its variable.
    pools = [] if extra_functionality else find_pools(network)
    job = _Job(solver, threads or _cores(), options, _model_memory_mb(network, pools), memory_mb)
    memory.refuse_if_too_large(job.model_mb, memory_mb)

    built = build_model(network, pools, extra_functionality)
    quality, name, iterations, handover = _solve_model(built, job)
    write_back(built, network, quality.objective)
    result = SolveResult(
        **asdict(quality),
        seconds=time.perf_counter() - started,
        solver=name,
        iterations=iterations,
        handover=handover,
    )
    network.meta = {**network.meta, SOLVE_RESULT_KEY: asdict(result)}
    logger.info("Solved by %s in %.1f s: %s.", name, result.seconds, quality)
    return result


def _check_arguments(solver: str, threads: int | None, options: Mapping[str, Any]) -> None:
    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}. Give at least 1, or none for all cores.")
    if solver == "structured" and options:
        raise InputError("The structured solver takes no solver options. Remove them.")
    if solver in _OWN_SOLVERS:
        check_options(options)
    elif solver not in linopy.available_solvers:
        known = ", ".join(dict.fromkeys([*_OWN_SOLVERS, *linopy.available_solvers]))
        raise InputError(f"The solver {solver!r} is not installed. Choose one of: {known}.")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _model_memory_mb(network: pypsa.Network, pools: list[Pool]) -> float:
    pooled = sum(len(pool.members) for pool in pools)
    variables = sum(
        count * len(network.components[name].static) for name, count in _VARIABLES_PER_ASSET.items()
    )
    return memory.model_memory_mb(len(network.snapshots), variables - pooled + len(pools), pooled)


def _solve_model(built: BuiltModel, job: _Job) -> tuple[Quality, str, int, str | None]:
    """Solve the linopy model in place. Returns quality, solver, iterations and any handover."""
    model = built.work.model
    obstacle = why_not_linear(model)
    if obstacle or job.solver not in _OWN_SOLVERS:
        handover = _hand_over(str(obstacle), job)
        name = "highs" if job.solver in _OWN_SOLVERS else job.solver
        quality, count = solve_with_linopy(
            model, built.existing_cost, name, job.threads, job.options
        )
        return quality, name, count, handover

    program, found, handover = read_program(model, built.existing_cost), None, None
    if job.solver != "highs":
        try:
            found = _solve_structured(program, job)
        except _DoesNotFitError as reason:
            handover = _hand_over(str(reason), job)
    if found is None:
        needed_mb = job.model_mb + memory.highs_memory_mb(len(program.cost))
        memory.refuse_if_too_large(needed_mb, job.allowed_mb)
        found = solve_with_highs(program, job.threads, job.options)
    answer, quality = found
    assign_answer(model, answer, quality.objective)
    return quality, answer.solver, answer.iterations, handover


def _hand_over(reason: str, job: _Job) -> str | None:
    if job.solver == "structured":
        raise SolveError(
            f"The structured solver cannot solve this model: {reason}. Use 'auto' or 'highs'."
        )
    if job.solver != "auto":
        return None
    logger.info("Handing over to HiGHS: %s.", reason)
    return reason


def _solve_structured(program: LinearProgram, job: _Job) -> tuple[Answer, Quality]:
    if job.solver == "auto" and len(program.cost) < SMALL_MODEL_VARIABLES:
        raise _DoesNotFitError(f"the model is small ({len(program.cost):,} variables)")
    # Imported here, so that a solve with HiGHS does not pay for numba.
    from windsite.solver.structured.convergence import StalledError
    from windsite.solver.structured.method import solve_structured

    try:
        return solve_structured(program, job.threads, lambda form: _refuse_misfit(form, job))
    except StalledError as error:
        raise _DoesNotFitError(str(error)) from error


def _refuse_misfit(form: ChainForm, job: _Job) -> None:
    if form.width > MAX_WIDTH:
        raise _DoesNotFitError(f"a step has {form.width:,} rows, more than {MAX_WIDTH:,}")
    if form.border > MAX_BORDER:
        raise _DoesNotFitError(
            f"{form.border:,} variables and rows join distant steps, more than {MAX_BORDER:,}"
        )
    factors_mb = memory.factor_memory_mb(len(form.state_start), form.width, form.border)
    memory.refuse_if_too_large(job.model_mb + factors_mb, job.allowed_mb)
