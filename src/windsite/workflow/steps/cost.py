"""COST: the sites that make the sized system cheapest."""

from pathlib import Path
from typing import Any

import pypsa
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import Period
from windsite.config.sizing import Model
from windsite.io.stamped import read_dataset
from windsite.io.tables.options import InputFile
from windsite.network.network_file import read_network
from windsite.siting.cost.select import cheapest_siting
from windsite.siting.cost.task import make_task
from windsite.workflow.steps.base_network import study_costs
from windsite.workflow.steps.site_data import SiteData
from windsite.workflow.steps.sizing import base_and_sites, solver_with


def select_cost_sites(
    base: Path,
    candidates: Path,
    existing_farms: Path,
    capacity_factors: Path,
    start_sitings: list[Path],
    start_networks: list[Path],
    costs: InputFile | None,
    model: Model,
    partition: str,
    period: Period,
    cost_period: str | None,
    max_solves: int,
    solver: str,
    solver_options: dict[str, Any],
    threads: int,
    memory_mb: float | None,
) -> tuple[xr.Dataset, pypsa.Network]:
    """The siting, and its solved network."""
    period = _part_to_choose_on(period, cost_period)
    data, prices = SiteData.read(candidates, capacity_factors, period), study_costs(costs, model)
    system = base_and_sites(
        base, existing_farms, capacity_factors, data.candidates, prices, model, period
    )
    starts = {siting.attrs["scheme"]: siting for siting in map(read_dataset, start_sitings)}
    found = cheapest_siting(
        make_task(*system, *data.regions(partition)),
        {scheme: data.selected_in(siting) for scheme, siting in starts.items()},
        solved=dict(zip(starts, map(read_network, start_networks), strict=True)),
        max_solves=max_solves,
        solve=solver_with(solver, solver_options, threads, memory_mb),
    )
    siting = data.siting(found.selected, "cost", partition, period).assign_attrs(
        objective_eur=found.objective,
        lower_bound_eur=found.lower_bound,
        relaxed_objective_eur=found.relaxed_objective,
        solves=found.solves,
        seconds=found.seconds,
    )
    return siting, found.network


def _part_to_choose_on(period: Period, cost_period: str | None) -> Period:
    wanted = Period.parse(cost_period or period)
    part = (period & wanted) or period
    if part != wanted:
        note(
            f"In the fold that chooses on {period}, COST is chosen on {part}: "
            f"siting.cost_period ({wanted}) does not lie within that period."
        )
    return part
