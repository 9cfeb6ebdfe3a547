"""The planning reserve margin and capacity credits."""

import math

import numpy as np
import pandas as pd
import pypsa

from windsite.config.sizing import Model
from windsite.solver.capacity_rows import CapacityRow

FIRM = ("OCGT", "CCGT", "nuclear", "reservoir")
FIXED_FLEET = ("onshore", "pv_utility", "pv_distributed")


def reserve_row_name(country: str) -> str:
    return f"{country} reserve margin"


def capacity_credits(
    availability: pd.DataFrame, country: pd.Series, load_mw: pd.DataFrame, peak_share: float
) -> pd.Series:
    """Mean of each column of `availability` over the highest-load steps of its country."""
    steps = max(1, math.ceil(round(peak_share * len(load_mw), 9)))
    credit = pd.Series(0.0, availability.columns)
    for name, members in country.groupby(country).groups.items():
        peaks = np.argsort(-load_mw[name].to_numpy(), kind="stable")[:steps]
        credit[members] = availability.iloc[peaks][members].astype(float).mean()
    return credit


def reserve_rows(
    network: pypsa.Network, load_mw: pd.DataFrame, settings: Model
) -> list[CapacityRow]:
    """Per country: firm capacity + credit x variable capacity >= (1 + margin) x peak load."""
    if settings.reserve_margin is None:
        return []
    generators, units = network.generators, network.storage_units
    credited = ("offshore", *(FIXED_FLEET if settings.credit_onshore_and_pv else ()))
    variable = generators.index[generators["carrier"].isin(credited)]
    credit = generators["carrier"].isin(FIRM).astype(float)
    credit[variable] = capacity_credits(
        network.generators_t.p_max_pu[variable],
        generators["bus"][variable],
        load_mw,
        settings.credit_peak_share,
    )
    return [
        CapacityRow(
            reserve_row_name(country),
            {
                "Generator": credit[(generators["bus"] == country) & (credit > 0)].to_dict(),
                "StorageUnit": dict.fromkeys(
                    units.index[(units["bus"] == country) & units["carrier"].isin(FIRM)], 1.0
                ),
            },
            ">=",
            float((1 + settings.reserve_margin) * load_mw[country].max()),
        )
        for country in load_mw
    ]
