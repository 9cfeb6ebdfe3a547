"""Factorise and solve the block-tridiagonal matrix M = A diag(theta) A' of the steps' rows.

Eliminating forward in time leaves one pivot block per step, P = M[t, t] - C P_before^-1 C', where
C = M[t, t - 1] is sparse. Each is kept as the inverse of its Cholesky factor, packed by rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from windsite.solver.structured.fortran import UPPER, YES, potrf, syrk
from windsite.solver.structured.prefetch import prefetch

Sparse = tuple[np.ndarray, np.ndarray, np.ndarray]
"""indptr, indices and data."""

kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})


class Chain(NamedTuple):
    step_start: np.ndarray
    state_start: np.ndarray
    factor_start: np.ndarray
    factors: np.ndarray
    width: int


def allocate_chain(step_start: np.ndarray, state_start: np.ndarray) -> Chain:
    """For a run of steps, the first of which does not depend on the one before."""
    sizes = np.diff(step_start)
    factor_start = np.append(0, np.cumsum(sizes * (sizes + 1) // 2))
    factors = np.empty(factor_start[-1])
    return Chain(step_start, state_start, factor_start, factors, int(sizes.max(initial=1)))


@kernel
def factorise(
    chain: Chain, rows: Sparse, columns: Sparse, theta: np.ndarray, coupling: Sparse, shift: float
) -> bool:
    """Fill `chain.factors`. The diagonal grows by the share `shift`, or more where it must."""
    width = chain.width
    block, carried = np.zeros((width, width)), np.zeros((width, width))
    inverse = np.zeros((width, width))
    status = np.zeros(1, np.int32)
    for step in range(len(chain.state_start)):
        start, end = chain.step_start[step], chain.step_start[step + 1]
        size, states = end - start, end - chain.state_start[step]
        skipped = before = 0
        if step > 0:
            before = start - chain.step_start[step - 1]
            skipped = _carry(inverse, before, coupling, end - states, end, start - before, carried)
        bump = shift
        while True:
            _assemble(block, start, end, rows, columns, theta, bump)
            if before > skipped:
                corner, part = block[size - states :, size - states :], carried[:, skipped:]
                syrk((UPPER, YES, states, before - skipped, -1.0, part, width, 1.0, corner, width))
            potrf((UPPER, size, block, width, status))
            if status[0] == 0:
                break
            bump *= 30
            if bump > 1:
                return False
        _invert_triangle(block, size, inverse, chain.factors[chain.factor_start[step] :])
    return True


@kernel
def _invert_triangle(
    factor: np.ndarray, size: int, inverse: np.ndarray, packed: np.ndarray
) -> None:
    """Row by row, four terms at a time. At this size LAPACK's trtri takes far longer."""
    at = 0
    for i in range(size):
        line, row = inverse[i], factor[i]
        line[:] = 0.0
        whole = i - i % 4
        for k in range(0, whole, 4):
            fa, fb, fc, fd = row[k], row[k + 1], row[k + 2], row[k + 3]
            for j in range(k + 4):
                line[j] -= (
                    fa * inverse[k, j]
                    + fb * inverse[k + 1, j]
                    + fc * inverse[k + 2, j]
                    + fd * inverse[k + 3, j]
                )
        for k in range(whole, i):
            for j in range(k + 1):
                line[j] -= row[k] * inverse[k, j]
        line[i] = 1.0
        scale, target = 1 / row[i], packed[at:]
        for j in range(i + 1):
            line[j] *= scale
            target[j] = line[j]
        at += i + 1


@kernel
def _assemble(
    block: np.ndarray,
    start: int,
    end: int,
    rows: Sparse,
    columns: Sparse,
    theta: np.ndarray,
    shift: float,
) -> None:
    """The lower triangle of M[t, t]."""
    for row in range(start, end):
        line = block[row - start]
        line[:] = 0.0
        for entry in range(rows[0][row], rows[0][row + 1]):
            column = rows[1][entry]
            if column >= len(theta):
                break
            weight = rows[2][entry] * theta[column]
            for other in range(columns[0][column], columns[0][column + 1]):
                if start <= columns[1][other] <= row:
                    line[columns[1][other] - start] += weight * columns[2][other]
        line[row - start] = line[row - start] * (1 + shift) + 1e-30


@kernel
def _carry(
    inverse: np.ndarray,
    size: int,
    coupling: Sparse,
    first: int,
    end: int,
    origin: int,
    carried: np.ndarray,
) -> int:
    """carried = C inverse'. Returns how many of its leading columns are zero."""
    skipped = size
    for row in range(first, end):
        line = carried[row - first]
        line[:] = 0.0
        for entry in range(coupling[0][row], coupling[0][row + 1]):
            column = coupling[1][entry] - origin
            skipped = min(skipped, column)
            for i in range(column, size):
                line[i] += coupling[2][entry] * inverse[i, column]
    return skipped


@kernel
def solve_chain(chain: Chain, coupling: Sparse, rhs: np.ndarray, result: np.ndarray) -> None:
    """result = M^-1 rhs, in this chain's rows."""
    result[chain.step_start[0] : chain.step_start[-1]] = 0.0
    work = np.zeros(chain.width)
    steps = len(chain.state_start)
    for step in range(steps):
        start, end = chain.step_start[step], chain.step_start[step + 1]
        for row in range(start, end):
            total = rhs[row]
            for entry in range(coupling[0][row], coupling[0][row + 1]):
                total -= coupling[2][entry] * result[coupling[1][entry]]
            work[row - start] = total
        _add_inverse_product(chain.factors[chain.factor_start[step] :], work, result[start:end], 1)
    for step in range(steps - 2, -1, -1):
        start, end = chain.step_start[step], chain.step_start[step + 1]
        work[:] = 0.0
        for row in range(chain.state_start[step + 1], chain.step_start[step + 2]):
            for entry in range(coupling[0][row], coupling[0][row + 1]):
                work[coupling[1][entry] - start] -= coupling[2][entry] * result[row]
        _add_inverse_product(chain.factors[chain.factor_start[step] :], work, result[start:end], -1)


@kernel
def _add_inverse_product(
    packed: np.ndarray, vector: np.ndarray, result: np.ndarray, direction: int
) -> None:
    """result += P^-1 vector, reading the factor from memory once.

    Memory is the limit here, so the factor of the next step in `direction` is fetched meanwhile.
    """
    at, size = 0, len(result)
    ahead = direction * (size * (size + 1) // 2)
    for i in range(size % 4):
        row, total = packed[at:], 0.0
        for j in range(i + 1):
            total += row[j] * vector[j]
        for j in range(i + 1):
            result[j] += total * row[j]
        at += i + 1
    # Four rows at a time, since they are so short that starting a loop is most of its cost.
    for i in range(size % 4, size, 4):
        for j in range(at, at + 4 * i + 10, 8):
            prefetch(packed, ahead + j)
        a, b = packed[at:], packed[at + i + 1 :]
        c, d = packed[at + 2 * i + 3 :], packed[at + 3 * i + 6 :]
        x, y, z = vector[i + 1], vector[i + 2], vector[i + 3]
        ta, tb, tc = 0.0, b[i + 1] * x, c[i + 1] * x + c[i + 2] * y
        td = d[i + 1] * x + d[i + 2] * y + d[i + 3] * z
        for j in range(i + 1):
            ta += a[j] * vector[j]
            tb += b[j] * vector[j]
            tc += c[j] * vector[j]
            td += d[j] * vector[j]
        for j in range(i + 1):
            result[j] += ta * a[j] + tb * b[j] + tc * c[j] + td * d[j]
        result[i + 1] += tb * b[i + 1] + tc * c[i + 1] + td * d[i + 1]
        result[i + 2] += tc * c[i + 2] + td * d[i + 2]
        result[i + 3] += td * d[i + 3]
        at += 4 * i + 10
