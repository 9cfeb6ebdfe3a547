"""The linear system of one iteration, once the bounds and the local variables are eliminated.

    [ M   B ] [ duals of the steps' rows                  ]
    [ B' -D ] [ linking variables, duals of linking rows ]

M is the chain. The border is solved from the dense Schur complement D + B' M^-1 B.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from windsite.sizing.structured.chain import Sparse, allocate_chain, factorise, solve_chain
from windsite.sizing.structured.chain_form import ChainForm
from windsite.sizing.structured.products import fill_border, gram
from windsite.sizing.structured.schur import half_schur

_SHIFT = 1e-15
_BORDER_SHIFT = 1e-14
_COLUMNS_PER_THREAD = 100


def parts(matrix: sparse.csr_array | sparse.csc_array) -> Sparse:
    pointers, indices = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
    return pointers.view(np.uint32), indices.view(np.uint32), matrix.data  # no wrap-around to test


def _scale_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _first_rows(matrix: sparse.csr_array, count: int) -> sparse.csr_array:
    """Without the copy that slicing makes."""
    end = matrix.indptr[count]
    arrays = (matrix.data[:end], matrix.indices[:end], matrix.indptr[: count + 1])
    return sparse.csr_array(arrays, shape=(count, matrix.shape[1]))


class NormalEquations:
    def __init__(self, form: ChainForm, threads: int) -> None:
        self.form, self.threads = form, threads
        self.chain = allocate_chain(form.step_start, form.state_start)
        self.columns = form.matrix[: form.chain_rows, : form.local].tocsc()
        self.carried, self.into, self.out_of = self._carried_columns()
        # B = matrix @ (pattern, each entry times a weight of its variable).
        own = sparse.eye_array(len(form.cost), form.linking, k=-form.local, format="csr")
        self.pattern = sparse.hstack([form.ratings + own, form.matrix[form.chain_rows :].T], "csr")
        self.whole_border = abs(form.matrix) @ abs(self.pattern)
        self.whole_border.sort_indices()

    def _carried_columns(self) -> tuple[np.ndarray, sparse.csr_array, sparse.csr_array]:
        """The variables that join two steps, with their entries in the later and the earlier."""
        step_start, entries = self.form.step_start, self.columns.tocoo()
        steps = np.repeat(np.arange(len(step_start) - 1), np.diff(step_start))[entries.row]
        later = steps > steps[self.columns.indptr[entries.col]]
        carried = np.unique(entries.col[later])
        into, out_of = (
            sparse.csc_array((entries.data[m], (entries.row[m], entries.col[m])), entries.shape)
            for m in (later, ~later)
        )
        return carried, into[:, carried].tocsr(), out_of[:, carried].T.tocsr()

    def factorise(
        self, theta: np.ndarray, follow: np.ndarray, stiffness: np.ndarray, settled: np.ndarray
    ) -> bool:
        """Take the weights of `bounds.weigh`. False if the system cannot be factorised.

        The steps of the linking variables in `settled` will be given, not solved for.
        """
        form = self.form
        local, linking, split = form.local, form.linking, form.chain_rows
        self.coupling = parts(self.into @ _scale_rows(self.out_of, theta[self.carried]))
        rows, columns = parts(form.matrix), parts(self.columns)
        if not factorise(self.chain, rows, columns, theta[:local], self.coupling, _SHIFT):
            return False
        weights = np.stack([follow, theta])
        weights[:, local:] = [[1.0], [0.0]]
        fill_border(
            rows, parts(self.pattern), weights, linking, form.border, parts(self.whole_border)
        )
        self.border = _first_rows(self.whole_border, split)
        corner = self.whole_border[split:].toarray()
        curvature = gram(parts(form.ratings), stiffness, linking)
        self.direct = np.zeros((form.border, form.border))
        self.direct[:linking, :linking] = curvature + np.diag(1 / theta[local:])
        self.direct[linking:] = -corner
        self.direct[:linking, linking:] = -corner[:, :linking].T
        self.settled, self.unknown = settled, np.setdiff1d(np.arange(form.border), settled)
        return self._factorise_border(self._schur_complement())

    def _schur_complement(self) -> np.ndarray:
        """The columns of B' M^-1 B are independent, so the threads share them out."""
        schur = self.direct[np.ix_(self.unknown, self.unknown)]
        in_chain = np.zeros(self.form.border, dtype=bool)
        in_chain[self.border.indices] = True
        active = np.flatnonzero(in_chain[self.unknown])
        if len(active):
            slot = np.full(self.form.border, -1)
            slot[self.unknown[active]] = np.arange(len(active))
            shares = max(1, min(self.threads, len(active) // _COLUMNS_PER_THREAD))
            limits = pairwise(np.linspace(0, len(active), shares + 1).astype(int))
            common = (self.chain, self.coupling, parts(self.border), slot)
            with ThreadPoolExecutor(shares) as pool:
                half = np.hstack(list(pool.map(lambda span: half_schur(*common, *span), limits)))
            schur[np.ix_(active, active)] += half + half.T
        return schur

    def _factorise_border(self, schur: np.ndarray) -> bool:
        if not np.isfinite(schur).all():
            return False
        variables = self.form.linking - len(self.settled)
        # Scale to a unit diagonal, in the linking rows as it will be after elimination.
        diagonal = np.abs(np.diag(schur)) + 1e-30
        diagonal[variables:] += schur[variables:, :variables] ** 2 @ (1 / diagonal[:variables])
        self.scale = diagonal**-0.5
        schur *= self.scale * self.scale[:, None]
        sign = np.where(np.arange(len(schur)) < variables, 1, -1)
        schur[np.diag_indices_from(schur)] += sign * _BORDER_SHIFT
        self.dense_factor = linalg.lu_factor(schur, check_finite=False)
        return True

    def solve(
        self, row_rhs: np.ndarray, linking_rhs: np.ndarray, given: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The steps of all row duals and of the linking variables, given those of the settled.

        Also returns what is left over in the equations of the settled variables.
        """
        split, linking = self.form.chain_rows, self.form.linking
        rhs, chain_rhs = np.append(linking_rhs, -row_rhs[split:]), row_rhs[:split]
        border = np.zeros(self.form.border)
        border[self.settled] = given

        def balance() -> tuple[np.ndarray, np.ndarray]:
            left = chain_rhs - self.border @ border if border.any() else chain_rhs
            duals = solve_chain(self.chain, self.coupling, left)
            return duals, rhs + self.border.T @ duals - self.direct @ border

        duals, surplus = balance()
        if len(self.unknown):
            scaled = self.scale * surplus[self.unknown]
            scaled = linalg.lu_solve(self.dense_factor, scaled, check_finite=False)
            border[self.unknown] = self.scale * scaled
            duals, surplus = balance()
        return np.append(duals, border[linking:]), border[:linking], surplus[self.settled]
