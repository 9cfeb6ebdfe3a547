"""Running the capacities that were found for one period through another."""

import pypsa

from windsite.network.components import EXISTING, RATINGS
from windsite.network.constraints import set_capacity_rows
from windsite.network.horizon import CAPACITY_LIMITS

NEGLIGIBLE_MW = 1e-3
PLANNING_LIMITS = (*CAPACITY_LIMITS, "transmission_expansion_cost_limit", "primary_energy")


def fix_design(network: pypsa.Network, design: pypsa.Network) -> None:
    """Give `network` the capacities that were found for `design`, and leave only operation.

    The reserve margin and the CO2 cap are planning rules, so they go: a cap would be met by
    shedding load, and would hide the emissions that the run is meant to show.
    """
    for component, rating in RATINGS.items():
        assets = network.components[component].static
        sized = assets.index[assets[f"{rating}_extendable"]]
        if sized.empty:
            continue
        assets[EXISTING] = assets.reindex(columns=[EXISTING])[EXISTING].fillna(assets[rating])
        found = design.components[component].static.loc[sized, f"{rating}_opt"]
        existing = assets.loc[sized, EXISTING]
        assets.loc[sized, rating] = found.where((found - existing).abs() > NEGLIGIBLE_MW, existing)
        assets.loc[sized, f"{rating}_extendable"] = False
    set_capacity_rows(network, [])
    limits = network.global_constraints
    if len(planning := limits.index[limits["type"].isin(PLANNING_LIMITS)]):
        network.remove("GlobalConstraint", planning)
