"""Dense algebra on one step's small blocks, where a call to BLAS would cost as much as the work.

Matrices are padded with zeros to a multiple of LANES in both directions.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import boolean, float64, int64

from windsite_solver.structured.simd import (
    LANES,
    MANY_REGISTERS,
    PANEL,
    fetch,
    get,
    half_panel,
    inlined,
    lanes,
    load,
    load_like,
    load_turned,
    panel,
    routine,
    routine_for,
    store,
    total,
)

_MATRIX = float64[:, :]
ROWS = 4
"""The rows that are worked on together."""
FULL = 2**30
"""The `band` of a matrix that is not triangular."""
LOST_PIVOT = 1e-15
"""A pivot that has fallen below this share of its diagonal entry is rounding noise."""
PIVOT_IN_PLACE = 1e-12
"""The share of the diagonal entry that stands in for such a pivot."""


@inlined
def _multiply_block(
    zero: Any, out: Any, a: Any, b: Any, i: int, j: int, depth: Any, sign: float, add: bool
) -> None:
    first = second = third = fourth = zero
    for k in range(depth[0], depth[1]):
        line = load_like(zero, b, k, j)
        first += get(a, k, i) * line
        second += get(a, k, i + 1) * line
        third += get(a, k, i + 2) * line
        fourth += get(a, k, i + 3) * line
    store(sign * first + (load_like(zero, out, i, j) if add else zero), out, i, j)
    store(sign * second + (load_like(zero, out, i + 1, j) if add else zero), out, i + 1, j)
    store(sign * third + (load_like(zero, out, i + 2, j) if add else zero), out, i + 2, j)
    store(sign * fourth + (load_like(zero, out, i + 3, j) if add else zero), out, i + 3, j)


@routine_for(_MATRIX, _MATRIX, _MATRIX, float64, boolean, int64, boolean)
def multiply(
    out: np.ndarray, a: np.ndarray, b: np.ndarray, sign: float, add: bool, band: int, upper: bool
) -> None:
    """out = sign a' b, or `add` that to it. b[k, j] is zero where j > k + band.

    The shape of `a` gives the rows and the depth. `upper` leaves out the lower triangle.
    """
    columns = out.shape[1]
    for i in range(0, a.shape[1], ROWS):
        j = i - i % LANES if upper else 0
        while j < columns:
            depth = (max(0, j - band), len(a))
            if MANY_REGISTERS and columns - j >= PANEL:
                _multiply_block(panel(0.0), out, a, b, i, j, depth, sign, add)
                j += PANEL
            elif MANY_REGISTERS and columns - j >= PANEL // 2:
                _multiply_block(half_panel(0.0), out, a, b, i, j, depth, sign, add)
                j += PANEL // 2
            else:
                _multiply_block(lanes(0.0), out, a, b, i, j, depth, sign, add)
                j += LANES


@routine_for(_MATRIX, _MATRIX, boolean)
def transpose(out: np.ndarray, source: np.ndarray, mirror: bool) -> None:
    """out = source'. To `mirror` fills the squares below the diagonal from those above."""
    for i in range(0, source.shape[0], LANES):
        for j in range(i + LANES if mirror else 0, source.shape[1], LANES):
            columns = load_turned(source, i, j)
            for k in range(LANES):
                store(columns[k], out, j + k, i)


@inlined
def clear(matrix: np.ndarray) -> None:
    for i in range(matrix.shape[0]):
        for j in range(0, matrix.shape[1], LANES):
            store(lanes(0.0), matrix, i, j)


@inlined
def add_row(out: np.ndarray, i: int, factor: float, source: np.ndarray, k: int) -> None:
    for j in range(0, out.shape[1], LANES):
        store(load(out, i, j) + factor * load(source, k, j), out, i, j)


@routine
def invert_factor(block: np.ndarray, diagonal: np.ndarray, inverse: np.ndarray) -> None:
    """inverse = L^-1, where L L' is `block`, whose upper triangle is read and becomes L'."""
    size, padded = len(diagonal), block.shape[1]
    clear(inverse)
    for top in range(0, size, ROWS):
        left, end = top - top % LANES, top + ROWS
        done = block[:top, top:end]
        multiply(block[top:end, left:], done, block[:top, left:], -1.0, True, FULL, False)
        multiply(inverse[top:end, : left + LANES], done, inverse, -1.0, False, 0, False)
        for i in range(top, min(end, size)):
            pivot = get(block, i, i)
            if not pivot > LOST_PIVOT * diagonal[i]:
                pivot = PIVOT_IN_PLACE * diagonal[i] - pivot
            scale = 1 / np.sqrt(pivot)
            inverse[i, i] = 1.0
            for j in range(left, padded, LANES):
                store(scale * load(block, i, j), block, i, j)
            for j in range(0, left + LANES, LANES):
                store(scale * load(inverse, i, j), inverse, i, j)
            for below in range(i + 1, min(end, size)):
                factor = get(block, i, below)
                for j in range(left, padded, LANES):
                    store(load(block, below, j) - factor * load(block, i, j), block, below, j)
                for j in range(0, left + LANES, LANES):
                    store(load(inverse, below, j) - factor * load(inverse, i, j), inverse, below, j)


def packed_vectors(size: int) -> int:
    return sum(ROWS * (top // LANES + 1) for top in range(0, size, ROWS))


@routine_for(_MATRIX, int64, _MATRIX, boolean)
def repack(triangle: np.ndarray, size: int, packed: np.ndarray, unpack: bool) -> None:
    """Copy a lower triangle to, or back from, the order in which `apply_inverse` reads it."""
    at = 0
    for top in range(0, size, ROWS):
        for j in range(0, top + 1, LANES):
            for i in range(top, top + ROWS):
                if unpack:
                    store(load(packed, at), triangle, i, j)
                else:
                    store(load(triangle, i, j), packed, at)
                at += 1


@inlined
def apply_inverse(
    packed: np.ndarray, size: int, vector: np.ndarray, out: np.ndarray, ahead: int
) -> None:
    """out += L^-T L^-1 vector, reading the packed L^-1 from memory once.

    The matrix that lies `ahead` so many places in memory is fetched on the way.
    """
    at = 0
    for top in range(0, size, ROWS):
        first = second = third = fourth = lanes(0.0)
        again = at
        for j in range(0, top + 1, LANES):
            part = load(vector, j)
            first += part * load(packed, at)
            second += part * load(packed, at + 1)
            third += part * load(packed, at + 2)
            fourth += part * load(packed, at + 3)
            for line in range(ROWS):
                fetch(packed, at + line + ahead * len(packed))
            at += ROWS
        a, b, c, d = total(first), total(second), total(third), total(fourth)
        for j in range(0, top + 1, LANES):
            part = a * load(packed, again) + b * load(packed, again + 1)
            part += c * load(packed, again + 2) + d * load(packed, again + 3)
            store(load(out, j) + part, out, j)
            again += ROWS
