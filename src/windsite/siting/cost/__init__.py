"""COST: the sites that make the sized system cheapest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from windsite.config.sections import Model
from windsite.errors import InputError, raise_problems
from windsite.network.built_in import built_in_network
from windsite.network.inputs import SystemInputs
from windsite.network.sites import sites_for
from windsite.siting.cost.problem import make_task
from windsite.siting.cost.select import CostSiting, cheapest_siting

__all__ = ["CostSiting", "select_by_cost"]


def select_by_cost(
    inputs: SystemInputs,
    candidates: pd.DataFrame,
    capacity_factor: xr.DataArray,
    settings: Model,
    region: ArrayLike,
    counts: ArrayLike,
    starts: Mapping[str, ArrayLike],
    *,
    capex_factor: float = 1.0,
    **options: Any,
) -> CostSiting:
    """`cheapest_siting` on the built-in system, with its `solved`, `max_solves` and `solve`.

    `candidates` is indexed by site and has country, potential_mw, legacy_mw and legacy.
    """
    raise_problems(
        f"candidates has no column '{name}'. Add it."
        for name in ("country", "potential_mw", "legacy_mw", "legacy")
        if name not in candidates
    )
    if not 0 <= capex_factor < np.inf:
        raise InputError(f"capex_factor must be a number of at least 0, not {capex_factor}.")
    if len(absent := candidates.index.difference(capacity_factor.indexes["site"])):
        raise InputError(f"capacity_factor must have every candidate, and lacks '{absent[0]}'.")
    base = built_in_network(inputs, settings)
    sites = sites_for(base, candidates, capacity_factor, inputs.costs, settings, capex_factor)
    return cheapest_siting(make_task(base, sites, region, counts), starts, **options)
