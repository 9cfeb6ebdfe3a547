"""The built-in system with sites, in one call."""

import pandas as pd
import pypsa
import xarray as xr

from windsite.config.sizing import Model
from windsite.network.built_in import built_in_network
from windsite.network.inputs import SystemInputs
from windsite.network.sites import sites_for, with_sites


def build_network(
    inputs: SystemInputs,
    sites: pd.DataFrame,
    capacity_factor: xr.DataArray,
    settings: Model,
    capex_factor: float = 1.0,
) -> pypsa.Network:
    """`sites` is indexed by site and has country, potential_mw and legacy_mw."""
    base = built_in_network(inputs, settings)
    return with_sites(
        base, sites_for(base, sites, capacity_factor, inputs.costs, settings, capex_factor)
    )
