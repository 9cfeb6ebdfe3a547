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
from windsite.network.targets import price_filled_targets, with_plan
from windsite.sites.options import Options, Siting
from windsite.siting.cost.problem import AnyProblem, CapacityProblem, CostProblem
from windsite.siting.cost.select import cheapest_siting
from windsite.siting.targets import CapacityTargets, NoTargets, target_of
from windsite.workflow.steps.costs import stored_costs, stored_options
from windsite.workflow.steps.siting import read_output, siting_dataset, siting_in, targets_of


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
        system, built = base_and_sites(*files, sites.chosen(chosen), period, capex_factor)
        if chosen.planned_mw is None:
            network = with_sites(system, built)
        else:
            target = target_of(built.table, chosen.attrs["partition"] == "europe")
            network = with_plan(system, built, target, chosen.planned_mw.to_numpy())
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
        price_filled_targets(network, built)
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
    targets: Path | None = None,
    is_free: bool = False,
) -> tuple[xr.Dataset, pypsa.Network]:
    """The siting, and its solved network."""
    period, priced = _part_to_choose_on(period, cost_period), stored_options(options)
    system = base_and_sites(base, existing_farms, capacity_factors, costs, priced, period)
    problem = _problem(system, priced, candidates, targets, is_free, partition)
    starts = {siting.attrs["scheme"]: siting for siting in map(read_dataset, start_sitings)}
    found = cheapest_siting(
        problem,
        {scheme: siting_in(siting, priced.sites) for scheme, siting in starts.items()},
        solved=dict(zip(starts, map(read_network, start_networks), strict=True)),
        max_solves=max_solves,
        solve=solver_with(solver, solver_options, threads, memory_mb),
    )
    price_filled_targets(found.network, problem.sites.only(found.selected))
    case = {"scheme": "cost", "partition": partition, "chosen_on": str(period)}
    siting = siting_dataset(priced.sites, problem.targets, found.siting, **case).assign_attrs(
        objective_eur=found.objective,
        lower_bound_eur=found.lower_bound,
        relaxed_objective_eur=found.relaxed_objective,
        solves=found.solves,
        seconds=found.seconds,
    )
    if minimises_transport:
        least_transport(found.network, threads)
    return siting, found.network


def _problem(
    system: tuple[pypsa.Network, SiteGenerators],
    options: Options,
    candidates: Path,
    targets: Path | None,
    is_free: bool,
    partition: str,
) -> AnyProblem:
    if is_free:
        return CostProblem(*system, NoTargets.among(options.sites))
    counts = read_frame(candidates, "country", "counts_")
    wanted = targets_of(options.sites, counts, targets, partition)
    if isinstance(wanted, CapacityTargets):
        return CapacityProblem(*system, wanted)
    return CostProblem(*system, wanted)


def _part_to_choose_on(period: Period, cost_period: str | None) -> Period:
    wanted = Period.parse(cost_period or period)
    part = (period & wanted) or period
    if part != wanted:
        note(
            f"In the fold that chooses on {period}, COST is chosen on {part}: "
            f"siting.cost_period ({wanted}) does not lie within that period."
        )
    return part
