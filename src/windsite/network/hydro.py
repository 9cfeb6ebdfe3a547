"""Run-of-river availability and reservoir inflow from country runoff (the paper's appendix)."""

import pandas as pd

from windsite.common.notes import note
from windsite.common.period import HOURS_PER_YEAR
from windsite.errors import raise_problems

MWH_PER_GWH = 1000


def run_of_river_availability(runoff: pd.DataFrame, flood_quantile: pd.Series) -> pd.DataFrame:
    """Plants are rated for the flood quantile of the flow, and pass on what exceeds it."""
    rated = pd.Series({c: runoff[c].quantile(flood_quantile[c]) for c in runoff}, dtype=float)
    raise_problems(
        f"The runoff of {country} is zero at its flood quantile, so its hydro plants have no "
        "water. Check inputs.runoff, or set it to none."
        for country in rated.index[rated <= 0]
    )
    return (runoff / rated).clip(upper=1)


def reservoir_inflow_mw(
    runoff: pd.DataFrame, availability: pd.DataFrame, plant: pd.DataFrame
) -> pd.DataFrame:
    """Runoff, scaled so that reservoirs make the hydro generation that run-of-river leaves."""
    plant = plant.loc[runoff.columns]
    statistics_mw = plant["hydro_generation_gwh_per_year"] * MWH_PER_GWH / HOURS_PER_YEAR
    mean_mw = statistics_mw - availability.mean() * plant["ror_mw"]
    mean_mw = mean_mw.where(plant["reservoir_mw"] > 0, 0.0)
    if dry := list(mean_mw.index[mean_mw < 0]):
        note(
            f"Run-of-river alone exceeds the hydro statistics of {', '.join(dry)}: "
            "reservoirs there get no inflow."
        )
    if spilling := list(mean_mw.index[mean_mw > plant["reservoir_mw"]]):
        note(
            f"The reservoirs of {', '.join(spilling)} have too little power to generate their "
            "share of the hydro statistics, and spill the rest."
        )
    return runoff / runoff.mean() * mean_mw.clip(lower=0)
