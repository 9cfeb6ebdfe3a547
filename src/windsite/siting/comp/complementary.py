"""COMP: the sites that leave the fewest windows with too few of them producing."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from windsite.errors import InputError, raise_problems
from windsite.siting.arguments import as_flags, as_partition, check_whole


@dataclass(frozen=True, eq=False)
class ComplementarySiting:
    """The chosen sites, and how good they are."""

    selected: np.ndarray
    """A flag for each site."""
    covered: int
    """The windows that at least `threshold` selected sites cover."""
    upper_bound: int
    """No siting covers more windows."""
    run_covered: np.ndarray
    """The covered windows that each run of the search reached."""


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
    """Choose sites so that as many windows as possible are covered by `threshold` of them.

    `cover` is bool (sites, windows). `region` gives each site's index into `counts`, which
    include the `legacy` sites. Method "paper" is the relaxation and then `runs` runs of
    Algorithm 1, each of `iterations` moves to the best of `neighbours` sitings that differ in
    `radius` sites. Method "best" goes on from there and never covers fewer windows.
    The result depends on `seed` but not on `threads`, which defaults to every available core.
    """
    # Imported here so that PROD and the cover do not wait for numba.
    from windsite.siting.comp.problem import available_threads, reduce_problem
    from windsite.siting.comp.relaxation import enumerate_optimum, upper_bound
    from windsite.siting.comp.search import Search

    cover = as_flags("cover", cover, ("sites", "windows"))
    region, counts, legacy = as_partition(len(cover), region, counts, legacy)
    raise_problems(
        _check_settings(cover.shape[1], int(counts.sum()), threshold, method)
        + check_whole("runs", runs, 1)
        + check_whole("iterations", iterations, 0)
        + check_whole("neighbours", neighbours, 1)
        + check_whole("radius", radius, 1)
        + check_whole("seed", seed, 0)
        + check_whole("threads", 1 if threads is None else threads, 1)
    )
    problem = reduce_problem(cover, region, counts, legacy, int(threshold))
    if 0 < problem.largest_radius < radius:
        raise InputError(
            f"radius is {radius}, but with these counts and legacy sites at most "
            f"{problem.largest_radius} sites can be swapped at once. Lower the radius."
        )
    if len(problem.need) == 0:  # every siting covers the same windows
        selected = problem.selected(problem.top(problem.windows_per_site))
        sure = problem.sure
        return ComplementarySiting(selected, sure, sure, np.full(runs, sure))

    optimum = enumerate_optimum(problem)
    bound = optimum.covered if optimum else upper_bound(problem)
    if optimum and method == "best":
        found = [optimum] * runs
    else:
        with ThreadPoolExecutor(threads or available_threads()) as pool:
            search = Search(problem, pool, *map(int, (runs, iterations, neighbours, radius, seed)))
            found = search.as_published()
            if method == "best":
                found = search.improve(found, bound)
    run_covered = np.array([run.covered for run in found])
    best = found[run_covered.argmax()]
    return ComplementarySiting(problem.selected(best.chosen), int(best.covered), bound, run_covered)


def _check_settings(windows: int, total_sites: int, threshold: int, method: str) -> list[str]:
    problems = check_whole("threshold", threshold, 1)
    if not problems and threshold > total_sites:
        problems.append(
            f"threshold is {threshold}, but only {total_sites} sites are chosen, so no window "
            "could be covered. Lower the threshold or raise the counts."
        )
    if windows == 0:
        problems.append("cover has no windows. Give it as (sites, windows), with at least one.")
    if method not in ("best", "paper"):
        problems.append(f"method must be 'best' or 'paper', not {method!r}.")
    return problems
