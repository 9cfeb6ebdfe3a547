"""A small made-up network in the style of PyPSA-Eur, with sites to go with it."""

import numpy as np
import pandas as pd
import pypsa

STARTS = [0, 3, 4, 12, 18, 24, 30, 31, 42]
HOURS = np.diff([*STARTS, 48])
BUSES = {"DE0 0": (9.5, 53.8, "DE"), "DE0 1": (12.5, 53.9, "DE"), "NL0 0": (5.5, 52.8, "NL")}
SITES = """site,country,lon,lat,potential_mw,depth_m
Bight,DE,7.5,54.4,900,30
Sylt,DE,7.2,55.0,800,30
Baltic,DE,13.6,54.9,700,40
Texel,NL,4.2,53.2,900,25
Zeeland,NL,3.2,51.9,800,25
"""


def own_network():
    """Uneven snapshots, a loop of lines, hydrogen, heat, a CO2 cap and 200 MW offshore."""
    rng, years = np.random.default_rng(1), 48 / 8760
    n = pypsa.Network()
    n.set_snapshots(pd.Timestamp("2013-03-01") + pd.to_timedelta(STARTS, unit="h"))
    n.snapshot_weightings.loc[:, :] = HOURS[:, None] * 1.0
    n.add("Carrier", ["AC", "H2", "heat", "offwind-ac", "offwind-dc", "load"])
    n.add("Carrier", "CCGT", co2_emissions=0.2)
    for name, (x, y, country) in BUSES.items():
        n.add("Bus", name, x=x, y=y, country=country, v_nom=380)
        n.add("Load", name, bus=name, p_set=rng.uniform(300, 700, len(STARTS)))
        gas = {"efficiency": 0.5, "marginal_cost": 90, "capital_cost": 1e5 * years}
        n.add("Generator", f"{name} CCGT", bus=name, carrier="CCGT", p_nom_extendable=True, **gas)
    for number, (a, b) in enumerate(zip(BUSES, np.roll(list(BUSES), 1), strict=True)):
        grid = {"s_nom": 50, "s_nom_min": 50, "s_nom_extendable": True, "length": 200}
        n.add(
            "Line",
            str(number),
            bus0=a,
            bus1=b,
            x=10 + number,
            r=1,
            type="Al/St 240/40 4-bundle 380.0" if number == 0 else "",  # as in PyPSA-Eur
            carrier="AC",
            capital_cost=4e4 * years,
            **grid,
        )
    for carrier, existing in (("offwind-ac", 200), ("offwind-dc", 0)):
        size = {"p_nom": existing, "p_nom_min": existing, "p_nom_extendable": True}
        wind = {"p_max_pu": rng.uniform(0.2, 0.8, len(STARTS)), "capital_cost": 2e5 * years}
        n.add("Generator", f"DE0 0 {carrier}", bus="DE0 0", carrier=carrier, **size, **wind)
    for carrier in ("H2", "heat"):
        n.add("Bus", f"NL0 0 {carrier}", carrier=carrier, location="NL0 0")
    n.add("Load", "H2", bus="NL0 0 H2", p_set=40)
    store = {"e_nom_extendable": True, "e_cyclic": True, "capital_cost": 200 * years}
    n.add("Store", "H2", bus="NL0 0 H2", carrier="H2", **store)
    n.add("Store", "heat", bus="NL0 0 heat", carrier="heat", e_nom=1e6)
    outputs = {"bus1": "NL0 0 H2", "efficiency": 0.7, "bus2": "NL0 0 heat", "efficiency2": 0.1}
    n.add(
        "Link",
        "electrolysis",
        bus0="NL0 0",
        carrier="H2",
        p_nom_extendable=True,
        capital_cost=5e4 * years,
        **outputs,
    )
    n.add(
        "GlobalConstraint",
        "CO2Limit",
        carrier_attribute="co2_emissions",
        sense="<=",
        constant=12_000,
    )
    return n


def write_own_study(folder, network=None):
    """Returns the settings."""
    (network or own_network()).export_to_netcdf(folder / "network.nc")
    (folder / "sites.csv").write_text(SITES)
    names = [line.split(",")[0] for line in SITES.splitlines()[1:]]
    hours = pd.date_range("2013-03-01", periods=48, freq="h", name="time")
    output = np.random.default_rng(2).uniform(0.1, 1, (8, len(names))).repeat(6, axis=0)
    wobble = np.random.default_rng(3).uniform(0.9, 1, output.shape)
    pd.DataFrame(output * wobble, hours, names).round(3).to_csv(folder / "output.csv")
    return {
        "name": "small",
        "data_dir": str(folder),
        "inputs": {
            "network": "network.nc",
            "sites": [{"table": "sites.csv", "capacity_factors": "output.csv"}],
        },
        "siting": {
            "partitions": ["country"],
            "counts": {"DE": 2, "NL": 1},
            "search": {"method": "paper", "runs": 1, "iterations": 10},
        },
    }
