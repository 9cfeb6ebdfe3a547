"""B' M^-1 B for the sparse border B, with one dense product per step.

With Z = M^-1 and T = C P^-1, the sum V[t] of Z[t, s] B[s] over all s >= t obeys

    V[t] = Z[t, t] B[t] - T' V[t + 1],        Z[t, t] = P^-1 + T' Z[t + 1, t + 1] T,

and B' Z B = Y + Y' with Y = sum of B[t]' (V[t] - Z[t, t] B[t] / 2). The usual (L^-1 B)' (L^-1 B)
costs border^2 x width per step; this costs border x width^2.
"""

from __future__ import annotations

import numpy as np

from windsite.solver.structured.chain import Chain, Sparse, kernel
from windsite.solver.structured.fortran import NO, UPPER, YES, gemm, lauum

_BATCH = 8
"""Steps gathered before Y is updated, so that Y passes through the cache less often."""
_FLOOR = 1e-100
"""Added to V, which would otherwise decay into the slow subnormal numbers."""


@kernel
def half_schur(chain: Chain, coupling: Sparse, border: Sparse, slot: np.ndarray) -> np.ndarray:
    """Y. `slot` numbers the columns of B that take part; -1 omits one."""
    width, steps, count = chain.width, len(chain.state_start), slot.max() + 1
    half = np.zeros((count, count))
    inverse, transfer = np.zeros((width, width)), np.zeros((width, width))
    later, scratch = np.zeros((width, width)), np.zeros((width, width))
    carry, batch = np.zeros((width, count)), np.zeros((_BATCH * width, count))
    own = np.zeros((count, width))
    rows, values = np.empty((count, _BATCH * width), np.int32), np.empty((count, _BATCH * width))
    filled, seen = np.zeros(count, np.int64), np.zeros(count, np.int64)
    used = states = 0
    for step in range(steps - 1, -1, -1):
        start, end = chain.step_start[step], chain.step_start[step + 1]
        size, terms = end - start, batch[used:]
        _invert_step(chain, coupling, step, states, inverse, transfer, later, scratch)
        gemm((NO, YES, count, size, states, -1.0, carry, count, transfer, width, 0.0, terms, count))
        for row in range(start, end):
            for entry in range(border[0][row], border[0][row + 1]):
                k = slot[border[1][entry]]
                if k >= 0:
                    rows[k, filled[k]], values[k, filled[k]] = used + row - start, border[2][entry]
                    filled[k] += 1
        for k in range(count):
            line = own[k]
            line[:] = _FLOOR
            for entry in range(seen[k], filled[k]):
                source, factor = inverse[rows[k, entry] - used], 0.5 * values[k, entry]
                for i in range(size):
                    line[i] += factor * source[i]
            seen[k] = filled[k]
        states = end - chain.state_start[step]
        _add_own_terms(own, terms, carry, size, states)
        used += size
        if step % _BATCH == 0:
            _flush(half, batch, rows, values, filled)
            filled[:], seen[:], used = 0, 0, 0
        for i in range(states):
            line, source = later[i], inverse[size - states + i, size - states :]
            for j in range(states):
                line[j] = source[j]
    return half


@kernel
def _invert_step(
    chain: Chain,
    coupling: Sparse,
    step: int,
    states: int,
    inverse: np.ndarray,
    transfer: np.ndarray,
    later: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """inverse = Z[t, t] and transfer = T, given the state corner of Z[t + 1, t + 1] in `later`."""
    width, start = chain.width, chain.step_start[step]
    size, at = chain.step_start[step + 1] - start, chain.factor_start[step]
    for i in range(size):
        packed, line = chain.factors[at:], inverse[i]
        for j in range(i + 1):
            line[j] = packed[j]
        at += i + 1
    lauum((UPPER, size, inverse, width, np.zeros(1, np.int32)))
    _mirror(inverse, size)
    for state in range(states):
        row, line = chain.state_start[step + 1] + state, transfer[state]
        line[:] = 0.0
        for entry in range(coupling[0][row], coupling[0][row + 1]):
            source, factor = inverse[coupling[1][entry] - start], coupling[2][entry]
            for i in range(size):
                line[i] += factor * source[i]
    gemm((NO, NO, size, states, states, 1.0, transfer, width, later, width, 0.0, scratch, width))
    gemm((NO, YES, size, size, states, 1.0, scratch, width, transfer, width, 1.0, inverse, width))
    _mirror(inverse, size)


@kernel
def _mirror(block: np.ndarray, size: int) -> None:
    for i in range(size):
        for j in range(i):
            block[j, i] = block[i, j]


@kernel
def _add_own_terms(
    own: np.ndarray, terms: np.ndarray, carry: np.ndarray, size: int, states: int
) -> None:
    """Add Z[t, t] B[t] / 2, held transposed in `own`: once for Y, and again to carry V."""
    for i in range(size):
        line = terms[i]
        if i < size - states:
            for k in range(len(line)):
                line[k] += own[k, i]
        else:
            onward = carry[i - size + states]
            for k in range(len(line)):
                line[k] += own[k, i]
                onward[k] = line[k] + own[k, i]


@kernel
def _flush(
    half: np.ndarray, batch: np.ndarray, rows: np.ndarray, values: np.ndarray, filled: np.ndarray
) -> None:
    """half += B' batch, four entries of a column of B at a time."""
    for k in range(len(half)):
        line, at, factor = half[k], rows[k], values[k]
        whole = filled[k] - filled[k] % 4
        for e in range(0, whole, 4):
            a, b, c, d = batch[at[e]], batch[at[e + 1]], batch[at[e + 2]], batch[at[e + 3]]
            fa, fb, fc, fd = factor[e], factor[e + 1], factor[e + 2], factor[e + 3]
            for i in range(len(line)):
                line[i] += fa * a[i] + fb * b[i] + fc * c[i] + fd * d[i]
        for e in range(whole, filled[k]):
            a, fa = batch[at[e]], factor[e]
            for i in range(len(line)):
                line[i] += fa * a[i]
