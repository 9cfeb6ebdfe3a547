"""Targets in MW as rows of the sizing model. A row's dual is the price of its target."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa

from windsite.network.constraints import CapacityRow, capacity_rows, set_capacity_rows
from windsite.network.sites import SiteGenerators, generator_names, value_eur_per_mw, with_sites

ROUNDING_MW = 1e-6


def row_name(target: str) -> str:
    return f"target {target}"


def add_target_rows(
    network: pypsa.Network, sites: pd.DataFrame, target: np.ndarray, total_mw: pd.Series
) -> None:
    """Hold the sites of each target to its `total_mw`. `target` names each site's."""
    names = generator_names(sites)
    rows = [
        CapacityRow(row_name(str(name)), {"Generator": dict.fromkeys(members, 1.0)}, "==", mw)
        for name, mw in total_mw.items()
        if len(members := names[target == name])
    ]
    set_capacity_rows(network, capacity_rows(network) + rows)


def with_plan(
    base: pypsa.Network, sites: SiteGenerators, target: np.ndarray, planned_mw: np.ndarray
) -> pypsa.Network:
    """A copy of `base` in which each site holds its `planned_mw`.

    All sites are fixed but the last of each target, which is the least full one. The target's row
    sizes that one, so its dual is what the last MW costs the system.
    """
    table = sites.table
    plan = pd.DataFrame({"target": target, "mw": planned_mw, "spare": table["p_nom_max"].array})
    plan["spare"] -= planned_mw
    adds = planned_mw > table["p_nom_min"].to_numpy() + ROUNDING_MW
    last = plan[adds].groupby("target")["spare"].idxmax()
    limits = {
        name: np.where(plan.index.isin(last), table[name], planned_mw)
        for name in ("p_nom_min", "p_nom_max")
    }
    network = with_sites(base, sites.assign(**limits))
    add_target_rows(network, table, target, plan.groupby("target")["mw"].sum()[last.index])
    return network


def price_filled_targets(network: pypsa.Network, sites: SiteGenerators) -> None:
    """Price each target that whole sites meet exactly, in a solved network with these sites.

    Its dual is not unique. This takes the least one, which is what its dearest MW costs.
    """
    rows, names = capacity_rows(network), generator_names(sites.table)
    if not any(row.name.startswith(row_name("")) for row in rows):
        return
    built_mw = network.generators.loc[names, "p_nom_opt"]
    value = sites.with_wakes(np.ones(len(names), bool), value_eur_per_mw(network, sites))
    table = sites.table.set_axis(names).assign(built_mw=built_mw, value=value)
    adding = table[built_mw > table["p_nom_min"] + 1e-3]
    for position, row in enumerate(rows):
        if row.name.startswith(row_name("")):
            own = adding[adding.index.isin(list(row.terms["Generator"]))]
            if len(own) and (own["built_mw"] > own["p_nom_max"] - 1e-3).all():
                rows[position] = replace(row, dual=(own["capital_cost"] - own["value"]).max())
    set_capacity_rows(network, rows)
