"""What reaches the grid from the sites of one siting, after wakes and the cable."""

import numpy as np
import pandas as pd
import xarray as xr

from windsite.errors import InputError
from windsite.offshore.wakes import TYPICAL_TURBINE, Wakes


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


def at_deficit(levels: np.ndarray, deficits: np.ndarray, deficit: np.ndarray) -> np.ndarray:
    """Interpolate `levels` (deficit, site, ...) at each site's own deficit."""
    lower = np.searchsorted(deficits[1:-1], deficit, side="right")
    step = np.minimum((deficit - deficits[lower]) / np.diff(deficits)[lower], 1)
    step = step.astype(levels.dtype).reshape(-1, *[1] * (levels.ndim - 2))
    site = np.arange(len(deficit))
    below = levels[lower, site]
    return below + step * (levels[lower + 1, site] - below)


def waked_output(sites: pd.DataFrame, capacity_factor: xr.DataArray) -> xr.DataArray:
    """Capacity factors (site, time) of `sites`, with all of them built in full and no others."""
    chosen = capacity_factor.sel(site=list(sites.index)).transpose(..., "site", "time")
    if not has_wakes(chosen) or sites.empty:
        return without_wakes(chosen)
    deficit = wakes_of(sites, chosen).deficit(np.ones(len(sites), bool))
    values = at_deficit(chosen.to_numpy(), chosen["deficit"].to_numpy(), deficit)
    return without_wakes(chosen).copy(data=values)
