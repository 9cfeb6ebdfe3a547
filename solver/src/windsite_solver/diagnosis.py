"""Prove that a program is infeasible or unbounded, and say where, in the network's own terms."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from windsite_solver.choice import Job, Outcome, by_highs, solve_once
from windsite_solver.matrices import Names
from windsite_solver.presolve import crossed_bounds
from windsite_solver.program import (
    INFEASIBLE,
    NO_STEP,
    TOLERANCE,
    UNBOUNDED,
    Answer,
    InfeasibleError,
    LinearProgram,
    SolveError,
    StalledError,
    UnboundedError,
)

logger = logging.getLogger(__name__)

_BALANCE = "nodal_balance"
_OTHER_ROW_COST = 1000.0
"""Missing a bus's balance costs 1, so a violation shows there if it can."""
_LISTED = 5
_LABELLED = 20


def solve_or_explain(program: LinearProgram, names: Names, job: Job) -> Outcome:
    """As `solve_program`, but the error for a program without an optimum says where it fails."""
    try:
        return solve_once(program, job)
    except (InfeasibleError, UnboundedError, StalledError) as error:
        failure = error.with_traceback(None)  # which frees the solver's arrays
    explain(program, names, job, failure)
    if isinstance(failure, StalledError):
        return by_highs(program, job, str(failure))
    raise failure


def explain(program: LinearProgram, names: Names, job: Job, failure: SolveError) -> None:
    """Raise an error that says where the program fails, if that can be found."""
    if isinstance(failure, UnboundedError) or _prove_feasible(program, names, job):
        _raise_if_unbounded(program, names, job)


def _prove_feasible(program: LinearProgram, names: Names, job: Job) -> bool:
    """Find the least total violation of the rows, and raise an InfeasibleError unless it is zero.

    False if that search fails too.
    """
    logger.info("No optimum found. Testing whether the model has any solution.")
    columns, overlap = crossed_bounds(program)
    if len(columns):
        where = _largest_places(names.columns.describe(columns).assign(amount=overlap), "violation")
        limits = program.matrix[:, columns[:_LABELLED]].nonzero()[0]
        raise InfeasibleError(
            f"The model is infeasible: a lower limit is above an upper. {where}",
            names.rows.used[limits[np.diff(program.matrix.indptr)[limits] == 1]],
        ) from None
    is_balance = names.rows.of_families(lambda name: name.endswith(_BALANCE))
    # Rows that only bound one variable stay hard: elastic, they would be most of the work.
    has_step = sparse.csr_array(program.matrix != 0) @ (1.0 * (program.column_step != NO_STEP))
    is_joint = np.where(program.row_step == NO_STEP, np.diff(program.matrix.indptr), has_step) > 1
    rows = np.flatnonzero(is_joint | (program.row_lower == program.row_upper))
    answer = _attempt(_elastic(program, rows, is_balance[rows]), job)
    if answer is None:
        return False
    short, over = answer.values[len(program.cost) :].reshape(2, -1)
    noise = TOLERANCE * program.typical_value
    if (short + over) @ np.where(is_balance[rows], 1, _OTHER_ROW_COST) < 10 * noise:
        return True
    lines, noise = ["The model is infeasible."], max(noise, 1e-4 * np.abs(short - over).max())
    for title, amount in (
        ("Demand cannot be met.", np.where(is_balance[rows], short - over, 0)),
        ("Supply has nowhere to go.", np.where(is_balance[rows], over - short, 0)),
        ("Constraints cannot be kept.", np.where(is_balance[rows], 0, np.abs(short - over))),
    ):
        if (missed := amount > noise).any():
            places = names.rows.describe(rows[missed]).assign(amount=amount[missed])
            lines.append(f"{title} {_largest_places(places, 'violation')}")
    binds = is_joint & (program.row_step == NO_STEP) & (np.abs(answer.duals) > 1e-4)
    if binds.any():
        limits = names.rows.describe(np.flatnonzero(binds))["place"]
        lines.append(f"These limits play a part: {', '.join(limits[:_LISTED])}.")
    worst = np.argsort(-np.abs(short - over), kind="stable")[:_LABELLED]
    worst = np.union1d(rows[worst[np.abs(short - over)[worst] > noise]], np.flatnonzero(binds))
    message = "\n".join([*lines, INFEASIBLE.partition(". ")[2]])
    raise InfeasibleError(message, names.rows.used[worst]) from None


def _raise_if_unbounded(program: LinearProgram, names: Names, job: Job) -> None:
    """Find a direction in which the cost falls and no limit is ever met."""
    unit = program.typical_value
    cone = replace(
        program,
        offset=0.0,
        row_lower=np.where(np.isinf(program.row_lower), -np.inf, 0.0),
        row_upper=np.where(np.isinf(program.row_upper), np.inf, 0.0),
        lower=np.where(np.isinf(program.lower), -unit, 0.0),
        upper=np.where(np.isinf(program.upper), unit, 0.0),
    )
    answer = _attempt(cone, job)
    if answer is None:
        return
    gain = -program.cost * answer.values
    if gain.sum() > 10 * TOLERANCE * unit * program.typical_cost:
        (columns,) = np.nonzero(gain > 1e-4 * gain.max())
        where = _largest_places(
            names.columns.describe(columns).assign(amount=gain[columns]), "gain"
        )
        raise UnboundedError(f"{UNBOUNDED}\n{where}") from None


def _attempt(program: LinearProgram, job: Job) -> Answer | None:
    try:
        return solve_once(
            program, replace(job, solver="auto", options={}, tolerance=TOLERANCE)
        ).answer
    except SolveError as error:
        logger.info("That test gave no answer: %s", error)
        return None


def _elastic(program: LinearProgram, rows: np.ndarray, is_balance: np.ndarray) -> LinearProgram:
    """The same constraints at no cost, where each of `rows` can be missed either way at a price."""
    count, kind = len(rows), program.column_kind.max(initial=0) + 1 + 2 * program.row_kind[rows]
    more = sparse.csr_array(
        (np.ones(count), (rows, np.arange(count))), (len(program.row_step), count)
    )
    return replace(
        program,
        cost=np.append(0 * program.cost, np.tile(np.where(is_balance, 1, _OTHER_ROW_COST), 2)),
        offset=0.0,
        matrix=sparse.hstack([program.matrix, more, -more], format="csr"),
        lower=np.append(program.lower, np.zeros(2 * count)),
        upper=np.append(program.upper, np.full(2 * count, np.inf)),
        column_step=np.append(program.column_step, np.tile(program.row_step[rows], 2)),
        column_kind=np.concatenate([program.column_kind, kind, kind + 1]),
    )


def _largest_places(found: pd.DataFrame, what: str) -> str:
    """The places and times with the largest `amount`."""
    totals = found.groupby("place")["amount"].sum().sort_values(ascending=False)
    parts = []
    for place, amount in totals[:_LISTED].items():
        own = found[(found["place"] == place) & found["snapshot"].notna()]
        text = f"\n  {place}: {amount / totals.sum():.0%} of the {what}"
        if len(own) == 1:
            text += f", at {own['snapshot'].iloc[0]}"
        elif len(own):
            first, last = own["snapshot"].iloc[[own["step"].argmin(), own["step"].argmax()]]
            text += f", in {len(own):,} snapshots from {first} to {last}"
        if len(own) > 1 and own["amount"].nunique() > 1:
            text += f", most at {own['snapshot'].iloc[own['amount'].argmax()]}"
        if what == "violation":
            text += f" (up to {found['amount'][found['place'] == place].max():,.6g})"
        parts.append(text)
    rest = len(totals) - _LISTED
    return "It gathers at:" + "".join(parts) + (f"\n  and {rest:,} more." if rest > 0 else "")
