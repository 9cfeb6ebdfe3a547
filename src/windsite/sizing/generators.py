"""Offshore sites, the fixed renewable fleet, thermal plant and load shedding."""

import pandas as pd
import pypsa

from windsite.config.sizing import Model
from windsite.sizing.components import add, named
from windsite.system.inputs import SystemInputs

FLEET_PROFILES = {"onshore": "onshore", "pv_utility": "pv", "pv_distributed": "pv", "ror": "ror"}
GAS = ("OCGT", "CCGT")


def offshore_names(sites: pd.Index) -> pd.Index:
    return named(sites, "offshore")


def offshore_capital_cost(inputs: SystemInputs, settings: Model, capex_factor: float = 1) -> float:
    """EUR per MW of new offshore wind over the horizon."""
    yearly = inputs.costs.new_eur_per_mw_year("offshore", settings.discount_rate)
    return capex_factor * yearly * inputs.years


def add_offshore(
    network: pypsa.Network,
    inputs: SystemInputs,
    sites: pd.DataFrame,
    availability: pd.DataFrame,
    settings: Model,
    capex_factor: float,
) -> None:
    add(
        network,
        "Generator",
        offshore_names(sites.index),
        bus=sites["country"],
        carrier="offshore",
        p_nom_extendable=True,
        p_nom=sites["legacy_mw"],
        p_nom_min=sites["legacy_mw"],
        p_nom_max=sites["potential_mw"],
        p_max_pu=availability,
        capital_cost=offshore_capital_cost(inputs, settings, capex_factor),
        marginal_cost=inputs.costs.vom_eur_per_mwh("offshore"),
        existing=sites["legacy_mw"],
        existing_cost=inputs.costs.fixed_eur_per_mw_year("offshore") * inputs.years,
    )


def existing_plant(inputs: SystemInputs, technology: str) -> tuple[pd.Index, dict[str, object]]:
    """The countries that have a fixed technology, and the attributes that all such plant share."""
    rating = inputs.countries[f"{technology}_mw"]
    rating = rating[rating > 0]
    fixed_cost = inputs.costs.fixed_eur_per_mw_year(technology) * inputs.years
    return rating.index, {
        "bus": rating.index,
        "carrier": technology,
        "p_nom": rating,
        "capital_cost": fixed_cost,
        "existing": rating,
        "existing_cost": fixed_cost,
    }


def add_fixed_renewables(network: pypsa.Network, inputs: SystemInputs) -> None:
    for technology, profile in FLEET_PROFILES.items():
        countries, shared = existing_plant(inputs, technology)
        add(
            network,
            "Generator",
            named(countries, technology),
            p_max_pu=getattr(inputs, profile)[countries],
            marginal_cost=inputs.costs.vom_eur_per_mwh(technology),
            **shared,
        )


def add_thermal(network: pypsa.Network, inputs: SystemInputs, settings: Model) -> None:
    countries, shared = existing_plant(inputs, "nuclear")
    operation = _thermal_operation(inputs, "nuclear", settings)
    add(network, "Generator", named(countries, "nuclear"), **shared, **operation)
    for technology in GAS:
        if technology not in settings.build:
            continue
        yearly = inputs.costs.new_eur_per_mw_year(technology, settings.discount_rate)
        add(
            network,
            "Generator",
            named(inputs.countries.index, technology),
            bus=inputs.countries.index,
            carrier=technology,
            p_nom_extendable=True,
            capital_cost=yearly * inputs.years,
            existing=0.0,
            existing_cost=0.0,
            **_thermal_operation(inputs, technology, settings),
        )


def _thermal_operation(inputs: SystemInputs, technology: str, settings: Model) -> dict[str, float]:
    costs = inputs.costs
    operation = {
        "efficiency": costs[technology, "efficiency"],
        "marginal_cost": costs.thermal_eur_per_mwh(technology, settings.co2_price_eur_per_t),
        "p_min_pu": costs[technology, "min_level"],
    }
    # PyPSA's ramp limits are per snapshot, whatever its length.
    hours = inputs.step_hours if settings.ramps_per == "hour" else 1
    for direction in ("up", "down"):
        limit = costs[technology, f"ramp_{direction}"] * hours
        if limit < 1 - operation["p_min_pu"]:  # a wider one can never bind
            operation[f"ramp_limit_{direction}"] = limit
    return operation


def add_shedding(network: pypsa.Network, inputs: SystemInputs, eur_per_mwh: float) -> None:
    peak_mw = inputs.load_mw.max()
    peak_mw = peak_mw[peak_mw > 0]
    add(
        network,
        "Generator",
        named(peak_mw.index, "shedding"),
        bus=peak_mw.index,
        carrier="shedding",
        p_nom=peak_mw,
        p_max_pu=inputs.load_mw[peak_mw.index] / peak_mw,
        marginal_cost=eur_per_mwh,
        existing=peak_mw,
        existing_cost=0.0,
    )
