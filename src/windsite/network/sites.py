"""Investment options as generators on a base network, and what they earn at its prices."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from windsite.common.notes import note
from windsite.common.period import HOURS_PER_YEAR, Period
from windsite.costs import Costs
from windsite.errors import InputError
from windsite.network.components import OFFSHORE, add, add_carriers
from windsite.network.constraints import capacity_rows, set_capacity_rows
from windsite.network.existing_offshore import add_existing_offshore, count_once
from windsite.network.horizon import at_snapshots, years_of
from windsite.network.own_network import OWN_OFFSHORE_COST_KEY
from windsite.network.policy import RESERVE_KEY, capacity_credits, reserve_row_name, reserve_rows
from windsite.sites.options import Options
from windsite.sites.vintages import listed_mw
from windsite.sites.wakes import Wakes, at_deficit, at_squared, has_wakes, wakes_of

COST_RATIO_WORTH_A_WARNING = 1.25
SHARES_WITH = "shares_with"
"""Extra column of a generator on a further connection of a site: that site's own generator."""


@dataclass(frozen=True, eq=False)
class SiteGenerators:
    """Options in the terms of one network: at its snapshots, and with costs for its horizon."""

    table: pd.DataFrame
    """`Options.by_site`, with existing_cost, and with PyPSA's capital_cost, marginal_cost,
    p_nom_min and p_nom_max."""
    output_by_deficit: np.ndarray
    """(deficit, site, snapshot): what a MW delivers to the bus. The first deficit is 0, and
    without wakes it is the only one."""
    wakes: Wakes | None = None

    def only(self, selected: np.ndarray) -> "SiteGenerators":
        wakes = self.wakes and self.wakes.only(selected)
        return SiteGenerators(self.table[selected], self.output_by_deficit[:, selected], wakes)

    def assign(self, **columns: object) -> "SiteGenerators":
        return replace(self, table=self.table.assign(**columns))

    def with_wakes(self, sources: np.ndarray, by_deficit: np.ndarray | None = None) -> np.ndarray:
        """Every site's output, or other values by deficit, in the wakes of the flagged sites."""
        values = self.output_by_deficit if by_deficit is None else by_deficit
        return values[0] if self.wakes is None else at_deficit(values, self.wakes.deficit(sources))

    @property
    def availability(self) -> np.ndarray:
        """(site, snapshot), with all these sites built in full."""
        return self.with_wakes(np.ones(len(self.table), bool))


def generator_names(sites: pd.DataFrame) -> pd.Index:
    return pd.Index([f"{site} {carrier}" for site, carrier in sites["carrier"].items()], dtype=str)


def site_generators(
    base: pypsa.Network,
    options: Options,
    capacity_factor: xr.DataArray,
    capex_factor: float = 1.0,
) -> SiteGenerators:
    """Each site with its default connection.

    `capacity_factor` (site, time) may hold further sites and times. With a dimension `deficit` it
    brings wakes, for which the sites need their footprints.
    """
    table, years = options.by_site(), years_of(base)
    if len(stray := table["bus"][~table["bus"].isin(base.buses.index)]):
        raise InputError(
            f"The site '{stray.index[0]}' feeds '{stray.iloc[0]}', which is no bus of the network."
        )
    if RESERVE_KEY in base.meta and len(other := table["carrier"][table["carrier"] != OFFSHORE]):
        raise InputError(
            f"The site '{other.index[0]}' has the carrier '{other.iloc[0]}', but the network's "
            f"reserve margin gives a capacity credit only to sites of the carrier '{OFFSHORE}'."
        )
    table = table.assign(
        capital_cost=capex_factor * table["eur_per_mw_year"] * years,
        existing_cost=table["existing_eur_per_mw_year"] * years,
        marginal_cost=table["marginal_eur_per_mwh"],
        p_nom_min=options.sites.committed_mw,
        p_nom_max=table["potential_mw"],
    )
    if not capacity_factor.indexes["site"].equals(table.index):
        capacity_factor = capacity_factor.sel(site=list(table.index))
    wakes = wakes_of(table, capacity_factor) if has_wakes(capacity_factor) else None
    output = _by_deficit(capacity_factor, base)
    if (table["cable_efficiency"] != 1).any():
        output = output * table[["cable_efficiency"]].to_numpy(output.dtype)
    _compare_with_own_cost(base, table["eur_per_mw_year"])
    return SiteGenerators(table, output, wakes)


def _by_deficit(capacity_factor: xr.DataArray, base: pypsa.Network) -> np.ndarray:
    if not has_wakes(capacity_factor):
        return at_snapshots(capacity_factor, base)[None]
    return np.array([at_snapshots(x, base) for x in capacity_factor.transpose("deficit", ...)])


def with_sites(base: pypsa.Network, sites: SiteGenerators) -> pypsa.Network:
    """A copy of `base` with these sites, and the reserve margins that they count towards.

    The generators' extra columns `foundation` and `connection` say how each site is built, and
    `potential_mw` what it could hold.
    """
    network, table = base.copy(), sites.table
    add_carriers(network, *table["carrier"].unique())
    add(
        network,
        "Generator",
        generator_names(table),
        bus=table["bus"],
        carrier=table["carrier"],
        p_nom_extendable=True,
        p_nom=table["legacy_mw"],
        p_nom_min=table["p_nom_min"],
        p_nom_max=table["p_nom_max"],
        p_max_pu=sites.availability.T,
        capital_cost=table["capital_cost"],
        marginal_cost=table["marginal_cost"],
        existing=table["legacy_mw"],
        existing_cost=table["existing_cost"],
    )
    for column, source in {"foundation": "foundation", "connection": "current"}.items():
        if column not in network.generators:
            network.generators[column] = ""
        network.generators.loc[generator_names(table), column] = table[source].to_numpy(str)
    potential_mw = table["potential_mw"].set_axis(generator_names(table))
    network.generators["potential_mw"] = potential_mw.reindex(network.generators.index)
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
    count_once(base, listed_mw(legacy).add(listed_mw(farms), fill_value=0))
    if len(farms):
        by_deficit = _by_deficit(capacity_factor.sel(site=list(farms["weather_of"])), base)
        output = by_deficit[0]
        if has_wakes(capacity_factor):
            existing = pd.concat([farms, legacy])
            deficit = Wakes.of(existing.assign(outside_wake=0.0)).deficit(np.ones(len(existing)))
            output = at_deficit(by_deficit, deficit[: len(farms)])
        farms = farms.assign(
            marginal_cost=costs.vom_eur_per_mwh(OFFSHORE),
            existing_cost=costs.fixed_eur_per_mw_year(OFFSHORE) * years_of(base),
        )
        add_existing_offshore(base, farms, pd.DataFrame(output.T, base.snapshots))


def _compare_with_own_cost(base: pypsa.Network, eur_per_mw_year: pd.Series) -> None:
    theirs, ours = base.meta.get(OWN_OFFSHORE_COST_KEY), eur_per_mw_year.min()
    if theirs and max(theirs / ours, ours / theirs) > COST_RATIO_WORTH_A_WARNING:
        note(
            f"Warning: the sites cost from about {round(ours, -4):,.0f} EUR per MW and year, but "
            f"the network's own offshore wind from {round(theirs, -3):,.0f}. So the sites and the "
            "network's other plant are probably priced on different assumptions. "
            "Match model.discount_rate (PyPSA-Eur uses 7%), model.site_costs and model.costs."
        )


KW_PER_MW = 1000


def value_eur_per_mw(network: pypsa.Network, sites: SiteGenerators) -> np.ndarray:
    """Earnings over the horizon, by (deficit, site)."""
    hours = network.snapshot_weightings["objective"].to_numpy()
    return _for_output(network, sites, hours) + _for_firm_capacity(network, sites)


def built_mw(network: pypsa.Network, sites: pd.DataFrame) -> np.ndarray:
    """NaN for a site that the network does not have."""
    by_site = network.generators["p_nom_opt"].groupby(site_generator_of(network)).sum()
    return by_site.reindex(generator_names(sites)).to_numpy(float)


def site_generator_of(network: pypsa.Network) -> pd.Series:
    """Each generator's own name, or that of the generator whose site it shares."""
    generators = network.generators
    other = generators.reindex(columns=[SHARES_WITH], fill_value="")[SHARES_WITH]
    return other.where(other != "", generators.index)


def values_by_year(network: pypsa.Network, sites: SiteGenerators, period: Period) -> pd.DataFrame:
    """A row per site and calendar year. Each site meets the wakes of the network's sites.

    The reserve margin holds for the whole horizon, so its price is spread evenly.
    """
    table, built = sites.table, built_mw(network, sites.table)
    chosen, built, horizon = ~np.isnan(built), np.nan_to_num(built), years_of(network)
    firm = _for_firm_capacity(network, sites) / horizon
    efficiency, parts = table["cable_efficiency"].to_numpy(), []
    for year in period.by_year():
        inside = network.snapshots.normalize().isin(year.times(24))
        hours = network.snapshot_weightings["objective"].to_numpy() * inside
        if not hours.any():
            continue
        hours = hours * HOURS_PER_YEAR / hours.sum()
        by_deficit = (_for_output(network, sites, hours) + firm) / KW_PER_MW
        value, damage = sites.with_wakes(chosen, by_deficit), np.zeros(len(table))
        if sites.wakes is not None:
            damage = _damage(sites, by_deficit, chosen, built) / table["potential_mw"].to_numpy()
        full_load_hours = sites.output_by_deficit @ hours.astype(np.float32)
        columns = {
            "period": str(year),
            "site": table.index,
            "value_eur_per_kw_year": value,
            "cost_eur_per_kw_year": table["capital_cost"].to_numpy() / horizon / KW_PER_MW,
            "chosen": chosen,
            "built_mw": built,
            "wake_damage_eur_per_kw_year": damage,
            "wake_loss_eur_per_kw_year": by_deficit[0] - value,
            "cable_loss_eur_per_kw_year": by_deficit[0] * (1 / efficiency - 1),
            "full_load_hours": full_load_hours[0] / efficiency,
            "delivered_full_load_hours": sites.with_wakes(chosen, full_load_hours),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _for_output(network: pypsa.Network, sites: SiteGenerators, hours: np.ndarray) -> np.ndarray:
    """A site is curtailed where the price is below its running cost."""
    prices = network.buses_t["marginal_price"].reindex(columns=network.buses.index, fill_value=0.0)
    value, table = np.zeros(sites.output_by_deficit.shape[:2]), sites.table
    for members in table.groupby(["bus", "marginal_cost"], observed=True).indices.values():
        bus, running_cost = table[["bus", "marginal_cost"]].iloc[members[0]]
        earning = (prices[bus].to_numpy(float) - running_cost).clip(min=0.0) * hours
        for total, output in zip(value, sites.output_by_deficit, strict=True):
            total[members] = output[members] @ earning
    return value


def _for_firm_capacity(network: pypsa.Network, sites: SiteGenerators) -> np.ndarray:
    if RESERVE_KEY not in network.meta:
        return np.zeros(sites.output_by_deficit.shape[:2])
    duals, bus = {row.name: row.dual for row in capacity_rows(network)}, sites.table["bus"]
    countries = bus.map(network.buses["country"])
    price = np.array([duals.get(reserve_row_name(country)) or 0.0 for country in countries])
    if not price.any():
        return np.zeros(sites.output_by_deficit.shape[:2])
    return price * np.array(
        [capacity_credits(network, output, bus) for output in sites.output_by_deficit]
    )


def _damage(
    sites: SiteGenerators, by_deficit: np.ndarray, chosen: np.ndarray, built: np.ndarray
) -> np.ndarray:
    """Per site: how much less the built sites earn with it than without it."""
    assert sites.wakes is not None
    pairs = sites.wakes.between.tocoo()
    without = sites.wakes.squared(chosen)[pairs.row] - pairs.data * chosen[pairs.col]
    more, less = (at_squared(by_deficit[:, pairs.row], without + add) for add in (0, pairs.data))
    return np.bincount(pairs.col, (more - less) * built[pairs.row], len(chosen))
