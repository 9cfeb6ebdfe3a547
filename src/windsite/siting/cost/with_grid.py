"""COST where sites have a choice of connection: sites and grid are chosen together.

Each topology's search starts from the best siting of the one before, so a wider topology is never
dearer before rounding. At fixed prices a site is worth what its best connection is, so the cuts and
the bound keep their form, and the last bound holds for the whole candidate grid.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pypsa

from windsite.network.offshore_grid import OffshoreGrid
from windsite.siting.cost.problem import AnyProblem
from windsite.siting.cost.search import Search
from windsite.siting.cost.select import CostSiting, run_search, search_for
from windsite.siting.cost.wake_search import WakeSearch
from windsite.siting.grid_design import (
    GridSizing,
    Solve,
    Stage,
    cheapest_rounding,
    compare_with_stages,
    objective_of,
)


def cheapest_siting_and_grid(
    problem: AnyProblem,
    grid: OffshoreGrid,
    starts: Mapping[str, np.ndarray],
    rounded_starts: Mapping[str, pypsa.Network],
    *,
    max_solves: int,
    solve: Solve,
    cable_mw: float,
) -> CostSiting:
    """As `cheapest_siting`, with a rounded grid. A wider topology gets half of `max_solves` more.

    `rounded_starts` are the starts' systems with their own grids. The result is never dearer.
    """
    stages: dict[str, Stage] = {}
    found: dict[str, CostSiting] = {}
    search: Search[Any] | None = None
    last, sitings = None, starts
    for topology, part in grid.by_topology().items():
        sizing, solved = GridSizing(part, problem.sites, solve), {}
        for name, siting in sitings.items():
            if last:
                sizing.learn(last.network)
            solved[name] = sizing.best(partial(problem.network, siting))
        effort = -(-max_solves // 2) if last else max_solves
        earlier, search = search, search_for(replace(problem, grid=part), sizing)
        if isinstance(earlier, WakeSearch) and isinstance(search, WakeSearch):
            search.continue_from(earlier, min(map(objective_of, solved.values())))
        last = found[topology] = run_search(search, sitings, solved, effort)
        stages[topology] = Stage(sizing, partial(problem.network, last.siting), last.network)
        sitings = {topology: last.siting}
    topology, network = cheapest_rounding(stages, cable_mw)
    siting = found[topology].siting
    for name, other in rounded_starts.items():
        if objective_of(other) < objective_of(network):
            siting, network = starts[name], other
    compare_with_stages(network, stages)
    assert last is not None
    return replace(
        last,
        selected=problem.targets.selected(siting),
        siting=siting,
        network=network,
        objective=objective_of(network),
        start_objectives={name: objective_of(n) for name, n in rounded_starts.items()},
        solves=sum(stage.solves for stage in found.values()),
        seconds=sum(stage.seconds for stage in found.values()),
    )
