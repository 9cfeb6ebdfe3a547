"""Of all the ways to run a sized system at its least cost, the one that moves least power.

Links that cost nothing to use, and plant that costs the same to run, leave a solver free to send
power in circles and to curtail anywhere. By complementary slackness, a dispatch is optimal if it
leaves every variable with a reduced cost, and every row with a dual, where the solver left it. A
second linear program over the rest, at the capacities found, is a fraction of the first one's size.
"""

import logging
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pypsa
import xarray as xr
from scipy import sparse

from windsite.common.notes import note
from windsite.network.solving.model import BuiltModel
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.network.solving.solve import solve
from windsite.network.solving.write_back import write_back
from windsite.network.topology import is_transmission, lengths_km
from windsite_solver.choice import Job, solve_program
from windsite_solver.matrices import Names, assign_answer
from windsite_solver.presolve import absorb_limits
from windsite_solver.program import NO_STEP, TOLERANCE, Answer, LinearProgram, SolveError

logger = logging.getLogger(__name__)
DONE_KEY = "least_transport"
"""Kept in the solve's own record, so that solving again removes it."""
BREAK_EVEN_EUR_PER_MWH = 1e-3
"""An interior point's prices are about this exact."""
LEAST_RANGE_MW = 1e-2
PRECISION = 5e-3
"""How far above the least the transport may end, as a share of what the solver first gave."""
LENGTH_WEIGHT_PER_KM = 1e-5
"""Among routes of as many branches, the shorter one wins."""
STORAGE_WEIGHT = 1e-3
"""A MWh out of storage against a MWh of transport. It only decides what transport leaves open."""


@dataclass(frozen=True)
class _Optima:
    """One optimum of a model, and a program over the variables in which the others differ."""

    built: BuiltModel
    names: Names
    answer: Answer
    cost: np.ndarray
    program: LinearProgram
    """Its variables are the changes of those of the model in `columns`."""
    columns: np.ndarray


def solve_and_keep_optima(network: pypsa.Network, **options: Any) -> None:
    """Solve with the `options` of `solve`, and keep in memory what `least_transport` needs."""

    def keep(built: BuiltModel, program: LinearProgram, names: Names, answer: Answer) -> None:
        weights = network.snapshot_weightings["objective"].to_numpy()
        changes, columns = _changes_at_no_cost(program, answer, BREAK_EVEN_EUR_PER_MWH * weights)
        vars(network)["_optima"] = _Optima(built, names, answer, program.cost, changes, columns)

    solve(network, _on_optimum=keep, **options)


def least_transport(network: pypsa.Network, threads: int = 1) -> None:
    """Change the dispatch that `solve_and_keep_optima` found. Capacities, prices and cost stay."""
    solved = network.meta[SOLVE_RESULT_KEY]
    if optima := vars(network).pop("_optima", None):
        started = time.perf_counter()
        solved = solved | {DONE_KEY: _redispatch(network, optima, solved["objective"], threads)}
        network.meta = {**network.meta, SOLVE_RESULT_KEY: solved}
        logger.info("Looked for the least transport in %.1f s.", time.perf_counter() - started)
    if not solved.get(DONE_KEY):
        note(
            "The least transport was not found for every system, as happens when a model is not "
            "linear. There, transmission, curtailment and the use of storage may be one of "
            "several answers with the same cost."
        )


def _changes_at_no_cost(
    program: LinearProgram, answer: Answer, negligible_by_step: np.ndarray
) -> tuple[LinearProgram, np.ndarray]:
    """The program over the changes of the dispatch that keep the cost, and its columns.

    Changing nothing is always feasible, however inexact the solver's answer was.
    """
    values, duals = answer.values, answer.duals
    reduced_cost = program.cost - program.matrix.T @ duals
    is_free = np.abs(reduced_cost) <= negligible_by_step[program.column_step]
    (columns,) = np.nonzero(is_free & (program.column_step != NO_STEP))
    activity, free = program.matrix @ values, program.with_columns(columns)
    # A row binds if its dual puts a price on any of its variables.
    entries = free.matrix.tocoo()
    negligible = negligible_by_step[free.column_step[entries.col]]
    is_held = program.row_lower == program.row_upper
    is_held[entries.row[np.abs(duals[entries.row] * entries.data) > negligible]] = True
    changes = replace(
        free,
        row_lower=np.where(is_held, 0.0, (program.row_lower - activity).clip(max=0)),
        row_upper=np.where(is_held, 0.0, (program.row_upper - activity).clip(min=0)),
        lower=(free.lower - values[columns]).clip(max=0),
        upper=(free.upper - values[columns]).clip(min=0),
    )
    changes, _ = absorb_limits(changes, ~is_held)
    can_move = _can_move(changes)
    changes = changes.with_columns(can_move)
    return changes.with_rows(np.diff(changes.matrix.indptr) > 0), columns[can_move]


def _can_move(changes: LinearProgram) -> np.ndarray:
    """A variable that is alone in an equation cannot change, and may leave another one alone."""
    pattern = (changes.matrix[changes.row_lower == changes.row_upper] != 0).astype(np.float32)
    can_move = changes.upper - changes.lower > LEAST_RANGE_MW
    for _ in range(20):  # the solver would find the rest
        is_stuck = pattern.T @ (pattern @ can_move == 1) > 0
        if not (can_move & is_stuck).any():
            break
        can_move &= ~is_stuck
    return can_move


def _redispatch(network: pypsa.Network, optima: _Optima, objective: float, threads: int) -> bool:
    """Returns whether the least transport was found, and is now in the network."""
    values, columns = optima.answer.values.copy(), optima.columns
    weights = _transport_weights(optima.built.work)[optima.names.columns.used[columns]]
    if not weights.any():
        return True
    try:
        values[columns] = _least_weighted_size(optima.program, values[columns], weights, threads)
    except SolveError as error:
        logger.info("No least transport: %s", error)
        return False
    extra_cost = optima.cost @ (values - optima.answer.values)
    logger.info("The least transport changes the cost by %.3g.", extra_cost)
    if extra_cost > TOLERANCE * max(np.abs(optima.cost * values).sum(), 1.0):
        return False
    answer = replace(optima.answer, values=values)
    assign_answer(optima.built.work.model, optima.names, answer, objective)
    write_back(optima.built, network, objective, all_duals=False)
    return True


def _transport_weights(network: pypsa.Network) -> np.ndarray:
    """By label of the network's model: what a MW of each variable adds to the transport."""
    model, hours = network.model, xr.DataArray(network.snapshot_weightings["generators"])
    per_mwh: dict[str, Any] = {"StorageUnit-p_dispatch": STORAGE_WEIGHT}
    per_mwh["Store-p"] = STORAGE_WEIGHT / 2  # which counts the way in, too
    for name, component in (("Link-p", "Link"), ("Line-s", "Line")):
        by_length = 1 + LENGTH_WEIGHT_PER_KM * lengths_km(network, component)
        per_mwh[name] = xr.DataArray(by_length * is_transmission(network, component), dims="name")
    weights = np.zeros(model._xCounter + 1)  # the label -1, of no variable, lands in the spare
    for name in per_mwh.keys() & set(model.variables):
        labels, weight = xr.align(model[name].labels, hours * per_mwh[name], join="left")
        weights[labels.to_numpy()] = weight.broadcast_like(labels).transpose(*labels.dims)
    return weights


def _least_weighted_size(
    changes: LinearProgram, now: np.ndarray, weights: np.ndarray, threads: int
) -> np.ndarray:
    """The values, within `changes` of `now`, whose weighted absolute sum is least."""
    # In terms of the values themselves, bounds have the sizes that the solvers scale by.
    lower, upper, shift = changes.lower + now, changes.upper + now, changes.matrix @ now
    # A flow that may run backwards counts both ways, so its way back is a second variable.
    is_two_way = (weights > 0) & (lower < -LEAST_RANGE_MW)
    (back,) = np.nonzero(is_two_way)
    owner = np.append(np.arange(len(now)), back)
    floor = np.where(is_two_way, 0.0, -np.inf)
    kinds = changes.column_kind
    program = replace(
        changes,
        cost=np.append(weights, -weights[back]),
        # The solvers' gap is relative, so a constant makes them stop at this precision.
        offset=float(weights @ np.abs(now)) * PRECISION / TOLERANCE,
        matrix=sparse.csr_array(changes.matrix[:, owner]),
        row_lower=changes.row_lower + shift,
        row_upper=changes.row_upper + shift,
        lower=np.append(np.maximum(lower, floor), lower[back]),
        upper=np.append(np.maximum(upper, floor), upper[back].clip(max=0)),
        column_step=changes.column_step[owner],
        column_kind=np.append(kinds, kinds.max() + 1 + kinds[back]),
    )
    # HiGHS can spend hundreds of iterations on the last digit of its default tolerance.
    job = Job(threads=threads, options={"ipm_optimality_tolerance": TOLERANCE / 10})
    return np.bincount(owner, solve_program(program, job).answer.values)
