"""Sparse products: with vectors on all threads, and weighted ones of a fixed pattern."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from windsite.solver.structured.chain import Sparse, kernel
from windsite.solver.structured.team import Team


def parts(matrix: sparse.csr_array) -> Sparse:
    pointers, indices = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
    return pointers.view(np.uint32), indices.view(np.uint32), matrix.data  # no wrap-around to test


def times(team: Team, matrix: sparse.csr_array, vector: np.ndarray) -> np.ndarray:
    result = np.empty(matrix.shape[0])
    team.share(_gather, len(result), parts(matrix), vector, result)
    return result


def transposed_times(team: Team, matrix: sparse.csr_array, vector: np.ndarray) -> np.ndarray:
    """For a matrix of few columns."""
    sums = team.share(_scatter, len(vector), parts(matrix), vector, matrix.shape[1])
    return np.sum(sums, axis=0)


@kernel
def _gather(rows: Sparse, vector: np.ndarray, result: np.ndarray, first: int, last: int) -> None:
    pointers, indices, data = rows
    entry = pointers[first]
    for row in range(first, last):
        total, end = 0.0, pointers[row + np.uint64(1)]
        while entry < end:  # most rows are too short for a vectorised loop
            total += data[entry] * vector[indices[entry]]
            entry += np.uint32(1)
        result[row] = total


@kernel
def _scatter(rows: Sparse, vector: np.ndarray, width: int, first: int, last: int) -> np.ndarray:
    pointers, indices, data = rows
    result = np.zeros(width)
    for row in range(first, last):
        for entry in range(pointers[row], pointers[row + np.uint64(1)]):
            result[indices[entry]] += data[entry] * vector[row]
    return result


@kernel
def fill_border(
    matrix: Sparse, pattern: Sparse, weights: np.ndarray, linking: int, width: int, border: Sparse
) -> None:
    """border = matrix @ pattern, where row j of `pattern` is scaled by a weight of variable j.

    That is weights[0, j] in the first `linking` columns, and weights[1, j] in the others.
    """
    line = np.zeros(width)
    for row in range(len(border[0]) - 1):
        for entry in range(matrix[0][row], matrix[0][row + 1]):
            j, factor = matrix[1][entry], matrix[2][entry]
            for other in range(pattern[0][j], pattern[0][j + 1]):
                column = pattern[1][other]
                line[column] += factor * pattern[2][other] * weights[int(column >= linking), j]
        for entry in range(border[0][row], border[0][row + 1]):
            border[2][entry], line[border[1][entry]] = line[border[1][entry]], 0.0


@kernel
def gram(rows: Sparse, weights: np.ndarray, width: int) -> np.ndarray:
    """rows' diag(weights) rows, dense. The indices must be sorted."""
    lower = np.zeros((width, width))
    for row in range(len(weights)):
        start, end = rows[0][row], rows[0][row + 1]
        columns, values = rows[1][start:end], rows[2][start:end]
        for i in range(end - start):
            factor, line = weights[row] * values[i], lower[columns[i]]
            if columns[i] - columns[0] == i:  # a run, as the sites of a pool are
                run = line[columns[0] :]
                for j in range(i + 1):
                    run[j] += factor * values[j]
            else:
                for j in range(i + 1):
                    line[columns[j]] += factor * values[j]
    return lower + np.tril(lower, -1).T
