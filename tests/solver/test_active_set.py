"""Which capacities may leave the border, and how far their drift lets a step go."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from windsite_solver.structured.active_set import ActiveBounds, _leave_rows_free
from windsite_solver.structured.simd import LANES


@pytest.mark.parametrize(
    ("rows", "wanted", "active"),
    [
        # A fifth of the row's 1 + 4 + 14 + 81 holds the first three, and no more.
        ([[1, 1, 1, 1]], [0, 1, 2, 3], [0, 1, 2]),
        # 25 + 4 + 14 + 81: the first would bring those that settle to 43 of 124.
        ([[5, 1, 1, 1]], [0, 1, 2, 3], [1, 2]),
        ([[5, 1, 1, 1]], [0, 3], []),
        # One that is in no row is free to settle, and one in two must suit both.
        ([[1, 1, 1, 0]], [0, 1, 2, 3], [0, 3]),
        ([[1, 1, 1, 1], [0, 1, 1, 0]], [0, 1, 2, 3], [0]),
    ],
)
def test_a_row_keeps_most_of_its_freedom(rows, wanted, active):
    freedom = np.array([1.0, 4.0, 14.0, 81.0])
    found = _leave_rows_free(sparse.csr_array(np.array(rows)), freedom, np.isin(range(4), wanted))
    assert list(np.flatnonzero(found)) == active


@pytest.mark.parametrize(("drift", "length"), [(0.4, 1.0), (3.0, 0.125), (1e12, 0.0)])
def test_no_step_adds_more_to_the_gap_than_is_allowed(drift, length):
    """The variable is 2 from its bound, so each unit of drift adds 2, where 1 is allowed."""
    duals, slack = np.zeros((2, 1, 2, LANES))
    duals[0, :, 0], slack[0, :, 0] = (5.0, 0.1), (2.0, 98.0)
    point = SimpleNamespace(bound_duals=duals, slack=slack)
    rest = ActiveBounds(SimpleNamespace(local=0), point, np.array([0]))
    assert rest.longest_step(np.array([drift]), 1.0, 1.0) == length
