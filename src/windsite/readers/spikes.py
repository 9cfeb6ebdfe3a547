"""Hours of load that cannot be true, judged by the same hours of the days and weeks around them."""

import numpy as np
import pandas as pd

from windsite.common.notes import note

# Factors by which an hour may leave its neighbourhood. docs/inputs.md has what real load does.
SPIKE, DOUBTFUL, UNUSUAL = 1.5, 1.25, 1.15
LASTING_HIGH, LASTING_LOW = 1.8, 0.4
NEIGHBOUR_HOURS = 25
MOST_OUTLIERS_SHARE, MOST_OUTLIERS_HOURS = 0.01, 48


def outliers(load: pd.Series, label: str) -> tuple[np.ndarray, np.ndarray]:
    """Which hours are spikes or drops, and which are high but possible. `load` is hourly.

    A sudden change must stand out both among the days around it and among like weekdays: the
    first know the weather and the holidays, the second the weekend.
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
