"""The output of one siting's sites under their wakes, from capacity factors by deficit."""

import numpy as np
import pandas as pd
import xarray as xr

from windsite.errors import InputError
from windsite.sites.wakes import TYPICAL_TURBINE, Wakes, at_deficit

BY_DEFICIT = "capacity_factor_by_deficit"


def has_wakes(capacity_factor: xr.DataArray) -> bool:
    return "deficit" in capacity_factor.dims


def without_wakes(capacity_factor: xr.DataArray) -> xr.DataArray:
    return (
        capacity_factor.isel(deficit=0, drop=True)
        if has_wakes(capacity_factor)
        else capacity_factor
    )


def wakes_of(sites: pd.DataFrame, capacity_factor: xr.DataArray) -> Wakes:
    """Among `sites`, with the turbines that their capacity factors were made for."""
    if missing := [c for c in ("lon", "lat", "farm_width_km", "farm_height_km") if c not in sites]:
        raise InputError(f"Wakes need the sites' {', '.join(missing)}. See with_footprints.")
    turbines = {
        name: capacity_factor[name].to_series()[sites.index].to_numpy()
        for name in TYPICAL_TURBINE
        if name in capacity_factor.coords
    }
    return Wakes.of(sites.assign(**turbines))


def waked_output(sites: pd.DataFrame, capacity_factor: xr.DataArray) -> xr.DataArray:
    """Capacity factors (site, time) of `sites`, with all of them built in full and no others."""
    chosen = capacity_factor.sel(site=list(sites.index)).transpose(..., "site", "time")
    if not has_wakes(chosen) or sites.empty:
        return without_wakes(chosen)
    deficit = wakes_of(sites, chosen).deficit(np.ones(len(sites), bool))
    values = at_deficit(chosen.to_numpy(), deficit)
    return without_wakes(chosen).copy(data=values)


def wake_losses(sites: pd.DataFrame, capacity_factor: xr.DataArray) -> np.ndarray:
    """The share of each site's energy that is lost with all of `sites` built, and no others."""
    means = capacity_factor.sel(site=list(sites.index)).mean("time", keepdims=True)
    free, net = without_wakes(means).to_numpy()[:, 0], waked_output(sites, means).to_numpy()[:, 0]
    return 1 - np.divide(net, free, out=np.ones(len(sites)), where=free > 0, dtype=float)


def as_built(sites: pd.DataFrame, built_mw: np.ndarray) -> pd.DataFrame:
    """The sites with only this capacity, at the same density on a smaller area."""
    built_mw = np.maximum(built_mw, 1e-6)
    shrink = np.sqrt(built_mw / sites["potential_mw"])
    sides = {side: sites[side] * shrink for side in ("farm_width_km", "farm_height_km")}
    return sites.assign(potential_mw=built_mw, **sides)
