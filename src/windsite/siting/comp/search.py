"""The two methods for COMP: the paper's, and a stronger search that goes on from it."""

import logging
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from windsite.siting.comp import swaps
from windsite.siting.comp.problem import Problem, Run, pack
from windsite.siting.comp.relaxation import even_shares, paper_relaxation, sigmoid_relaxation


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


logger = logging.getLogger(__name__)

_GENERATIONS = 8
_GENERATIONS_ON_ALL_SITES = (1, 5)
_TABU_WORDS_PER_NEIGHBOUR = 200
_MOVES_PER_PICK = 25
# The widths of each sigmoid start, in units of the root of the sites to pick. They fall
# geometrically, and are written out because the last digit of np.geomspace depends on the processor
# (AVX-512 or not). That digit is enough to lead the search to other sites.
_SIGMOID_WIDTHS = (
    (1.4, 0.7689923803142825, 0.4223923435581615,
     0.23201178121379917, 0.12743949421182565, 0.07),
    (0.55, 0.30740746001505115, 0.17181699358710043,
     0.09603241015642339, 0.05367468960965402, 0.03),
    (0.2, 0.15157165665103983, 0.11486983549970349,
     0.0870550563296124, 0.0659753955386447, 0.05),
)  # fmt: skip


@dataclass(frozen=True)
class Search:
    """Runs on one problem. Every run draws from its own stream, so threads change nothing."""

    problem: Problem
    pool: Executor
    runs: int
    iterations: int
    neighbours: int
    radius: int
    seed: int

    def as_published(self) -> list[Run]:
        """The relaxation, then Algorithm 1."""
        start = self.problem.top(paper_relaxation(self.problem))
        found = self._anneal([start], self.iterations, stage=0)
        logger.info("The paper's method covers %d windows.", max(run.covered for run in found))
        return found

    def improve(self, published: list[Run], upper_bound: int) -> list[Run]:
        """Anneal from better starts, then breed the runs. No run ever gets worse."""
        if max(run.covered for run in published) == upper_bound:
            return published
        moves = min(self.iterations, _MOVES_PER_PICK * int(self.problem.picks.sum()))
        shares = list(self.pool.map(self._sigmoid_shares, _SIGMOID_WIDTHS))
        starts = [self.problem.top(score) for score in [*shares, self.problem.windows_per_site]]
        starts.sort(key=self.problem.covered, reverse=True)
        found = _better(published, self._anneal(starts[:3], moves, stage=1))
        promising = np.any([share > 1e-3 for share in shares], axis=0)
        for generation in range(_GENERATIONS):
            ranked = sorted(found, key=lambda run: run.covered, reverse=True)
            best, parents = ranked[0].covered, ranked[: 2 + self.runs // 4]
            logger.info("Generation %d of %d: %d windows.", generation + 1, _GENERATIONS, best)
            # Most generations search deeply among the few sites that good sitings use.
            kept = np.any([run.chosen for run in parents], axis=0)
            if generation in _GENERATIONS_ON_ALL_SITES:
                kept[:] = True
            elif generation < _GENERATIONS // 2:
                kept |= promising
            found = _better(found, self._breed(parents, kept, moves, stage=2 + generation))
            settled = all(run.covered == best for run in found)
            if best == upper_bound or (settled and kept.all() and self.runs > 2):
                break
        return found

    def _sigmoid_shares(self, widths: tuple[float, ...]) -> np.ndarray:
        schedule = np.array(widths) * np.sqrt(self.problem.picks.sum())
        return sigmoid_relaxation(self.problem, even_shares(self.problem), schedule, steps=25)

    def _anneal(self, starts: list[np.ndarray], iterations: int, stage: int) -> list[Run]:
        def anneal(run: int) -> Run:
            start, stream = starts[run % len(starts)], random_stream(self.seed, stage, run)
            return run_algorithm_1(
                self.problem, start, stream, iterations, self.neighbours, self.radius
            )

        return self._each_run(anneal)

    def _breed(self, parents: list[Run], kept: np.ndarray, moves: int, stage: int) -> list[Run]:
        """Cross two parents for each run, and search on among the `kept` sites."""
        core = self.problem.restricted(kept)
        if len(core.need) == 0:
            return [parents[0]] * self.runs
        work = _TABU_WORDS_PER_NEIGHBOUR * self.iterations * self.neighbours

        def breed(run: int) -> Run:
            stream = random_stream(self.seed, stage, run)
            rng = np.random.default_rng(stream)
            pair = parents[run % len(parents)], parents[rng.integers(len(parents))]
            votes = rng.random(len(kept)) + pair[0].chosen + pair[1].chosen
            child = run_tabu(core, core.top(votes[kept][core.sites]), stream, moves, work)
            chosen = np.zeros_like(kept)
            chosen[kept] = core.selected(child.chosen)
            return Run(chosen, child.covered)

        return self._each_run(breed)

    def _each_run(self, search: Callable[[int], Run]) -> list[Run]:
        return list(self.pool.map(search, range(self.runs)))


def _better(earlier: list[Run], later: list[Run]) -> list[Run]:
    return [
        new if new.covered >= old.covered else old for old, new in zip(earlier, later, strict=True)
    ]
