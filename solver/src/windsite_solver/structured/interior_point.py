"""Mehrotra's predictor-corrector method, with weighted centrality correctors.

The correctors follow Colombo and Gondzio (2008), "Further development of multiple centrality
correctors for interior point methods".
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy import sparse

from windsite_solver.estimates import SizeCounter
from windsite_solver.program import TOLERANCE, Answer, LinearProgram, Quality, StalledError
from windsite_solver.structured.active_set import ActiveBounds, ActiveSet
from windsite_solver.structured.bounds import CENTRE, RECENTRE, Point, Target
from windsite_solver.structured.chain import PiecePool
from windsite_solver.structured.chain_form import ChainForm, to_chain_form
from windsite_solver.structured.newton import WHOLE, Newton, Progress, blank_point
from windsite_solver.structured.simd import LANES
from windsite_solver.structured.sweeps import weigh_steps

logger = logging.getLogger(__name__)
Check = Callable[[Answer], tuple[Answer, Quality]]

MAX_ITERATIONS = 400
_PATIENCE = 20
"""Iterations without progress after which the method has stalled."""
_RUNAWAY = 1e9
"""An objective that has grown by this factor belongs to a program without an optimum."""
_CHEAP_VARIABLES = 100_000
_CHEAP_GAP = 1e-9
"""A small program is solved further than it must be, which sharpens its prices."""

# The starting point, in the form's units, where an ordinary variable or cost is near 1.
_START_PRODUCT = 100.0
_START_CAPACITY = 20.0
_START_DISPATCH = 10.0
_FARTHEST_START = 1e5
"""A limit far beyond this is someone's way to write that there is none."""
_LEAST_START_SLACK = 0.1
_START_TILES = 32
"""So many at a time, to keep the temporary arrays small."""

_CORRECTORS = 5
_KEPT = 0.5
"""A product far above the centre is aimed at this share of where the centre's own fall takes it."""
_DRIFT = 0.05
"""The share by which active variables may widen the gap, before they shorten a step."""
_LONG_ENOUGH = 0.9
_LEAST_GAIN = 1.02
_SPREAD = 3.0
"""A corrector aims every product of slack and dual within this factor of the centre."""
_SHARES = np.array([0.0, 0.07, 0.15, 0.27, 0.42, 0.6, 0.8, 1.0])


@dataclass(frozen=True)
class Iterate(Progress):
    """One iteration's point. The next iteration overwrites it."""

    number: int
    point: Point
    gap: float


def iterates(form: ChainForm, threads: int) -> Iterator[Iterate]:
    """Yield ever better points, until the arithmetic breaks down. The caller says when to stop."""
    # A capacity faces one bound per step, so its own bounds need more weight to hold it back.
    barrier = np.sqrt(np.maximum(form.uses, 1))
    linking_weight = (form.linking_part(form.exists) * barrier).sum()
    by_tile = (len(form.rhs), 2 * form.tiles.variables, LANES)
    pairs = form.exists[: form.local].reshape(by_tile).sum(axis=1)
    with PiecePool(form.piece_start, threads) as pool:
        newton = Newton(form, pool, _starting_point(form, barrier), barrier)
        active_set, now = ActiveSet(form), newton.advance(0.0, 0.0)
        for number in count():
            gap = max(abs(now.objective - now.dual_objective), now.products)
            gap /= max(abs(now.objective), 1.0)
            if not np.isfinite(gap + now.products + now.primal_error):
                return
            yield Iterate(**vars(now), number=number, point=newton.point, gap=gap)
            if gap < 1:  # until then no dual means much
                weigh_steps(form, pool, newton.point.bound_duals, newton.step_barrier)
            total_weight = max((pairs * newton.step_barrier).sum() + linking_weight, 1.0)
            while True:
                if not newton.factorise(active_set.active):
                    return
                lengths = _find_step(newton, now.products, total_weight)
                primal, dual = newton.finish(lengths, max(1e-7, 0.03 * now.primal_error))
                if not newton.raise_precision():
                    break
            on_bounds = ActiveBounds(form, newton.point, active_set.active)
            dual = on_bounds.longest_step(newton.drift, dual, _DRIFT * now.products)
            if gap < 1 or len(active_set.active):
                active_set.update(newton.point, newton.step, newton.drift, min(primal, dual))
            # Only a step that is nearly whole may go close to the bounds.
            fraction = np.clip(min(primal, dual), 0.9, 0.999)
            now = newton.advance(min(1.0, fraction * primal), min(1.0, fraction * dual))


def _find_step(newton: Newton, products: float, total_weight: float) -> tuple[float, float]:
    primal, dual, change = newton.predict()
    reduction = min(max(1 + change / max(products, 1e-300), 0.0), 1.0)
    centre = float(reduction**3 * products / total_weight)
    kept = float(_KEPT * reduction**3)
    primal, dual = newton.correct(Target(CENTRE, centre, kept), WHOLE)
    for _ in range(_CORRECTORS):
        if min(primal, dual) > _LONG_ENOUGH:
            break
        hoped = (float(min(1.0, 1.5 * length + 0.3)) for length in (primal, dual))
        before = primal + dual
        primal, dual = newton.correct(Target(RECENTRE, centre, kept, _SPREAD, *hoped), _SHARES)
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


class Iterations:
    """Yields ever better points of one program. A second loop goes on where the first ended."""

    def __init__(
        self,
        program: LinearProgram,
        units: tuple[float, float],
        threads: int,
        label: str,
        tolerance: float = TOLERANCE,
    ) -> None:
        form, self._origin = to_chain_form(program, *units, SizeCounter(program).size().pieces)
        plan = form.elimination
        logger.info(
            "Structured solver: %d steps of %d rows, of which %d hold a state and %d are leaves, "
            "and a border of %d.",
            *(form.steps, plan.inner + plan.states, plan.states, plan.leaves, form.border),
        )
        self._wanted_gap = _CHEAP_GAP if len(program.cost) < _CHEAP_VARIABLES else tolerance
        self._tolerance = tolerance
        self._iterates = _while_improving(iterates(form, threads), label)

    def __enter__(self) -> Iterations:
        return self

    def __exit__(self, *_: object) -> None:
        self._iterates.close()

    def __iter__(self) -> Iterations:
        return self

    def __next__(self) -> Iterate:
        """Raises a StalledError at the end."""
        return next(self._iterates)

    def values(self, iterate: Iterate) -> np.ndarray:
        return self._origin.values(iterate.point.values)

    def duals(self, iterate: Iterate) -> np.ndarray:
        point = iterate.point
        return self._origin.duals(point.duals, point.linking_duals, point.bound_duals)

    def converge(self, check: Check) -> tuple[Answer, Quality]:
        """Go on until an answer passes the check."""
        best = None
        try:
            for last in self:
                if last.gap > self._tolerance:
                    continue
                answer, quality = check(
                    Answer(self.values(last), self.duals(last), "structured", last.number)
                )
                if quality.meets(self._tolerance) and (best is None or quality.gap < best[1].gap):
                    best = answer, quality
                if best and (last.gap <= self._wanted_gap or best[0] is not answer):
                    break
        except StalledError:
            if best is None:
                raise
        assert best
        return best


def _while_improving(sequence: Iterator[Iterate], label: str) -> Generator[Iterate, None, None]:
    """Pass iterates on while the gap, or an error that still matters, keeps falling."""
    record, improved, where, start = np.full(3, np.inf), 0, "", 0.0
    for last in sequence:
        logger.info(
            "%s %3d: gap %.1e, primal error %.1e, dual error %.1e",
            *(label, last.number, last.gap, last.primal_error, last.dual_error),
        )
        yield last
        where = f" after {last.number} iterations, at a gap of {last.gap:.1e}"
        errors = np.maximum([last.gap, last.primal_error, last.dual_error], _CHEAP_GAP)
        better = errors < 0.8 * record
        if better.any():
            record, improved = np.where(better, errors, record), last.number
        size = max(abs(last.objective), abs(last.dual_objective), last.products, 1.0)
        start = start or size
        if last.number >= min(improved + _PATIENCE, MAX_ITERATIONS) or size > _RUNAWAY * start:
            break
    raise StalledError(f"the method stalled{where}")
