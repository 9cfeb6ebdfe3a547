"""The dense system of the linking variables and the duals of the linking rows.

Once the bounds and the local variables are eliminated, an iteration's linear system is

    [ M   B ] [ duals of the steps' rows ]
    [ B' -D ] [ the border               ]

M is the chain. The border is solved from the Schur complement D + B' M^-1 B.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg

from windsite_solver.structured.bounds import Weights
from windsite_solver.structured.chain import Factor, Span
from windsite_solver.structured.chain_form import ChainForm
from windsite_solver.structured.schur import Desk, allocate_desk, half_schur
from windsite_solver.structured.simd import PANEL, round_up, zeros
from windsite_solver.structured.team import Team

_SHIFT = 1e-14


class Border:
    def __init__(self, form: ChainForm, team: Team) -> None:
        self.form, self.team = form, team
        self.pieces = [(allocate_desk(form), self._latest_first(span)) for span in team.spans]

    def _latest_first(self, span: Span) -> np.ndarray:
        """The columns that a piece touches, in the order in which a sweep back meets them."""
        tiles = self.form.tiles
        columns = tiles.border[tiles.border_start[span[0]] : tiles.border_start[span[1]], 1]
        last = np.full(self.form.border, -1)
        np.maximum.at(last, columns, np.arange(len(columns)))
        return np.argsort(-last)[: np.count_nonzero(last >= 0)]

    def factorise(self, factor: Factor, weights: Weights, settled: np.ndarray) -> bool:
        """False if that fails. The steps of the `settled` variables will be given, not found."""
        form = self.form
        self.unknown = np.setdiff1d(np.arange(form.border), settled)
        if not len(self.unknown):
            return True
        free = self.unknown[self.unknown < form.linking]
        half, *others = self.team.each(self._half_schur, self.pieces, factor, weights)
        for other in others:
            half += other
        half[len(free) :, : len(free)] -= form.linking_rows[:, free].toarray()
        schur, variables = half + half.T, len(free)
        np.einsum("ii->i", schur)[:variables] += 1 / form.linking_part(weights.theta)[free]
        # Scale to a unit diagonal, in the linking rows as it will be after elimination.
        diagonal = np.abs(np.diag(schur)) + 1e-30
        diagonal[variables:] += schur[variables:, :variables] ** 2 @ (1 / diagonal[:variables])
        self.scale = diagonal**-0.5
        schur *= self.scale
        schur *= self.scale[:, None]
        np.einsum("ii->i", schur)[:] += np.where(self.unknown < form.linking, _SHIFT, -_SHIFT)
        if not np.isfinite(schur.sum()):
            return False
        self.lower_upper, self.pivots, _ = linalg.lapack.dgetrf(schur.T, overwrite_a=True)
        return True

    def _half_schur(
        self, factor: Factor, weights: Weights, piece: tuple[Desk, np.ndarray], span: Span
    ) -> np.ndarray:
        """A piece's part, among the unknowns."""
        desk, columns = piece
        columns = columns[np.isin(columns, self.unknown)]
        place = np.full(self.form.border, -1)
        place[columns] = np.arange(len(columns))
        size = round_up(len(columns) + 1, PANEL)  # the last line stays zero, for those not touched
        half = zeros(size // PANEL, size, PANEL)
        carry = zeros(size // PANEL, factor.onward - factor.state, PANEL)
        half_schur(self.form.tiles, factor, weights, place, half, carry, desk, span)
        own = place[self.unknown]
        part = half.transpose(1, 0, 2)[own].reshape(len(own), size).take(own, axis=1)
        part[:, own < 0] = 0.0
        return part

    def solve(self, surplus: np.ndarray) -> np.ndarray:
        """The steps of the unknowns that take up what is left over in the border's equations."""
        scaled = self.scale * surplus[self.unknown]
        return self.scale * linalg.lapack.dgetrs(self.lower_upper, self.pivots, scaled)[0]
