"""Sizing one system, or running a fixed design through other weather."""

from pathlib import Path
from typing import Any

import pypsa

from windsite.common.period import Period
from windsite.common.stamped import read_dataset
from windsite.config.sizing import Model
from windsite.readers.costs import read_costs
from windsite.sizing import solve
from windsite.sizing.network import build_network, co2_cap_t, fix_design
from windsite.sizing.network_file import CASE_KEY, read_network
from windsite.steps.frames import read_frame
from windsite.steps.site_data import read_output
from windsite.system.costs import Costs
from windsite.system.inputs import SystemInputs
from windsite.tabular.options import InputFile


def study_costs(costs: InputFile | None, model: Model) -> Costs:
    return Costs.build(costs and read_costs(costs), model.costs)


def read_system(
    system: Path, costs: InputFile | None, model: Model, period: Period
) -> SystemInputs:
    return SystemInputs.from_dataset(read_dataset(system), study_costs(costs, model)).during(period)


def solve_network(
    candidates: Path,
    capacity_factors: Path,
    system: Path,
    siting: Path,
    costs: InputFile | None,
    model: Model,
    period: Period,
    capex_factor: float,
    design: Path | None,
    solver: str,
    solver_options: dict[str, Any],
    threads: int,
    memory_mb: float | None,
) -> pypsa.Network:
    inputs, chosen = read_system(system, costs, model, period), read_dataset(siting)
    sites = read_frame(candidates, "site").loc[chosen["site"].values[chosen["selected"].values]]
    output = read_output(capacity_factors, period, sites.index)
    network = build_network(inputs, sites, output, model, capex_factor)
    if design is not None:
        fix_design(network, read_network(design))
    network.meta[CASE_KEY] = {
        **{name: chosen.attrs[name] for name in ("scheme", "partition", "chosen_on")},
        "period": str(period),
        "capex_factor": capex_factor,
        "design": "sized" if design is None else "fixed",
        "co2_cap_t": co2_cap_t(inputs, model),
    }
    solve(
        network, solver=solver, threads=threads, memory_mb=memory_mb, solver_options=solver_options
    )
    return network
