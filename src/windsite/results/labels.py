"""The names, order and warnings that tables, figures and the report share."""

import math
from collections.abc import Iterable

import pandas as pd

from windsite.common.period import Period
from windsite.io.stamped import Record

SCHEMES = ("prod", "comp", "cost")
SCHEME_MEANINGS = {
    "prod": "the sites with the highest output",
    "comp": "the sites that most often produce enough together",
    "cost": "the sites chosen to make the sized system cheapest",
}
PARTITIONS = {"europe": "Sited across countries", "country": "Sited by country"}
IN_SAMPLE, PARTLY_IN_SAMPLE, OUT_OF_SAMPLE = "in-sample", "partly in-sample", "out-of-sample"
SYNTHETIC_COLUMN = "synthetic_inputs"
COST_MEANING = "System cost is new capacity and operation over the period."
NET_MEANING = "A net capacity factor is after downtime and wakes, and before cable losses."
OKABE_ITO = {"prod": "#E69F00", "comp": "#0072B2", "cost": "#009E73"}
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


def scheme_colours(config: dict) -> dict[str, str]:
    return OKABE_ITO | config.get("report", {}).get("colours", {})


def bound_meaning(own_network: bool) -> str:
    meaning = "No siting with the same counts and existing farms costs less than the lower bound"
    if own_network:
        return f"{meaning}."
    credit = "each site earns its own capacity credit, as it does in the sizing model"
    return f"{meaning}, given that {credit}."


def schemes_in(frame: pd.DataFrame) -> list[str]:
    return [scheme for scheme in SCHEMES if (frame["scheme"] == scheme).any()]


def partitions_in(frame: pd.DataFrame) -> list[str]:
    return [partition for partition in PARTITIONS if (frame["partition"] == partition).any()]


def period_order(label: str) -> tuple[bool, Period]:
    """By date, with periods of several years last."""
    period = Period.parse(label)
    return len(period.years) > 1, period


def periods_in(frame: pd.DataFrame) -> list[str]:
    return sorted(frame["period"].unique(), key=period_order)


def in_order(frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Sort with schemes, partitions and periods in their usual order."""

    def rank(column: pd.Series) -> pd.Series:
        if column.name in ("period", "chosen_on", "fold"):
            return column.map(sorted(column.unique(), key=period_order).index)
        if column.name in ("scheme", "partition"):
            return column.map([*SCHEMES, *PARTITIONS].index)
        return column

    return frame.sort_values(list(columns), key=rank, kind="stable", ignore_index=True)


def synthetic_warning(record: Record) -> str:
    """Empty when every input is real."""
    if not record.synthetic:
        return ""
    return f"Synthetic inputs ({', '.join(record.synthetic)}): these are not real-world results."


def mark_synthetic(frame: pd.DataFrame, record: Record) -> pd.DataFrame:
    if not record.synthetic:
        return frame
    return frame.assign(**{SYNTHETIC_COLUMN: ", ".join(record.synthetic)})


def join_words(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def with_digits(value: float, significant: int) -> str:
    """Never in exponent form, and never rounded to zero."""
    magnitude = math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{max(0, significant - 1 - magnitude)}f}"


def as_gw(mw: float) -> str:
    """Rounded to whole MW first, so that a solver's noise reads as 0 GW."""
    return f"{with_digits(round(mw) / 1e3, 3) if round(mw) else 0} GW"


def money_unit(largest_meur: float) -> tuple[float, str]:
    """The divisor and the name of a unit that suits costs up to this size."""
    return (1e3, "billion EUR") if abs(largest_meur) >= 1e3 else (1.0, "million EUR")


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
