"""Size a network: build the model, choose a solver, check the answer, write it back."""

from __future__ import annotations

import gc
import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, cast

import linopy
import numpy as np

from windsite import errors
from windsite.common.machine import usable_memory_mb
from windsite.network.solving import memory
from windsite.network.solving.model import BuiltModel, ExtraFunctionality, build_model
from windsite.network.solving.pooling import Pool, find_pools
from windsite.network.solving.result import SOLVE_RESULT_KEY, SolveResult
from windsite.network.solving.write_back import free_rows, write_back
from windsite_solver import diagnosis
from windsite_solver.choice import Job, hand_over
from windsite_solver.estimates import ProblemSize, highs_memory_mb, refuse_if_too_large
from windsite_solver.highs import check_options
from windsite_solver.linopy_solve import ALGORITHMS, usable_cores
from windsite_solver.matrices import Names, assign_answer, read_program, why_not_linear
from windsite_solver.presolve import absorb_limits
from windsite_solver.program import (
    INFEASIBLE,
    TOLERANCE,
    UNBOUNDED,
    Answer,
    InfeasibleError,
    InputError,
    LinearProgram,
    Quality,
    SolveError,
    UnboundedError,
    assess,
    one_blas_thread,
    primal_residual,
)

if TYPE_CHECKING:
    import pypsa

logger = logging.getLogger(__name__)

OnOptimum = Callable[[BuiltModel, LinearProgram, Names, Answer], None]
"""Called with the optimum of a linear model, before that is written into the network."""
_VARIABLES_PER_ASSET = dict.fromkeys(["Generator", "Link", "Process", "Line", "Transformer"], 1)
_VARIABLES_PER_ASSET |= {"Store": 2, "StorageUnit": 3}
_THREAD_OPTION = {"highs": "threads", "gurobi": "Threads", "cplex": "threads", "copt": "Threads"}
_GAP_OPTION = {"highs": "mip_rel_gap", "gurobi": "MIPGap"}


@contextmanager
def windsite_errors() -> Iterator[None]:
    """Raise the solver's failures as the exceptions of `windsite.errors`."""
    try:
        yield
    except SolveError as error:
        raise getattr(errors, type(error).__name__, errors.SolveError)(str(error)) from None


@windsite_errors()
@one_blas_thread()
def solve(
    network: pypsa.Network,
    *,
    solver: str = "auto",
    threads: int | None = None,
    memory_mb: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
    extra_functionality: ExtraFunctionality | None = None,
    assign_all_duals: bool = False,
    transmission_losses: bool | Mapping[str, Any] = False,
    linearized_unit_commitment: bool = False,
    _on_optimum: OnOptimum | None = None,
) -> SolveResult:
    """Find the cheapest capacities and dispatch, and write them into the network as PyPSA does.

    `solver` is "auto", "structured", "highs" or another solver that linopy knows. "auto" uses the
    structured solver where that pays, and HiGHS elsewhere. `solver_options` go to HiGHS or that
    other solver. `threads` defaults to all cores. A job that needs more than `memory_mb`, or than
    the machine has, is refused. The last four arguments are those of `network.optimize()`.
    `extra_functionality(network, snapshots)` is given a copy of the network, and the solved linopy
    model is then left in `network.model`.

    Raises InputError, InfeasibleError, UnboundedError or SolveError, with the network unchanged.
    """
    started = time.perf_counter()
    options = dict(solver_options or {})
    _check_arguments(solver, threads, options)
    # A user's constraint may name any generator's dispatch, so then the model keeps every variable
    # and row. Presolve still pools the generators that it leaves alone.
    is_whole = bool(extra_functionality) or assign_all_duals
    pools = [] if is_whole else find_pools(network)
    allowed_mb = usable_memory_mb() if memory_mb is None else memory_mb
    job = Job(
        solver,
        threads or usable_cores(),
        options,
        _model_memory_mb(network, pools, is_whole),
        allowed_mb,
        bool(pools),
    )
    refuse_if_too_large(job.held_mb + _solver_memory_mb(network, pools, solver), allowed_mb)

    with _without_collector():
        built = build_model(
            *(network, pools, extra_functionality),
            transmission_losses=transmission_losses,
            linearized_unit_commitment=linearized_unit_commitment,
        )
    quality, name, iterations, handover = _solve_model(built, job, is_whole, _on_optimum)
    with _without_collector():
        write_back(built, network, quality.objective, assign_all_duals)
    network._model = built.work.model if is_whole else None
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
    if solver in ALGORITHMS:
        check_options(options)
    elif solver not in linopy.available_solvers:
        known = ", ".join(dict.fromkeys([*ALGORITHMS, *linopy.available_solvers]))
        raise InputError(f"The solver {solver!r} is not installed. Choose one of: {known}.")


@contextmanager
def _without_collector() -> Iterator[None]:
    """xarray makes millions of small objects, and looking for cycles among them is slow."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _variables_per_step(network: pypsa.Network, pools: list[Pool]) -> int:
    counts = {name: len(network.components[name].static) for name in _VARIABLES_PER_ASSET}
    saved = sum(len(pool.members) - 1 for pool in pools)
    return sum(count * _VARIABLES_PER_ASSET[name] for name, count in counts.items()) - saved


def _model_memory_mb(network: pypsa.Network, pools: list[Pool], is_whole: bool) -> float:
    pooled = sum(len(pool.members) for pool in pools)
    return memory.model_memory_mb(
        len(network.snapshots), _variables_per_step(network, pools), pooled, is_whole
    )


def _solver_memory_mb(network: pypsa.Network, pools: list[Pool], solver: str) -> float:
    """The least that the solver will add. It is asked again once the model's shape is known."""
    steps, variables = len(network.snapshots), _variables_per_step(network, pools)
    if solver in ("auto", "structured"):
        return ProblemSize(steps, variables / 2, rows=0, states=0, border=0).memory_mb
    return highs_memory_mb(steps * variables)


def _solve_model(
    built: BuiltModel, job: Job, keep_rows: bool, on_optimum: OnOptimum | None
) -> tuple[Quality, str, int, str | None]:
    """Solve the linopy model in place. Returns quality, solver, iterations and any handover."""
    model = built.work.model
    obstacle = why_not_linear(model)
    if obstacle or job.solver not in ALGORITHMS:
        handover = hand_over(obstacle, job)
        name = "highs" if job.solver in ALGORITHMS else job.solver
        try:
            quality, count = _solve_with_linopy(
                model, built.existing_cost, name, job.threads, job.options
            )
        except (InfeasibleError, UnboundedError) as error:
            diagnosis.explain(*read_program(model, built.existing_cost), job, error)
            raise
        if on_optimum and not obstacle:
            answer = Answer(model.matrices.sol, model.matrices.dual, name, count)
            on_optimum(built, *read_program(model, built.existing_cost), answer)
        return quality, name, count, handover

    program, names = read_program(model, built.existing_cost)
    if not keep_rows:
        unpriced = free_rows(built.work)
        program, kept = absorb_limits(program, names.rows.of_families(unpriced.__contains__))
        names = replace(names, rows=names.rows.only(kept))
    outcome = diagnosis.solve_or_explain(program, names, job)
    answer, quality = outcome.answer, outcome.quality
    assign_answer(model, names, answer, quality.objective)
    if on_optimum:
        on_optimum(built, program, names, answer)
    quality = replace(quality, objective=cast(float, model.objective.value))
    return quality, answer.solver, answer.iterations, outcome.handover


def _solve_with_linopy(
    model: linopy.Model, existing_cost: float, solver: str, threads: int, options: Mapping[str, Any]
) -> tuple[Quality, int]:
    """For Gurobi and its peers, and HiGHS on models that are not linear. Also counts iterations."""
    defaults: dict[str, Any] = {"log_to_console": False} if solver == "highs" else {}
    for names, value in ((_THREAD_OPTION, threads), (_GAP_OPTION, TOLERANCE)):
        if solver in names and names[solver].lower() not in map(str.lower, options):
            defaults[names[solver]] = value
    _, condition = model.solve(solver_name=solver, progress=False, **{**defaults, **options})
    if condition == "infeasible":
        raise InfeasibleError(INFEASIBLE)
    if condition == "unbounded":
        raise UnboundedError(UNBOUNDED)
    if condition != "optimal":
        raise SolveError(f"{solver} stopped without an optimum: {condition}.")
    report = getattr(model.solver, "report", None)
    quality = _quality(model, existing_cost, getattr(report, "mip_gap", None))
    if not quality.meets():
        raise SolveError(f"{solver}'s answer fails the check: {quality}. Tighten its tolerances.")
    counts = (getattr(report, f"{kind}_iterations", 0) or 0 for kind in ("barrier", "simplex"))
    return quality, next((int(count) for count in counts if count > 0), 0)


def _quality(model: linopy.Model, existing_cost: float, reported_gap: float | None) -> Quality:
    (program, _), arrays = read_program(model, existing_cost), model.matrices
    if why_not_linear(model) is None:
        return assess(program, arrays.sol, arrays.dual)
    # Only feasibility can be checked here; the gap is the solver's word.
    gap = reported_gap if reported_gap is not None and np.isfinite(reported_gap) else 0.0
    objective = float(model.objective.value or 0.0) - existing_cost
    return Quality(objective, gap, primal_residual(program, arrays.sol), None)
