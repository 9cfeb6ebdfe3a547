"""What the carriers of a network are, for the built-in system and for PyPSA-Eur's names."""

import pandas as pd

OFFSHORE, TRANSMISSION, SHEDDING = "offshore", "transmission", "shedding"
GROUPS = {
    OFFSHORE: ("Offshore wind", ["offshore"]),
    "onshore": ("Onshore wind", ["onshore", "onwind"]),
    "solar": ("Solar", ["pv_utility", "pv_distributed", "solar", "solar-hsat", "solar rooftop"]),
    "hydro": ("Hydropower", ["ror", "reservoir", "hydro", "phs"]),
    "nuclear": ("Nuclear", ["nuclear"]),
    "ocgt": ("OCGT", ["ocgt"]),
    "ccgt": ("CCGT", ["ccgt"]),
    "battery": (
        "Batteries",
        [
            *("battery_power", "battery_energy", "battery", "battery charger"),
            *("battery discharger", "home battery", "home battery charger"),
            "home battery discharger",
        ],
    ),
    "hydrogen": ("Hydrogen", ["h2", "h2 store", "h2 electrolysis", "h2 fuel cell", "h2 turbine"]),
    TRANSMISSION: ("Transmission", []),
    SHEDDING: ("Shed load", ["shedding", "load", "load shedding"]),
}
"""The label of each group and its carriers, in lower case. Any other carrier is its own group."""
_GROUP_OF = {carrier: group for group, (_, carriers) in GROUPS.items() for carrier in carriers}
WEATHER_DRIVEN = ("offshore", "onshore", "solar")


def groups_of(carriers: pd.Series, is_transmission: pd.Series) -> pd.Series:
    groups = carriers.astype(str).str.lower().map(_GROUP_OF).fillna(carriers)
    return groups.where(~is_transmission, TRANSMISSION).astype(str)


def label_of(group: str) -> str:
    return GROUPS[group][0] if group in GROUPS else group[:1].upper() + group[1:]


def largest_groups(technologies: pd.DataFrame, most: int, by: list[str]) -> list[str]:
    """Those with the largest share of any of these columns. Known groups come first."""
    amounts = technologies[by].abs().groupby(technologies["group"]).sum()
    size = (amounts / amounts.sum()).max(axis=1)
    size = size[size > 1e-4]
    always = [OFFSHORE, *size.index.intersection([SHEDDING])]
    chosen = [*always, *size.drop(always, errors="ignore").nlargest(most - len(always)).index]
    return [group for group in GROUPS if group in chosen] + [g for g in chosen if g not in GROUPS]
