"""Single runs of a local search, each with its own random stream."""

from typing import NamedTuple

import numpy as np

from windsite.siting.comp import swaps
from windsite.siting.comp.bits import pack
from windsite.siting.comp.problem import Problem


class Run(NamedTuple):
    chosen: np.ndarray  # flags on the free sites
    covered: int


def random_stream(seed: int, *key: int) -> np.ndarray:
    """A stream that depends on the seed and the key alone, never on the thread that uses it."""
    return np.random.SeedSequence(int(seed), spawn_key=key).generate_state(1, np.uint64)


def paper_temperatures(iterations: int) -> np.ndarray:
    return 100.0 * np.exp(-10.0 * np.arange(iterations) / max(1, iterations))


def run_algorithm_1(
    problem: Problem,
    start: np.ndarray,
    stream: np.ndarray,
    iterations: int,
    neighbours: int,
    radius: int,
) -> Run:
    """One run of the paper's local search. Returns the best siting that it met."""
    state, covered = _search_state(problem, start)
    order, gain = swaps.anneal_best_of_sample(
        *state, stream, paper_temperatures(iterations), int(neighbours), int(radius)
    )
    return Run(chosen_in(problem, order), covered + gain)


def run_tabu(problem: Problem, start: np.ndarray, stream: np.ndarray, moves: int, work: int) -> Run:
    """One tabu search, which ends after `moves` swaps or about `work` word operations."""
    state, covered = _search_state(problem, start)
    order, gain = swaps.search_with_tabu(*state, stream, int(moves), int(work))
    return Run(chosen_in(problem, order), covered + gain)


def site_order(problem: Problem, chosen: np.ndarray) -> np.ndarray:
    """The free sites by region, the chosen ones first."""
    return np.lexsort((~chosen, problem.region))


def chosen_in(problem: Problem, order: np.ndarray) -> np.ndarray:
    """The inverse of `site_order`."""
    chosen = np.empty(len(order), dtype=bool)
    chosen[order] = np.arange(len(order)) < (problem.edges[:-1] + problem.picks)[problem.region]
    return chosen


def _search_state(problem: Problem, start: np.ndarray) -> tuple[tuple[np.ndarray, ...], int]:
    margin = problem.covering(start).astype(np.int64) - problem.need
    picks = int(problem.picks.sum())
    # The bits that pad the last word get a margin beyond any radius, so they are never critical.
    padded = np.full(64 * problem.by_site.shape[1], 2 * picks)
    padded[: len(margin)] = margin
    planes = np.array(
        [pack((padded >> level) & 1 == 1) for level in range((2 * picks).bit_length() + 1)]
    )
    order = site_order(problem, start)
    state = (problem.by_site, problem.by_window, problem.edges, problem.picks, order, planes)
    return state, problem.sure + int(np.count_nonzero(margin >= 0))
