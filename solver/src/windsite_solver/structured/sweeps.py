"""Passes over one piece of the chain. Each does all it can with a tile while that is in cache.

A pass waits for memory more than it computes, so it fetches the next tile while it works on one.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from windsite_solver.structured import bounds, chain, dense
from windsite_solver.structured.bounds import PREDICT, REFINE, Point, Target, Weights, slope
from windsite_solver.structured.chain import Factor, PiecePool, Span
from windsite_solver.structured.chain_form import ChainForm, Tiles
from windsite_solver.structured.simd import (
    LANES,
    fetch,
    inlined,
    kernel,
    lanes,
    load,
    maximum,
    routine,
    store,
    total,
    zeros,
)

WEIGHT_PER_RENT = 0.05
"""What a step's barrier gains for each multiple of a moving bound's mean rent."""


class SweepScratch(NamedTuple):
    """One thread's scratch and results."""

    carried: np.ndarray
    """By carrier: the ratings, and what linking rows and variables add to prices and rows."""
    returned: np.ndarray
    """By carrier: what each gives back to its columns of the border."""
    gathered: np.ndarray
    """(border, LANES): the sums of that."""
    by_step: np.ndarray
    totals: np.ndarray


def allocate_sweep_scratch(form: ChainForm) -> SweepScratch:
    variables, height = form.tiles.variables, form.rhs.shape[1]
    return SweepScratch(
        carried=zeros(2 * variables + height, LANES),
        returned=zeros(2 * variables + height, LANES),
        gathered=zeros(form.border, LANES),
        by_step=zeros(LANES + 1, height - form.elimination.state),
        totals=zeros(3, LANES),
    )


@routine
def spread(tiles: Tiles, tile: int, border: np.ndarray, carried: np.ndarray) -> None:
    for carrier in range(len(carried)):
        store(lanes(0.0), carried, carrier)
    for at in range(tiles.border_start[tile], tiles.border_start[tile + 1]):
        carrier, column, slot = tiles.border[at, 0], tiles.border[at, 1], tiles.border[at, 2]
        store(load(carried, carrier) + border[column] * load(tiles.table, slot), carried, carrier)


@routine
def _gather(tiles: Tiles, tile: int, duals: np.ndarray, work: SweepScratch) -> None:
    for i in range(len(duals)):
        store(load(duals, i), work.returned, 2 * tiles.variables + i)
    for at in range(tiles.border_start[tile], tiles.border_start[tile + 1]):
        carrier, column, slot = tiles.border[at, 0], tiles.border[at, 1], tiles.border[at, 2]
        term = load(work.returned, carrier) * load(tiles.table, slot)
        store(load(work.gathered, column) + term, work.gathered, column)


@inlined
def _take_from_rows(tiles: Tiles, tile: int, j: int, value: Any, rows: np.ndarray) -> None:
    for entry in range(tiles.start[j], tiles.start[j + 1]):
        i, factor = tiles.row[entry], load(tiles.table, tiles.entry_slots[tile, entry])
        store(load(rows, i) - factor * value, rows, i)


@inlined
def _price(tiles: Tiles, tile: int, j: int, duals: np.ndarray, carried: np.ndarray) -> Any:
    price = load(carried, 2 * j + 1)
    for entry in range(tiles.start[j], tiles.start[j + 1]):
        price += load(tiles.table, tiles.entry_slots[tile, entry]) * load(duals, tiles.row[entry])
    return price


@inlined
def _fetch_move(weights: Weights, out: Point, j: int) -> None:
    fetch(out.values, j)
    fetch(weights.follow, j)
    fetch(weights.theta, j)


@inlined
def _add_step(
    tiles: Tiles, tile: int, point: Point, step: Point, lengths: tuple[float, float]
) -> None:
    if lengths[0] or lengths[1]:
        bounds.add_multiple(
            point, step, lengths[0], lengths[1], tile * tiles.variables, tiles.variables
        )
        for i in range(point.duals.shape[1]):
            moved = load(point.duals, tile, i) + lengths[1] * load(step.duals, tile, i)
            store(moved, point.duals, tile, i)


@kernel
def begin(
    tiles: Tiles,
    factor: Factor,
    target: Target,
    point: Point,
    step: Point,
    pending: tuple[float, float],
    weights: Weights,
    left: tuple[np.ndarray, np.ndarray],
    border: np.ndarray,
    out: Point,
    pull: np.ndarray,
    is_first: bool,
    work: SweepScratch,
    span: Span,
) -> None:
    """The forward half of a solve for `out`, with the border's step taken as given.

    The first solve for a step also sets its targets, after adding the `pending` shares of the old
    `out` to `step`. `left` holds the residuals of the rows and of the costs.
    """
    variables, carried, moves = tiles.variables, work.carried, _any(border)
    dense.clear(work.by_step)
    dense.clear(carried)
    for tile in range(span[0], span[1]):
        first, rows = tile * variables, out.duals[tile]
        if is_first:
            _add_step(tiles, tile, step, out, pending)
            barrier = weights.barrier[tile : tile + 1]
            bounds.condense(
                tiles, target, point, step, weights, barrier, left[1], out, pull, first, variables
            )
        if moves:
            spread(tiles, tile, border, carried)
        for i in range(len(rows)):
            wanted = load(left[0], tile, i) if target.kind in (PREDICT, REFINE) else lanes(0.0)
            store(wanted - load(carried, 2 * variables + i), rows, i)
        for j in range(variables):
            move, ahead = load(out.values, first + j), first + j + variables
            _fetch_move(weights, out, ahead)
            if is_first:
                fetch(pull, ahead)
                bounds.fetch_bounds(point, ahead)
            if moves:
                move += load(weights.follow, first + j) * load(carried, 2 * j)
                move += load(weights.theta, first + j) * load(carried, 2 * j + 1)
            _take_from_rows(tiles, tile, j, move, rows)
        chain.forward(factor, tile, rows, work.by_step)


@kernel
def end(
    tiles: Tiles,
    factor: Factor,
    target: Target,
    point: Point,
    step: Point,
    shares: np.ndarray,
    weights: Weights,
    border: np.ndarray,
    out: Point,
    pull: np.ndarray,
    is_last: bool,
    work: SweepScratch,
    span: Span,
) -> None:
    """The backward half. The last solve for a step completes it, and an earlier one gathers this
    piece's part in the border's equations."""
    variables, carried, moves = tiles.variables, work.carried, _any(border)
    dense.clear(work.by_step)
    dense.clear(work.gathered)
    for tile in range(span[1] - 1, span[0] - 1, -1):
        first, duals = tile * variables, out.duals[tile]
        chain.backward(factor, tile, duals, work.by_step)
        if moves:
            spread(tiles, tile, border, carried)
        for j in range(variables):
            price, rating = _price(tiles, tile, j, duals, carried), load(carried, 2 * j)
            follow, ahead = load(weights.follow, first + j), first + j - variables
            _fetch_move(weights, out, ahead)
            move = load(out.values, first + j) + follow * rating
            move += load(weights.theta, first + j) * price
            if is_last:
                bounds.fetch_bounds(point, ahead)
                store(move, out.values, first + j)
            else:
                fetch(pull, ahead)
                force = load(pull, first + j) + follow * price
                if moves:
                    fetch(weights.stiffness, ahead)
                    force -= load(weights.stiffness, first + j) * rating
                store(force, work.returned, 2 * j)
                store(move, work.returned, 2 * j + 1)
        if not is_last:
            _gather(tiles, tile, duals, work)
        else:
            bounds.expand(
                tiles,
                target,
                point,
                step,
                weights.excess,
                carried,
                shares,
                out,
                work.totals,
                first,
                variables,
            )


@inlined
def _any(values: np.ndarray) -> bool:
    found = False
    for value in values:
        found |= value != 0
    return found


@kernel
def measure(
    tiles: Tiles,
    factor: Factor,
    point: Point,
    step: Point,
    lengths: tuple[float, float],
    border: np.ndarray,
    rhs: np.ndarray,
    left: tuple[np.ndarray, np.ndarray],
    weights: Weights,
    is_iterate: bool,
    work: SweepScratch,
    span: Span,
) -> None:
    """Move `point` along `step`. Then find what it leaves of `rhs`, and gather its border's part.

    The sums in `totals` become the worst row, and for an iterate also the worst reduced cost, the
    cost, the proven bound and the products. An iterate also fills `weights` and the costs left.
    """
    variables, carried, sums = tiles.variables, work.carried, work.totals[bounds.SUMS]
    worst_row = worst_cost = proven = lanes(0.0)
    handed = work.by_step[LANES]
    sums[:], handed[:] = 0.0, 0.0
    dense.clear(work.gathered)
    for tile in range(span[0], span[1]):
        first, rows, duals = tile * variables, left[0][tile], point.duals[tile]
        _add_step(tiles, tile, point, step, lengths)
        spread(tiles, tile, border, carried)
        for i in range(len(rows)):
            proven += load(rhs, tile, i) * load(duals, i)
            store(load(rhs, tile, i) - load(carried, 2 * variables + i), rows, i)
        for j in range(variables):
            value = load(point.values, first + j)
            _take_from_rows(tiles, tile, j, value, rows)
            low, high = load(point.bound_duals, first + j, 0), load(point.bound_duals, first + j, 1)
            force = slope(tiles, first + j, 1) * high - slope(tiles, first + j, 0) * low
            store(force, work.returned, 2 * j)
            store(value, work.returned, 2 * j + 1)
            if is_iterate:
                reduced = load(tiles.table, tiles.cost_slots[first + j]) - low + high
                reduced -= _price(tiles, tile, j, duals, carried)
                store(reduced, left[1], first + j)
                worst_cost = maximum(worst_cost, reduced * reduced)
        _gather(tiles, tile, duals, work)
        for i in range(factor.states):
            own, onward = rows[factor.state + i], rows[factor.onward + i]
            own[0] += handed[i]
            for lane in range(1, LANES):
                own[lane] += onward[lane - 1]
            handed[i] = onward[LANES - 1]
            store(lanes(0.0), onward, 0)
        for i in range(factor.onward):
            worst_row = maximum(worst_row, load(rows, i) * load(rows, i))
        if is_iterate:
            cost, bound, products, excess = bounds.weigh(
                tiles, point, weights, carried, first, variables
            )
            worst_row = maximum(worst_row, excess * excess)
            sums[2] += cost
            sums[3] += bound
            sums[4] += products
    sums[0], sums[1] = np.sqrt(bounds.largest(worst_row)), np.sqrt(bounds.largest(worst_cost))
    sums[3] += total(proven)


def weigh_steps(form: ChainForm, pool: PiecePool, bound_duals: np.ndarray, out: np.ndarray) -> None:
    """Fill `out`, which is (tiles, LANES), with the weight of each step's barrier.

    A few steps of scarcity can set a capacity. With the same barrier as all others, their variables
    lie so close to their bounds that each move of that capacity cuts the Newton step short. So the
    steps in which a capacity earns its rent weigh more.
    """
    sums = [zeros(form.tiles.variables, 2, LANES) for _ in pool.spans]
    pool.each(_add_rents, sums, form.tiles, bound_duals)
    mean = np.sum(sums, axis=(0, 3)) / form.steps
    gain = np.divide(WEIGHT_PER_RENT, mean, out=np.zeros_like(mean), where=mean > 0)
    pool.each(_weigh, [out] * len(sums), form.tiles, bound_duals, gain)


@kernel
def _add_rents(tiles: Tiles, duals: np.ndarray, sums: np.ndarray, span: Span) -> None:
    for tile in range(span[0], span[1]):
        for j in range(tiles.variables):
            for side in range(2):
                at = tile * tiles.variables + j
                rent = slope(tiles, at, side) * load(duals, at, side)
                store(load(sums, j, side) + maximum(rent, -1.0 * rent), sums, j, side)


@kernel
def _weigh(tiles: Tiles, duals: np.ndarray, gain: np.ndarray, out: np.ndarray, span: Span) -> None:
    for tile in range(span[0], span[1]):
        most = lanes(0.0)
        for j in range(tiles.variables):
            for side in range(2):
                at = tile * tiles.variables + j
                share = gain[j, side] * slope(tiles, at, side) * load(duals, at, side)
                most = maximum(most, maximum(share, -1.0 * share))
        store(1.0 + most, out, tile)
