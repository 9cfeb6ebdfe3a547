"""Mehrotra's predictor-corrector method, with weighted centrality correctors.

The correctors follow Colombo and Gondzio (2008), "Further development of multiple centrality
correctors for interior point methods".
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy import sparse

from windsite_solver.structured.bounds import CENTRE, RECENTRE, Aim, Point
from windsite_solver.structured.chain_form import ChainForm
from windsite_solver.structured.newton import WHOLE, Newton, Standing, blank_point
from windsite_solver.structured.scarcity import weigh_steps
from windsite_solver.structured.settling import Rest, Settling
from windsite_solver.structured.simd import LANES
from windsite_solver.structured.team import Team

# The starting point, in the form's units, where an ordinary variable or cost is near 1.
_START_PRODUCT = 100.0
_START_CAPACITY = 20.0
_START_DISPATCH = 100.0
_FARTHEST_START = 1e5
"""A limit far beyond this is someone's way to write that there is none."""
_LEAST_START_SLACK = 0.1
_START_TILES = 32
"""So many at a time, to keep the temporary arrays small."""

_CORRECTORS = 5
_KEPT = 0.5
"""A product far above the centre is aimed at this share of where the centre's own fall takes it."""
_DRIFT = 0.05
"""The share by which settled variables may widen the gap, before they shorten a step."""
_LONG_ENOUGH = 0.9
_LEAST_GAIN = 1.02
_SPREAD = 3.0
"""A corrector aims every product of slack and dual within this factor of the centre."""
_SHARES = np.array([0.0, 0.07, 0.15, 0.27, 0.42, 0.6, 0.8, 1.0])


@dataclass(frozen=True)
class Iterate(Standing):
    """One iteration's point. The next iteration overwrites it."""

    number: int
    point: Point
    gap: float


def iterates(form: ChainForm) -> Iterator[Iterate]:
    """Yield ever better points, until the arithmetic breaks down. The caller says when to stop."""
    # A capacity faces one bound per step, so its own bounds need more weight to hold it back.
    barrier = np.sqrt(np.maximum(form.uses, 1))
    linking_weight = (form.linking_part(form.exists) * barrier).sum()
    by_tile = (len(form.rhs), 2 * form.tiles.variables, LANES)
    pairs = form.exists[: form.local].reshape(by_tile).sum(axis=1)
    with Team(form.piece_start) as team:
        newton = Newton(form, team, _starting_point(form, barrier), barrier)
        settling, now = Settling(form), newton.advance(0.0, 0.0)
        for number in count():
            gap = max(abs(now.objective - now.dual_objective), now.products)
            gap /= max(abs(now.objective), 1.0)
            if not np.isfinite(gap + now.products + now.primal_error):
                return
            yield Iterate(**vars(now), number=number, point=newton.point, gap=gap)
            if not newton.factorise(settling.settled):
                return
            if gap < 1:  # until then no dual means much
                weigh_steps(form, team, newton.point.bound_duals, newton.step_barrier)
            total_weight = max((pairs * newton.step_barrier).sum() + linking_weight, 1.0)
            lengths = _find_step(newton, now.products, total_weight)
            primal, dual = newton.finish(lengths, max(1e-7, 0.03 * now.primal_error))
            rest = Rest(form, newton.point, settling.settled)
            dual = rest.longest_step(newton.drift, dual, _DRIFT * now.products)
            if gap < 1 or len(settling.settled):
                settling.update(newton.point, newton.step, newton.drift, min(primal, dual))
            # Only a step that is nearly whole may go close to the bounds.
            fraction = np.clip(min(primal, dual), 0.9, 0.999)
            now = newton.advance(min(1.0, fraction * primal), min(1.0, fraction * dual))


def _find_step(newton: Newton, products: float, total_weight: float) -> tuple[float, float]:
    primal, dual, change = newton.predict()
    reduction = min(max(1 + change / max(products, 1e-300), 0.0), 1.0)
    centre = float(reduction**3 * products / total_weight)
    kept = float(_KEPT * reduction**3)
    primal, dual = newton.correct(Aim(CENTRE, centre, kept), WHOLE)
    for _ in range(_CORRECTORS):
        if min(primal, dual) > _LONG_ENOUGH:
            break
        hoped = (float(min(1.0, 1.5 * length + 0.3)) for length in (primal, dual))
        before = primal + dual
        primal, dual = newton.correct(Aim(RECENTRE, centre, kept, _SPREAD, *hoped), _SHARES)
        if primal + dual < _LEAST_GAIN * before:
            break
    return primal, dual


def _starting_point(form: ChainForm, barrier: np.ndarray) -> Point:
    """Each variable where its own barrier would put it at zero prices."""
    point, tiles, tail = blank_point(form), form.tiles, slice(form.local, None)
    weight = np.resize(barrier, point.values[tail].shape)
    _place(form, point, tail, 0.0, weight, _START_CAPACITY)
    border = np.append(form.linking_part(point.values), point.linking_duals)
    for first in range(0, len(form.rhs), _START_TILES):
        starts = tiles.border_start[first : first + _START_TILES + 1].astype(int)
        carrier, column, slot = tiles.border[starts[0] : starts[-1]].T
        vector = np.repeat(np.arange(len(starts) - 1), np.diff(starts)) * tiles.variables
        rated = np.flatnonzero((carrier < 2 * tiles.variables) & (carrier % 2 == 0))
        places = (vector[rated] + carrier[rated] // 2, slot[rated])
        shape = ((len(starts) - 1) * tiles.variables, len(tiles.table))
        rating = sparse.csr_array((border[column[rated]], places), shape) @ tiles.table
        run = slice(first * tiles.variables, first * tiles.variables + shape[0])
        _place(form, point, run, rating.reshape(-1, 1, LANES), 1.0, _START_DISPATCH)
    return point


def _place(
    form: ChainForm,
    point: Point,
    run: slice,
    rating: np.ndarray | float,
    barrier: np.ndarray | float,
    deepest: float,
) -> None:
    tiles, exists, sign = form.tiles, form.exists[run], np.array([[1.0], [-1.0]])
    cost = tiles.table[tiles.cost_slots[run]]
    bound = tiles.table[tiles.bound_slots[run]] + tiles.table[tiles.slope_slots[run]] * rating
    lower, upper = bound[:, 0], bound[:, 1]
    # A seasonal store that starts near empty would take many iterations to fill.
    room = np.where(exists[:, 0] & exists[:, 1], (upper - lower) / 2, deepest)
    depth = np.minimum(_START_PRODUCT * barrier**2 / np.maximum(cost, 1e-9), room)
    values = np.where(exists[:, 0], lower + depth, np.where(exists[:, 1], upper - depth, 0.0))
    values = np.minimum(values, np.maximum(lower, 0) + _FARTHEST_START)
    slack = np.where(exists, np.maximum(sign * (values[:, None] - bound), _LEAST_START_SLACK), 1.0)
    product = np.broadcast_to(_START_PRODUCT * barrier, cost.shape)[:, None]
    point.values[run], point.slack[run] = values, slack
    point.bound_duals[run] = exists * (product / slack + np.maximum(sign * cost[:, None], 0))
