import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy._core._multiarray_umath import __cpu_features__
from scipy.optimize import Bounds, LinearConstraint, milp
from support.siting_instances import Instance, all_sitings, paper_instance, small_instance

from windsite.errors import InputError
from windsite.siting import select_complementary, select_productive
from windsite.siting.comp import relaxation as bound
from windsite.siting.comp.problem import reduce_problem
from windsite.siting.comp.relaxation import even_shares, paper_relaxation

seeds = st.integers(0, 10_000)
QUICK = {"runs": 4, "iterations": 200, "neighbours": 50}


def highs_optimum(instance, whole=True):
    """The paper's integer program as printed, or its linear relaxation."""
    cover, region, counts, legacy, threshold = instance
    sites, windows = cover.shape
    members = region == np.arange(len(counts))[:, None]
    answer = milp(
        np.r_[np.zeros(sites), -np.ones(windows)],
        constraints=[
            LinearConstraint(np.c_[cover.T, -threshold * np.eye(windows)], lb=0),
            LinearConstraint(np.c_[members, np.zeros((len(counts), windows))], counts, counts),
        ],
        integrality=int(whole),
        bounds=Bounds(np.r_[legacy, np.zeros(windows)], 1),
    )
    assert answer.success
    return round(-answer.fun) if whole else -answer.fun


@given(seeds, st.integers(1, 12), st.sampled_from(["best", "paper"]))
def test_tiny_cases_match_brute_force(seed, sites, method):
    instance = small_instance(seed, sites, regions=1 + seed % 3)
    optimum = max(map(instance.recount, all_sitings(*instance[1:4])))
    result = select_complementary(*instance, method=method, **QUICK)
    assert instance.allows(result.selected)
    assert result.covered == instance.recount(result.selected) == optimum == result.upper_bound
    assert result.run_covered.shape == (4,)


@pytest.mark.parametrize("seed", range(3))
def test_cases_too_large_to_enumerate_match_highs(seed):
    instance = small_instance(seed, sites=34, windows=40)
    assert bound.enumerate_optimum(reduce_problem(*instance)) is None
    result = select_complementary(*instance, **QUICK)
    assert result.covered == instance.recount(result.selected) == highs_optimum(instance)
    assert result.covered <= result.upper_bound <= highs_optimum(instance, whole=False) + 1e-6


@given(seeds)
def test_bound_and_conflicts_hold_for_every_siting(seed):
    instance = small_instance(seed, sites=11, windows=10 + seed % 90, regions=1 + seed % 3)
    problem = reduce_problem(*instance)
    assume(len(problem.need) > 0)
    groups = bound.conflict_groups(problem, np.zeros(len(problem.need)))
    limit = bound.upper_bound(problem)
    for selected in all_sitings(*instance[1:4]):
        covered = problem.covering(selected[problem.sites]) >= problem.need
        assert np.bincount(groups, covered).max() <= 1
        assert problem.sure + covered.sum() == instance.recount(selected) <= limit


def test_conflicts_close_a_gap_that_the_relaxation_leaves():
    # Three areas of 30 sites are each windy alone. 45 sites put 23 into only one of them.
    cover = np.repeat(np.eye(3, dtype=bool), 30, axis=0)
    instance = Instance(cover, np.zeros(90, int), np.array([45]), np.zeros(90, bool), 23)
    assert highs_optimum(instance, whole=False) == pytest.approx(45 / 23)
    wider = instance._replace(cover=np.tile(cover, 10))
    assert highs_optimum(wider, whole=False) > 19
    result = select_complementary(*wider, **QUICK)
    assert result.covered == result.upper_bound == 10


@pytest.mark.parametrize("seed", range(3))
def test_relaxation_reaches_the_optimum_of_the_linear_program(seed):
    instance = small_instance(seed, sites=80, windows=200, regions=3)
    problem = reduce_problem(*instance)

    def value(shares):
        everywhere = problem.fixed.astype(float)
        everywhere[problem.sites] = shares
        assert np.bincount(instance.region, everywhere) == pytest.approx(instance.counts)
        return np.minimum(1, everywhere @ instance.cover / instance.threshold).sum()

    optimum = highs_optimum(instance, whole=False)
    assert optimum - value(paper_relaxation(problem)) < 0.02 * (
        optimum - value(even_shares(problem))
    )


@pytest.mark.parametrize("europe_wide", [False, True])
def test_best_beats_the_paper_and_prod_on_correlated_weather(europe_wide):
    instance = paper_instance(1, windows=1500)
    instance = instance.europe_wide() if europe_wide else instance
    effort = {"runs": 2, "iterations": 1000, "neighbours": 100}
    paper = select_complementary(*instance, method="paper", **effort)
    best = select_complementary(*instance, **effort)
    productive = select_productive(instance.cover.mean(axis=1), *instance[1:4])
    assert instance.recount(productive) < paper.covered < best.covered <= best.upper_bound
    assert (best.run_covered >= paper.run_covered).all()
    assert best.covered == instance.recount(best.selected) == best.run_covered.max()
    assert instance.allows(best.selected)


@pytest.mark.parametrize("method", ["best", "paper"])
def test_the_seed_decides_and_threads_and_layout_do_not(method):
    instance = small_instance(5, sites=300, windows=500, regions=4)
    options = {"method": method, "radius": 2, "runs": 5, "iterations": 40, "neighbours": 20}
    one = select_complementary(*instance, threads=1, **options)
    strided = np.asfortranarray(instance.cover.repeat(2, axis=1))[:, ::2]
    strided.flags.writeable = False
    lists = [values.tolist() for values in instance[1:4]]
    three = select_complementary(strided, *lists, instance.threshold, threads=3, **options)
    assert np.array_equal(one.selected, three.selected)
    assert np.array_equal(one.run_covered, three.run_covered)
    if method == "paper":  # on so small a case, `best` ends at one count from any seed
        other = select_complementary(*instance, seed=1, **options)
        assert not np.array_equal(one.run_covered, other.run_covered)


def test_the_sigmoid_starts_are_the_same_to_the_last_digit_without_avx_512(capsys):
    wide = [name for name in ("X86_V4", "AVX512_ICL", "AVX512_SPR") if __cpu_features__.get(name)]
    if not wide:
        pytest.skip("NumPy has no AVX-512 to switch off here")
    script = """
import numpy as np
from windsite.siting.comp import problem, search
cover = np.random.default_rng(0).random((40, 200)) < 0.5
reduced = problem.reduce_problem(cover, np.zeros(40, int), np.array([10]), np.zeros(40, bool), 6)
runs = search.Search(reduced, None, 1, 1, 1, 1, 0)
print([runs._sigmoid_shares(widths).tolist() for widths in search._SIGMOID_WIDTHS])
"""
    exec(script, {})
    environment = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(wide)}
    narrow = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert narrow == capsys.readouterr().out


def test_counts_above_a_byte_do_not_wrap():
    instance = small_instance(2, sites=1400, windows=130, regions=1)._replace(threshold=300)
    result = select_complementary(*instance, runs=2, iterations=30, neighbours=20)
    assert 0 < result.covered == instance.recount(result.selected) < 130


def test_nothing_to_swap_gives_the_only_siting():
    result = select_complementary(np.eye(4, dtype=bool), [0, 0, 1, 1], [2, 1], [0, 0, 0, 1], 1)
    assert list(result.selected) == [True, True, False, True]
    assert result.covered == result.upper_bound == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"counts": [3, 1]}, "only 2 candidate sites"),
        ({"counts": [0, 1]}, "1 legacy sites"),
        ({"counts": [1, -1]}, "negative"),
        ({"counts": [1.0, 1.0]}, "counts must hold integers"),
        ({"counts": 2}, r"shape \(regions\)"),
        ({"region": [0, 0, 1, 2]}, r"region\[3\] is 2"),
        ({"region": [0, 0, 1, -1]}, r"region\[3\] is -1"),
        ({"region": [0, 0, 1]}, "3 entries for 4 sites"),
        ({"legacy": [0, 3, 0, 0]}, "only True and False"),
        ({"cover": np.full((4, 3), 0.4)}, "only True and False"),
        ({"cover": np.ones(4, bool)}, r"shape \(sites, windows\)"),
        ({"cover": [[True], [True, False]]}, "differ in length"),
        ({"cover": np.ones((4, 0), bool)}, "no windows"),
        ({"threshold": 0}, "threshold must be"),
        ({"threshold": 0.5}, "threshold must be"),
        ({"threshold": 3}, "only 2 sites are chosen"),
        ({"radius": 2}, "at most 1 sites can be swapped"),
        ({"method": "fast"}, "'best' or 'paper'"),
        ({"runs": 0, "neighbours": 0, "iterations": -1, "seed": -1, "threads": 0}, "5 problems"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"cover": np.eye(4, dtype=bool), "region": [0, 0, 1, 1], "counts": [1, 1]}
    arguments |= {"legacy": [True, False, False, False], "threshold": 1}
    with pytest.raises(InputError, match=message):
        select_complementary(**arguments | change)
