"""The steps that size systems beside the schemes' own: the baseline, and the ranges."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pypsa
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import Period
from windsite.config.sections import Ranges
from windsite.errors import InfeasibleError, InputError
from windsite.io.frames import frame_to_dataset
from windsite.io.stamped import read_dataset
from windsite.network.existing_offshore import existing_offshore_mw
from windsite.network.network_file import CASE_KEY, read_network
from windsite.network.offshore_grid import OffshoreGrid
from windsite.network.policy import SHEDDING, co2_cap_t
from windsite.network.sites import with_sites
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.siting.cost.ranges import country_ranges
from windsite.siting.national import MW_PER_GW
from windsite.workflow.steps.costs import stored_options
from windsite.workflow.steps.siting import siting_in
from windsite.workflow.steps.sizing import base_and_sites, cost_problem, solver_with

SHEDDING_WORTH_A_WARNING = 0.01  # of the cost


def solve_baseline(
    base: Path,
    options: Path,
    existing_farms: Path,
    capacity_factors: Path,
    costs: Path,
    period: Period,
    solver: str,
    solver_options: dict[str, Any],
    threads: int,
    memory_mb: float | None,
) -> pypsa.Network:
    """The system with only its existing offshore wind. If there is none such, it stays unsolved."""
    priced = stored_options(options)
    names, legacy = priced.sites.table.index, priced.sites.legacy
    chosen = priced.only(names[legacy] if legacy.any() else names[:1])
    system, sites = base_and_sites(base, existing_farms, capacity_factors, costs, chosen, period)
    existing_mw = sites.table["legacy_mw"]
    network = with_sites(system, sites.assign(p_nom_min=existing_mw, p_nom_max=existing_mw))
    if grid := OffshoreGrid.of(system, chosen):
        grid.connect_existing(network)
    case = {"scheme": "baseline", "partition": "", "chosen_on": str(period), "period": str(period)}
    sizing = {"capex_factor": 1.0, "design": "sized", "co2_cap_t": co2_cap_t(network)}
    solve_or_warn(network, solver_with(solver, solver_options, threads, memory_mb), period)
    network.meta[CASE_KEY] = case | sizing
    return network


def solve_or_warn(
    network: pypsa.Network, solve: Callable[[pypsa.Network], object], period: Period
) -> None:
    """A baseline that is infeasible, or that rests on shed load, does not stop the study."""
    try:
        solve(network)
    except InfeasibleError:
        note(
            f"Warning: there is no baseline for {period}. Without new offshore wind the system "
            "cannot meet its load, CO2 cap and reserve margin. Let it build other plant "
            "(model.build), or shed load (model.shedding_eur_per_mwh)."
        )
    else:
        _warn_of_shedding(network, period)


def _warn_of_shedding(network: pypsa.Network, period: Period) -> None:
    shedding = network.generators.index[network.generators["carrier"].isin([SHEDDING, "load"])]
    price = network.get_switchable_as_dense("Generator", "marginal_cost")[shedding]
    shed = network.generators_t["p"].reindex(columns=shedding, fill_value=0.0)
    shed_eur = network.snapshot_weightings["objective"] @ (shed * price).sum(axis=1)
    objective = abs(network.meta[SOLVE_RESULT_KEY]["objective"])
    if shed_eur > SHEDDING_WORTH_A_WARNING * objective:
        note(
            f"Warning: the baseline for {period} sheds load, which is {shed_eur / objective:.0%} "
            "of its cost. A saving against it therefore depends on the price of shed load. Let the "
            "system build other plant (model.build), or loosen model.co2_reduction."
        )


def solve_ranges(
    base: Path,
    candidates: Path,
    targets: Path,
    options: Path,
    existing_farms: Path,
    capacity_factors: Path,
    costs: Path,
    sitings: list[Path],
    networks: list[Path],
    partition: str,
    period: Period,
    is_free: bool,
    ranges: Ranges,
    solver: str,
    solver_options: dict[str, Any],
    threads: int,
    memory_mb: float | None,
) -> xr.Dataset:
    """Along `row`, one for each country. `networks` are the `sitings` as sized for `period`."""
    priced = stored_options(options)
    system = base_and_sites(base, existing_farms, capacity_factors, costs, priced, period)
    if OffshoreGrid.of(system[0], priced):
        raise InputError(
            "experiments.ranges cannot keep to the limits of substations. Remove the ranges, or "
            "max_mw from inputs.substations."
        )
    problem = cost_problem(system, priced, candidates, targets, is_free, partition)
    solved = [
        (
            problem.targets.checked_start(path.stem, siting_in(read_dataset(path), priced.sites)),
            read_network(network),
        )
        for path, network in zip(sitings, networks, strict=True)
    ]
    solve = solver_with(solver, solver_options, threads, memory_mb)
    table = country_ranges(problem, solved, **dict(ranges), solve=solve)
    on_sites_mw = table[["min", "optimal", "max", "min_found", "max_found"]]
    off_site_mw = existing_offshore_mw(problem.base).reindex(table.index, fill_value=0.0)
    gw = (on_sites_mw.add(off_site_mw, axis=0) / MW_PER_GW).add_suffix("_gw")
    rows = gw.iloc[:, :3].join(table[["min_attained", "max_attained"]]).join(gw.iloc[:, 3:])
    rows = rows.reset_index().assign(partition=partition, period=str(period))
    return frame_to_dataset(rows[["partition", "period", *rows.columns[:-2]]].rename_axis("row"))
