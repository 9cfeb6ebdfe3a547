"""The fixed renewable fleet and thermal plant."""

import pandas as pd
import pypsa

from windsite.config.sizing import Model
from windsite.network.components import add, named
from windsite.network.inputs import SystemInputs

FLEET_PROFILES = {"onshore": "onshore", "pv_utility": "pv", "pv_distributed": "pv", "ror": "ror"}
GAS = ("OCGT", "CCGT")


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
