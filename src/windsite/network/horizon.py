"""The time that a network stands for, and cutting it to a period."""

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from scipy import sparse

from windsite.common.period import HOURS_PER_YEAR, Period, snapshot_ends
from windsite.errors import InputError
from windsite.network.components import EXISTING_COST

PER_HORIZON = ("capital_cost", "fom_cost", EXISTING_COST, "e_sum_min", "e_sum_max")
CAPACITY_LIMITS = ("transmission_volume_expansion_limit", "tech_capacity_expansion_limit")


def years_of(network: pypsa.Network) -> float:
    """What yearly costs are multiplied by, to stand beside the network's own."""
    return float(network.snapshot_weightings["objective"].sum() / HOURS_PER_YEAR)


def during(network: pypsa.Network, period: Period) -> pypsa.Network:
    """Cut `network` to the period, with its capital costs and budgets cut in proportion."""
    inside = network.snapshots.normalize().isin(period.times(24))
    if not inside.any():
        raise InputError(f"The network has no snapshot in {period}.")
    if inside.all():
        return network
    whole_years = years_of(network)
    network.set_snapshots(network.snapshots[inside])
    share = years_of(network) / whole_years
    for component in network.components:
        for column in component.static.columns.intersection(PER_HORIZON):
            component.static[column] *= share
    budgets = ~network.global_constraints["type"].isin(CAPACITY_LIMITS)
    network.global_constraints.loc[budgets, "constant"] *= share
    return network


def at_snapshots(series: xr.DataArray, network: pypsa.Network) -> np.ndarray:
    """(site, snapshot): the mean of evenly stepped `series` over the time of each snapshot."""
    series = series.transpose("site", "time")
    times, starts = series.indexes["time"].as_unit("ns"), network.snapshots.as_unit("ns")
    ends = snapshot_ends(starts, network.snapshot_weightings["stores"].to_numpy())
    step = (times[1:] - times[:-1]).min() if len(times) > 1 else (ends - starts).max()
    first, stop = (times + step).searchsorted(starts, "right"), times.searchsorted(ends)
    if (stop <= first).any():
        raise InputError(f"The sites have no output for the snapshot {starts[stop <= first][0]}.")
    if (stop == first + 1).all():
        every = len(first) == len(times) and (np.diff(first) == 1).all()
        return series.to_numpy() if every else series.to_numpy()[:, first]
    snapshot = np.repeat(np.arange(len(starts)), stop - first)
    place = np.concatenate([np.arange(*span) for span in zip(first, stop, strict=True)])
    since = np.maximum(times.asi8[place], starts.asi8[snapshot])
    shared = np.minimum((times + step).asi8[place], ends.asi8[snapshot]) - since
    weight = (shared / np.bincount(snapshot, shared)[snapshot]).astype(series.dtype)
    means = sparse.csr_array((weight, (place, snapshot)), (len(times), len(starts)))
    return (series.to_numpy() @ means).clip(0, 1)


def at_steps(frame: pd.DataFrame, times: pd.DatetimeIndex) -> pd.DataFrame:
    """Each step takes the value of the snapshot that it falls in, or else the one before."""
    return frame.reindex(times, method="ffill").bfill()
