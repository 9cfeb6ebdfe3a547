"""Offshore sites as generators on a base network, whoever built it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from windsite.common.notes import note
from windsite.config.sizing import Model
from windsite.errors import InputError
from windsite.offshore.site_costs import price_sites
from windsite.sizing.adequacy import reserve_rows
from windsite.solver.capacity_rows import capacity_rows, set_capacity_rows
from windsite.system.components import OFFSHORE, add, add_carriers, named
from windsite.system.costs import Costs
from windsite.system.horizon import at_snapshots, years_of
from windsite.system.own_network import OWN_OFFSHORE_COST_KEY
from windsite.system.standing import add_standing, count_once

COST_RATIO_WORTH_A_WARNING = 1.25


@dataclass(frozen=True, eq=False)
class Sites:
    """Sites on the footing of one network: its snapshots, and costs for its horizon."""

    table: pd.DataFrame
    """By site: bus, potential_mw, legacy_mw, and capital_cost, existing_cost and marginal_cost."""
    availability: np.ndarray
    """(site, snapshot): what a MW delivers to the bus."""

    def only(self, selected: np.ndarray) -> "Sites":
        return replace(self, table=self.table[selected], availability=self.availability[selected])


def offshore_names(sites: pd.Index) -> pd.Index:
    return named(sites, OFFSHORE)


def sites_for(
    base: pypsa.Network,
    candidates: pd.DataFrame,
    capacity_factor: xr.DataArray,
    costs: Costs,
    settings: Model,
    capex_factor: float = 1.0,
) -> Sites:
    """`capacity_factor` (site, time) may hold further sites and times."""
    bus = candidates["bus" if "bus" in candidates else "country"]
    if len(stray := bus[~bus.isin(base.buses.index)]):
        raise InputError(
            f"The site '{stray.index[0]}' feeds '{stray.iloc[0]}', which is no bus of the network."
        )
    priced, years = price_sites(candidates, costs, settings), years_of(base)
    table = candidates.assign(
        bus=bus,
        capital_cost=capex_factor * priced["eur_per_mw_year"] * years,
        existing_cost=costs.fixed_eur_per_mw_year(OFFSHORE) * years,
        marginal_cost=costs.vom_eur_per_mwh(OFFSHORE),
    )
    if not capacity_factor.indexes["site"].equals(candidates.index):
        capacity_factor = capacity_factor.sel(site=list(candidates.index))
    availability = at_snapshots(capacity_factor, base)
    if (priced["cable_efficiency"] != 1).any():
        availability = availability * priced[["cable_efficiency"]].to_numpy(availability.dtype)
    _compare_with_own_cost(base, priced["eur_per_mw_year"], settings)
    return Sites(table, availability)


def with_sites(base: pypsa.Network, sites: Sites) -> pypsa.Network:
    """A copy of `base` with these sites, and the reserve margins that they count towards."""
    network, table = base.copy(), sites.table
    add_carriers(network, OFFSHORE)
    add(
        network,
        "Generator",
        offshore_names(table.index),
        bus=table["bus"],
        carrier=OFFSHORE,
        p_nom_extendable=True,
        p_nom=table["legacy_mw"],
        p_nom_min=table["legacy_mw"],
        p_nom_max=table["potential_mw"],
        p_max_pu=sites.availability.T,
        capital_cost=table["capital_cost"],
        marginal_cost=table["marginal_cost"],
        existing=table["legacy_mw"],
        existing_cost=table["existing_cost"],
    )
    margins = reserve_rows(network)
    renewed = {row.name for row in margins}
    set_capacity_rows(
        network, margins + [r for r in capacity_rows(network) if r.name not in renewed]
    )
    return network


def add_existing_farms(
    base: pypsa.Network,
    farms: pd.DataFrame,
    capacity_factor: xr.DataArray,
    on_sites_mw: pd.Series,
    costs: Costs,
) -> None:
    """Add the farms that are on no site, each with the output of the site in its `weather_of`.

    `on_sites_mw` is the existing capacity that the sites will bring, by country.
    """
    count_once(base, on_sites_mw.add(farms.groupby("country")["legacy_mw"].sum(), fill_value=0))
    if len(farms):
        output = at_snapshots(capacity_factor.sel(site=list(farms["weather_of"])), base)
        farms = farms.assign(
            marginal_cost=costs.vom_eur_per_mwh(OFFSHORE),
            existing_cost=costs.fixed_eur_per_mw_year(OFFSHORE) * years_of(base),
        )
        add_standing(base, farms, pd.DataFrame(output.T, base.snapshots))


def _compare_with_own_cost(base: pypsa.Network, eur_per_mw_year: pd.Series, model: Model) -> None:
    theirs, ours = base.meta.get(OWN_OFFSHORE_COST_KEY), eur_per_mw_year.median()
    if theirs and max(theirs / ours, ours / theirs) > COST_RATIO_WORTH_A_WARNING:
        note(
            f"Warning: the sites cost about {round(ours, -4):,.0f} EUR per MW and year at a "
            f"discount rate of {model.discount_rate:.0%}, but the network's own offshore wind "
            f"cost {round(theirs, -3):,.0f}. They then compete with its plant on unlike terms. "
            "Match model.discount_rate (PyPSA-Eur uses 7%), model.site_costs and model.costs."
        )
