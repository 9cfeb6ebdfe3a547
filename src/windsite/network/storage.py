"""Reservoirs, pumped storage and batteries."""

import pandas as pd
import pypsa

from windsite.common.notes import note
from windsite.config.sizing import Model
from windsite.network.capacity_rows import CapacityRow
from windsite.network.components import add, named
from windsite.network.generators import existing_plant
from windsite.network.hydro import MWH_PER_GWH
from windsite.network.inputs import SystemInputs


def add_reservoirs(network: pypsa.Network, inputs: SystemInputs, settings: Model) -> None:
    countries, shared = existing_plant(inputs, "reservoir")
    as_water = settings.reservoir_inflow == "water"
    add(
        network,
        "StorageUnit",
        named(countries, "reservoir"),
        max_hours=_hours(inputs, "reservoir", countries, settings.reservoir_default_hours),
        inflow=inputs.inflow_mw[countries],
        p_min_pu=0.0,
        efficiency_dispatch=inputs.costs["reservoir", "efficiency"] if as_water else 1.0,
        cyclic_state_of_charge=True,
        marginal_cost=inputs.costs.vom_eur_per_mwh("reservoir"),
        **shared,
    )


def add_pumped_storage(network: pypsa.Network, inputs: SystemInputs, settings: Model) -> None:
    countries, shared = existing_plant(inputs, "phs")
    efficiency = inputs.costs["phs", "efficiency"]
    add(
        network,
        "StorageUnit",
        named(countries, "phs"),
        max_hours=_hours(inputs, "phs", countries, settings.phs_default_hours),
        efficiency_store=efficiency,
        efficiency_dispatch=efficiency,
        cyclic_state_of_charge=True,
        # The paper charges pumping too. Over a cycle that is a fixed multiple of the output.
        marginal_cost=inputs.costs.vom_eur_per_mwh("phs") * (1 + 1 / efficiency**2),
        **shared,
    )


def _hours(inputs: SystemInputs, technology: str, countries: pd.Index, default: float) -> pd.Series:
    plant = inputs.countries.loc[countries]
    hours = plant[f"{technology}_gwh"] * MWH_PER_GWH / plant[f"{technology}_mw"]
    if unlisted := list(hours.index[hours == 0]):
        note(
            f"{', '.join(unlisted)}: {technology} power but no listed energy, so {default:g} hours "
            f"of storage are assumed (model.{technology}_default_hours)."
        )
    return hours.where(hours > 0, default)


def add_batteries(
    network: pypsa.Network, inputs: SystemInputs, settings: Model
) -> list[CapacityRow]:
    """A store on its own bus and a link each way. Returns the rows that tie the links' ratings."""
    costs, countries = inputs.costs, inputs.countries.index
    buses = named(countries, "battery")
    chargers, dischargers = named(buses, "charger"), named(buses, "discharger")
    efficiency = costs["battery_power", "efficiency"]
    vom = costs.vom_eur_per_mwh("battery_energy")
    power_cost, energy_cost = (
        costs.new_eur_per_mw_year(part, settings.discount_rate) * inputs.years
        for part in ("battery_power", "battery_energy")
    )
    new = {"existing": 0.0, "existing_cost": 0.0}
    position = inputs.countries[["lon", "lat"]].fillna(0.0)
    add(network, "Bus", buses, carrier="battery_energy", x=position["lon"], y=position["lat"])
    add(
        network,
        "Store",
        buses,
        bus=buses,
        carrier="battery_energy",
        e_nom_extendable=True,
        e_min_pu=costs["battery_energy", "min_level"],
        e_cyclic=settings.battery_cyclic,
        standing_loss=costs["battery_energy", "standing_loss"],
        capital_cost=energy_cost,
        **new,
    )
    link = {"carrier": "battery_power", "efficiency": efficiency, "p_nom_extendable": True} | new
    add(network, "Link", chargers, bus0=countries, bus1=buses, marginal_cost=vom, **link)
    # A link is rated and charged at its input, and the paper's battery at its output.
    add(
        network,
        "Link",
        dischargers,
        bus0=buses,
        bus1=countries,
        marginal_cost=vom * efficiency,
        capital_cost=power_cost * efficiency,
        **link,
    )
    ratio = settings.battery_charge_ratio * efficiency
    return [
        CapacityRow(f"{charger} rating", {"Link": {charger: 1.0, discharger: -ratio}}, "==", 0.0)
        for charger, discharger in zip(chargers, dischargers, strict=True)
    ]
