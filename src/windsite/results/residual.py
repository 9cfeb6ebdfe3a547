"""Residual demand: load less the output of the chosen sites, each built to its potential."""

import pandas as pd
import xarray as xr

SPREAD_HOURS = {"12-hour spread": 12, "daily spread": 24}
LEVEL = "residual demand"
HOUR = pd.Timedelta(hours=1)
QUANTILES = {"min_gw": 0, "q1_gw": 0.25, "median_gw": 0.5, "q3_gw": 0.75, "max_gw": 1}


def residual_gw(series: xr.Dataset, scheme: str, partition: str) -> pd.DataFrame:
    """A row for each step and a column for each country."""
    residual_mw = series["load_mw"] - series["offshore_mw"].sel(scheme=scheme, partition=partition)
    return residual_mw.transpose("time", "country").to_pandas().astype(float) / 1e3


def distributions(residual: pd.DataFrame) -> pd.DataFrame:
    """Quantiles of each column, and of its range within disjoint blocks that start at midnight.

    Blocks that hold a single step, or no whole number of steps, have no spread. Each step counts
    once, whatever its length.
    """
    samples = {LEVEL: residual}
    step_hours = _step(pd.DatetimeIndex(residual.index)) / HOUR
    for quantity, hours in SPREAD_HOURS.items():
        if hours > step_hours and hours % step_hours == 0:
            blocks = residual.groupby(pd.DatetimeIndex(residual.index).floor(f"{hours}h"))
            samples[quantity] = blocks.max() - blocks.min()
    quantiles = {
        quantity: values.quantile(list(QUANTILES.values())).set_axis(list(QUANTILES)).T
        for quantity, values in samples.items()
    }
    return pd.concat(quantiles, names=["quantity", "country"]).reset_index()


def steps_around(times: pd.DatetimeIndex, centre: int, days: int) -> slice:
    """Up to `days` of steps around the position `centre`, never across a gap in the period."""
    stretch = (times.to_series().diff() > _step(times)).cumsum().to_numpy()
    first, end = (int(stretch.searchsorted(stretch[centre], side)) for side in ("left", "right"))
    length = pd.Timedelta(days=days)
    start = max(
        times[first], min(times[centre] - length / 2, times[end - 1] + _step(times) - length)
    )
    return slice(int(times.searchsorted(start)), min(int(times.searchsorted(start + length)), end))


def _step(times: pd.DatetimeIndex) -> pd.Timedelta:
    """The longest one, where they are uneven. What skips over whole days is a gap instead."""
    steps = times[1:] - times[:-1]
    if steps.empty:
        return 24 * HOUR
    return steps[steps < steps.min() + 24 * HOUR].max()
