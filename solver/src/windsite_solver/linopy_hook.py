"""Make `solver_name="windsite"` known to linopy.

linopy has no registry of solvers, so this file adds to its enum and its lists. Nothing else in the
package changes linopy.
"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

import linopy
from linopy import solvers

NAME = "windsite"


def register() -> None:
    try:
        if NAME not in [member.value for member in solvers.SolverName]:
            _add_solver(_solver_class())
    except (AttributeError, TypeError) as error:
        raise ImportError(
            f"windsite_solver cannot hook into linopy {linopy.__version__} ({error}). It is tested "
            "with linopy 0.8 to 0.10: install one of those, or a newer windsite-solver."
        ) from error


def _solver_class() -> type:
    feature = solvers.SolverFeature
    for needed in ("_build_direct", "_build_file", "_run_direct", "_make_result", "from_name"):
        getattr(solvers.Solver, needed)

    class Windsite(solvers.Solver):
        display_name = NAME
        # Those that go beyond a linear program are HiGHS's, to which such a model is handed.
        features = frozenset(
            {
                feature.DIRECT_API,
                feature.SOLUTION_FILE_NOT_NEEDED,
                feature.INTEGER_VARIABLES,
                feature.SEMI_CONTINUOUS_VARIABLES,
                feature.QUADRATIC_OBJECTIVE,
            }
        )
        violated: list[int] | None = None
        """After an infeasible solve, the labels of the constraints that are missed by most."""

        @classmethod
        def is_available(cls) -> bool:  # type: ignore[override]
            return True

        def _build_direct(self, **given: Any) -> None:
            """The model is read from memory. linopy removes the empty file that it made for us."""
            self.io_api, self._problem_fn = "direct", given.get("problem_fn")

        _build_file = _build_direct

        def _run_direct(self, log_fn: Path | None = None, **_: Any) -> Any:
            from windsite_solver.linopy_solve import solve_model

            assert self.model is not None
            result, self.violated = solve_model(self.model, self.options, log_fn)
            return self._make_result(result.status, result.solution, report=result.report)

    return Windsite


def _add_solver(solver: type) -> None:
    names: Any = solvers.SolverName
    order, compute = solvers._SOLVER_PROBE_ORDER, linopy.Model.compute_infeasibilities
    member = object.__new__(names)
    member._name_, member._value_ = solver.__name__, NAME
    names._member_map_[solver.__name__] = names._value2member_map_[NAME] = member
    names._member_names_.append(solver.__name__)
    setattr(solvers, solver.__name__, solver)
    solvers._SOLVER_PROBE_ORDER = (*order, NAME)  # last, so that linopy's default stays
    for listing in (solvers.available_solvers, solvers.licensed_solvers):
        listing.__dict__.pop("_names", None)

    @functools.wraps(compute)
    def compute_infeasibilities(self: linopy.Model) -> list[int]:
        violated = getattr(self.solver, "violated", None)
        return compute(self) if violated is None else violated

    linopy.Model.compute_infeasibilities = compute_infeasibilities  # type: ignore[method-assign]
