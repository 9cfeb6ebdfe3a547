"""Give more weight to the barrier of the steps in which capacities earn their rent.

A few steps of scarcity can set a capacity. With the same barrier as all others, their variables lie
so close to their bounds that each move of that capacity cuts the Newton step short, and the longer
the horizon, the more often.
"""

from __future__ import annotations

import numpy as np

from windsite_solver.structured.bounds import slope
from windsite_solver.structured.chain import Span
from windsite_solver.structured.chain_form import ChainForm, Tiles
from windsite_solver.structured.simd import LANES, kernel, lanes, load, maximum, store, zeros
from windsite_solver.structured.team import Team

WEIGHT_PER_RENT = 0.05
"""What a step gains for each multiple of a moving bound's mean rent. The largest one counts."""


def weigh_steps(form: ChainForm, team: Team, bound_duals: np.ndarray, out: np.ndarray) -> None:
    """Fill `out`, which is (tiles, LANES)."""
    sums = [zeros(form.tiles.variables, 2, LANES) for _ in team.spans]
    team.each(_add_rents, sums, form.tiles, bound_duals)
    mean = np.sum(sums, axis=(0, 3)) / form.steps
    gain = np.divide(WEIGHT_PER_RENT, mean, out=np.zeros_like(mean), where=mean > 0)
    team.each(_weigh, [out] * len(sums), form.tiles, bound_duals, gain)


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
