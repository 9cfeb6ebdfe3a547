"""The linear system of one iteration, once the bounds and the local variables are eliminated.

    [ M   B ] [ duals of the steps' rows                  ]
    [ B' -D ] [ linking variables, duals of linking rows ]

M is the chain. The border is solved from the dense Schur complement D + B' M^-1 B.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import linalg, sparse

from windsite.solver.structured.chain import Chain, allocate_chain, factorise, solve_chain
from windsite.solver.structured.chain_form import ChainForm
from windsite.solver.structured.products import fill_border, gram, parts, times, transposed_times
from windsite.solver.structured.schur import half_schur
from windsite.solver.structured.team import Team

_SHIFT = 1e-15
_BORDER_SHIFT = 1e-14


def _scale_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _first_rows(matrix: sparse.csr_array, count: int) -> sparse.csr_array:
    """Without the copy that slicing makes."""
    end = matrix.indptr[count]
    arrays = (matrix.data[:end], matrix.indices[:end], matrix.indptr[: count + 1])
    return sparse.csr_array(arrays, shape=(count, matrix.shape[1]))


class NormalEquations:
    def __init__(self, form: ChainForm, team: Team) -> None:
        self.form, self.team = form, team
        self.chains = [
            allocate_chain(form.step_start[first : last + 1], form.state_start[first:last])
            for first, last in pairwise(form.piece_start)
        ]
        self.carried, self.into, self.out_of = self._carried_columns()
        # B = matrix @ (pattern, each entry times a weight of its variable).
        own = sparse.eye_array(len(form.cost), form.linking, k=-form.local, format="csr")
        self.pattern = sparse.hstack([form.ratings + own, form.matrix[form.chain_rows :].T], "csr")
        self.whole_border = abs(form.matrix) @ abs(self.pattern)
        self.whole_border.sort_indices()

    def _carried_columns(self) -> tuple[np.ndarray, sparse.csr_array, sparse.csr_array]:
        """The variables that join two steps, with their entries in the later and the earlier."""
        columns = self.form.matrix[: self.form.chain_rows, : self.form.local].tocsc()
        step_start, entries = self.form.step_start, columns.tocoo()
        steps = np.repeat(np.arange(len(step_start) - 1), np.diff(step_start))[entries.row]
        later = steps > steps[columns.indptr[entries.col]]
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
        rows = parts(form.matrix)
        arguments = (rows, parts(form.transposed), theta[:local], self.coupling, _SHIFT)
        if not all(self.team.each(lambda chain: factorise(chain, *arguments), self.chains)):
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
        schur = self.direct[np.ix_(self.unknown, self.unknown)]
        for active, half in self.team.each(self._half_schur, self.chains):
            schur[np.ix_(active, active)] += half + half.T
        return schur

    def _half_schur(self, chain: Chain) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns that this piece touches, and its part of Y for them."""
        first, last = self.border.indptr[chain.step_start[[0, -1]]]
        touched = np.zeros(self.form.border, dtype=bool)
        touched[self.border.indices[first:last]] = True
        active = np.flatnonzero(touched[self.unknown])
        if not len(active):
            return active, np.zeros((0, 0))
        slot = np.full(self.form.border, -1)
        slot[self.unknown[active]] = np.arange(len(active))
        return active, half_schur(chain, self.coupling, parts(self.border), slot)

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
        team, split, linking = self.team, self.form.chain_rows, self.form.linking
        rhs, chain_rhs = np.append(linking_rhs, -row_rhs[split:]), row_rhs[:split]
        border = np.zeros(self.form.border)
        border[self.settled] = given

        def balance() -> tuple[np.ndarray, np.ndarray]:
            left = chain_rhs - times(team, self.border, border) if border.any() else chain_rhs
            duals = np.empty(split)
            team.each(lambda chain: solve_chain(chain, self.coupling, left, duals), self.chains)
            return duals, rhs + transposed_times(team, self.border, duals) - self.direct @ border

        duals, surplus = balance()
        if len(self.unknown):
            scaled = self.scale * surplus[self.unknown]
            scaled = linalg.lu_solve(self.dense_factor, scaled, check_finite=False)
            border[self.unknown] = self.scale * scaled
            duals, surplus = balance()
        return np.append(duals, border[linking:]), border[:linking], surplus[self.settled]
