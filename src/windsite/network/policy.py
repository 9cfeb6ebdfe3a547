"""Load shedding, the CO2 cap and the reserve margin, where the config asks for them."""

import pandas as pd
import pypsa

from windsite.config.sizing import Model
from windsite.network.buses import load_by_bus
from windsite.network.components import add, add_carriers, named
from windsite.network.horizon import years_of

CO2_CAP = "co2_cap"
T_PER_MT = 1e6
SHEDDING = "shedding"
RESERVE_KEY = "windsite_reserve"
"""In `network.meta`. Its rows depend on the period and on the sites, so sizing writes them."""


def add_policy(network: pypsa.Network, settings: Model, co2_1990_mt: pd.Series) -> None:
    if settings.shedding_eur_per_mwh is not None:
        _add_shedding(network, settings.shedding_eur_per_mwh)
    if settings.co2_reduction is not None:
        yearly_t = (1 - settings.co2_reduction) * co2_1990_mt.sum() * T_PER_MT
        _add_co2_cap(network, float(yearly_t * years_of(network)))
    if settings.reserve_margin is not None:
        network.meta[RESERVE_KEY] = {
            "margin": settings.reserve_margin,
            "peak_share": settings.credit_peak_share,
            "credit_onshore_and_pv": settings.credit_onshore_and_pv,
        }


def co2_cap_t(network: pypsa.Network) -> float | None:
    constants = network.global_constraints["constant"]
    return float(constants[CO2_CAP]) if CO2_CAP in constants else None


def _add_co2_cap(network: pypsa.Network, cap_t: float) -> None:
    if CO2_CAP in network.global_constraints.index:  # in a base network of ours, given back
        network.remove("GlobalConstraint", CO2_CAP)
    add(
        network,
        "GlobalConstraint",
        pd.Index([CO2_CAP]),
        type="primary_energy",
        carrier_attribute="co2_emissions",
        sense="<=",
        constant=cap_t,
    )


def _add_shedding(network: pypsa.Network, eur_per_mwh: float) -> None:
    if len(earlier := network.generators.index[network.generators["carrier"] == SHEDDING]):
        network.remove("Generator", earlier)
    load_mw = load_by_bus(network).clip(lower=0)
    peak_mw = load_mw.max()[lambda peak: peak > 0]
    add_carriers(network, SHEDDING)
    add(
        network,
        "Generator",
        named(peak_mw.index, SHEDDING),
        bus=peak_mw.index,
        carrier=SHEDDING,
        p_nom=peak_mw,
        p_max_pu=load_mw[peak_mw.index] / peak_mw,
        marginal_cost=eur_per_mwh,
        existing=peak_mw,
        existing_cost=0.0,
    )
