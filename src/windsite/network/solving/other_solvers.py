"""Solve through linopy: Gurobi and its peers, and HiGHS on integer or quadratic models."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from windsite.errors import InfeasibleError, SolveError, UnboundedError
from windsite_solver.linear.program import (
    INFEASIBLE,
    TOLERANCE,
    UNBOUNDED,
    Quality,
    assess,
    primal_residual,
)
from windsite_solver.matrices import read_program, why_not_linear

if TYPE_CHECKING:
    import linopy

_THREAD_OPTION = {"highs": "threads", "gurobi": "Threads", "cplex": "threads", "copt": "Threads"}
_GAP_OPTION = {"highs": "mip_rel_gap", "gurobi": "MIPGap"}


def solve_with_linopy(
    model: linopy.Model, existing_cost: float, solver: str, threads: int, options: Mapping[str, Any]
) -> tuple[Quality, int]:
    """Solve the model in place. Returns the checked quality and the iteration count."""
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
    if not quality.acceptable:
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
