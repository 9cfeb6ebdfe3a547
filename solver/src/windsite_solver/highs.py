"""Solve a linear program with HiGHS."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import highspy
import numpy as np

from windsite_solver.program import (
    INFEASIBLE,
    UNBOUNDED,
    Answer,
    InfeasibleError,
    InputError,
    LinearProgram,
    Quality,
    SolveError,
    UnboundedError,
    assess,
)

logger = logging.getLogger(__name__)
T = TypeVar("T")
Status = highspy.HighsModelStatus
SIMPLEX_COLUMNS = 5_000
"""Up to this size the simplex method is at least as fast, and it ends on a vertex."""


def solve_with_highs(
    program: LinearProgram, threads: int, options: Mapping[str, Any], tolerance: float
) -> tuple[Answer, Quality]:
    """HiGHS's answer, once it has passed the check. `options` override the defaults."""
    for settings in _attempts(program, threads, options):
        answer = on_new_thread(partial(_run, program, settings))
        quality = assess(program, answer.values, answer.duals)
        if quality.meets(tolerance):
            return answer, quality
        logger.info("The answer of %s fails the check: %s.", answer.solver, quality)
    raise SolveError(f"HiGHS's answer fails the check: {quality}. Tighten its tolerances.")


def on_new_thread(run: Callable[[], T]) -> T:
    """HiGHS ties its thread count to the calling thread for good, so each run gets its own."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result()


def log_highs(highs: highspy.Highs) -> None:
    """Send HiGHS's output to our logger."""
    highs.setOptionValue("log_to_console", False)
    pending: list[str] = []
    highs.cbLogging.subscribe(lambda event: _log(pending, event.message))


def check_options(options: Mapping[str, Any]) -> None:
    """HiGHS would only print a line and carry on with its default."""
    for name, value in options.items():
        if not _accepts(name, value):
            raise InputError(
                f"HiGHS rejects the solver option {name}={value!r}. Check its name and type."
            )


def _accepts(name: str, value: Any) -> bool:
    scratch = highspy.Highs()
    scratch.setOptionValue("output_flag", False)
    try:
        return bool(scratch.setOptionValue(name, value) == highspy.HighsStatus.kOk)
    except TypeError:
        return False


def _attempts(
    program: LinearProgram, threads: int, options: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    method = "hipo" if _accepts("solver", "hipo") else "ipx"
    if len(program.cost) <= SIMPLEX_COLUMNS:
        method = "simplex"
    first = {"solver": method, "run_crossover": "choose", "threads": threads, **options}
    yield first
    if first["solver"] != "simplex" and "run_crossover" not in options:
        yield {**first, "run_crossover": "on"}


def _run(program: LinearProgram, settings: Mapping[str, Any]) -> Answer:
    # HiGHS's tolerances are absolute, so it gets values and costs near 1.
    value_unit, cost_unit = (
        2.0 ** round(float(np.log2(size))) for size in (program.typical_value, program.typical_cost)
    )
    highs = highspy.Highs()
    log_highs(highs)
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    _pass_program(highs, program, value_unit, cost_unit)
    highs.run()
    status = highs.getModelStatus()
    if status == Status.kUnboundedOrInfeasible and program.cost.any():
        _run(replace(program, cost=np.zeros_like(program.cost)), settings)  # raises if infeasible
        status = Status.kUnbounded
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        raise InfeasibleError(INFEASIBLE)
    if status == Status.kUnbounded:
        raise UnboundedError(UNBOUNDED)
    if status != Status.kOptimal:
        raise SolveError(f"HiGHS stopped without an optimum: {highs.modelStatusToString(status)}.")
    solution, info = highs.getSolution(), highs.getInfo()
    return Answer(
        values=np.asarray(solution.col_value) * value_unit,
        duals=np.asarray(solution.row_dual) * cost_unit,
        solver=f"highs-{settings['solver']}",
        iterations=max(info.ipm_iteration_count, 0) or max(info.simplex_iteration_count, 0),
    )


def _log(pending: list[str], fragment: str) -> None:
    """HiGHS sends a line in pieces."""
    *lines, rest = "".join([*pending, fragment]).split("\n")
    pending[:] = [rest]
    for line in filter(str.strip, lines):
        logger.info("%s", line.rstrip())


def _pass_program(
    highs: highspy.Highs, program: LinearProgram, value_unit: float, cost_unit: float
) -> None:
    matrix = program.matrix
    rows, columns = matrix.shape
    status = highs.passModel(
        *(columns, rows, matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)),
        program.offset / (value_unit * cost_unit),
        program.cost / cost_unit,
        *(program.lower / value_unit, program.upper / value_unit),
        *(program.row_lower / value_unit, program.row_upper / value_unit),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        np.zeros(columns, dtype=np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the model. Look for extreme values in the network.")
