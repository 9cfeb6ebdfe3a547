"""Tell an infeasible or unbounded program from one on which the method merely stalled."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse

from windsite.errors import InfeasibleError, UnboundedError
from windsite.solver.program import INFEASIBLE, TOLERANCE, UNBOUNDED
from windsite.solver.structured.chain_form import ChainForm
from windsite.solver.structured.interior_point import Iterate, iterates

_ITERATIONS = 100


def is_ray(form: ChainForm, iterate: Iterate) -> bool:
    """Whether the point is so far out that it is, to rounding, a direction of falling cost."""
    size = np.abs(iterate.point.values).max(initial=0)
    constants = np.append(form.rhs, form.bound[np.isfinite(form.bound)])
    near = np.abs(constants).max(initial=1.0) + iterate.primal_error
    return bool(near < TOLERANCE * size and form.cost @ iterate.point.values < -TOLERANCE * size)


def raise_if_hopeless(form: ChainForm, threads: int, found_ray: bool) -> None:
    """Find the least total violation of the rows, which is zero only if there is a solution."""
    for iterate in islice(iterates(_elastic(form), threads), _ITERATIONS):
        if max(iterate.primal_error, iterate.dual_error) > TOLERANCE / 100:
            continue
        if iterate.dual_objective > max(iterate.objective / 2, 10 * TOLERANCE):
            raise InfeasibleError(INFEASIBLE)
        if iterate.objective < TOLERANCE:
            if found_ray:
                raise UnboundedError(UNBOUNDED)
            return


def _elastic(form: ChainForm) -> ChainForm:
    """The same constraints, where each row can be missed either way at a cost of 1."""
    identity = sparse.eye_array(len(form.rhs), format="csr")
    added = 2 * len(form.rhs)
    return replace(
        form,
        cost=np.append(np.ones(added), np.zeros_like(form.cost)),
        offset=0.0,
        matrix=sparse.hstack([identity, -identity, form.matrix], format="csr"),
        bound=np.hstack([np.tile([[0.0], [np.inf]], added), form.bound]),
        slope=np.hstack([np.zeros((2, added)), form.slope]),
        ratings=sparse.vstack([sparse.csr_array((added, form.linking)), form.ratings], "csr"),
    )
