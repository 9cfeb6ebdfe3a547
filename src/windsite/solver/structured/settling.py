"""Spot the capacities that have come to rest on a bound.

Most wind sites end up built in full or not at all, and that is clear early on. The step of such a
variable follows from its bound alone, so it can stay out of the Schur complement. It is not fixed:
its reduced cost stays exact, and it rejoins as soon as that starts to move.
"""

from __future__ import annotations

import numpy as np

from windsite.solver.structured.chain_form import ChainForm
from windsite.solver.structured.newton import Point

_STEADY = 0.2
"""The relative change of a reduced cost in one step below which it counts as steady."""
_SURPRISE = 0.6
_RESTING = 0.2
"""The other bound's dual, as a share of this one's, below which the variable rests on this one."""
_SHORT_STEP = 0.1


class Settling:
    def __init__(self, form: ChainForm) -> None:
        self._local = form.local
        self._limit = np.where(_is_tied(form), 0.0, _STEADY)
        self.settled = np.empty(0, dtype=np.int64)
        """Positions among the linking variables."""

    def update(self, point: Point, step: Point, length: float) -> None:
        duals, change = point.bound_duals[:, self._local :], step.bound_duals[:, self._local :]
        reduced, other = duals.max(axis=0), duals.min(axis=0)
        movement = np.abs(change[0] - change[1])
        # A variable that settled too soon has to be steadier the next time.
        surprised = self.settled[(movement > _SURPRISE * reduced)[self.settled]]
        self._limit[surprised] /= 2
        resting = (other > 0) & (other < _RESTING * reduced)
        steady = (movement < self._limit * reduced) & (length > _SHORT_STEP)
        self.settled = np.flatnonzero(resting & steady)


def _is_tied(form: ChainForm) -> np.ndarray:
    """In a linking row whose variables could all settle, and leave its dual undetermined."""
    rows = abs(form.matrix[form.chain_rows :])
    may_settle = np.isfinite(form.bound).all(axis=0)
    may_settle[: form.local] = False
    return (rows.T @ (1.0 * (rows @ (1.0 * ~may_settle) == 0)))[form.local :] > 0
