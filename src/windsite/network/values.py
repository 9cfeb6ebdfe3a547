"""What a MW at each site would earn at a solved network's prices."""

import numpy as np
import pandas as pd
import pypsa

from windsite.common.period import HOURS_PER_YEAR, Period
from windsite.network.constraints import capacity_rows
from windsite.network.horizon import years_of
from windsite.network.policy import capacity_credits, reserve_row_name
from windsite.network.sites import Sites, offshore_names
from windsite.sites.wakes import at_squared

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
