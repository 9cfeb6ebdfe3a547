"""Networks of the sizes that PyPSA-Eur's users run. They are made, not real: only for timing.

python benchmarks/made_networks.py FOLDER_OF_NETWORKS OUTPUT_FOLDER [--nodes 10] [--days 365]

`made-fr-50-2920.nc` has the components of `eur-fr-50-365.nc`, whose daily series get the shape
within the day of a region of `eur-it-5-8760.nc`. `made-sector-10-365.nc` gathers France into
regions, and gives each the kinds of bus, store and link of PyPSA-Eur's sector-coupled model, under
the names that its solve script looks for. Its costs and demands are round guesses.
"""

import argparse
import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

SEED = 0
RENEWABLES = ["onwind", "offwind-ac", "offwind-float", "solar", "solar-hsat"]
HEAT_SHARES = {"urban central": 0.3, "urban decentral": 0.4, "rural": 0.3}
GAS_T_PER_MWH, OIL_T_PER_MWH = 0.198, 0.257


def three_hourly(france, italy, days):
    rng, n = np.random.default_rng(SEED), france.copy()
    n.set_snapshots(pd.date_range(france.snapshots[0], periods=8 * days, freq="3h"))
    n.snapshot_weightings.loc[:, :] = 3.0 * 365 / days
    n.snapshot_weightings["stores"] = 3.0

    def shaped(daily, hourly):
        shape = hourly.to_numpy().reshape(365, 8, 3).mean(axis=2) + 1e-6
        return (daily.to_numpy()[:, None] * shape / shape.mean(axis=1)[:, None])[:days].ravel()

    available, loads = italy.generators_t.p_max_pu, italy.loads_t.p_set
    columns = {}
    for name, daily in france.generators_t.p_max_pu.items():
        alike = available.columns[
            italy.generators.carrier[available.columns] == n.generators.carrier[name]
        ]
        columns[name] = shaped(daily, available[rng.choice(alike)]).clip(0, 1)
    n.generators_t.p_max_pu = pd.DataFrame(columns, n.snapshots)
    columns = {
        name: shaped(daily, loads[rng.choice(loads.columns)])
        for name, daily in france.loads_t.p_set.items()
    }
    n.loads_t.p_set = pd.DataFrame(columns, n.snapshots)
    n.storage_units_t.inflow = france.storage_units_t.inflow.reindex(n.snapshots, method="ffill")
    return n


def regions(france, count):
    """Each bus's nearest among `count` buses that lie far apart."""
    places = france.buses.query("carrier == 'AC'")[["x", "y"]]
    apart = np.linalg.norm(places.to_numpy()[:, None] - places.to_numpy(), axis=2)
    centres = [0]
    while len(centres) < count:
        centres.append(apart[centres].min(axis=0).argmax())
    return pd.Series([f"FR0 {k}" for k in apart[centres].argmin(axis=0)], places.index)


def link(n, name, carrier, buses, efficiencies=(1.0,), capital_cost=0.0, **more):
    ports = {f"bus{k}": bus for k, bus in enumerate(buses)}
    ports |= {f"efficiency{k + 1 if k else ''}": value for k, value in enumerate(efficiencies)}
    more = {"p_nom_extendable": True, "carrier": carrier, "capital_cost": capital_cost} | more
    n.add("Link", f"{name} {carrier}", **ports, **more)


def store(n, bus, carrier, capital_cost, **more):
    """A bus, with a store of the same name."""
    n.add("Bus", bus, carrier=carrier)
    more = {"e_nom_extendable": True, "e_cyclic": True, "capital_cost": capital_cost} | more
    n.add("Store", bus, bus=bus, carrier=carrier, **more)


def add_shared(n, load_mw):
    """Carbon, oil and biomass, which have one bus each."""
    n.add("Carrier", "co2", co2_emissions=-1.0)
    fixed = {"e_nom_extendable": False, "e_cyclic": False}
    store(n, "co2 atmosphere", "co2", 0.0, e_nom=np.inf, e_min_pu=-1, **fixed)
    store(n, "co2 stored", "co2 stored", 250.0)
    limits = {"e_cyclic": False, "e_nom_max": 2e7, "marginal_cost": -0.1}
    store(n, "co2 sequestered", "co2 sequestered", 30.0, **limits)
    link(n, "EU", "co2 sequestered", ["co2 stored", "co2 sequestered"])
    store(n, "EU oil", "oil", 0.02)
    n.add("Generator", "EU oil", bus="EU oil", p_nom_extendable=True, marginal_cost=55)
    n.add("Bus", ["EU solid biomass", "EU kerosene"], carrier=["solid biomass", "kerosene"])
    supply = {"p_nom": 1e6, "e_sum_max": 0.25 * 8760 * load_mw, "marginal_cost": 14}
    n.add("Generator", "EU solid biomass", bus="EU solid biomass", **supply)
    n.add("Load", "EU kerosene", bus="EU kerosene", p_set=0.3 * load_mw)
    link(n, "EU", "kerosene", ["EU oil", "EU kerosene", "co2 atmosphere"], [1, OIL_T_PER_MWH])
    cap = {"carrier_attribute": "co2_emissions", "sense": "<=", "constant": 600 * load_mw}
    n.add("GlobalConstraint", "CO2Limit", type="co2_atmosphere", **cap)


def add_power(n, france, node, buses):
    """Returns the node's load."""
    n.add("Bus", [node, f"{node} low voltage"], carrier=["AC", "low voltage"], v_nom=380)
    load = france.loads_t.p_set[france.loads.index[france.loads.bus.isin(buses)]].sum(axis=1)
    n.add("Load", node, bus=f"{node} low voltage", p_set=load)
    own = france.generators[france.generators.bus.isin(buses)]
    for carrier, plants in own[own.carrier.isin(RENEWABLES)].groupby("carrier"):
        room = plants.p_nom_max.sum()
        output = france.generators_t.p_max_pu[plants.index] @ plants.p_nom_max / room
        grows = {"p_nom_extendable": True, "capital_cost": plants.capital_cost.mean()}
        grows |= {"p_nom_max": room, "p_max_pu": output, "marginal_cost": 0.015}
        n.add("Generator", f"{node} 0 {carrier}", bus=node, carrier=carrier, **grows)
        if carrier == "solar":
            grows |= {"capital_cost": 45e3, "p_nom_max": load.mean(), "carrier": "solar rooftop"}
            n.add("Generator", f"{node} 0 solar rooftop", bus=f"{node} low voltage", **grows)
    if nuclear_mw := own.p_nom[own.carrier == "nuclear"].sum() / 2:
        n.add("Generator", f"{node} nuclear", bus=node, p_nom=nuclear_mw, marginal_cost=14)
    dams = france.storage_units[france.storage_units.bus.isin(buses)].query("carrier == 'hydro'")
    if len(dams):
        water = {"inflow": france.storage_units_t.inflow[dams.index].sum(axis=1), "p_min_pu": 0}
        water |= {"max_hours": dams.max_hours.mean(), "cyclic_state_of_charge": True}
        n.add("StorageUnit", f"{node} hydro", bus=node, p_nom=dams.p_nom.sum(), **water)
    pair(n, node, "electricity distribution grid", node, f"{node} low voltage", 0.97, 5e4)
    for carrier, bus, dearer in (
        ("battery", node, 1),
        ("home battery", f"{node} low voltage", 1.4),
    ):
        store(n, f"{node} {carrier}", carrier, 13e3 * dearer)
        link(n, node, f"{carrier} charger", [bus, f"{node} {carrier}"], [0.98], 24e3 * dearer)
        link(n, node, f"{carrier} discharger", [f"{node} {carrier}", bus], [0.98])
    return load


def pair(n, name, carrier, start, end, efficiency, capital_cost):
    """A lossy connection, as two links whose capacities the solve script ties."""
    link(n, name, carrier, [start, end], [efficiency], capital_cost, reversed=False)
    back = {"bus0": end, "bus1": start, "efficiency": efficiency, "reversed": True}
    n.add("Link", f"{name} {carrier}-reversed", carrier=carrier, p_nom_extendable=True, **back)


def add_fuels(n, node, load_mw, rng):
    gas, h2, air, kept = f"{node} gas", f"{node} H2", "co2 atmosphere", "co2 stored"
    store(n, gas, "gas", 17.0)
    store(n, h2, "H2", 150.0 if rng.random() < 0.5 else 4300.0)
    if node.endswith("0") or rng.random() < 0.3:
        n.add("Generator", gas, bus=gas, carrier="gas", p_nom_extendable=True, marginal_cost=25)
    n.add("Bus", f"{node} industry", carrier="gas for industry")
    n.add("Load", [h2, f"{node} industry"], bus=[h2, f"{node} industry"], p_set=0.1 * load_mw)
    waste_heat, co2 = f"{node} urban central heat", GAS_T_PER_MWH
    for carrier, buses, efficiencies, cost in (
        ("OCGT", [gas, node, air], [0.41, co2], 20e3),
        ("H2 Electrolysis", [node, h2, waste_heat], [0.62, 0.05], 190e3),
        ("H2 Fuel Cell", [h2, node], [0.5], 110e3),
        ("SMR", [gas, h2, air], [0.76, co2], 65e3),
        ("SMR CC", [gas, h2, air, kept], [0.69, 0.1 * co2, 0.9 * co2], 76e3),
        ("Sabatier", [h2, gas, kept], [0.8, -0.8 * co2], 70e3),
        ("DAC", [node, waste_heat, air, kept], [-2.5, -1.8, 1.8], 1.5e6),
        ("gas for industry", [gas, f"{node} industry", air], [1, co2], 0),
        ("gas for industry CC", [gas, f"{node} industry", air, kept], [0.9, 0.02, 0.178], 65e3),
        ("urban central gas CHP", [gas, node, waste_heat, air], [0.41, 0.41, co2], 29e3),
        ("urban central biomass CHP", ["EU solid biomass", node, waste_heat], [0.27, 0.82], 105e3),
    ):
        link(n, node, carrier, buses, efficiencies, cost)
    to_oil = [0.7, -0.7 * OIL_T_PER_MWH]
    link(n, node, "Fischer-Tropsch", [h2, "EU oil", kept], to_oil, 90e3, p_min_pu=0.5)


def add_heat(n, node, load, rng):
    days = np.arange(len(load))
    spells = np.convolve(rng.normal(size=len(load) + 6), np.ones(7) / 7, "valid")
    celsius = 12 - 8 * np.cos(2 * np.pi * (days - 15) / 365) + 5 * spells
    demand = np.maximum(15 - celsius, 0) + 1.5
    demand *= 0.9 * load.mean() / demand.mean()
    air_cop = np.interp(celsius, [-10, 25], [2.0, 4.3])
    for system, share in HEAT_SHARES.items():
        name, central, power = f"{node} {system}", system == "urban central", f"{node} low voltage"
        heat = f"{name} heat"
        n.add("Bus", heat, carrier=f"{system} heat")
        n.add("Load", heat, bus=heat, p_set=share * demand)
        vent = {"p_max_pu": 0, "p_min_pu": -1, "p_nom_extendable": True, "marginal_cost": -0.02}
        n.add("Generator", f"{heat} vent", bus=heat, **vent)
        link(n, name, "air heat pump", [power, heat], [air_cop], 270e3 if central else 400e3)
        if system == "rural":
            link(n, name, "ground heat pump", [power, heat], [2.6 + air_cop / 4], 560e3)
        link(n, name, "resistive heater", [power, heat], [0.95], 7e3 if central else 11e3)
        boiler = [f"{node} gas", heat, "co2 atmosphere"]
        link(n, name, "gas boiler", boiler, [0.98, GAS_T_PER_MWH], 7e3 if central else 55e3)
        tanks = {"water tanks": (250.0, 60), "water pits": (50.0, 150)}
        for kind, (cost, hours) in (tanks if central else {"water tanks": (2e3, 3)}).items():
            store(n, f"{name} {kind}", kind, cost, standing_loss=1e-4 if central else 0.01)
            ratio = {"energy to power ratio": hours, "marginal_cost": 0.035}
            link(n, name, f"{kind} charger", [heat, f"{name} {kind}"], **ratio)
            link(n, name, f"{kind} discharger", [f"{name} {kind}", heat])


def add_cars(n, node, load, rng):
    cars, power, mean = f"{node} EV battery", f"{node} low voltage", 0.2 * load.mean()
    charged = rng.choice([0.0, 0.75], len(load), p=[0.7, 0.3])
    store(n, cars, "EV battery", 0.0, e_nom_extendable=False, e_nom=80 * mean, e_min_pu=charged)
    n.add("Load", cars, bus=cars, p_set=mean * np.where(load.index.day_of_week < 5, 1.08, 0.8))
    plugged = {"p_nom_extendable": False, "p_max_pu": rng.uniform(0.7, 0.9, len(load))}
    link(n, node, "BEV charger", [power, cars], [0.9], p_nom=30 * mean, **plugged)
    link(n, node, "V2G", [cars, power], [0.9], p_nom=15 * mean, **plugged)


def add_grids(n, france, region):
    lines = france.lines.assign(a=france.lines.bus0.map(region), b=france.lines.bus1.map(region))
    lines = lines[lines.a != lines.b]
    ends = np.sort(lines[["a", "b"]].to_numpy(), axis=1)
    for (start, end), joined in lines.groupby([ends[:, 0], ends[:, 1]]):
        name, km, mw = f"{start} -> {end}", 2 * joined.length.mean(), joined.s_nom.sum()
        rating = {"s_nom": mw, "s_nom_min": mw, "s_nom_max": mw + 20e3, "s_nom_extendable": True}
        rating |= {"x": 420 * km / mw, "r": 50 * km / mw, "s_max_pu": 0.7, "length": km}
        n.add("Line", name, bus0=start, bus1=end, carrier="AC", capital_cost=45 * km, **rating)
        for fuel, eur_per_km in (("H2", 28), ("gas", 8)):
            buses = f"{start} {fuel}", f"{end} {fuel}"
            pair(n, name, f"{fuel} pipeline", *buses, 1 - 2e-5 * km, eur_per_km * km)


def sector_coupled(france, nodes, days):
    rng, region, n = np.random.default_rng(SEED), regions(france, nodes), pypsa.Network()
    n.set_snapshots(france.snapshots)
    add_shared(n, france.loads_t.p_set.sum(axis=1).mean())
    for node, buses in region.groupby(region).groups.items():
        load = add_power(n, france, node, buses)
        add_heat(n, node, load, rng)
        add_fuels(n, node, load.mean(), rng)
        add_cars(n, node, load, rng)
    add_grids(n, france, region)
    n.links["reversed"] = n.links["reversed"].eq(True)
    for port in ("2", "3"):
        n.links[f"bus{port}"] = n.links[f"bus{port}"].fillna("")
        n.links[f"efficiency{port}"] = n.links[f"efficiency{port}"].fillna(1.0)
    n.set_snapshots(n.snapshots[np.linspace(0, 364, days).round().astype(int)])
    n.snapshot_weightings.loc[:, :] = 8760 / days
    return n


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", type=Path, help="holds eur-fr-50-365.nc and eur-it-5-8760.nc")
    parser.add_argument("output", type=Path)
    parser.add_argument("--nodes", type=int, default=10, help="of the sector-coupled network")
    parser.add_argument("--days", type=int, default=365)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    pypsa.options.general.allow_network_requests = False
    france, italy = (
        pypsa.Network(options.networks / f"{name}.nc")
        for name in ("eur-fr-50-365", "eur-it-5-8760")
    )
    options.output.mkdir(parents=True, exist_ok=True)
    days, nodes = options.days, options.nodes
    for name, n in (
        (f"made-fr-50-{8 * days}", three_hourly(france, italy, days)),
        (f"made-sector-{nodes}-{days}", sector_coupled(france, nodes, days)),
    ):
        n.name = f"{name} (synthetic)"
        n.export_to_netcdf(options.output / f"{name}.nc")
        print(options.output / f"{name}.nc")


if __name__ == "__main__":
    main()
