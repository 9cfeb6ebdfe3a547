"""The active set: the capacities that have come to rest on a bound.

Most wind sites end up built in full or not at all, and that is clear early on. The step of such a
variable follows from its bound alone, so it can stay out of the Schur complement. It is not fixed:
its reduced cost is corrected after each step, and it leaves the set as soon as that starts to move.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse

from windsite_solver.structured.bounds import Point
from windsite_solver.structured.chain_form import ChainForm
from windsite_solver.structured.simd import LANES

_STEADY = 0.2
"""The relative change of a reduced cost in one step below which it counts as steady."""
_SURPRISE = 0.6
_RESTING = 0.2
"""The other bound's dual, as a share of this one's, below which the variable rests on this one."""
_SHORT_STEP = 0.1
LEAST_ACTIVE = 64
"""Fewer variables save less than the further iterations that their surprises cause."""
_MOST_TAKEN = 0.7
_ROW_SHARE = 0.2
"""The share of a linking row's freedom that may be active. The rest has to set the row's dual."""


class ActiveBounds:
    """The active variables on their bounds, whose duals keep the reduced costs exact."""

    def __init__(self, form: ChainForm, point: Point, active: np.ndarray) -> None:
        self._point, self._active = point, active
        vector, lane = form.local + active // LANES, active % LANES
        side = point.bound_duals[vector, :, lane].argmax(axis=1)
        self._sign, self._near, self._far = (
            1 - 2 * side,
            (vector, side, lane),
            (vector, 1 - side, lane),
        )

    def _changes(self, drift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In the near bound's dual, and in the far one's where the near one is too small."""
        wanted = self._sign * drift[self._active]
        taken = np.maximum(wanted, -_MOST_TAKEN * self._point.bound_duals[self._near])
        return taken, taken - wanted

    def absorb(self, drift: np.ndarray) -> None:
        """Move the active variables' part of these residuals into their duals."""
        near, far = self._changes(drift)
        self._point.bound_duals[self._near] += near
        self._point.bound_duals[self._far] += far
        drift[self._active] = 0.0

    def longest_step(self, drift: np.ndarray, length: float, allowed: float) -> float:
        """`length`, halved until its drift adds no more than `allowed` to the gap; or none."""
        while self._added_products(min(length, 1.0) * drift) > allowed:
            if (length := length / 2) < 1e-9:
                return 0.0
        return length

    def _added_products(self, drift: np.ndarray) -> float:
        """What taking up this drift would add to the gap."""
        (near, far), slack = self._changes(drift), self._point.slack
        return float(near.clip(0) @ slack[self._near] + far @ slack[self._far])


class ActiveSet:
    def __init__(self, form: ChainForm) -> None:
        self._form = form
        self._limit = np.full(form.linking, _STEADY)
        reached = form.tiles.border[:, 1].astype(int) - form.linking
        self._rows = form.linking_rows[np.setdiff1d(np.arange(len(form.linking_rhs)), reached)]
        """Those without a local variable."""
        self.active = np.empty(0, dtype=np.int64)
        """Positions among the linking variables."""

    def update(self, point: Point, step: Point, drift: np.ndarray, length: float) -> None:
        """`drift` is what `step` does to the reduced costs of those that are active."""
        duals, change = (self._form.linking_part(part.bound_duals) for part in (point, step))
        reduced, other = duals.max(axis=0), duals.min(axis=0)
        movement = np.abs(change[0] - change[1] + drift)
        # A variable that joined too soon has to be steadier the next time.
        self._limit[np.abs(drift) > _SURPRISE * reduced] /= 2
        resting = (other > 0) & (other < _RESTING * reduced)
        steady = movement < self._limit * reduced
        if length <= _SHORT_STEP:  # such a step says too little to add any more
            steady &= np.isin(np.arange(len(steady)), self.active)
        freedom = 1 / (duals / self._form.linking_part(point.slack)).sum(axis=0).clip(min=1e-30)
        active = np.flatnonzero(_leave_rows_free(self._rows, freedom, resting & steady))
        self.active = active if len(active) >= LEAST_ACTIVE else active[:0]


def _leave_rows_free(rows: sparse.csr_array, freedom: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Of those `wanted`, the ones that can be active. In each row the stiffest go first.

    An active variable does not answer a row's dual. If a full quota of sites had only such, its
    dual would run away.
    """
    allowed = wanted.copy()
    for first, end in pairwise(rows.indptr):
        members = rows.indices[first:end]
        parts = rows.data[first:end] ** 2 * freedom[members]
        order = np.argsort(parts)
        taken = np.cumsum((parts * wanted[members])[order])
        allowed[members[order[taken > _ROW_SHARE * parts.sum()]]] = False
    return allowed
