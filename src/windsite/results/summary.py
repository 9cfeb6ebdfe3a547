"""Capacity, energy and cost in one solved network: by asset, technology and site, and in all."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from pypsa.descriptors import nominal_attrs

from windsite.errors import SolveError
from windsite.network import topology
from windsite.network.components import series
from windsite.network.network_file import CASE_KEY
from windsite.network.solving.result import SOLVE_RESULT_KEY
from windsite.results.labels import OFFSHORE, SHEDDING, WEATHER_DRIVEN, groups_of

COMPONENTS = ("Generator", "StorageUnit", "Line", "Link", "Transformer", "Process", "Store")
EXISTING_COST = "existing_cost"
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
    limits = network.global_constraints.query("type == 'primary_energy'")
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
