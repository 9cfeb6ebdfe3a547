import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from windsite.errors import InputError
from windsite.siting.comp.cover import build_cover, count_covered, threshold_count

SMALL = {
    "capacity_factor": np.float32([[0.7, 0.2, 0.5], [0.3, 0.2, 0.3]]),
    "load_mw": [280, 100, 200],
    "potential_mw": [100, 200],
    "total_sites": 2,
    "share": 0.5,
}


def test_a_larger_site_needs_a_lower_capacity_factor():
    # Levels: 0.7, 0.25, 0.5 for the first site and half of that for the second.
    assert build_cover(**SMALL).tolist() == [[True, False, True], [False, True, True]]


def test_the_common_level_ignores_potentials():
    # Levels: 0.56, 0.2, 0.4.
    cover = build_cover(**SMALL, total_target_mw=250)
    assert cover.tolist() == [[True, True, True], [False, True, False]]


@given(st.integers(0, 1000), st.integers(1, 4), st.sets(st.integers(0, 20), max_size=3))
def test_windows_overlap_and_never_span_a_break(seed, length, breaks):
    rng = np.random.default_rng(seed)
    output, load, potential = rng.random((3, 20)), rng.uniform(1, 9, 20), rng.uniform(1, 2, 3)
    expected = [
        potential * output[:, t : t + length].mean(axis=1) >= 0.3 * load[t : t + length].mean() / 2
        for t in range(21 - length)
        if not any(t < step < t + length for step in breaks)
    ]
    options = {"total_sites": 2, "share": 0.3, "window_steps": length, "breaks": breaks}
    cover = build_cover(output, load, potential_mw=potential, **options)
    assert np.array_equal(cover.T, expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"capacity_factor": [[0.1, np.nan, 0.1]] * 2}, r"capacity_factor\[0, 1\]"),
        ({"capacity_factor": [[10, 20, 30]] * 2}, "between 0 and 1"),
        ({"capacity_factor": np.zeros((3, 2))}, r"as \(sites, steps\)"),
        ({"load_mw": [1, -1, 1]}, "negative"),
        ({"potential_mw": [1, 0]}, "not positive"),
        ({"share": np.nan}, "share must be"),
        ({"total_target_mw": 0}, "total_target_mw must be"),
        ({"window_steps": 4}, "No window of 4 steps"),
        ({"window_steps": 3, "breaks": [1]}, "No window of 3 steps"),
        ({"breaks": [4]}, "from 0 to 3"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        build_cover(**SMALL | change)


def test_count_covered():
    cover = [[1, 1, 0], [1, 0, 0], [1, 1, 1]]
    assert [count_covered(cover, [True, True, False], c) for c in (1, 2, 3)] == [2, 1, 0]


def test_threshold_count_is_exact():
    assert threshold_count(0.5, 353) == 177
    assert threshold_count(1 / 3, 9) == 3
    for percent in range(1, 101):
        assert threshold_count(percent / 100, 100) == percent
    with pytest.raises(InputError, match="at most 1"):
        threshold_count(50, 353)
