"""Solve a linopy model as linopy's own solvers do: with options, a log file and a status."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from numbers import Integral
from pathlib import Path
from typing import Any

import linopy
from linopy.constants import Result, Solution, SolverReport, Status

from windsite_solver import __version__, diagnosis
from windsite_solver.choice import Job, hand_over
from windsite_solver.highs import check_options, log_highs, on_new_thread
from windsite_solver.matrices import as_solution, read_program, why_not_linear
from windsite_solver.program import (
    TOLERANCE,
    InfeasibleError,
    InputError,
    SolveError,
    UnboundedError,
)

logger = logging.getLogger(__name__)
ALGORITHMS = ("auto", "structured", "highs")
_CONDITIONS: dict[type, str] = {InfeasibleError: "infeasible", UnboundedError: "unbounded"}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Options:
    """The README describes each."""

    threads: int = 0
    tolerance: float = TOLERANCE
    algorithm: str = "auto"
    highs_options: Mapping[str, Any] = field(default_factory=dict)
    time_dimension: str = "snapshot"
    log_to_console: bool = True


def _read_options(given: Mapping[str, Any]) -> tuple[Options, list[str]]:
    """Also returns the names that mean nothing here. Case is ignored, for Gurobi's `Threads`."""
    known = {option.name for option in fields(Options)}
    own = {k.lower(): value for k, value in given.items() if k.lower() in known}
    own = {name: value for name, value in own.items() if value is not None}
    try:  # YAML reads 1e-7 as text
        own["tolerance"] = float(own.get("tolerance", TOLERANCE))
    except (TypeError, ValueError):
        raise ValueError(f"tolerance is {own['tolerance']!r}. Give a number.") from None
    options = Options(**own)
    if not isinstance(options.threads, Integral) or options.threads < 0:
        raise ValueError(f"threads is {options.threads!r}. Give a whole number, or 0 for all.")
    if not 1e-9 <= options.tolerance <= 1e-2:
        raise ValueError(f"tolerance is {options.tolerance:g}. Give one from 1e-9 to 1e-2.")
    if options.algorithm not in ALGORITHMS:
        raise ValueError(f"algorithm is {options.algorithm!r}. Choose one of {ALGORITHMS}.")
    try:
        check_options(options.highs_options)
    except InputError as error:
        raise ValueError(str(error)) from None
    return options, [name for name in given if name.lower() not in known]


def solve_model(
    model: linopy.Model, given: Mapping[str, Any], log_file: Path | None
) -> tuple[Result, list[int] | None]:
    """The result, and for an infeasible model the labels of the constraints that cannot be kept.

    Only a bad value of an option raises an error, a ValueError.
    """
    started = time.perf_counter()
    options, foreign = _read_options(given)
    threads = min(options.threads or usable_cores(), usable_cores())
    job = Job(options.algorithm, threads, options.highs_options, tolerance=options.tolerance)
    with _logging_to(log_file, options.log_to_console):
        logger.info("windsite-solver %s on up to %d thread(s).", __version__, threads)
        if foreign:
            logger.warning("Ignoring options meant for another solver: %s.", ", ".join(foreign))
        try:
            result, violated = _solve(model, job, options.time_dimension), None
        except SolveError as error:
            logger.warning("%s", error)
            # "other" is a warning. On an "error", PyPSA-Eur would go on to save the network.
            condition = _CONDITIONS.get(type(error), "other")
            result = Result(Status.from_termination_condition(condition), Solution())
            violated = error.labels if isinstance(error, InfeasibleError) else None
        result.report = result.report or SolverReport()
        result.report.runtime = seconds = time.perf_counter() - started
        logger.info("Finished in %.2f s: %s.", seconds, result.status.termination_condition.value)
    return result, violated


def _solve(model: linopy.Model, job: Job, time_dimension: str) -> Result:
    if obstacle := why_not_linear(model):
        hand_over(obstacle, job)
        options = {"threads": job.threads, "log_to_console": False, **job.options}
        result = _solve_in_highs(model, options)
        if result.status.termination_condition.value.startswith("infeasible"):
            # This finds the cause if the model is infeasible even without its integers.
            failure = InfeasibleError("HiGHS finds the model infeasible.")
            diagnosis.explain(*read_program(model, 0.0, time_dimension), job, failure)
            raise failure
        return result
    program, names = read_program(model, 0.0, time_dimension)
    logger.info("The model has %d variables and %d rows.", *program.matrix.shape[::-1])
    outcome = diagnosis.solve_or_explain(program, names, job)
    answer, quality = outcome.answer, outcome.quality
    logger.info("Solved by %s in %d iterations: %s.", answer.solver, answer.iterations, quality)
    kind = "simplex" if answer.solver.endswith("simplex") else "barrier"
    return Result(
        Status.from_termination_condition("optimal"),
        as_solution(model, names, answer, quality.objective),
        report=SolverReport(**{f"{kind}_iterations": answer.iterations}),
    )


def _solve_in_highs(model: linopy.Model, options: dict[str, Any]) -> Result:
    """Through linopy's own interface, which also takes integers and squares."""

    def run() -> Result:
        peer = linopy.solvers.Solver.from_name("highs", model, io_api="direct", options=options)
        log_highs(peer.solver_model)
        return peer.solve()

    return on_new_thread(run)


class _ToRoot(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        logging.getLogger().handle(record)


@contextmanager
def _logging_to(file: Path | None, to_console: bool) -> Iterator[None]:
    """Write the whole log to `file`, and pass on to the user's handlers what they would see."""
    package = logging.getLogger(__package__)
    level, propagates, shown = package.level, package.propagate, package.getEffectiveLevel()
    handlers: list[logging.Handler] = []
    if propagates:
        handlers.append(_ToRoot(shown if to_console else max(shown, logging.WARNING)))
    if file is not None:
        handlers.append(logging.FileHandler(file, encoding="utf-8"))
    package.setLevel(min(shown, logging.INFO))
    package.propagate = False
    package.handlers += handlers
    try:
        yield
    finally:
        package.setLevel(level)
        package.propagate = propagates
        for handler in handlers:
            package.removeHandler(handler)
            handler.close()
