"""Capacity, energy and cost in one solved network: by asset, technology and site, and in all."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from pypsa.descriptors import nominal_attrs

from windsite.errors import SolveError
from windsite.network import topology
from windsite.network.components import EXISTING_COST, series
from windsite.network.constraints import capacity_rows
from windsite.network.horizon import years_of
from windsite.network.network_file import CASE_KEY
from windsite.network.offshore_grid import hub_credit_row
from windsite.network.policy import reserve_row_name
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.results.comparisons import NEGLIGIBLE_MW
from windsite.results.labels import OFFSHORE, SHEDDING, WEATHER_DRIVEN, groups_of

COMPONENTS = ("Generator", "StorageUnit", "Line", "Link", "Transformer", "Process", "Store")
MILLION = 1e6
FUELS = ("nuclear", "ocgt", "ccgt", SHEDDING)
COST_TOLERANCE = 1e-5
SITE_SUFFIX = " offshore"


def asset_table(network: pypsa.Network) -> pd.DataFrame:
    """A row for each active asset, indexed by component and name."""
    present = [name for name in COMPONENTS if network.components[name].static["active"].any()]
    for component in present:
        _restore_results(network, component)
    tables = {name: _assets(network, name) for name in present}
    return pd.concat(tables, names=["component", "name"])


def _restore_results(network: pypsa.Network, component: str) -> None:
    """A file holds no series that stays at its default, and the statistics skip such an asset."""
    assets = network.components[component]
    for name in ("p", *(f"p{port}" for port in assets.ports), "status", "start_up", "shut_down"):
        if name in assets.dynamic and (name[0] == "p" or assets.static["committable"].any()):
            default = float(assets.defaults["default"].get(name, 0.0))
            stored = assets.dynamic[name]
            assets.dynamic[name] = stored.reindex(columns=assets.static.index, fill_value=default)


def _statistic(network: pypsa.Network, name: str, component: str, **options: Any) -> pd.Series:
    """By asset, unrounded, and zero where PyPSA gives nothing."""
    found = getattr(network.statistics, name)(
        components=component, groupby=False, nice_names=False, drop_zero=False, round=0, **options
    )
    names = network.components[component].static.index
    if found.empty:
        return pd.Series(0.0, names)
    return found.astype(float).groupby(level=-1).sum().reindex(names, fill_value=0.0)


def _assets(network: pypsa.Network, component: str) -> pd.DataFrame:
    assets = network.components[component]
    static, nominal = assets.static, nominal_attrs[component]
    carrier = topology.carriers_of(network, component)
    is_transmission = topology.is_transmission(network, component)
    group = groups_of(carrier, is_transmission)
    if component != "Generator":
        group = group.where(group != SHEDDING, carrier + " " + component.lower())

    rating = _statistic(network, "optimal_capacity", component)
    if component == "Process":  # the statistic is at the first port, and the costs are not
        rating = static["p_nom_opt"]
    existing = topology.existing_rating(network, component)
    new = (rating - existing).where(np.isfinite(existing), 0.0)
    # PyPSA credits retired plant. Where none may retire, a shortfall is the solver's noise.
    new = new.where(static[f"{nominal}_min"] < existing, new.clip(lower=0))
    unit_cost = assets.periodized_cost.to_series() + static.get("capital_cost_piecewise_opt", 0.0)
    existing_cost = static.get(EXISTING_COST, unit_cost).astype(float).fillna(unit_cost)

    unit, to_unit = _units(network, component, is_transmission)
    to_output, energy_mwh = _output(network, component, carrier, is_transmission)
    # What has no limit, such as a market for fuel, has no capacity either.
    to_unit = (to_unit * to_output).where(np.isfinite(rating) & (group != SHEDDING), 0.0)
    hours_stored = {"Store": 1.0, "StorageUnit": static.get("max_hours")}.get(component, 0.0)
    table = pd.DataFrame(
        {
            "technology": carrier,
            "unit": unit,
            "capacity": rating * to_unit,
            "new_capacity": new * to_unit,
            "energy_twh": energy_mwh / MILLION,
            "curtailed_twh": _curtailed_mwh(network, component, group) / MILLION,
            "capex_meur": new * unit_cost / MILLION,
            "existing_fixed_meur": existing.where(np.isfinite(existing)) * existing_cost / MILLION,
            "opex_meur": _statistic(network, "opex", component) / MILLION,
            "group": group,
            "storage_gwh": (rating * to_unit * hours_stored).where(unit != "kt", 0.0),
        }
    )
    return table[static["active"]].fillna(0.0)


def _units(
    network: pypsa.Network, component: str, is_transmission: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """Each asset's unit of capacity, and what turns its rating into that."""
    static = network.components[component].static
    bus = static["bus" if "bus" in static else "bus0"]
    # PyPSA-Eur counts CO2 in tonnes.
    is_mass = bus.map(network.buses["unit"]).astype(str).str.match(r"t($|_|onne)")
    names = ("kt", "GWh") if component == "Store" else ("kt/h", "GW")
    unit = pd.Series(np.where(is_mass, *names), static.index).where(~is_transmission, "TWkm")
    to_unit = 1e-3 * pd.Series(static.get("sign", 1.0), static.index).abs()
    if is_transmission.any():
        to_unit = to_unit.where(~is_transmission, topology.lengths_km(network, component) / MILLION)
    return unit, to_unit


def _output(
    network: pypsa.Network, component: str, carrier: pd.Series, is_transmission: pd.Series
) -> tuple[pd.Series, pd.Series]:
    """What turns a rating into the capacity that is reported, and the energy that goes with it.

    A link that makes electricity counts by that output, and any other branch by its input.
    """
    assets = network.components[component]
    static, electric = assets.static, topology.electric_buses(network)
    to_output = pd.Series(1.0, static.index)
    if "bus" in static:
        supplied = _statistic(network, "supply", component, at_port=0)
        # A store behind links would count their energy a second time.
        return to_output, supplied * (static["bus"].isin(electric) | (component != "Store"))
    energy = _statistic(network, "withdrawal", component, at_port=0)
    energy += _statistic(network, "supply", component, at_port=0)
    if component != "Link":
        return to_output, energy
    draws = static["bus0"].isin(electric)
    feeds = pd.Series(False, static.index)
    for number, port in enumerate(assets.ports[1:], 1):
        efficiency = network.get_switchable_as_dense("Link", "efficiency" + port * (number > 1))
        here = ~draws & ~feeds & static[f"bus{port}"].isin(electric) & (efficiency.mean() > 0)
        if here.any():
            to_output = to_output.where(~here, efficiency.mean())
            energy = energy.where(~here, _statistic(network, "supply", "Link", at_port=number))
            feeds |= here
    # Where one carrier both charges and discharges, as the built-in battery's does, output counts.
    counts = ~(draws & ~is_transmission & carrier.isin(carrier[feeds]))
    return to_output * counts, energy * counts


def _curtailed_mwh(network: pypsa.Network, component: str, group: pd.Series) -> pd.Series | float:
    """Plant that burns something is idle, not curtailed."""
    if component != "Generator":
        return 0.0
    static = network.generators
    emits = static["carrier"].map(network.carriers["co2_emissions"]).fillna(0) != 0
    varies = static.index.isin(network.generators_t["p_max_pu"].columns)
    is_weather = group.isin(WEATHER_DRIVEN) | (static["carrier"] == "ror")
    curtailable = is_weather | (varies & ~emits & ~group.isin(FUELS))
    curtailed = _statistic(network, "curtailment", component)
    return curtailed.where(curtailable & np.isfinite(curtailed), 0.0)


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
    ).assign(
        potential_mw=sites.get("potential_mw", sites["p_nom_max"]).to_numpy(),
        bus=sites["bus"].astype(str).to_numpy(),
    )


def site_profits(network: pypsa.Network, assets: pd.DataFrame, sites: pd.Series) -> pd.DataFrame:
    """What each of these sites earns for its energy and its firm capacity, and what it costs."""
    names = pd.Index(sites + SITE_SUFFIX)
    hours, generators = network.snapshot_weightings["objective"], network.generators.loc[names]
    output = network.generators_t["p"].reindex(columns=names, fill_value=0.0)
    energy_eur = hours @ (output * _prices(network)[generators["bus"]].to_numpy())
    reserve = {reserve_row_name(country) for country in _countries(network).unique()}
    # A farm at a hub pays for the cables that carry its firm capacity ashore.
    reserve |= {hub_credit_row(bus) for bus in generators["bus"]}
    reserve_eur = pd.Series(0.0, names)
    for row in capacity_rows(network):
        if row.name in reserve and row.dual:
            credit = pd.Series(row.terms.get("Generator", {}), dtype=float)
            reserve_eur += row.dual * credit.reindex(names, fill_value=0) * generators["p_nom_opt"]
    own = assets.reindex(pd.MultiIndex.from_product([["Generator"], names]))
    cost = own[["capex_meur", "existing_fixed_meur", "opex_meur"]].sum(axis=1).to_numpy()
    revenue = (energy_eur + reserve_eur) / MILLION
    sold_mwh = (hours @ output).where(generators["p_nom_opt"] >= NEGLIGIBLE_MW)
    columns = {
        "capture_price_eur_per_mwh": energy_eur / sold_mwh.where(sold_mwh > 0),
        "revenue_meur": revenue,
        "reserve_revenue_meur": reserve_eur / MILLION,
        "cost_meur": cost,
        "profit_meur": revenue - cost,
    }
    return pd.DataFrame(columns).set_axis(sites.index)


def _countries(network: pypsa.Network) -> pd.Series:
    """By bus. In the networks of the first release, buses are only named by their country."""
    has_column = "country" in network.buses
    return topology.countries_of(network) if has_column else network.buses.index.to_series()


def _prices(network: pypsa.Network) -> pd.DataFrame:
    """A file holds no series that is zero throughout. NaN if the solve gave no duals at all."""
    stored = network.buses_t["marginal_price"]
    has_duals = len(stored.columns) or network.meta[SOLVE_RESULT_KEY]["dual_residual"] is not None
    return stored.reindex(columns=network.buses.index, fill_value=0.0 if has_duals else np.nan)


def price_table(network: pypsa.Network) -> pd.DataFrame:
    """For each country with load, what that load pays, and the mean of its price over time."""
    hours, load = network.snapshot_weightings["objective"], topology.load_by_bus(network)
    prices, load_mwh = _prices(network)[load.columns], hours @ load
    parts = pd.DataFrame(
        {
            "load_weighted_eur_per_mwh": hours @ (prices * load),
            "mean_eur_per_mwh": hours @ prices / hours.sum() * load_mwh,
        }
    )
    country = _countries(network)[load.columns].rename("country")
    totals, load_mwh = parts.groupby(country).sum(min_count=1), load_mwh.groupby(country).sum()
    return totals.div(load_mwh, axis=0).assign(load_mwh=load_mwh)[load_mwh > 0].reset_index()


def target_table(
    network: pypsa.Network, built: pd.DataFrame, targets_gw: pd.Series
) -> pd.DataFrame:
    """GW by country beside its target. `built` has each site's country, built_mw and new_mw."""
    generators = network.generators
    off_site = generators[generators.index == generators["bus"] + " existing" + SITE_SUFFIX]
    off_site_mw = off_site["p_nom"].groupby(off_site["bus"].map(_countries(network))).sum()
    on_site = built.groupby("country")[["built_mw", "new_mw"]].sum()
    countries = targets_gw.index.union(on_site.index).union(off_site_mw.index).rename("country")
    on_site = on_site.reindex(countries, fill_value=0.0)
    built_gw = (on_site["built_mw"] + off_site_mw.reindex(countries, fill_value=0.0)) / 1e3
    duals = {row.name: row.dual for row in capacity_rows(network)}
    eur_per_mw = [duals.get(f"target {name}", duals.get("target all")) for name in countries]
    table = {
        "target_gw": targets_gw.reindex(countries),
        "existing_gw": (built_gw - on_site["new_mw"] / 1e3).round(6) + 0.0,
        "built_gw": built_gw.round(6) + 0.0,
        "price_eur_per_kw_year": np.array(eur_per_mw, float) / 1e3 / years_of(network),
    }
    return pd.DataFrame(table).reset_index()


def offshore_series(network: pypsa.Network) -> xr.Dataset:
    """By country, the load and what all offshore wind as built could deliver."""
    farms = network.generators[network.generators["carrier"] == OFFSHORE]
    available = network.get_switchable_as_dense("Generator", "p_max_pu")[farms.index]
    output = available * farms["p_nom_opt"]
    load = topology.load_by_country(network)
    by_country = output.T.groupby(farms["bus"].map(_countries(network))).sum().T
    by_country, load = by_country.align(load, axis=1, fill_value=0.0)
    built_mw = farms["p_nom_opt"].sum()
    factor = output.sum(axis=1) / (built_mw if built_mw >= NEGLIGIBLE_MW else np.nan)
    variables = {
        "built_load_mw": (("snapshot", "country"), load.to_numpy(np.float32)),
        "built_offshore_mw": (("snapshot", "country"), by_country.to_numpy(np.float32)),
        "built_capacity_factor": ("snapshot", factor.to_numpy(np.float32)),
    }
    places = {"snapshot": network.snapshots.to_numpy(), "country": list(load.columns)}
    return xr.Dataset(variables, places)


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
        "power_price_eur_per_mwh": _mean_price(price_table(network)),
        "co2_price_eur_per_t": _co2_price(network),
        "chosen_on": case.get("sites_chosen_on") or case["chosen_on"],
        "design": case["design"],
    }


def _mean_price(prices: pd.DataFrame) -> float:
    paid = prices["load_weighted_eur_per_mwh"] * prices["load_mwh"]
    return float(paid.sum(min_count=1) / prices["load_mwh"].sum()) if len(prices) else np.nan


def _co2_caps(network: pypsa.Network) -> pd.DataFrame:
    limits = network.global_constraints.query("type == 'primary_energy'")
    return limits[(limits["carrier_attribute"] == "co2_emissions") & (limits["sense"] != ">=")]


def _co2_price(network: pypsa.Network) -> float:
    """What the last tonne under the caps is worth. Rounding removes the noise of a slack cap."""
    caps = _co2_caps(network)
    return round(-float(caps["mu"].sum(min_count=1)), 3) + 0.0


def _co2_cap_t(network: pypsa.Network) -> float:
    """The tightest one. A fixed design runs without its cap, which its case still names."""
    caps = [*_co2_caps(network)["constant"], network.meta[CASE_KEY].get("co2_cap_t")]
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
