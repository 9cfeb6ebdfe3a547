"""COST: the sites that make the sized system cheapest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from numpy.typing import ArrayLike
from pydantic import ValidationError

from windsite.config.sections import Model
from windsite.costs import Costs
from windsite.errors import InputError, raise_problems
from windsite.network.built_in import built_in_network
from windsite.network.inputs import SystemInputs
from windsite.network.sites import site_generators
from windsite.sites.costs import priced_options
from windsite.sites.options import Options
from windsite.siting.cost.problem import CostProblem
from windsite.siting.cost.select import CostSiting, cheapest_siting
from windsite.siting.targets import Targets

__all__ = ["CostSiting", "select_by_cost"]

_PRICING_KEYS = ("costs", "site_costs", "discount_rate")
_STATED_COSTS = ("connection_eur_per_mw_year", "marginal_eur_per_mwh", "cable_efficiency")


def select_by_cost(
    inputs: pypsa.Network | SystemInputs,
    candidates: pd.DataFrame,
    capacity_factor: pd.DataFrame | xr.DataArray,
    settings: Mapping[str, Any] | Model | None,
    region: ArrayLike,
    counts: ArrayLike,
    starts: Mapping[str, ArrayLike],
    *,
    capex_factor: float = 1.0,
    **options: Any,
) -> CostSiting:
    """Choose the sites with which a network's optimal cost is least.

    Args:
        inputs: The base network, with times as its snapshots. It is not changed.
        candidates: A row for each site, by name, with `bus` and `potential_mw`. It may have
            `legacy_mw`, `legacy` and `carrier`. With `plant_eur_per_mw_year` it states its own
            costs, and may add `connection_eur_per_mw_year`, `marginal_eur_per_mwh` and
            `cable_efficiency`. Without it, the sites are priced by `settings`.
        capacity_factor: A frame with a row for each time and a column for each site, or an array
            with the dimensions `site` and `time`. It is averaged over each snapshot.
        settings: The keys `costs`, `site_costs` and `discount_rate` of a config's `model`, or None.
        region: Each site's index into `counts`.
        counts: The number of sites to choose in each region, legacy sites included.
        starts: At least one siting by name, as a flag for each site. The result costs no more
            than any of them.
        capex_factor: Scales the cost of new capacity at every site.
        **options: `solved` holds the starts' solved networks, where they are at hand.
            `max_solves` (8) is the effort after the starts. `solve` replaces
            `windsite.sizing.solve`, for example to choose another solver.

    Raises:
        InputError: If an argument is malformed, or no siting meets the counts.
    """
    if not 0 <= capex_factor < np.inf:
        raise InputError(f"capex_factor must be a number of at least 0, not {capex_factor}.")
    if "bus" not in candidates and "country" not in candidates:
        raise InputError("candidates has no column 'bus'. Add it.")
    model = _as_model(settings)
    if isinstance(inputs, pypsa.Network):
        base, priced = inputs, _options_for_network(candidates, model)
    else:
        base = built_in_network(inputs, model)
        priced = priced_options(candidates, inputs.costs, model.site_costs, model.discount_rate)
    _check_base(base, set(priced.sites.table["carrier"]))
    sites = site_generators(base, priced, _as_array(capacity_factor, candidates), capex_factor)
    problem = CostProblem(base, sites, Targets.of(priced.sites, region, counts))
    return cheapest_siting(problem, starts, **options)


def _as_model(settings: Mapping[str, Any] | Model | None) -> Model:
    try:
        return Model.model_validate(settings or {})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"settings: {'.'.join(map(str, first['loc']))}: {first['msg']}.") from None


def _options_for_network(candidates: pd.DataFrame, model: Model) -> Options:
    is_priced = "plant_eur_per_mw_year" in candidates
    reason = "candidates states its own costs" if is_priced else "the network is taken as it is"
    raise_problems(
        f"settings: {key} would have no effect, since {reason}. Leave it out."
        for key in sorted(model.model_fields_set)
        if is_priced or key not in _PRICING_KEYS
    )
    raise_problems(
        f"candidates: the column '{name}' would have no effect. State the costs in "
        "plant_eur_per_mw_year and marginal_eur_per_mwh."
        for name in ("capital_cost", "marginal_cost", *(() if is_priced else _STATED_COSTS))
        if name in candidates
    )
    if is_priced:
        return Options.from_table(candidates)
    costs = Costs.build(overrides=model.costs)
    return priced_options(candidates, costs, model.site_costs, model.discount_rate)


def _check_base(base: pypsa.Network, carriers: set[str]) -> None:
    """COST values a site at nodal prices, so nothing else in the network may reward or limit it."""
    if not isinstance(base.snapshots, pd.DatetimeIndex):
        raise InputError("The network needs times as its snapshots, and no investment periods.")
    if any(assets["committable"].any() for assets in (base.generators, base.links)):
        raise InputError("The network has committable components, so a solve gives no prices.")
    factors = base.carriers.reindex(sorted(carriers)).select_dtypes("number").fillna(0)
    raise_problems(
        f"The global constraint '{name}' applies to the sites' carrier, which COST cannot price. "
        "Remove it, or give the sites another carrier."
        for name, attribute in base.global_constraints["carrier_attribute"].items()
        if attribute in carriers or (attribute in factors and factors[attribute].any())
    )


def _as_array(output: pd.DataFrame | xr.DataArray, candidates: pd.DataFrame) -> xr.DataArray:
    if isinstance(output, pd.DataFrame):
        output = xr.DataArray(output.rename_axis(index="time", columns="site"))
    times = output.indexes.get("time")
    if "site" not in output.indexes or not isinstance(times, pd.DatetimeIndex):
        raise InputError("capacity_factor must be labelled by time and by site.")
    if not (times.is_monotonic_increasing and times.is_unique):
        raise InputError("capacity_factor must have each time once, and in order.")
    if len(absent := candidates.index.difference(output.indexes["site"])):
        raise InputError(f"capacity_factor must have every candidate, and lacks '{absent[0]}'.")
    return output.astype(float) if output.dtype.kind != "f" else output
