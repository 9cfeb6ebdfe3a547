"""The paper's power system as a PyPSA network, in MW and EUR, with one bus for each country."""

import numpy as np
import pandas as pd
import pypsa

from windsite.common.network_outline import WHOLE_COUNTRIES_KEY
from windsite.common.notes import note
from windsite.config.sections import Model, Renewable
from windsite.network.components import RATINGS, add, named
from windsite.network.constraints import CapacityRow, set_capacity_rows
from windsite.network.inputs import MWH_PER_GWH, SystemInputs
from windsite.network.policy import add_policy


def built_in_network(inputs: SystemInputs, settings: Model) -> pypsa.Network:
    """Over the steps of `inputs`, with no offshore wind."""
    network = pypsa.Network()
    network.set_snapshots(inputs.snapshots.rename("snapshot"))
    network.snapshot_weightings.loc[:, :] = float(inputs.step_hours)
    network.meta[WHOLE_COUNTRIES_KEY] = True
    countries = inputs.countries.index
    position = inputs.countries[["lon", "lat"]].fillna(0.0)
    add(network, "Bus", countries, carrier="AC", x=position["lon"], y=position["lat"])
    add(network, "Load", named(countries, "load"), bus=countries, p_set=inputs.load_mw[countries])

    add_renewables(network, inputs, settings)
    add_thermal(network, inputs, settings)
    add_reservoirs(network, inputs, settings)
    add_pumped_storage(network, inputs, settings)
    rows = add_batteries(network, inputs, settings) if settings.may_build("battery") else []
    set_capacity_rows(network, rows + add_corridors(network, inputs, settings))
    batteries = pd.Series(countries, named(countries, "battery"))
    network.buses["country"] = pd.concat([countries.to_series(), batteries])
    _add_carriers(network, inputs)
    add_policy(network, settings, inputs.countries["co2_1990_mt"])
    return network


def _add_carriers(network: pypsa.Network, inputs: SystemInputs) -> None:
    used = {
        c for name in ("Bus", *RATINGS) for c in network.components[name].static.get("carrier", ())
    }
    carriers = pd.Index(sorted(used))
    emissions = [inputs.costs.values.get((carrier, "co2"), 0.0) for carrier in carriers]
    add(network, "Carrier", carriers, co2_emissions=emissions)


FLEET_PROFILES = {"onshore": "onshore", "pv_utility": "pv", "pv_distributed": "pv", "ror": "ror"}
GROWING: dict[str, Renewable] = {"onshore": "onshore", "pv_utility": "pv"}
MW_PER_GW = 1000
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


def add_renewables(network: pypsa.Network, inputs: SystemInputs, settings: Model) -> None:
    """New onshore wind and PV have the output of the existing fleet. New PV is of utility scale."""
    for technology, profile in FLEET_PROFILES.items():
        if technology in GROWING and settings.may_build(profile):
            countries, shared = _growing_plant(inputs, technology, settings)
        else:
            countries, shared = existing_plant(inputs, technology)
        add(
            network,
            "Generator",
            named(countries, technology),
            p_max_pu=getattr(inputs, profile)[countries],
            marginal_cost=inputs.costs.vom_eur_per_mwh(technology),
            **shared,
        )


def _growing_plant(
    inputs: SystemInputs, technology: str, settings: Model
) -> tuple[pd.Index, dict[str, object]]:
    """As `existing_plant`, with room to grow until the country's whole fleet meets its limit."""
    kind, plant = GROWING[technology], inputs.countries
    fleet_mw = plant[[f"{name}_mw" for name, own in FLEET_PROFILES.items() if own == kind]]
    limit_gw = pd.Series(settings.max_gw.get(kind, {}), plant.index, float).fillna(np.inf)
    room_mw = limit_gw * MW_PER_GW - fleet_mw.sum(axis=1)
    if full := list(plant.index[room_mw < 0]):
        note(
            f"The existing {kind} capacity of {', '.join(full)} is above its limit "
            "(model.max_gw). It stays, and does not grow."
        )
    existing_mw = plant[f"{technology}_mw"]
    most_mw = (existing_mw + room_mw.clip(lower=0))[lambda mw: mw > 0]
    countries = most_mw.index
    return countries, {
        "bus": countries,
        "carrier": technology,
        "p_nom_max": most_mw,
        **_extendable(inputs, technology, settings, existing_mw[countries]),
    }


def _extendable(
    inputs: SystemInputs,
    technology: str,
    settings: Model,
    existing: pd.Series | float = 0.0,
    cost_factor: pd.Series | float = 1.0,
    rating: str = "p_nom",
) -> dict[str, object]:
    """The attributes of an asset that can be built. Costs are multiplied by `cost_factor`."""
    costs, scale = inputs.costs, cost_factor * inputs.years
    return {
        f"{rating}_extendable": True,
        rating: existing,
        f"{rating}_min": existing,
        "lifetime": costs[technology, "lifetime"],
        "capital_cost": costs.new_eur_per_mw_year(technology, settings.discount_rate) * scale,
        "existing": existing,
        "existing_cost": costs.fixed_eur_per_mw_year(technology) * scale,
    }


def add_thermal(network: pypsa.Network, inputs: SystemInputs, settings: Model) -> None:
    countries, shared = existing_plant(inputs, "nuclear")
    operation = _thermal_operation(inputs, "nuclear", settings)
    add(network, "Generator", named(countries, "nuclear"), **shared, **operation)
    for technology in GAS:
        if not settings.may_build(technology):
            continue
        add(
            network,
            "Generator",
            named(inputs.countries.index, technology),
            bus=inputs.countries.index,
            carrier=technology,
            **_extendable(inputs, technology, settings),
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
    position = inputs.countries[["lon", "lat"]].fillna(0.0)
    add(network, "Bus", buses, carrier="battery_energy", x=position["lon"], y=position["lat"])
    add(
        network,
        "Store",
        buses,
        bus=buses,
        carrier="battery_energy",
        e_min_pu=costs["battery_energy", "min_level"],
        e_cyclic=settings.battery_cyclic,
        standing_loss=costs["battery_energy", "standing_loss"],
        **_extendable(inputs, "battery_energy", settings, rating="e_nom"),
    )
    link = {"carrier": "battery_power", "efficiency": efficiency}
    free = _extendable(inputs, "battery_power", settings, cost_factor=0.0)
    add(network, "Link", chargers, bus0=countries, bus1=buses, marginal_cost=vom, **link, **free)
    # A link is rated and charged at its input, and the paper's battery at its output.
    add(
        network,
        "Link",
        dischargers,
        bus0=buses,
        bus1=countries,
        marginal_cost=vom * efficiency,
        **link,
        **_extendable(inputs, "battery_power", settings, cost_factor=efficiency),
    )
    ratio = settings.battery_charge_ratio * efficiency
    return [
        CapacityRow(f"{charger} rating", {"Link": {charger: 1.0, discharger: -ratio}}, "==", 0.0)
        for charger, discharger in zip(chargers, dischargers, strict=True)
    ]


LOSS_DISTANCE_KM = 1000


def add_corridors(
    network: pypsa.Network, inputs: SystemInputs, settings: Model
) -> list[CapacityRow]:
    """Returns the rows that give both directions of a corridor one rating, where there are two."""
    rows = []
    for carrier, links in inputs.links.groupby("carrier"):
        rows += _add_carrier(network, inputs, str(carrier), links, settings)
    return rows


def _add_carrier(
    network: pypsa.Network, inputs: SystemInputs, carrier: str, links: pd.DataFrame, settings: Model
) -> list[CapacityRow]:
    costs, rating_mw, length_km = inputs.costs, links["capacity_mw"], links["length_km"]
    names = named(pd.Index(links["bus0"] + "-" + links["bus1"]), carrier)
    extendable = settings.may_build(carrier)
    factor = settings.link_max_factor
    forward = _extendable(inputs, carrier, settings, rating_mw, length_km) | {
        "carrier": carrier,
        "bus0": links["bus0"],
        "bus1": links["bus1"],
        "length": length_km,
        "p_nom_max": np.inf if factor is None else factor * rating_mw,
    }
    if not extendable:
        forward |= {"p_nom_extendable": False, "capital_cost": forward["existing_cost"]}
    vom = costs.vom_eur_per_mwh(carrier)
    if not settings.link_losses and vom == 0:
        add(network, "Link", names, p_min_pu=-1.0, **forward)
        return []

    # Run backwards, one lossy or priced link would make energy or money.
    efficiency = costs[carrier, "efficiency"] if settings.link_losses else 1.0
    one_way = {"efficiency": efficiency ** (length_km / LOSS_DISTANCE_KM), "marginal_cost": vom}
    backward = forward | {"bus0": links["bus1"], "bus1": links["bus0"]}
    backward |= dict.fromkeys(["length", "capital_cost", "existing_cost"], 0.0)
    reverse_names = named(names, "reverse")
    add(network, "Link", names, **forward, **one_way)
    add(network, "Link", reverse_names, **backward, **one_way)
    return [
        CapacityRow(f"{name} rating", {"Link": {name: 1.0, reverse: -1.0}}, "==", 0.0)
        for name, reverse in zip(names, reverse_names, strict=True)
        if extendable
    ]
