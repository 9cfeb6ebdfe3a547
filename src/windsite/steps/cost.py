"""COST: the sites that make the sized system cheapest."""

from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from windsite.common.period import Period
from windsite.common.stamped import read_dataset
from windsite.config.sizing import Model
from windsite.siting.cost.select import select_by_cost
from windsite.sizing import solve
from windsite.sizing.network_file import read_network
from windsite.steps.site_data import SiteData
from windsite.steps.sizing import read_system
from windsite.tabular.options import InputFile


def select_cost_sites(
    candidates: Path,
    capacity_factors: Path,
    system: Path,
    starts: dict[str, tuple[Path, Path]],
    costs: InputFile | None,
    model: Model,
    partition: str,
    period: Period,
    max_solves: int,
    solver: str,
    solver_options: dict[str, Any],
    threads: int,
    memory_mb: float | None,
) -> xr.Dataset:
    """`starts` holds, by scheme, its siting and its network solved for `period`."""
    data = SiteData.read(candidates, capacity_factors, period)
    found = select_by_cost(
        read_system(system, costs, model, period),
        data.candidates,
        data.capacity_factor,
        model,
        *data.regions(partition),
        {name: data.selected_in(read_dataset(siting)) for name, (siting, _) in starts.items()},
        solved={name: read_network(network) for name, (_, network) in starts.items()},
        max_solves=max_solves,
        solve=partial(
            solve,
            solver=solver,
            threads=threads,
            memory_mb=memory_mb,
            solver_options=solver_options,
        ),
    )
    return data.siting(found.selected, "cost", partition, period).assign_attrs(
        objective_eur=found.objective,
        lower_bound_eur=found.lower_bound,
        relaxed_objective_eur=found.relaxed_objective,
        solves=found.solves,
        seconds=found.seconds,
    )
