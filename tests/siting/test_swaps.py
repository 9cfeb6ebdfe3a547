"""The compiled searches against plain recounts."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support.siting_instances import all_sitings, small_instance

from windsite.siting.comp import swaps
from windsite.siting.comp.problem import reduce_problem
from windsite.siting.comp.search import (
    chosen_in,
    random_stream,
    run_algorithm_1,
    run_tabu,
    site_order,
)

seeds = st.integers(0, 10_000)


def draw(problem, order, stream, neighbours, radius):
    leaving, entering = np.empty((2, neighbours, radius), np.uint32)
    swaps.draw_neighbours(stream, order, problem.edges, problem.picks, leaving, entering)
    return list(zip(leaving, entering, strict=True))


def plain_algorithm_1(instance, problem, start, stream, iterations, neighbours, radius):
    """The paper's pseudocode, recounting every neighbour on the whole cover."""
    order, current, best = site_order(problem, start), start, start

    def count(chosen):
        return instance.recount(problem.selected(chosen))

    for iteration in range(iterations):
        drawn = draw(problem, order, stream, neighbours, radius)
        trials = np.tile(current, (neighbours, 1))
        for trial, (leaving, entering) in zip(trials, drawn, strict=True):
            trial[leaving], trial[entering] = False, True
        gains = [count(trial) - count(current) for trial in trials]
        winner, temperature = np.argmax(gains), 100 * np.exp(-10 * iteration / iterations)
        gain = gains[winner]
        if gain > 0 or swaps.random_fraction(stream) < np.exp(gain / temperature):
            current = trials[winner]
            for old, new in zip(*drawn[winner], strict=True):
                swaps.exchange(order, int(old), int(new))
            best = max(best, current, key=count)
    return best


@given(seeds, st.sampled_from([6, 20, 64, 150]), st.sampled_from([1, 64, 700]), st.integers(1, 9))
def test_kernel_takes_the_same_path_as_the_pseudocode(seed, sites, windows, radius):
    instance = small_instance(seed, sites, windows, regions=1 + seed % 4)
    problem = reduce_problem(*instance)
    assume(len(problem.need) > 0)
    radius = min(radius, problem.largest_radius)
    start = problem.top(-problem.windows_per_site)
    fast_stream, plain_stream = random_stream(seed), random_stream(seed)
    run = run_algorithm_1(problem, start, fast_stream, 30, 6, radius)
    expected = plain_algorithm_1(instance, problem, start, plain_stream, 30, 6, radius)
    assert np.array_equal(run.chosen, expected)
    assert run.covered == instance.recount(problem.selected(expected))
    assert fast_stream == plain_stream


def two_regions():
    """Region 0 picks one of two sites, region 1 two of five."""
    region = np.array([0, 0, 1, 1, 1, 1, 1])
    problem = reduce_problem(np.eye(7, dtype=bool), region, np.array([1, 2]), region < 0, 1)
    return problem, site_order(problem, np.isin(np.arange(7), [0, 2, 3]))


def test_a_neighbour_is_a_uniform_region_then_uniform_sites():
    drawn = draw(*two_regions(), random_stream(0), 24_000, 1)
    found = Counter((old[0], new[0]) for old, new in drawn)
    expected = {(0, 1): 12_000} | {(old, new): 2000 for old in (2, 3) for new in (4, 5, 6)}
    assert found == pytest.approx(expected, rel=0.07)


def test_the_largest_radius_reuses_no_site():
    problem, order = two_regions()
    drawn = draw(problem, order, random_stream(0), 3000, 3)
    assert all(sorted(old) == [0, 2, 3] for old, _ in drawn)
    found = Counter(tuple(sorted(new)) for _, new in drawn)
    assert found == pytest.approx(dict.fromkeys([(1, 4, 5), (1, 4, 6), (1, 5, 6)], 1000), rel=0.1)
    assert list(np.flatnonzero(chosen_in(problem, order))) == [0, 2, 3]


@given(seeds)
def test_tabu_starts_with_the_best_swap_and_keeps_count(seed):
    instance = small_instance(seed, sites=11, windows=400)
    problem = reduce_problem(*instance)
    assume(len(problem.need) > 0)
    start = problem.top(-problem.windows_per_site)
    nearby = [s for s in all_sitings(*instance[1:4]) if (s != problem.selected(start)).sum() <= 2]
    first = run_tabu(problem, start, random_stream(seed), 1, 10**9)
    assert first.covered == max(map(instance.recount, nearby))
    longer = run_tabu(problem, start, random_stream(seed), 200, 10**9)
    assert instance.allows(problem.selected(longer.chosen))
    assert first.covered <= longer.covered == instance.recount(problem.selected(longer.chosen))


@given(seeds, st.sampled_from([60, 300, 3000]))
def test_no_swap_is_screened_out_that_would_be_best(seed, windows):
    """Near a good siting, where few swaps gain anything, and with many sites."""
    rng, sites = np.random.default_rng(seed), 100
    cover = rng.normal(size=(sites, 3)) @ rng.normal(size=(3, windows)) > rng.normal(size=windows)
    region = (np.arange(sites) >= 25) * 1
    problem = reduce_problem(cover, region, np.array([5, 9]), np.zeros(sites, bool), 6)
    start = problem.top(rng.random(sites))
    start = run_tabu(problem, start, random_stream(seed), rng.integers(3, 12), 10**9).chosen
    covering, counts = cover[start].sum(axis=0), []
    for old in np.flatnonzero(start):
        others = cover[~start & (region == region[old])]
        counts.append((covering - cover[old] + others >= 6).sum(axis=1).max())
    found = run_tabu(problem, start, random_stream(seed), 1, 10**9)
    assert found.covered == max(*counts, (covering >= 6).sum())
