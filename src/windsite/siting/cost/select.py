"""COST on a base network: the search from its starts, and the result.

Every whole siting is judged by a solve of the ordinary sizing model.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from windsite.errors import InputError, SolveError, raise_problems
from windsite.network.constraints import capacity_rows
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.network.solving.solve import solve as solve_network
from windsite.siting.arguments import check_whole
from windsite.siting.cost.problem import AnyProblem, CostProblem
from windsite.siting.cost.search import CLOSE_ENOUGH, LinearSearch, Search
from windsite.siting.cost.wake_search import WakeSearch


@dataclass(frozen=True, eq=False)
class CostSiting:
    """The cheapest siting found. Costs are sizing objectives over the choosing period, in EUR."""

    selected: np.ndarray
    """A flag for each candidate."""
    objective: float
    """The cost of the system with these sites."""
    lower_bound: float
    """No siting with these counts and legacy sites is cheaper."""
    relaxed_objective: float
    """The cost before rounding, or `objective` if nothing was rounded. It is no bound."""
    start_objectives: dict[str, float]
    """The cost of each start."""
    solves: int
    """Calls of the solver, those for the starts included."""
    seconds: float
    """Wall time of the search."""
    network: pypsa.Network
    """The solved system. A site's generator is named after the site and its carrier."""
    siting: np.ndarray
    """The same as `selected`, or under targets in MW what each candidate adds."""


def cheapest_siting(
    problem: AnyProblem,
    starts: Mapping[str, ArrayLike],
    *,
    solved: Mapping[str, pypsa.Network] | None = None,
    max_solves: int = 8,
    solve: Callable[[pypsa.Network], object] = solve_network,
) -> CostSiting:
    """Choose the sites with the least sizing objective on the base network. `starts`
    names at least one siting, and the result is never costlier than any of them. `solved` may hold
    their solved networks. `max_solves` is the effort after the starts, in ordinary solves: a
    larger model counts for more. `solve` is `windsite.sizing.solve`, with any options bound.
    """
    solved = solved or {}
    raise_problems(
        check_whole("max_solves", max_solves, 0)
        + [f"solved has '{name}', but starts has not." for name in solved if name not in starts]
    )
    if not starts:
        raise InputError("starts is empty. Give at least one siting, such as that of PROD.")
    sitings = {name: problem.targets.checked_start(name, flags) for name, flags in starts.items()}
    for name, network in solved.items():
        _check_solved_start(name, network, problem.network(sitings[name]))
    return run_search(search_for(problem, solve), sitings, solved, max_solves)


def search_for(problem: AnyProblem, solve: Callable[[pypsa.Network], object]) -> Search[Any]:
    if isinstance(problem, CostProblem) and problem.sites.wakes is None:
        return LinearSearch(problem, solve)
    return WakeSearch(problem, solve)


def run_search(
    search: Search[Any],
    sitings: Mapping[str, np.ndarray],
    solved: Mapping[str, pypsa.Network],
    max_solves: int,
) -> CostSiting:
    started = time.perf_counter()
    # BLAS adds in another order on more threads, and the search would amplify the last digits.
    with threadpool_limits(1, "blas"):
        start_objectives = {
            name: search.evaluate(siting, solved.get(name)) for name, siting in sitings.items()
        }
        search.effort_left = max_solves
        search.run()
    if search.bound > search.objective + CLOSE_ENOUGH * abs(search.objective):
        raise SolveError("The solver's prices contradict its optimum. Tighten its tolerances.")
    relaxed = search.relaxed_objective
    return CostSiting(
        selected=search.selected,
        objective=search.objective,
        lower_bound=search.bound,
        relaxed_objective=search.objective if relaxed is None else relaxed,
        start_objectives=start_objectives,
        solves=search.solves,
        seconds=time.perf_counter() - started,
        network=search.network,
        siting=search.siting,
    )


_COMPONENTS = ("Generator", "Load", "StorageUnit", "Store", "Link", "Line", "GlobalConstraint")


def _check_solved_start(name: str, solved: pypsa.Network, expected: pypsa.Network) -> None:
    """Refuse a solved network of another model, since its prices would bound nothing."""
    if SOLVE_RESULT_KEY not in solved.meta:
        raise InputError(f"The network of '{name}' is not solved. Solve it or leave it out.")
    if difference := _first_difference(solved, expected):
        raise InputError(
            f"The network of '{name}' differs in its {difference} from the model that COST "
            "chooses with. Leave it out, and it will be solved again."
        )


def _first_difference(solved: pypsa.Network, expected: pypsa.Network) -> str | None:
    if not solved.snapshots.equals(expected.snapshots):
        return "time steps"
    for network in (solved, expected):
        network.calculate_dependent_values()  # as a solve does, to a line with a standard type
    for kind in _COMPONENTS:
        one, other = solved.components[kind], expected.components[kind]
        if set(one.static.index) != set(other.static.index):
            return f"{kind}s"
        if other.static.empty:
            continue
        inputs = other.defaults.index[other.defaults["status"] != "Output"]
        numbers = other.static.select_dtypes(["number", "bool"]).columns.intersection(inputs)
        for attribute in numbers:
            if not _agree(one.static[[attribute]].T, other.static[[attribute]].T):
                return f"{kind} {attribute}"
        for attribute in inputs.intersection(list(other.dynamic)):
            if not other.dynamic[attribute].empty and not _agree(
                solved.get_switchable_as_dense(kind, attribute), other.dynamic[attribute]
            ):
                return f"{kind} {attribute}"
    rows = [_row_sums(network) for network in (solved, expected)]
    if set(rows[0]) != set(rows[1]) or not _agree(*rows):
        return "reserve margins or other capacity constraints"
    return None


def _row_sums(network: pypsa.Network) -> pd.DataFrame:
    return pd.DataFrame(
        {
            row.name: [row.rhs, sum(sum(terms.values()) for terms in row.terms.values())]
            for row in capacity_rows(network)
        }
    )


def _agree(found: pd.DataFrame, wanted: pd.DataFrame) -> bool:
    values = found[wanted.columns].to_numpy(float)
    return np.allclose(values, wanted.to_numpy(float), rtol=1e-6, atol=1e-9, equal_nan=True)
