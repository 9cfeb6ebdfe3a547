"""Seeded synthetic PyPSA networks that use every feature the solver has to handle."""

import numpy as np
import pandas as pd
import pypsa

from windsite.network.constraints import CapacityRow, set_capacity_rows


def random_network(seed, *, buses=3, steps=24, sites=3, lines=False, extendable=True, unit=1.0):
    """A small power system across a leap day. `unit` multiplies every power and energy."""
    rng = np.random.default_rng(seed)
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2016-02-28", periods=steps, freq="3h"))
    network.snapshot_weightings.loc[:, :] = 3.0
    network.add("Carrier", ["AC", "wind", "solar", "other"])
    network.add("Carrier", "gas", co2_emissions=0.2)
    names = [f"bus{number}" for number in range(buses)]
    network.add("Bus", names, carrier="AC")
    share_of_year = steps * 3 / 8760
    for bus in names:
        _add_plants(network, rng, bus, sites, share_of_year, unit)
        _add_storage(network, rng, bus, share_of_year, unit)
    _add_grid(network, rng, names, lines, share_of_year, unit)
    demand = 3 * network.loads_t.p_set.to_numpy().sum()
    network.add("GlobalConstraint", "co2", sense="<=", constant=rng.uniform(0.005, 0.03) * demand)
    if extendable:
        set_capacity_rows(network, [row for bus in names for row in _rows(network, bus)])
    else:
        _fix_capacities(network, unit)
    return network


def _weather(rng, steps):
    """Slowly varying, between 0 and 1, with spells of exactly zero."""
    noise = np.convolve(rng.normal(size=steps + 3), np.ones(4) / 2, mode="valid")
    return np.clip(0.4 + 0.4 * noise, 0, 1)


def _add_plants(network, rng, bus, sites, share_of_year, unit):
    steps = len(network.snapshots)

    def add(name, carrier="other", **attributes):
        network.add("Generator", f"{bus} {name}", bus=bus, carrier=carrier, **attributes)

    network.add("Load", bus, bus=bus, p_set=unit * rng.uniform(600, 1400, steps))
    daylight = np.clip(np.sin((np.arange(steps) % 8 - 2) * np.pi / 4), 0, 1).round(6)
    add("solar", "solar", p_nom=unit * rng.uniform(100, 600), p_max_pu=daylight)
    legacy = unit * rng.choice([0.0, 50.0], sites)
    network.add(
        "Generator",
        [f"{bus} site{site}" for site in range(sites)],
        bus=bus,
        carrier="wind",
        p_nom_extendable=True,
        p_nom=legacy,
        p_nom_min=legacy,
        p_nom_max=unit * rng.uniform(200, 1500, sites),
        p_max_pu=np.transpose([_weather(rng, steps) for _ in range(sites)]),
        capital_cost=share_of_year * rng.uniform(1e5, 3e5, sites),
    )
    ramp = rng.choice([0.05, 0.3])
    add(
        "nuclear",
        p_nom=unit * 200,
        p_min_pu=0.8,
        marginal_cost=rng.uniform(8, 12),
        ramp_limit_up=ramp,
        ramp_limit_down=ramp,
    )
    add(
        "gas",
        "gas",
        p_nom_extendable=True,
        efficiency=rng.uniform(0.35, 0.6),
        marginal_cost=rng.uniform(40, 90),
        capital_cost=share_of_year * rng.uniform(4e4, 9e4),
        ramp_limit_up=rng.choice([np.nan, 0.5]),
    )
    add("shedding", p_nom=unit * 2000, marginal_cost=rng.uniform(400, 3000))


def _add_storage(network, rng, bus, share_of_year, unit):
    network.add(
        "StorageUnit",
        f"{bus} hydro",
        bus=bus,
        carrier="other",
        p_nom=unit * rng.uniform(50, 200),
        p_min_pu=rng.choice([0.0, -1.0]),
        max_hours=rng.choice([6.0, 500.0]),
        efficiency_store=0.9,
        efficiency_dispatch=0.9,
        inflow=unit * 80 * _weather(rng, len(network.snapshots)),
        cyclic_state_of_charge=rng.random() < 0.7,
    )
    battery = f"{bus} battery"
    network.add("Bus", battery, carrier="other")
    network.add(
        "Store",
        battery,
        bus=battery,
        carrier="other",
        e_nom_extendable=True,
        e_cyclic=rng.random() < 0.5,
        standing_loss=0.001,
        capital_cost=share_of_year * rng.uniform(3e3, 4e4),
    )
    network.add(
        "Link",
        [f"{bus} charge", f"{bus} discharge"],
        bus0=[bus, battery],
        bus1=[battery, bus],
        carrier="other",
        efficiency=0.93,
        p_nom_extendable=True,
        capital_cost=[share_of_year * rng.uniform(5e3, 3e4), 0.0],
    )


def _add_grid(network, rng, names, lines, share_of_year, unit):
    for start, end in zip(names, [*names[1:], names[0]], strict=True):
        if start == end:
            continue
        cost = share_of_year * rng.uniform(1e4, 8e4)
        common = {"bus0": start, "bus1": end, "carrier": "AC", "capital_cost": cost}
        rating = {"nom": unit * 100, "nom_min": unit * 100, "nom_extendable": rng.random() < 0.8}
        if lines:
            ratings = {f"s_{key}": value for key, value in rating.items()}
            network.add(
                "Line", f"{start}-{end}", x=rng.uniform(0.1, 1), r=0.01, **ratings, **common
            )
        else:
            ratings = {f"p_{key}": value for key, value in rating.items()}
            network.add("Link", f"{start}-{end}", p_min_pu=-1, **ratings, **common)


def _rows(network, bus):
    firm = {f"{bus} gas": 1.0, f"{bus} nuclear": 1.0}
    firm |= {name: 0.1 for name in network.generators.index if name.startswith(f"{bus} site")}
    tie = {f"{bus} charge": 1.0, f"{bus} discharge": -0.93}
    peak = float(network.loads_t.p_set[bus].max())
    return [
        CapacityRow(f"reserve {bus}", {"Generator": firm}, ">=", 0.7 * peak),
        CapacityRow(f"inverter {bus}", {"Link": tie}, "==", 0.0),
    ]


def _fix_capacities(network, unit):
    ratings = {"Generator": "p_nom", "Link": "p_nom", "Line": "s_nom", "Store": "e_nom"}
    for component, rating in ratings.items():
        assets = network.components[component].static
        assets.loc[assets[f"{rating}_extendable"], rating] = unit * 300
        assets[f"{rating}_extendable"] = False
