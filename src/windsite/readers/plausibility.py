"""What each quantity can be, and what values in a wrong unit look like."""

from typing import Literal

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.io.tables.messages import listed, setting
from windsite.readers.series import SeriesFile

Quantity = Literal["load", "capacity_factor", "wind_speed", "runoff"]

# The range of a series' median, its unit, and the likely unit of one below and above that range.
USUAL_MEDIANS = {
    "load": (100.0, 200_000.0, "MW", "GW", "kW"),
    "wind_speed": (1.0, 16.0, "m/s", "m/s", "km/h"),
}
MAX_LOAD_OVER_MEDIAN = 5.0
LOW_LOAD_OVER_MEDIAN = 0.2
MAX_WIND_SPEED = 75.0
ROUNDING = 1e-3


def unit_problem(source: SeriesFile, names: list[str], quantity: Quantity) -> str | None:
    """Why the file seems to be in another unit. A stated unit is believed."""
    file, label = source.file, quantity.replace("_", " ")
    if quantity == "runoff":  # only its shape is used
        return None
    for name in names:
        if name in source.units and source.units[name].measures != quantity:
            return (
                f"{file.name}: {name} is in {source.units[name].name}, not a unit of {label}. "
                "Check that this is the right file, and convert it."
            )
    names = [name for name in names if name not in source.units]
    if quantity in USUAL_MEDIANS:
        low, high, usual, if_low, if_high = USUAL_MEDIANS[quantity]
        medians = source.values[names].median()
        if (odd := medians[(medians < low) | (medians > high)]).size:
            guess = if_low if odd.iloc[0] < low else if_high
            return (
                f"{file.name}: the median of {listed(odd.index)} is "
                f"{listed(f'{median:g}' for median in odd)}, unlikely in {usual}. "
                f"Name the unit, be it {usual}, as in {setting('unit', guess)}."
            )
    if (
        quantity == "capacity_factor"
        and names
        and (source.values[names] > 1.5).mean(axis=None) > 0.2
    ):
        return (
            f"{file.name}: {listed(names, 3)} reach {source.values[names].max(axis=None):g}, but "
            f"capacity factors run from 0 to 1. Divide output by capacity, or for percentages give "
            f"{setting('unit', 'percent')}."
        )
    return None


def allowed_range(series: pd.Series, quantity: Quantity | None) -> tuple[float, float]:
    if quantity == "load":
        return 0.0, MAX_LOAD_OVER_MEDIAN * series.abs().median()
    highest = {"capacity_factor": 1.0, "wind_speed": MAX_WIND_SPEED, "runoff": np.inf}
    return (0.0, highest[quantity]) if quantity else (-np.inf, np.inf)


def repaired(
    series: pd.Series, quantity: Quantity | None, used: np.ndarray, label: str
) -> pd.Series:
    """Clip rounding errors, and make gaps of the negative runoff that overflows leave."""
    if quantity == "load":
        low = used & series.between(0, LOW_LOAD_OVER_MEDIAN * series.median())
        if low.any():
            note(
                f"{label} is below a fifth of its median in {low.sum()} h, first at "
                f"{low.idxmax():%Y-%m-%d %H:%M} UTC. These values were kept; check them."
            )
    if quantity not in ("capacity_factor", "runoff"):
        return series
    clipped = series.clip(*allowed_range(series, quantity))
    excess = (series - clipped).abs()
    slight = (excess > 0) & (
        excess <= ROUNDING * (series.abs().mean() if quantity == "runoff" else 1)
    )
    if (slight & used).any():
        note(f"{label}: {(slight & used).sum()} values a rounding error out of range were clipped.")
    series = series.mask(slight, clipped)
    negative = series < 0
    if quantity == "runoff" and (negative & used).any():
        note(f"{label}: {(negative & used).sum()} h of negative runoff count as a gap.")
    return series.mask(negative) if quantity == "runoff" else series
