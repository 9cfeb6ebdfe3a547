"""Offshore sites as generators on a base network, and what they earn at its prices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import HOURS_PER_YEAR, Period
from windsite.config.sections import Model
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.network.components import OFFSHORE, add, add_carriers, named
from windsite.network.constraints import capacity_rows, set_capacity_rows
from windsite.network.existing_offshore import add_existing_offshore, count_once
from windsite.network.horizon import at_snapshots, years_of
from windsite.network.own_network import OWN_OFFSHORE_COST_KEY
from windsite.network.policy import capacity_credits, reserve_row_name, reserve_rows
from windsite.sites.costs import price_sites
from windsite.sites.wakes import Wakes, at_deficit, at_squared, has_wakes, wakes_of

COST_RATIO_WORTH_A_WARNING = 1.25


@dataclass(frozen=True, eq=False)
class Sites:
    """Sites on the footing of one network: its snapshots, and costs for its horizon."""

    table: pd.DataFrame
    """By site: bus, potential_mw, legacy_mw, capital_cost, existing_cost, marginal_cost and
    cable_efficiency."""
    levels: np.ndarray
    """(deficit, site, snapshot): what a MW delivers to the bus. Without wakes it has one level."""
    wakes: Wakes | None = None

    def only(self, selected: np.ndarray) -> "Sites":
        wakes = self.wakes and self.wakes.only(selected)
        return Sites(self.table[selected], self.levels[:, selected], wakes)

    def among(self, selected: np.ndarray, levels: np.ndarray | None = None) -> np.ndarray:
        """Every site's output, or other `levels`, under the wakes of the selected ones."""
        levels = self.levels if levels is None else levels
        return levels[0] if self.wakes is None else at_deficit(levels, self.wakes.deficit(selected))

    @property
    def availability(self) -> np.ndarray:
        """(site, snapshot), with all these sites built in full."""
        return self.among(np.ones(len(self.table), bool))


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
    """`capacity_factor` (site, time) may hold further sites and times. With a dimension `deficit`
    it brings wakes, for which the candidates need their footprints.
    """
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
        cable_efficiency=priced["cable_efficiency"],
    )
    if not capacity_factor.indexes["site"].equals(candidates.index):
        capacity_factor = capacity_factor.sel(site=list(candidates.index))
    wakes = wakes_of(candidates, capacity_factor) if has_wakes(capacity_factor) else None
    levels = _levels(capacity_factor, base)
    if (priced["cable_efficiency"] != 1).any():
        levels = levels * priced[["cable_efficiency"]].to_numpy(levels.dtype)
    _compare_with_own_cost(base, priced["eur_per_mw_year"], settings)
    return Sites(table, levels, wakes)


def _levels(capacity_factor: xr.DataArray, base: pypsa.Network) -> np.ndarray:
    if not has_wakes(capacity_factor):
        return at_snapshots(capacity_factor, base)[None]
    return np.array([at_snapshots(x, base) for x in capacity_factor.transpose("deficit", ...)])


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
    legacy: pd.DataFrame,
    costs: Costs,
) -> None:
    """Add the farms that are on no site, each with the output of the site in its `weather_of`.

    `legacy` holds the legacy sites, which bring their own capacity. The farms meet their wakes and
    each other's, but none of new sites: the base network is the same for every siting.
    """
    on_sites_mw = legacy.groupby("country")["legacy_mw"].sum()
    count_once(base, on_sites_mw.add(farms.groupby("country")["legacy_mw"].sum(), fill_value=0))
    if len(farms):
        levels = _levels(capacity_factor.sel(site=list(farms["weather_of"])), base)
        output = levels[0]
        if has_wakes(capacity_factor):
            standing = pd.concat([farms, legacy])
            deficit = Wakes.of(standing.assign(outside_wake=0.0)).deficit(np.ones(len(standing)))
            output = at_deficit(levels, deficit[: len(farms)])
        farms = farms.assign(
            marginal_cost=costs.vom_eur_per_mwh(OFFSHORE),
            existing_cost=costs.fixed_eur_per_mw_year(OFFSHORE) * years_of(base),
        )
        add_existing_offshore(base, farms, pd.DataFrame(output.T, base.snapshots))


def _compare_with_own_cost(base: pypsa.Network, eur_per_mw_year: pd.Series, model: Model) -> None:
    theirs, ours = base.meta.get(OWN_OFFSHORE_COST_KEY), eur_per_mw_year.min()
    if theirs and max(theirs / ours, ours / theirs) > COST_RATIO_WORTH_A_WARNING:
        note(
            f"Warning: the sites cost from about {round(ours, -4):,.0f} EUR per MW and year at a "
            f"discount rate of {model.discount_rate:.0%}, but the network's own offshore wind "
            f"from {round(theirs, -3):,.0f}. They then compete with its plant on unlike terms. "
            "Match model.discount_rate (PyPSA-Eur uses 7%), model.site_costs and model.costs."
        )


KW_PER_MW = 1000


def value_eur_per_mw(network: pypsa.Network, sites: Sites) -> np.ndarray:
    """Earnings over the horizon, by (level of `sites.levels`, site)."""
    hours = network.snapshot_weightings["objective"].to_numpy()
    return _for_output(network, sites, hours) + _for_firm_capacity(network, sites)


def built_mw(network: pypsa.Network, sites: pd.Index) -> np.ndarray:
    """NaN for a site that the network does not have."""
    return network.generators["p_nom_opt"].reindex(offshore_names(sites)).to_numpy(float)


def values_by_year(network: pypsa.Network, sites: Sites, period: Period) -> pd.DataFrame:
    """A row per site and calendar year. Each site meets the wakes of the network's sites.

    The reserve margin holds for the whole horizon, so its price is spread evenly.
    """
    table, built = sites.table, built_mw(network, sites.table.index)
    chosen, built, horizon = ~np.isnan(built), np.nan_to_num(built), years_of(network)
    firm = _for_firm_capacity(network, sites) / horizon
    efficiency, parts = table["cable_efficiency"].to_numpy(), []
    for year in period.by_year():
        inside = network.snapshots.normalize().isin(year.times(24))
        hours = network.snapshot_weightings["objective"].to_numpy() * inside
        if not hours.any():
            continue
        hours = hours * HOURS_PER_YEAR / hours.sum()
        levels = (_for_output(network, sites, hours) + firm) / KW_PER_MW
        value, damage = sites.among(chosen, levels), np.zeros(len(table))
        if sites.wakes is not None:
            damage = _damage(sites, levels, chosen, built) / table["potential_mw"].to_numpy()
        columns = {
            "period": str(year),
            "site": table.index,
            "value_eur_per_kw_year": value,
            "cost_eur_per_kw_year": table["capital_cost"].to_numpy() / horizon / KW_PER_MW,
            "chosen": chosen,
            "built_mw": built,
            "wake_damage_eur_per_kw_year": damage,
            "wake_loss_eur_per_kw_year": levels[0] - value,
            "cable_loss_eur_per_kw_year": levels[0] * (1 / efficiency - 1),
            "full_load_hours": sites.levels[0] @ hours.astype(np.float32) / efficiency,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _for_output(network: pypsa.Network, sites: Sites, hours: np.ndarray) -> np.ndarray:
    """A site is curtailed where the price is below its running cost."""
    prices = network.buses_t["marginal_price"].reindex(columns=network.buses.index, fill_value=0.0)
    value, table = np.zeros(sites.levels.shape[:2]), sites.table
    for members in table.groupby(["bus", "marginal_cost"], observed=True).indices.values():
        bus, running_cost = table[["bus", "marginal_cost"]].iloc[members[0]]
        earning = (prices[bus].to_numpy(float) - running_cost).clip(min=0.0) * hours
        for total, level in zip(value, sites.levels, strict=True):
            total[members] = level[members] @ earning
    return value


def _for_firm_capacity(network: pypsa.Network, sites: Sites) -> np.ndarray:
    duals, bus = {row.name: row.dual for row in capacity_rows(network)}, sites.table["bus"]
    countries = bus.map(network.buses["country"])
    price = np.array([duals.get(reserve_row_name(country)) or 0.0 for country in countries])
    if not price.any():
        return np.zeros(sites.levels.shape[:2])
    return price * np.array([capacity_credits(network, level, bus) for level in sites.levels])


def _damage(sites: Sites, levels: np.ndarray, chosen: np.ndarray, built: np.ndarray) -> np.ndarray:
    """Per site: how much less the built sites earn with it than without it."""
    assert sites.wakes is not None
    pairs = sites.wakes.between.tocoo()
    without = sites.wakes.squared(chosen)[pairs.row] - pairs.data * chosen[pairs.col]
    more, less = (at_squared(levels[:, pairs.row], without + add) for add in (0, pairs.data))
    return np.bincount(pairs.col, (more - less) * built[pairs.row], len(chosen))
