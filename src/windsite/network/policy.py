"""Load shedding, the CO2 cap and the reserve margin, where the config asks for them."""

import math

import numpy as np
import pandas as pd
import pypsa

from windsite.config.sections import RENEWABLES, Model
from windsite.network.components import add, add_carriers, named
from windsite.network.constraints import CapacityRow
from windsite.network.horizon import years_of
from windsite.network.topology import CONSUMING, load_by_bus, load_by_country

CO2_CAP = "co2_cap"
T_PER_MT = 1e6
SHEDDING = "shedding"
RESERVE_KEY = "windsite_reserve"
"""In `network.meta`. Its rows depend on the period and on the sites, so sizing writes them."""
FLEET = "onshore|onwind|pv_.*|solar.*"
NEVER_FIRM = f"ror|load|{SHEDDING}"
FIRM_STORAGE = ("reservoir", "hydro")
FUELS = ("gas", "coal", "lignite", "oil", "uranium", "solid biomass")


def add_policy(network: pypsa.Network, settings: Model, co2_1990_mt: pd.Series) -> None:
    if settings.shedding_eur_per_mwh is not None:
        _add_shedding(network, settings.shedding_eur_per_mwh)
    if settings.co2_reduction is not None:
        yearly_t = (1 - settings.co2_reduction) * co2_1990_mt.sum() * T_PER_MT
        network.add(
            "GlobalConstraint",
            CO2_CAP,
            type="primary_energy",
            carrier_attribute="co2_emissions",
            sense="<=",
            constant=float(yearly_t * years_of(network)),
            overwrite=True,  # a base network of ours that is given back has the cap already
        )
    if settings.reserve_margin is not None:
        network.meta[RESERVE_KEY] = {
            "margin": settings.reserve_margin,
            "peak_share": settings.credit_peak_share,
            "credit_onshore_and_pv": settings.credit_onshore_and_pv
            or any(map(settings.may_build, RENEWABLES)),
        }


def co2_cap_t(network: pypsa.Network) -> float | None:
    constants = network.global_constraints["constant"]
    return float(constants[CO2_CAP]) if CO2_CAP in constants else None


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


def reserve_row_name(country: str) -> str:
    return f"{country} reserve margin"


def capacity_credits(
    network: pypsa.Network, availability: np.ndarray, bus: pd.Series
) -> np.ndarray:
    """Mean of each row of `availability` over the highest-load hours of its bus's country."""
    load_mw, hours = load_by_country(network), network.snapshot_weightings["generators"].to_numpy()
    peak_share = network.meta[RESERVE_KEY]["peak_share"]
    country, credit = bus.map(network.buses["country"]).to_numpy(), np.zeros(len(bus))
    for name in load_mw.columns.intersection(list(country)):
        order = np.argsort(-load_mw[name].to_numpy(), kind="stable")
        share_above = np.round((hours[order].cumsum() - hours[order]) / math.fsum(hours), 12)
        peaks, members = order[share_above < peak_share], np.flatnonzero(country == name)
        at_peak = availability[np.ix_(members, peaks)].astype(float)
        credit[members] = np.average(at_peak, axis=1, weights=hours[peaks])
    return credit


def reserve_rows(network: pypsa.Network) -> list[CapacityRow]:
    """Per country: firm capacity + credit x variable capacity >= (1 + margin) x peak load."""
    if RESERVE_KEY not in network.meta:
        return []
    country, carrier = network.buses["country"], network.buses["carrier"]
    generators, units, links = network.generators, network.storage_units, network.links
    plant = links[links["bus0"].map(carrier).isin(FUELS)]
    credits = {
        "Generator": (_generator_credits(network), generators["bus"]),
        "StorageUnit": (1.0 * units["carrier"].isin(FIRM_STORAGE), units["bus"]),
        "Link": (plant["efficiency"], plant["bus1"]),
    }
    return [
        CapacityRow(
            reserve_row_name(str(name)),
            {
                kind: credit[
                    (bus.map(country) == name) & bus.map(carrier).isin(CONSUMING) & (credit > 0)
                ].to_dict()
                for kind, (credit, bus) in credits.items()
            },
            ">=",
            float((1 + network.meta[RESERVE_KEY]["margin"]) * peak_mw),
        )
        for name, peak_mw in load_by_country(network).max().items()
    ]


def _generator_credits(network: pypsa.Network) -> pd.Series:
    generators, with_fleet = network.generators, network.meta[RESERVE_KEY]["credit_onshore_and_pv"]
    uncredited = NEVER_FIRM if with_fleet else f"{NEVER_FIRM}|{FLEET}"
    names = generators.index[~generators["carrier"].str.fullmatch(uncredited)]
    availability = network.get_switchable_as_dense("Generator", "p_max_pu")[names].to_numpy().T
    credit = pd.Series(capacity_credits(network, availability, generators["bus"][names]), names)
    return credit.reindex(generators.index, fill_value=0.0) * generators["active"]
