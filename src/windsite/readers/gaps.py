"""Finding and filling runs of missing hours."""

import numpy as np
import pandas as pd

from windsite.common.notes import note
from windsite.io.tables.clock import HOUR
from windsite.io.tables.messages import listed, period

DEFAULT_MAX_GAP_HOURS = 6


def runs(hours: pd.DatetimeIndex) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and last hour of each unbroken run."""
    if hours.empty:
        return []
    hours = hours.unique().sort_values()
    breaks = np.flatnonzero(np.diff(hours) != HOUR)
    return list(zip(hours[np.r_[0, breaks + 1]], hours[np.r_[breaks, -1]], strict=True))


def periods(hours: pd.DatetimeIndex, most: int) -> str:
    return listed((period(*run) for run in runs(hours)), most) + " UTC"


def fill_short_gaps(series: pd.Series, longest: int, used: np.ndarray, label: str) -> pd.Series:
    """Draw a straight line across each gap of at most `longest` hours; at an end, hold the value.

    `series` has a row for every hour. A longer gap is left whole.
    """
    missing = series.isna().to_numpy()
    if missing.all() or not (missing & used).any():
        return series
    known, position = np.flatnonzero(~missing), np.arange(len(series))
    # A gap at an end counts only as far as it is needed.
    first, last = np.flatnonzero(used)[[0, -1]]
    edges = np.r_[min(first, known[0]) - 1, known, max(last, known[-1]) + 1]
    length = np.diff(edges)[np.searchsorted(known, position)] - 1
    short = missing & used & (length <= longest)
    if short.any():
        note(
            f"{label}: filled {short.sum()} h in gaps of at most {longest} h by linear "
            f"interpolation: {periods(series.index[short], 5)}."
        )
    return series.mask(short, np.interp(position, known, series.to_numpy()[known]))
