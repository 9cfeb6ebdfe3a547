"""The steps that solve networks: sizing one system, and COST."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import Period
from windsite.io.frames import read_frame
from windsite.io.stamped import read_dataset
from windsite.network.design import fix_design
from windsite.network.horizon import during
from windsite.network.least_transport import least_transport, solve_and_keep_optima
from windsite.network.network_file import CASE_KEY, read_network
from windsite.network.policy import co2_cap_t
from windsite.network.sites import SiteGenerators, add_existing_farms, site_generators, with_sites
from windsite.sites.options import Options, Siting
from windsite.siting.cost.problem import CostProblem
from windsite.siting.cost.select import cheapest_siting
from windsite.siting.targets import Targets
from windsite.workflow.steps.costs import stored_costs, stored_options
from windsite.workflow.steps.siting import read_output, selected_in, siting_dataset


def solve_network(
    base: Path,
    options: Path,
    existing_farms: Path,
    capacity_factors: Path,
    siting: Path,
    costs: Path,
    period: Period,
    capex_factor: float,
    solver: str,
    solver_options: dict[str, Any],
    threads: int,
    memory_mb: float | None,
    design: Path | None = None,
    solved: Path | None = None,
    minimises_transport: bool = True,
) -> pypsa.Network:
    """`solved` is this very system, where COST has sized it already."""
    chosen = Siting.from_dataset(read_dataset(siting))
    if solved is not None:
        network = read_network(solved)
    else:
        files, sites = (base, existing_farms, capacity_factors, costs), stored_options(options)
        network = with_sites(*base_and_sites(*files, sites.chosen(chosen), period, capex_factor))
    case = {
        **{name: chosen.attrs[name] for name in ("scheme", "partition", "chosen_on")},
        "period": str(period),
        "capex_factor": capex_factor,
        "design": "sized" if design is None else "fixed",
        "co2_cap_t": co2_cap_t(network),
    }
    if design is not None:
        fix_design(network, read_network(design))
    if solved is None:
        solver_with(solver, solver_options, threads, memory_mb)(network)
    if minimises_transport:
        least_transport(network, threads)
    network.meta[CASE_KEY] = case
    return network


def base_and_sites(
    base: Path,
    existing_farms: Path,
    capacity_factors: Path,
    costs: Path,
    options: Options,
    period: Period,
    capex_factor: float = 1.0,
) -> tuple[pypsa.Network, SiteGenerators]:
    """The base network over the period, with the farms that are on no site, and the sites."""
    network, farms = during(read_network(base), period), read_frame(existing_farms, "farm")
    output = read_output(capacity_factors, period, pd.Index(farms["weather_of"].unique()))
    sites = options.sites.table
    add_existing_farms(network, farms, output, sites[sites["legacy"]], stored_costs(costs))
    output = read_output(capacity_factors, period, sites.index)
    return network, site_generators(network, options, output, capex_factor)


def solver_with(
    solver: str, options: dict[str, Any], threads: int, memory_mb: float | None
) -> Callable[[pypsa.Network], object]:
    return partial(
        solve_and_keep_optima,
        solver=solver,
        solver_options=options,
        threads=threads,
        memory_mb=memory_mb,
    )


def select_cost_sites(
    base: Path,
    candidates: Path,
    options: Path,
    existing_farms: Path,
    capacity_factors: Path,
    start_sitings: list[Path],
    start_networks: list[Path],
    costs: Path,
    partition: str,
    period: Period,
    cost_period: str | None,
    max_solves: int,
    solver: str,
    solver_options: dict[str, Any],
    threads: int,
    memory_mb: float | None,
    minimises_transport: bool = True,
) -> tuple[xr.Dataset, pypsa.Network]:
    """The siting, and its solved network."""
    period = _part_to_choose_on(period, cost_period)
    priced, counts = stored_options(options), read_frame(candidates, "country", "counts_")
    system = base_and_sites(base, existing_farms, capacity_factors, costs, priced, period)
    starts = {siting.attrs["scheme"]: siting for siting in map(read_dataset, start_sitings)}
    found = cheapest_siting(
        CostProblem(*system, Targets.for_partition(priced.sites, counts, partition)),
        {scheme: selected_in(priced.sites, siting) for scheme, siting in starts.items()},
        solved=dict(zip(starts, map(read_network, start_networks), strict=True)),
        max_solves=max_solves,
        solve=solver_with(solver, solver_options, threads, memory_mb),
    )
    siting = siting_dataset(priced.sites, found.selected, "cost", partition, period).assign_attrs(
        objective_eur=found.objective,
        lower_bound_eur=found.lower_bound,
        relaxed_objective_eur=found.relaxed_objective,
        solves=found.solves,
        seconds=found.seconds,
    )
    if minimises_transport:
        least_transport(found.network, threads)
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
