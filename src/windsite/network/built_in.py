"""The paper's power system as a PyPSA network, in MW and EUR, with one bus for each country."""

from typing import Any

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

FLEET_PROFILES = {"onshore": "onshore", "pv_utility": "pv", "pv_distributed": "pv", "ror": "ror"}
GROWING: dict[str, Renewable] = {"onshore": "onshore", "pv_utility": "pv"}
GAS = ("OCGT", "CCGT")
MW_PER_GW = 1000
LOSS_DISTANCE_KM = 1000


def built_in_network(inputs: SystemInputs, settings: Model) -> pypsa.Network:
    """Over the steps of `inputs`, with no offshore wind."""
    network = pypsa.Network()
    network.set_snapshots(inputs.snapshots.rename("snapshot"))
    network.snapshot_weightings.loc[:, :] = float(inputs.step_hours)
    network.meta[WHOLE_COUNTRIES_KEY] = True
    countries = inputs.countries.index
    _add_buses(network, inputs, countries, "AC")
    add(network, "Load", named(countries, "load"), bus=countries, p_set=inputs.load_mw[countries])

    _add_renewables(network, inputs, settings)
    _add_thermal(network, inputs, settings)
    _add_hydro_storage(network, inputs, settings)
    ties = _add_batteries(network, inputs, settings) if settings.may_build("battery") else []
    set_capacity_rows(network, ties + _add_corridors(network, inputs, settings))
    tables = (network.components[name].static for name in ("Bus", *RATINGS))
    carriers = pd.Index(sorted({name for table in tables for name in table.get("carrier", ())}))
    emissions = [inputs.costs.values.get((carrier, "co2"), 0.0) for carrier in carriers]
    add(network, "Carrier", carriers, co2_emissions=emissions)
    add_policy(network, settings, inputs.countries["co2_1990_mt"])
    return network


def _add_buses(network: pypsa.Network, inputs: SystemInputs, names: pd.Index, carrier: str) -> None:
    lon, lat = (inputs.countries[axis].fillna(0.0) for axis in ("lon", "lat"))
    add(network, "Bus", names, carrier=carrier, x=lon, y=lat, country=inputs.countries.index)


def _capacity(
    inputs: SystemInputs,
    settings: Model,
    technology: str,
    existing: pd.Series | float = 0.0,
    extendable: bool = True,
    cost_factor: pd.Series | float = 1.0,
    rating: str = "p_nom",
) -> dict[str, Any]:
    """An asset's carrier, capacity and costs. The costs are multiplied by `cost_factor`."""
    costs, scale = inputs.costs, cost_factor * inputs.years
    fixed_cost = costs.fixed_eur_per_mw_year(technology) * scale
    fixed = {
        "carrier": technology,
        rating: existing,
        "capital_cost": fixed_cost,
        "existing": existing,
        "existing_cost": fixed_cost,
    }
    if not extendable:
        return fixed
    return fixed | {
        f"{rating}_extendable": True,
        f"{rating}_min": existing,
        "lifetime": costs[technology, "lifetime"],
        "capital_cost": costs.new_eur_per_mw_year(technology, settings.discount_rate) * scale,
    }


def _add_renewables(network: pypsa.Network, inputs: SystemInputs, settings: Model) -> None:
    """New onshore wind and PV have the output of the existing fleet. New PV is of utility scale."""
    for technology, profile in FLEET_PROFILES.items():
        existing_mw = inputs.countries[f"{technology}_mw"]
        grows = technology in GROWING and settings.may_build(profile)
        most_mw = existing_mw + (_room_mw(inputs, GROWING[technology], settings) if grows else 0)
        countries = most_mw.index[most_mw > 0]
        add(
            network,
            "Generator",
            named(countries, technology),
            bus=countries,
            p_nom_max=most_mw[countries] if grows else np.inf,
            p_max_pu=getattr(inputs, profile)[countries],
            marginal_cost=inputs.costs.vom_eur_per_mwh(technology),
            **_capacity(inputs, settings, technology, existing_mw[countries], grows),
        )


def _room_mw(inputs: SystemInputs, kind: Renewable, settings: Model) -> pd.Series:
    """By country: what can be added until its whole fleet of this kind meets the limit."""
    plant = inputs.countries
    fleet_mw = plant[[f"{name}_mw" for name, own in FLEET_PROFILES.items() if own == kind]]
    limit_gw = pd.Series(settings.max_gw.get(kind, {}), plant.index, float).fillna(np.inf)
    room_mw = limit_gw * MW_PER_GW - fleet_mw.sum(axis=1)
    if full := list(plant.index[room_mw < 0]):
        note(
            f"The existing {kind} capacity of {', '.join(full)} is above its limit "
            "(model.max_gw). It stays, and does not grow."
        )
    return room_mw.clip(lower=0)


def _add_thermal(network: pypsa.Network, inputs: SystemInputs, settings: Model) -> None:
    costs, plant = inputs.costs, inputs.countries
    fleets = {"nuclear": plant["nuclear_mw"][plant["nuclear_mw"] > 0]}
    fleets |= {name: pd.Series(0.0, plant.index) for name in GAS if settings.may_build(name)}
    # PyPSA's ramp limits are per snapshot, whatever its length.
    hours = inputs.step_hours if settings.ramps_per == "hour" else 1
    for technology, existing_mw in fleets.items():
        min_level = costs[technology, "min_level"]
        ramps = {way: costs[technology, f"ramp_{way}"] * hours for way in ("up", "down")}
        add(
            network,
            "Generator",
            named(existing_mw.index, technology),
            bus=existing_mw.index,
            efficiency=costs[technology, "efficiency"],
            marginal_cost=costs.thermal_eur_per_mwh(technology, settings.co2_price_eur_per_t),
            p_min_pu=min_level,
            # A limit wider than the range of output can never bind.
            **{f"ramp_limit_{way}": ramp for way, ramp in ramps.items() if ramp < 1 - min_level},
            **_capacity(inputs, settings, technology, existing_mw, technology in GAS),
        )


def _add_hydro_storage(network: pypsa.Network, inputs: SystemInputs, settings: Model) -> None:
    costs, plant = inputs.costs, inputs.countries
    as_water, pump = settings.reservoir_inflow == "water", costs["phs", "efficiency"]
    operation: dict[str, dict[str, Any]] = {
        "reservoir": {
            "inflow": inputs.inflow_mw[plant.index[plant["reservoir_mw"] > 0]],
            "p_min_pu": 0.0,
            "efficiency_dispatch": costs["reservoir", "efficiency"] if as_water else 1.0,
            "marginal_cost": costs.vom_eur_per_mwh("reservoir"),
        },
        "phs": {
            "efficiency_store": pump,
            "efficiency_dispatch": pump,
            # The paper charges pumping too. Over a cycle that is a fixed multiple of the output.
            "marginal_cost": costs.vom_eur_per_mwh("phs") * (1 + 1 / pump**2),
        },
    }
    for technology, attributes in operation.items():
        power_mw = plant[f"{technology}_mw"][lambda mw: mw > 0]
        hours = plant[f"{technology}_gwh"][power_mw.index] * MWH_PER_GWH / power_mw
        default = getattr(settings, f"{technology}_default_hours")
        if unlisted := ", ".join(hours.index[hours == 0]):
            note(
                f"{unlisted}: {technology} power but no listed energy, so {default:g} hours "
                f"of storage are assumed (model.{technology}_default_hours)."
            )
        add(
            network,
            "StorageUnit",
            named(power_mw.index, technology),
            bus=power_mw.index,
            max_hours=hours.where(hours > 0, default),
            cyclic_state_of_charge=True,
            **attributes,
            **_capacity(inputs, settings, technology, power_mw, extendable=False),
        )


def _add_batteries(
    network: pypsa.Network, inputs: SystemInputs, settings: Model
) -> list[CapacityRow]:
    """A store on its own bus and a link each way. Returns the ties of the links' ratings."""
    costs, countries = inputs.costs, inputs.countries.index
    buses = named(countries, "battery")
    chargers, dischargers = named(buses, "charger"), named(buses, "discharger")
    efficiency, vom = costs["battery_power", "efficiency"], costs.vom_eur_per_mwh("battery_energy")
    _add_buses(network, inputs, buses, "battery_energy")
    add(
        network,
        "Store",
        buses,
        bus=buses,
        e_min_pu=costs["battery_energy", "min_level"],
        e_cyclic=settings.battery_cyclic,
        standing_loss=costs["battery_energy", "standing_loss"],
        **_capacity(inputs, settings, "battery_energy", rating="e_nom"),
    )
    # A link is rated and charged at its input, and the paper's battery at its output.
    charging = {"bus0": countries, "bus1": buses, "marginal_cost": vom}
    discharging = {"bus0": buses, "bus1": countries, "marginal_cost": vom * efficiency}
    for names, way, factor in ((chargers, charging, 0.0), (dischargers, discharging, efficiency)):
        capacity = _capacity(inputs, settings, "battery_power", cost_factor=factor)
        add(network, "Link", names, efficiency=efficiency, **way, **capacity)
    return _ties(chargers, dischargers, settings.battery_charge_ratio * efficiency)


def _add_corridors(
    network: pypsa.Network, inputs: SystemInputs, settings: Model
) -> list[CapacityRow]:
    """Returns the ties that give both directions of a corridor one rating, where there are two."""
    ties = []
    for carrier in sorted(set(inputs.links["carrier"])):
        links = inputs.links[inputs.links["carrier"] == carrier]
        rating_mw, length_km = links["capacity_mw"], links["length_km"]
        names = named(pd.Index(links["bus0"] + "-" + links["bus1"]), carrier)
        extendable = settings.may_build(carrier)
        forward = _capacity(inputs, settings, carrier, rating_mw, extendable, length_km)
        forward |= {"bus0": links["bus0"], "bus1": links["bus1"], "length": length_km}
        if extendable and settings.link_max_factor:
            forward["p_nom_max"] = settings.link_max_factor * rating_mw
        vom = inputs.costs.vom_eur_per_mwh(carrier)
        if not settings.link_losses and vom == 0:
            add(network, "Link", names, p_min_pu=-1.0, **forward)
            continue
        # Run backwards, one lossy or priced link would make energy or money.
        efficiency = inputs.costs[carrier, "efficiency"] if settings.link_losses else 1.0
        forward["efficiency"] = efficiency ** (length_km / LOSS_DISTANCE_KM)
        forward["marginal_cost"] = vom
        backward = forward | {"bus0": links["bus1"], "bus1": links["bus0"]}
        backward |= dict.fromkeys(["length", "capital_cost", "existing_cost"], 0.0)
        add(network, "Link", names, **forward)
        add(network, "Link", named(names, "reverse"), **backward)
        if extendable:
            ties += _ties(names, named(names, "reverse"), 1.0)
    return ties


def _ties(links: pd.Index, others: pd.Index, ratio: float) -> list[CapacityRow]:
    return [
        CapacityRow(f"{link} rating", {"Link": {link: 1.0, other: -ratio}}, "==", 0.0)
        for link, other in zip(links, others, strict=True)
    ]
