"""COMP: the sites that leave the fewest windows with too few of them producing."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from windsite.errors import InputError, raise_problems
from windsite.siting.arguments import as_flags, as_partition, check_whole


@dataclass(frozen=True)
class ComplementarySiting:
    selected: np.ndarray  # bool per site
    covered: int  # windows that at least `threshold` selected sites cover
    upper_bound: int  # no siting covers more
    run_covered: np.ndarray  # the covered windows that each run reached


def select_complementary(
    cover: ArrayLike,
    region: ArrayLike,
    counts: ArrayLike,
    legacy: ArrayLike,
    threshold: int,
    *,
    method: str = "best",
    runs: int = 30,
    iterations: int = 5000,
    neighbours: int = 500,
    radius: int = 1,
    seed: int = 0,
    threads: int | None = None,
) -> ComplementarySiting:
    """Choose sites so that as many windows as possible are covered by `threshold` of them."""
    from windsite.siting.annealing import random_stream, run_algorithm_1
    from windsite.siting.problem import reduce_problem
    from windsite.siting.relaxation import paper_relaxation

    cover = as_flags("cover", cover, ("sites", "windows"))
    region, counts, legacy = as_partition(len(cover), region, counts, legacy)
    raise_problems(check_whole("threshold", threshold, 1))
    problem = reduce_problem(cover, region, counts, legacy, threshold)
    if len(problem.need) == 0:
        selected = problem.selected(problem.top(problem.out_of_reach))
        return ComplementarySiting(
            selected, problem.sure, problem.sure, np.full(runs, problem.sure)
        )
    if radius > problem.largest_radius:
        raise InputError("radius is larger than the number of sites that can be swapped.")
    start = problem.top(paper_relaxation(problem))
    with ThreadPoolExecutor(threads) as pool:
        found = list(
            pool.map(
                lambda run: run_algorithm_1(
                    problem, start, random_stream(seed, run), iterations, neighbours, radius
                ),
                range(runs),
            )
        )
    best = max(found, key=lambda run: run.covered)
    return ComplementarySiting(
        problem.selected(best.chosen),
        best.covered,
        problem.sure + len(problem.need),
        np.array([run.covered for run in found]),
    )
