"""From hours to the model's steps."""

import numpy as np
import pandas as pd


def step_means(hourly: pd.DataFrame, step_hours: int) -> pd.DataFrame:
    """`hourly` holds whole days, so no step spans a jump in time."""
    steps = hourly.to_numpy(float).reshape(len(hourly) // step_hours, step_hours, hourly.shape[1])
    return pd.DataFrame(steps.mean(axis=1), hourly.index[::step_hours], hourly.columns)


def jumps(times: pd.DatetimeIndex, step_hours: int) -> list[int]:
    """Positions of the steps that do not follow on from the one before."""
    return (
        np.flatnonzero(np.diff(times.to_numpy()) != np.timedelta64(step_hours, "h")) + 1
    ).tolist()


def snapshot_ends(starts: pd.DatetimeIndex, weight_hours: np.ndarray) -> pd.DatetimeIndex:
    """When each snapshot of a PyPSA network ends: after its weight, or where the next begins.

    Where most weights exceed the time to the next snapshot, as in a week that stands for a year,
    they count repetitions. A snapshot then lasts the usual spacing.
    """
    gap_hours = np.diff(starts.to_numpy()) / np.timedelta64(1, "h")
    hours = np.minimum(weight_hours, np.append(gap_hours, np.inf))
    if len(gap_hours) and np.mean(weight_hours[:-1] > gap_hours * (1 + 1e-9)) > 0.5:
        hours = np.minimum(hours, np.median(gap_hours))
    return starts + pd.to_timedelta(np.round(hours * 60).clip(min=1), unit="min")
