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
