"""Capacity, energy and cost by technology, worked out from a solved network."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from windsite.errors import SolveError
from windsite.sizing.components import EXISTING, EXISTING_COST
from windsite.sizing.network import RATINGS, T_PER_MT
from windsite.sizing.network_file import CASE_KEY
from windsite.solver.result import SOLVE_RESULT_KEY

MILLION = 1e6
DISPATCH = {"Generator": "p", "StorageUnit": "p_dispatch", "Link": "p0"}
CURTAILABLE = ("offshore", "onshore", "pv_utility", "pv_distributed", "ror")
UNITS = {"battery_energy": "GWh", "AC": "TWkm", "DC": "TWkm"}
COST_TOLERANCE = 1e-5


def technology_table(network: pypsa.Network) -> pd.DataFrame:
    present = [name for name in RATINGS if len(network.components[name].static)]
    assets = pd.concat(_assets(network, component) for component in present)
    table = assets.groupby("technology", sort=False).sum().reset_index()
    table.insert(1, "unit", [UNITS.get(name, "GW") for name in table["technology"]])
    table.loc[table["technology"] == "shedding", ["capacity", "new_capacity"]] = 0.0
    return table


def _assets(network: pypsa.Network, component: str) -> pd.DataFrame:
    static, dynamic = network.components[component].static, network.components[component].dynamic
    hours = network.snapshot_weightings["objective"]
    rating = static[f"{RATINGS[component]}_opt"]
    new = (rating - static[EXISTING]).clip(lower=0)
    flow_mwh = pd.Series(0.0, static.index)
    if component in DISPATCH:  # a series that is zero throughout is not stored
        flow_mwh = (hours @ dynamic[DISPATCH[component]].abs()).reindex(static.index, fill_value=0)
    curtailed_mwh = pd.Series(0.0, static.index)
    if component == "Generator":
        available_mwh = hours @ network.get_switchable_as_dense(component, "p_max_pu") * rating
        curtailed_mwh = (available_mwh - flow_mwh).clip(lower=0) * static["carrier"].isin(
            CURTAILABLE
        )
    to_unit, to_output = pd.Series(1e-3, static.index), pd.Series(1.0, static.index)
    if component == "Link":  # corridors count by length, and a battery by its discharger's output
        is_battery = static["carrier"] == "battery_power"
        discharges = static["bus0"].map(network.buses["carrier"]) == "battery_energy"
        to_output = (static["efficiency"] * discharges).where(is_battery, 1.0)
        to_unit = (1e-3 * to_output).where(is_battery, static["length"] / MILLION)
    return pd.DataFrame(
        {
            "technology": static["carrier"],
            "capacity": rating * to_unit,
            "new_capacity": new * to_unit,
            "energy_twh": flow_mwh * to_output / MILLION,
            "curtailed_twh": curtailed_mwh / MILLION,
            "capex_meur": new * static["capital_cost"] / MILLION,
            "existing_fixed_meur": static[EXISTING] * static[EXISTING_COST] / MILLION,
            "opex_meur": flow_mwh * static["marginal_cost"] / MILLION,
        }
    )


def system_row(network: pypsa.Network, technologies: pd.DataFrame) -> dict[str, Any]:
    """The objective is new capacity plus operation. The total adds existing plant's fixed costs."""
    case, solved = network.meta[CASE_KEY], network.meta[SOLVE_RESULT_KEY]
    capex, opex = technologies["capex_meur"].sum(), technologies["opex_meur"].sum()
    # To the solver a fixed design's capacity is a sunk cost.
    objective = solved["objective"] / MILLION + (capex if case["design"] == "fixed" else 0)
    if not math.isclose(objective, capex + opex, rel_tol=COST_TOLERANCE, abs_tol=COST_TOLERANCE):
        raise SolveError(
            f"The costs in {network.name} add up to {capex + opex:.4f} M EUR, but the solver "
            f"reported {objective:.4f}. If the file was edited, delete it and run again."
        )
    shed = technologies.loc[technologies["technology"] == "shedding", ["energy_twh", "opex_meur"]]
    # An interior point never quite reaches zero. What costs less than the gap is no finding.
    is_shed = shed["opex_meur"].sum() > solved["gap"] * solved["objective"] / MILLION
    return {
        **{name: case[name] for name in ("scheme", "partition", "period", "capex_factor")},
        "objective_meur": objective,
        "total_cost_meur": objective + technologies["existing_fixed_meur"].sum(),
        "co2_mt": emissions_t(network) / T_PER_MT,
        "shed_gwh": round(shed["energy_twh"].sum() * 1000, 3) if is_shed else 0.0,
        "solver": solved["solver"],
        "gap": solved["gap"],
        "hours": int(network.snapshot_weightings["objective"].sum()),
        "co2_cap_mt": np.nan if case["co2_cap_t"] is None else case["co2_cap_t"] / T_PER_MT,
        "primal_residual": solved["primal_residual"],
        "dual_residual": np.nan if solved["dual_residual"] is None else solved["dual_residual"],
        "chosen_on": case["chosen_on"],
        "design": case["design"],
    }


def emissions_t(network: pypsa.Network) -> float:
    generators = network.generators
    t_per_mwh = (
        generators["carrier"].map(network.carriers["co2_emissions"]) / generators["efficiency"]
    )
    output_mwh = network.snapshot_weightings["generators"] @ network.generators_t.p
    return float((output_mwh * t_per_mwh).sum())
