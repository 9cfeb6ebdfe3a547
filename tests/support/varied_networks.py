"""Seeded synthetic networks with each of PyPSA's linear components and constraints."""

import numpy as np
import pandas as pd
from support.random_networks import random_network

from windsite.network.constraints import set_capacity_rows

STEPS = 16


def several_outputs(n, rng):
    n.add("Carrier", ["heat", "fuel"])
    n.add("Bus", ["heat", "fuel"], carrier=["heat", "fuel"])
    n.add("Load", "heat", bus="heat", p_set=rng.uniform(100, 400, STEPS))
    n.add("Store", "fuel", bus="fuel", e_nom=1e6, e_initial=1e6, marginal_cost=rng.uniform(9, 30))
    grows = {"p_nom_extendable": True, "capital_cost": rng.uniform(50, 300)}
    n.add(
        *("Link", "chp"),
        **{"bus0": "fuel", "bus1": "bus0", "bus2": "heat", "bus3": "bus1"},
        **{"efficiency": 0.4, "efficiency2": rng.uniform(0.3, 0.5, STEPS), "efficiency3": -0.02},
        **grows,
    )
    pump = {"bus0": "bus1", "bus1": "heat", "rate0": -1, "rate1": rng.uniform(2, 4, STEPS)}
    n.add("Process", "heat pump", **pump, **grows)


def transformers(n, rng):
    n.add("Bus", "low", carrier="AC")
    n.add("Load", "low", bus="low", p_set=rng.uniform(20, 90, STEPS))
    ends = {"bus1": "low", "x": 0.1, "s_nom": 200}
    n.add("Transformer", "fixed", bus0="bus0", s_max_pu=rng.uniform(0.6, 1, STEPS), **ends)
    n.add("Transformer", "shifts", bus0="bus1", phase_shift_min=-5, phase_shift_max=5, **ends)
    n.add("ShuntImpedance", "shunt", bus="low", g=0.01)


def delays(n, rng):
    ends = {"bus0": "bus2", "bus1": "bus0", "p_nom": 150, "efficiency": 0.95}
    n.add("Link", "slow", **ends, delay=int(rng.choice([3, 9])), cyclic_delay=rng.random() < 0.5)


def set_points(n, rng):
    few = np.where(rng.random(STEPS) < 0.3, 1.0, np.nan)
    n.add("Generator", "planned", bus="bus1", p_nom=90, p_set=40 * few, marginal_cost=70)
    n.add("Generator", "ordered", bus="bus2", p_nom_extendable=True, p_nom_set=35, capital_cost=9)
    n.add("Store", "tank", bus="bus0", e_nom=300, e_set=120 * few, marginal_cost_storage=0.1)
    n.add("StorageUnit", "pond", bus="bus2", p_nom=60, max_hours=4, state_of_charge_set=90 * few)


def energy_limits(n, rng):
    n.add("Generator", "scarce", bus="bus0", p_nom=300, e_sum_max=rng.uniform(500, 4000))
    n.add("Generator", "owed", bus="bus1", p_nom=300, marginal_cost=200, e_sum_min=900)
    n.add("Generator", "sink", bus="bus2", p_nom=50, sign=-1, marginal_cost=-rng.uniform(5, 60))
    n.add("Generator", "retired", bus="bus2", p_nom=5000, active=False)


def varying_costs(n, rng):
    n.snapshot_weightings.loc[:, :] = rng.choice([1.0, 3.0, 8.0], (STEPS, 1))
    price = rng.uniform(-20, 150, STEPS)
    n.add("Generator", "market", bus="bus1", p_nom=200, p_min_pu=-1, marginal_cost=price)
    n.storage_units["spill_cost"] = 2.0
    sizes = {"p_nom_extendable": True, "max_hours": 6, "capital_cost": rng.uniform(50, 900)}
    n.add("StorageUnit", "cell", bus="bus1", **sizes, standing_loss=0.01, efficiency_store=0.9)
    n.links["ramp_limit_up"] = 0.7


def global_limits(n, rng):
    n.lines["length"] = n.links["length"] = 100.0
    for kind, carrier, constant in (
        ("transmission_volume_expansion_limit", "AC", rng.uniform(3.2e4, 6e4)),
        ("transmission_expansion_cost_limit", "AC", rng.uniform(1.5e5, 3e5)),
        ("tech_capacity_expansion_limit", "wind", rng.uniform(1500, 4000)),
        ("operational_limit", "solar", rng.uniform(2000, 9000)),
    ):
        limit = {"type": kind, "carrier_attribute": carrier, "sense": "<=", "constant": constant}
        n.add("GlobalConstraint", kind, **limit)


def periods(n, rng):
    n.set_investment_periods([2030, 2040])
    n.investment_period_weightings.loc[:, :] = [[1.0, 1.0], [0.6, 1.0]]
    n.generators.loc["bus0 site0", "build_year"] = 2040
    n.generators.loc["bus1 gas", ["build_year", "lifetime"]] = 2020, 15
    n.carriers.loc["wind", "max_growth"] = rng.uniform(1500, 4000)


def scenarios(n, rng):
    n.set_scenarios({"calm": 0.3, "usual": 0.7})
    n.generators.loc[pd.IndexSlice["calm", "bus0 gas"], "marginal_cost"] = rng.uniform(100, 300)
    if rng.random() < 0.5:
        n.set_risk_preference(alpha=0.8, omega=0.5)


FEATURES = [
    *(several_outputs, transformers, delays, set_points),
    *(energy_limits, varying_costs, global_limits),
]


def varied_network(seed, features):
    rng = np.random.default_rng(seed)
    network = random_network(seed, steps=STEPS, lines=bool(seed % 2))
    set_capacity_rows(network, [])
    for feature in features:
        feature(network, rng)
    return network
