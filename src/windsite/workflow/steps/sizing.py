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
from windsite.config.sections import Connection
from windsite.io.frames import read_frame
from windsite.io.stamped import read_dataset
from windsite.network.design import fix_design
from windsite.network.horizon import during
from windsite.network.least_transport import least_transport, solve_and_keep_optima
from windsite.network.network_file import CASE_KEY, read_network
from windsite.network.offshore_grid import OffshoreGrid, connection_numbers
from windsite.network.policy import co2_cap_t
from windsite.network.sites import (
    SiteGenerators,
    add_existing_farms,
    generator_names,
    site_generators,
    value_eur_per_mw,
    with_sites,
)
from windsite.network.targets import price_filled_targets, with_plan
from windsite.sites.options import Options, Siting
from windsite.siting.cost.problem import AnyProblem, CapacityProblem, CostProblem
from windsite.siting.cost.select import cheapest_siting
from windsite.siting.cost.with_grid import cheapest_siting_and_grid
from windsite.siting.grid_design import with_best_grid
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
    cable_mw: float = Connection().cable_mw,
) -> pypsa.Network:
    """`solved` is this very system, where COST has sized it already."""
    chosen = Siting.from_dataset(read_dataset(siting))
    if solved is not None:
        network = read_network(solved)
        cap_t = co2_cap_t(network)
    else:
        sites = stored_options(options).only(chosen.connection.index)
        files = base, existing_farms, capacity_factors, costs
        system, built = base_and_sites(*files, sites, period, capex_factor)
        build, cap_t = partial(_with_siting, system, built, chosen), co2_cap_t(system)
        grid = OffshoreGrid.of(system, sites, capex_factor)
        solve = solver_with(solver, solver_options, threads, memory_mb)
        if design is not None:
            network, sized = build(), read_network(design)
            if grid:
                grid.connect(network, grid.built_mw(sized).dropna().index, grid.cable_mw(sized))
            fix_design(network, sized)
            solve(network)
        elif grid:
            network = with_best_grid(grid, built, build, solve, cable_mw)
        else:
            solve(network := build())
        _price_targets(network, built, grid)
    case = {
        **{name: chosen.attrs[name] for name in ("scheme", "partition", "chosen_on")},
        "period": str(period),
        "capex_factor": capex_factor,
        "design": "sized" if design is None else "fixed",
        "co2_cap_t": cap_t,
    }
    if minimises_transport:
        least_transport(network, threads)
    network.meta[CASE_KEY] = case
    return network


def _with_siting(system: pypsa.Network, sites: SiteGenerators, siting: Siting) -> pypsa.Network:
    if siting.planned_mw is None:
        return with_sites(system, sites)
    target = target_of(sites.table, siting.attrs["partition"] == "europe")
    return with_plan(system, sites, target, siting.planned_mw.to_numpy())


def _price_targets(
    network: pypsa.Network, sites: SiteGenerators, grid: OffshoreGrid | None
) -> None:
    present = generator_names(sites.table).isin(network.generators.index)
    if grid:
        # What a site's own connection earns more than its default one lowers its cost.
        default = sites.with_wakes(present, value_eur_per_mw(network, sites))
        value = grid.connection_values(network, sites, present)[1][grid.built_mw(network).notna()]
        own = value.groupby(grid.connections["position"]).first().reindex(range(len(present)))
        sites = sites.assign(capital_cost=sites.table["capital_cost"] + default - own.to_numpy())
    price_filled_targets(network, sites.only(present))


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
    cable_mw: float = Connection().cable_mw,
) -> tuple[xr.Dataset, pypsa.Network]:
    """The siting, and its solved network."""
    period, priced = _part_to_choose_on(period, cost_period), stored_options(options)
    system = base_and_sites(base, existing_farms, capacity_factors, costs, priced, period)
    problem = cost_problem(system, priced, candidates, targets, is_free, partition)
    starts = {siting.attrs["scheme"]: siting for siting in map(read_dataset, start_sitings)}
    sitings = {scheme: siting_in(siting, priced.sites) for scheme, siting in starts.items()}
    sized = dict(zip(starts, map(read_network, start_networks), strict=True))
    solve = solver_with(solver, solver_options, threads, memory_mb)
    if grid := OffshoreGrid.of(system[0], priced):
        found = cheapest_siting_and_grid(
            problem, grid, sitings, sized, max_solves=max_solves, solve=solve, cable_mw=cable_mw
        )
    else:
        found = cheapest_siting(problem, sitings, solved=sized, max_solves=max_solves, solve=solve)
    _price_targets(found.network, problem.sites, grid)
    case = {"scheme": "cost", "partition": partition, "chosen_on": str(period)}
    siting = siting_dataset(priced.sites, problem.targets, found.siting, **case).assign_attrs(
        objective_eur=found.objective,
        lower_bound_eur=found.lower_bound,
        relaxed_objective_eur=found.relaxed_objective,
        solves=found.solves,
        seconds=found.seconds,
    )
    numbers = connection_numbers(found.network, priced.sites.table)
    siting["connection"] = "site", numbers.reindex(siting.indexes["site"], fill_value=-1).to_numpy()
    if minimises_transport:
        least_transport(found.network, threads)
    return siting, found.network


def cost_problem(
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
