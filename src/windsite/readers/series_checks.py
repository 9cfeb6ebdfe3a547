"""Signs that a series is wrong: an unlikely unit, values out of range, spikes and drops."""

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.io.tables.messages import listed, setting
from windsite.readers.timeseries import Quantity, SeriesFile

# The range of a series' median, its unit, and the likely unit of one below and above that range.
USUAL_MEDIANS = {
    "load": (100.0, 200_000.0, "MW", "GW", "kW"),
    "wind_speed": (1.0, 16.0, "m/s", "m/s", "km/h"),
}
MAX_LOAD_MW = 2e6
MAX_LOAD_OVER_MEDIAN = 5.0
LOW_LOAD_OVER_MEDIAN = 0.2
MAX_WIND_SPEED = 75.0
ROUNDING = 1e-3


# Factors by which an hour may leave its neighbourhood. docs/inputs.md has what real load does.
SPIKE, DOUBTFUL, UNUSUAL = 1.5, 1.25, 1.15
LASTING_HIGH, LASTING_LOW = 1.8, 0.4
NEIGHBOUR_HOURS = 25
MOST_OUTLIERS_SHARE, MOST_OUTLIERS_HOURS = 0.01, 48


def unit_problem(source: SeriesFile, names: list[str], quantity: Quantity) -> str | None:
    """Why the file seems to be in another unit. A stated unit is believed if it can be true."""
    file, label = source.file, quantity.replace("_", " ")
    if quantity == "runoff":  # only its shape is used
        return None
    for name in names:
        if name in source.units and source.units[name].measures != quantity:
            return (
                f"{file.name}: {name} is in {source.units[name].name}, not a unit of {label}. "
                "Check that this is the right file, and convert it."
            )
    if quantity == "load" and (highest := source.values[names].median().max()) > MAX_LOAD_MW:
        return (
            f"{file.name}: a median load of {highest:,.0f} MW is more than any grid has. "
            f"Name its true unit, as in {setting('unit', 'kW')}."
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
                f"Name the unit, even if it is {usual}, as in {setting('unit', guess)}."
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


def clipped_to_range(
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


def outliers(load: pd.Series, label: str) -> tuple[np.ndarray, np.ndarray]:
    """Which hours are spikes or drops, and which are high but possible. `load` is hourly.

    A sudden change must stand out both among the days around it and among the same weekdays
    of nearby weeks: the first reflect the weather and the holidays, the second the weekend.
    """
    values = load.to_numpy(float)
    logged = np.log(np.where(values > 0, values, np.nan))
    by_day, by_week = (logged - _usual(logged, *cycle) for cycle in ((24, 15), (168, 7)))
    lasting = np.where(np.isnan(by_week), by_day, by_week)
    sudden = _lesser(*(excess - _level(excess) for excess in (by_day, by_week)))
    # At the ends of a series the level is one-sided, and makes a usual hour look sudden.
    sudden = np.where(np.sign(sudden) * lasting > np.log(UNUSUAL), sudden, 0)
    wrong = (
        (np.abs(sudden) > np.log(SPIKE))
        | (lasting > np.log(LASTING_HIGH))
        | (lasting < np.log(LASTING_LOW))
        | ((values < 0) & np.isfinite(_usual(logged, 24, 15)))
    )
    if wrong.sum() > max(MOST_OUTLIERS_SHARE * load.count(), MOST_OUTLIERS_HOURS):
        note(
            f"{label}: {wrong.sum():,} h leave the pattern of their days, too many to be spikes. "
            "None is repaired; check the series."
        )
        return np.zeros_like(wrong), np.zeros_like(wrong)
    return wrong, ((sudden > np.log(DOUBTFUL)) | (lasting > np.log(SPIKE))) & ~wrong


def _usual(values: np.ndarray, cycle_hours: int, cycles: int) -> np.ndarray:
    """The median of each hour and the same hour of the nearest cycles; NaN with fewer than 3."""
    padded = np.append(values, np.full(-len(values) % cycle_hours, np.nan))
    windows = pd.DataFrame(padded.reshape(-1, cycle_hours)).rolling(cycles, 3, center=True)
    return windows.median().to_numpy().ravel()[: len(values)]


def _level(excess: np.ndarray) -> np.ndarray:
    return pd.Series(excess).rolling(NEIGHBOUR_HOURS, 1, center=True).median().to_numpy()


def _lesser(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The one nearer to zero, or the only one that is known."""
    return np.where(np.isnan(one) | (np.abs(other) < np.abs(one)), other, one)


def evident_quantity(source: SeriesFile) -> Quantity | None:
    """What a file of series holds, where its units or its values show it."""
    name, values = source.file.name, source.values
    stated = {unit.measures for unit in source.units.values()}
    if stated == {"wind_speed"}:
        return "wind_speed"
    fractions = ((values >= 0) & (values <= 1)).sum(axis=None) / values.count().sum()
    if stated == {"capacity_factor"} or (not stated and fractions >= 0.9):
        note(f"{name} was checked as capacity factors; --quantity names another kind.")
        return "capacity_factor"
    note(
        f"{name} runs from {values.min(axis=None):g} to {values.max(axis=None):g}. "
        "Give --quantity to have its unit and range checked."
    )
    return None
