"""What one solved network holds: by technology, by site, and as a whole."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from windsite.errors import SolveError
from windsite.network.network_file import CASE_KEY
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.network.ties.flows import primary_energy_limits, series
from windsite.results.assets import MILLION, asset_table
from windsite.results.technologies import OFFSHORE, SHEDDING

COST_TOLERANCE = 1e-5
SITE_SUFFIX = " offshore"


def technology_table(network: pypsa.Network, assets: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each carrier. One that several kinds of asset share gets a row for each unit."""
    assets = asset_table(network) if assets is None else assets
    table = assets.groupby(["technology", "unit", "group"], sort=False).sum().reset_index()
    names = table["technology"]
    table["technology"] = names.where(~names.duplicated(), names + " (" + table["unit"] + ")")
    return table[list(assets)]


def site_table(network: pypsa.Network, assets: pd.DataFrame) -> pd.DataFrame:
    """What is built at each chosen site. Existing farms outside the sites are no site."""
    generators = network.generators
    names = generators.index
    is_site = (generators["carrier"] == OFFSHORE) & names.str.endswith(SITE_SUFFIX)
    sites = generators[is_site & (names != generators["bus"] + " existing" + SITE_SUFFIX)]
    found = assets.reindex(pd.MultiIndex.from_product([["Generator"], sites.index]))
    in_thousands = {
        "built_mw": "capacity",
        "energy_gwh": "energy_twh",
        "curtailed_gwh": "curtailed_twh",
        "new_mw": "new_capacity",
    }
    return pd.DataFrame(
        {"site": sites.index.str.removesuffix(SITE_SUFFIX).astype(str)}
        | {name: 1e3 * found[column].to_numpy(float) for name, column in in_thousands.items()}
    ).assign(potential_mw=sites["p_nom_max"].to_numpy(), bus=sites["bus"].astype(str).to_numpy())


def system_row(network: pypsa.Network, technologies: pd.DataFrame) -> dict[str, Any]:
    """The objective is new capacity plus operation. The total adds existing plant's fixed costs."""
    case, solved = network.meta[CASE_KEY], network.meta[SOLVE_RESULT_KEY]
    capex, opex = technologies["capex_meur"].sum(), technologies["opex_meur"].sum()
    # To the solver a fixed design's capacity is a sunk cost.
    objective = solved["objective"] / MILLION + (capex if case["design"] == "fixed" else 0)
    size = technologies[["capex_meur", "opex_meur"]].abs().sum().sum()
    if not math.isclose(objective, capex + opex, abs_tol=COST_TOLERANCE * max(size, 1)):
        raise SolveError(
            f"The costs in {network.name} add up to {capex + opex:.4f} M EUR, but the solver "
            f"reported {objective:.4f}. If the file was edited, delete it and run again."
        )
    shed = technologies[(technologies["group"] == SHEDDING) & (technologies["unit"] == "GW")]
    # An interior point never quite reaches zero. What costs less than the gap is no finding.
    is_shed = shed["opex_meur"].sum() > solved["gap"] * abs(solved["objective"]) / MILLION
    return {
        **{name: case[name] for name in ("scheme", "partition", "period", "capex_factor")},
        "objective_meur": objective,
        "total_cost_meur": objective + technologies["existing_fixed_meur"].sum(),
        "co2_mt": emissions_t(network) / MILLION,
        "shed_gwh": round(shed["energy_twh"].sum() * 1000, 3) if is_shed else 0.0,
        "solver": solved["solver"],
        "gap": solved["gap"],
        "hours": round(network.snapshot_weightings["objective"].sum()),
        "co2_cap_mt": _co2_cap_t(network) / MILLION,
        "primal_residual": solved["primal_residual"],
        "dual_residual": np.nan if solved["dual_residual"] is None else solved["dual_residual"],
        "chosen_on": case.get("sites_chosen_on") or case["chosen_on"],
        "design": case["design"],
    }


def _co2_cap_t(network: pypsa.Network) -> float:
    """The tightest one. A fixed design runs without its cap, which its case still names."""
    limits = primary_energy_limits(network)
    is_cap = (limits["carrier_attribute"] == "co2_emissions") & (limits["sense"] != ">=")
    caps = [*limits.loc[is_cap, "constant"], network.meta[CASE_KEY].get("co2_cap_t")]
    return min((float(cap) for cap in caps if cap is not None), default=np.nan)


def emissions_t(network: pypsa.Network) -> float:
    """As PyPSA's cap counts them: fuel burnt, and what leaves stores that do not refill.

    A sector-coupled network keeps the atmosphere as such a store, with a factor of -1.
    """
    hours = network.snapshot_weightings["generators"].to_numpy()
    output, efficiency = (series(network, "Generator", name) for name in ("p", "efficiency"))
    fuel = np.divide(output, efficiency, out=np.zeros_like(output), where=efficiency != 0)
    used = {"Generator": hours @ fuel}
    for component, level, cyclic in (
        ("Store", "e", "e_cyclic"),
        ("StorageUnit", "state_of_charge", "cyclic_state_of_charge"),
    ):
        static = network.components[component].static
        drawn = static[f"{level}_initial"] - series(network, component, level)[-1]
        used[component] = drawn.where(~static[cyclic] & static["active"], 0.0).to_numpy()
    factors = network.carriers["co2_emissions"]
    return float(
        sum(
            amount @ factors.reindex(network.components[component].static["carrier"]).fillna(0)
            for component, amount in used.items()
        )
    )
