"""Threads, memory and run time that each job asks for."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil

from windsite.study.tasks import Task

MEMORY_MARGIN = 1.3
TIME_MARGIN = 4  # cluster cores and file systems are often slower than a workstation's
LONG_SOLVE_BUS_STEPS = 200_000


@dataclass(frozen=True)
class Demand:
    """A fixed part, and a part per million of the task's size. See docs/cluster.md."""

    mb: float = 500
    mb_per_million: float = 0
    seconds: float = 5
    seconds_per_million: float = 0
    threads: int = 1


DEMANDS = {
    # size: candidates
    "screen_cells": Demand(700, 100_000, 10, 5_000),
    "synthesise_weather": Demand(350, 50_000, 2, 500),
    "extract_weather": Demand(400, 100_000, 2, 500),
    # size: candidates x steps
    "build_capacity_factors": Demand(400, 4, 3, 0.15),
    "read_capacity_factors": Demand(700, 12, 5, 1),
    "select_prod_sites": Demand(350, 4, 2, 0.01),
    "select_comp_sites": Demand(400, 8, 20, 1.5, threads=2),
    "sweep_siting": Demand(400, 8, 20, 2),
    "collect_siting": Demand(350, 5, 2, 0.02),
    "collect_findings": Demand(700, 20, 20, 1),
    "draw_figures": Demand(500, 4, 15, 0.2),
    # size: buses x hours
    "build_load": Demand(600, 100, 3, 2),
    "build_system": Demand(700, 100, 4, 4),
    # size: buses x steps. The solver's estimate of its memory comes on top.
    "solve_network": Demand(0, 0, 10, 1_100),
    "select_cost_sites": Demand(100, 5_000, 20, 7_000),
    # no size
    "index_weather": Demand(seconds=900),
    "retrieve_weather": Demand(seconds=6 * 3600),
    "retrieve_input": Demand(seconds=900),
}


def is_long_solve(task: Task) -> bool:
    return task.rule == "solve_network" and task.size > LONG_SOLVE_BUS_STEPS


def short_solves_fill_a_core(tasks: Iterable[Task]) -> bool:
    """Are there long solves, and other work for as long as they take, one after another?"""
    solves = [task for task in tasks if task.rule == "solve_network"]
    long_size = sum(task.size for task in solves if is_long_solve(task))
    return 0 < 2 * long_size <= sum(task.size for task in solves)


def priority(task: Task) -> int:
    """Sites first, as solves wait for them. Then long solves, so that short ones run beside."""
    return 2 if task.rule.startswith("select_") else int(is_long_solve(task))


def threads(task: Task) -> int:
    # Short solves get through faster side by side, on one thread each.
    if is_long_solve(task):
        return 2
    return DEMANDS.get(task.rule, Demand()).threads


def expected_mb(rule: str, size: float, solver_mb: float = 0) -> float:
    demand = DEMANDS.get(rule, Demand())
    return solver_mb + demand.mb + demand.mb_per_million * size / 1e6


def expected_seconds(rule: str, size: float) -> float:
    demand = DEMANDS.get(rule, Demand())
    return demand.seconds + demand.seconds_per_million * size / 1e6


def memory_mb(rule: str, size: float, attempt: int, solver_mb: float = 0) -> int:
    """Doubles with each attempt, since a job that is killed has most likely run out."""
    return ceil(MEMORY_MARGIN * expected_mb(rule, size, solver_mb) * 2 ** (attempt - 1))


def runtime_minutes(rule: str, size: float, attempt: int) -> int:
    return ceil((5 + TIME_MARGIN * expected_seconds(rule, size) / 60) * 2 ** (attempt - 1))
