"""The planning reserve margin and capacity credits."""

import math

import numpy as np
import pandas as pd
import pypsa

from windsite.network.buses import CONSUMING, load_by_country
from windsite.network.capacity_rows import CapacityRow
from windsite.network.components import OFFSHORE
from windsite.network.policy import RESERVE_KEY, SHEDDING

FLEET = "onshore|onwind|pv_.*|solar.*"
NEVER_FIRM = f"{FLEET}|{OFFSHORE}|offwind.*|ror|load|{SHEDDING}"
FIRM_STORAGE = ("reservoir", "hydro")
FUELS = ("gas", "coal", "lignite", "oil", "uranium", "solid biomass")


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
    carriers = generators["carrier"].str
    credited = carriers.fullmatch(f"{OFFSHORE}|offwind.*") | (
        carriers.fullmatch(FLEET) & with_fleet
    )
    names = generators.index[credited | ~carriers.fullmatch(NEVER_FIRM)]
    availability = network.get_switchable_as_dense("Generator", "p_max_pu")[names].to_numpy().T
    credit = pd.Series(capacity_credits(network, availability, generators["bus"][names]), names)
    return credit.reindex(generators.index, fill_value=0.0) * generators["active"]
