"""Size a network: build the model, choose a solver, check the answer, write it back."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import linopy

from windsite.errors import InputError
from windsite.sizing.solver.highs import check_options, solve_with_highs
from windsite.sizing.solver.matrices import assign_answer, read_program, why_not_linear
from windsite.sizing.solver.model import ExtraFunctionality, build_model
from windsite.sizing.solver.other_solvers import solve_with_linopy
from windsite.sizing.solver.result import META_KEY, SolveResult
from windsite.sizing.solver.write_back import write_back

if TYPE_CHECKING:
    import pypsa

logger = logging.getLogger(__name__)


def solve(
    network: pypsa.Network,
    *,
    solver: str = "auto",
    threads: int | None = None,
    memory_mb: float | None = None,
    solver_options: Mapping[str, Any] | None = None,
    extra_functionality: ExtraFunctionality | None = None,
) -> SolveResult:
    """Solve the network in place."""
    started = time.perf_counter()
    threads = threads or os.cpu_count() or 1
    options = dict(solver_options or {})
    own = solver in ("auto", "structured", "highs")
    if own:
        check_options(options)
    elif solver not in linopy.available_solvers:
        raise InputError(f"The solver {solver!r} is not installed.")
    built = build_model(network, extra_functionality)
    model = built.work.model
    if own and why_not_linear(model) is None:
        answer, quality = solve_with_highs(
            read_program(model, built.existing_cost), threads, options
        )
        assign_answer(model, answer, quality.objective)
        name, iterations = answer.solver, answer.iterations
    else:
        name = "highs" if own else solver
        quality, iterations = solve_with_linopy(model, built.existing_cost, name, threads, options)
    write_back(built, network, quality.objective)
    result = SolveResult(
        **asdict(quality), seconds=time.perf_counter() - started, solver=name, iterations=iterations
    )
    network.meta = {**network.meta, META_KEY: asdict(result)}
    return result
