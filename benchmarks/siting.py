"""Speed, memory and quality of COMP on synthetic instances of the paper's size.

python benchmarks/siting.py [kernel] [threads] [memory] [quality] [--seeds N] [--small]
"""

import argparse
import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import psutil
from printing import row, synthetic_table

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.siting_instances import Instance, paper_instance, small_instance

from windsite.siting import select_complementary, select_productive
from windsite.siting.comp.problem import reduce_problem
from windsite.siting.comp.relaxation import even_shares, paper_relaxation, sigmoid_relaxation
from windsite.siting.comp.search import (
    paper_temperatures,
    random_stream,
    run_algorithm_1,
    site_order,
)
from windsite.siting.comp.swaps import draw_neighbours, exchange, random_fraction

NEIGHBOURS = 500
RUNS = 30


@numba.njit(fastmath=True)
def dense_run(cover, margin, edges, picks, order, stream, temperatures):
    """Algorithm 1 on float64 rows, every window for every neighbour, with the same draws."""
    leaving = np.empty((NEIGHBOURS, 1), np.uint32)
    entering = np.empty((NEIGHBOURS, 1), np.uint32)
    covered = best = (margin >= 0).sum()
    for temperature in temperatures:
        draw_neighbours(stream, order, edges, picks, leaving, entering)
        top, winner = -1, 0
        for neighbour in range(NEIGHBOURS):
            old, new, count = cover[leaving[neighbour, 0]], cover[entering[neighbour, 0]], 0
            for window in range(len(margin)):
                count += margin[window] + new[window] - old[window] >= 0
            if count > top:
                top, winner = count, neighbour
        if top > covered or random_fraction(stream) < np.exp((top - covered) / temperature):
            exchange(order, np.int64(leaving[winner, 0]), np.int64(entering[winner, 0]))
            margin += cover[entering[winner, 0]] - cover[leaving[winner, 0]]
            covered, best = top, max(best, top)
    return best


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def partitions(seed, options):
    instance = paper_instance(seed, options.windows)
    return {"Europe-wide": instance.europe_wide(), "by country": instance}


def kernel(options):
    synthetic_table(
        "One run on one core", "Partition", "Dense float64, s", "windsite, s", "Ratio", "Covered"
    )
    for name, instance in partitions(0, options).items():
        problem = reduce_problem(*instance)
        start = problem.top(paper_relaxation(problem))
        cover = instance.cover[problem.sites].astype(float)
        margin = instance.cover[problem.selected(start)].sum(axis=0) - float(instance.threshold)
        for iterations in (1, options.iterations):  # the first compiles
            state = (problem.edges, problem.picks, site_order(problem, start), random_stream(0))
            schedule = paper_temperatures(iterations)
            covered, dense_s = timed(dense_run, cover, margin.copy(), *state, schedule)
        effort = (options.iterations, NEIGHBOURS, 1)
        runs = [timed(run_algorithm_1, problem, start, random_stream(0), *effort) for _ in range(5)]
        if runs[0][0].covered != covered:
            raise SystemExit(f"The kernels disagree: {runs[0][0].covered} against {covered}.")
        fast_s = statistics.median(seconds for _, seconds in runs)
        row(name, f"{dense_s:.1f}", f"{fast_s:.3f}", f"{dense_s / fast_s:.0f}", covered)


def anneal(problem, start, iterations, workers):
    def run(number):
        return run_algorithm_1(problem, start, random_stream(number), iterations, NEIGHBOURS, 1)

    with ThreadPoolExecutor(workers) as pool:
        return max(found.covered for found in pool.map(run, range(RUNS)))


def threads(options):
    synthetic_table("30 runs, median of 3", "Partition", "One thread, s", "Two threads, s", "Ratio")
    for name, instance in partitions(0, options).items():
        problem = reduce_problem(*instance)
        task = (problem, problem.top(paper_relaxation(problem)), options.iterations)
        seconds = [[timed(anneal, *task, workers)[1] for workers in (1, 2)] for _ in range(3)]
        one, two = np.median(seconds, axis=0)
        row(name, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}")


def peak_bytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(cover_file, rest, iterations):
    """In a fresh process: seconds, peak bytes, and the bytes in use before the cover is read."""
    select_complementary(*small_instance(0, 60, 300), method="paper", runs=1, iterations=1)
    idle = psutil.Process().memory_info().rss
    instance = Instance(np.load(cover_file), *rest)
    _, seconds = timed(
        select_complementary, *instance, method="paper", iterations=iterations, threads=2
    )
    return seconds, peak_bytes(), idle


def memory(options):
    columns = ("Case", "Cover, MB", "Peak, MB", "Above idle, MB", "Growth", "Seconds", "Growth")
    synthetic_table("The paper's method, Europe-wide, 30 runs on two threads", *columns)
    base = None
    for name, sites, windows in (("paper", 1, 1), ("10 x sites", 10, 1), ("10 x windows", 1, 10)):
        instance = paper_instance(0, options.windows * windows, sites).europe_wide()
        fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        with tempfile.TemporaryDirectory() as folder, fresh:
            np.save(file := Path(folder, "cover.npy"), instance.cover)
            job = fresh.submit(measure, file, instance[1:], options.iterations)
            seconds, peak, idle = job.result()
        base = base or (peak - idle, seconds)
        sizes = [round(size / 1e6) for size in (instance.cover.nbytes, peak, peak - idle)]
        growth = [f"{(peak - idle) / base[0]:.1f}", f"{seconds:.1f}", f"{seconds / base[1]:.1f}"]
        row(name, *sizes, *growth)


def quality(options):
    columns = ("Seed", "Partition", "PROD", "paper", "Sigmoid", "Sigmoid, annealed", "best")
    synthetic_table(
        "Covered windows", *columns, "Its worst run", "Upper bound", "best on two threads, s"
    )
    for seed in range(options.seeds):
        for name, instance in partitions(seed, options).items():
            effort = {"iterations": options.iterations, "seed": seed, "threads": 2}
            productive = select_productive(instance.cover.mean(axis=1), *instance[1:4])
            paper = select_complementary(*instance, method="paper", **effort)
            problem = reduce_problem(*instance)
            shares = sigmoid_relaxation(problem, even_shares(problem), np.geomspace(20, 1, 6), 25)
            start = problem.top(shares)
            rivals = (problem.covered(start), anneal(problem, start, options.iterations, 2))
            best, seconds = timed(select_complementary, *instance, **effort)
            ours = (instance.recount(best.selected), best.run_covered.min(), best.upper_bound)
            row(
                seed,
                name,
                instance.recount(productive),
                paper.covered,
                *rivals,
                *ours,
                round(seconds),
            )


def main():
    parts = {part.__name__: part for part in (kernel, threads, memory, quality)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--seeds", type=int, default=3, help="instances for quality")
    parser.add_argument("--small", action="store_true", help="a quick check, not a measurement")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is called {', '.join(sorted(unknown))}")
    options.windows, options.iterations = (600, 50) if options.small else (29_216, 5000)
    select_complementary(*small_instance(0, 60, 300), runs=2, iterations=10)  # compiles
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
