"""Tiny power systems for hand-worked tests."""

import numpy as np
import pandas as pd
import xarray as xr

from windsite.config.sections import Model
from windsite.costs import Costs
from windsite.network.built_in import built_in_network
from windsite.network.inputs import LINK_COLUMNS, PLANT_COLUMNS, SystemInputs
from windsite.network.sites import site_generators, with_sites
from windsite.sites.costs import priced_options
from windsite.siting.cost.select import _first_difference
from windsite.sizing import solve


def make_inputs(load_mw, *, plant=None, links=(), step_hours=3, costs=None, **series):
    """`load_mw` and each series: {country: values}. `plant`: {country: {column: value}}."""
    load = pd.DataFrame(load_mw, dtype=float)
    load.index = pd.date_range("2017", periods=len(load), freq=f"{step_hours}h", name="time")
    countries = pd.DataFrame(0.0, load.columns, [*PLANT_COLUMNS, "lon", "lat"])
    for country, values in (plant or {}).items():
        for column, value in values.items():
            countries.loc[country, column] = value

    def frame(name):
        given = pd.DataFrame(series.get(name, {}), load.index, dtype=float)
        return given.reindex(columns=load.columns, fill_value=0.0)

    return SystemInputs(
        countries=countries,
        links=pd.DataFrame(list(links), columns=LINK_COLUMNS),
        load_mw=load,
        step_hours=step_hours,
        costs=Costs.build(overrides=costs),
        **{name: frame(name) for name in ("onshore", "pv", "ror", "inflow_mw")},
    )


def make_sites(inputs, rows=None):
    """`rows`: {site: (country, potential_mw, legacy_mw, capacity factors)}."""
    rows = rows or {}
    columns = ["country", "potential_mw", "legacy_mw"]
    sites = pd.DataFrame([row[:3] for row in rows.values()], pd.Index(rows, name="site"), columns)
    sites = sites.astype({"potential_mw": float, "legacy_mw": float})
    sites["legacy"] = sites["legacy_mw"] > 0
    values = np.array([row[3] for row in rows.values()], float)
    capacity_factor = xr.DataArray(
        values.reshape(len(rows), len(inputs.snapshots)),
        {"site": list(rows), "time": inputs.snapshots},
    )
    return sites, capacity_factor


def bare_model(**settings):
    """Nothing to build but offshore wind and no policy, unless asked for."""
    return Model(**{"build": [], "co2_reduction": None, "reserve_margin": None} | settings)


def generators_for(base, sites, capacity_factor, costs, settings, capex_factor=1.0):
    options = priced_options(sites, costs, settings.site_costs, settings.discount_rate)
    return site_generators(base, options, capacity_factor, capex_factor)


def build_network(inputs, sites, capacity_factor, settings, capex_factor=1.0):
    """The built-in system with these sites."""
    base = built_in_network(inputs, settings)
    return with_sites(
        base, generators_for(base, sites, capacity_factor, inputs.costs, settings, capex_factor)
    )


def solve_unless_among(solved_networks):
    """A `solve` for COST that takes the answer of an equal network, where one is solved already."""

    def look_up_or_solve(network):
        for solved in solved_networks:
            same_sites = solved.generators.index.equals(network.generators.index)
            if same_sites and _first_difference(solved, network) is None:
                return vars(network).update(vars(solved))
        return solve(network)

    return look_up_or_solve
