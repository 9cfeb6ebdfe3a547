"""The energy and money that each country's wind farms take from the others through their wakes.

Squared speed deficits add up. So each site's whole loss is shared among the farms that cause it in
proportion to their parts of its squared deficit, and the parts sum to the loss.
"""

import numpy as np
import pandas as pd

from windsite.sites.wakes import Wakes, at_squared, wake_from

UNKNOWN = "other"
"""Stands for the country of existing farms that cast wakes but are not part of the study."""


def deficit_by_country(wakes: Wakes, sites: pd.DataFrame, farms: pd.DataFrame) -> pd.DataFrame:
    """The squared deficit at each site (rows), by the country of the farms that cause it.

    `wakes` are those among `sites`. `farms` are the existing ones that stand on no site.
    """
    countries = pd.get_dummies(sites["country"], dtype=float)
    outside = sites.reindex(columns=["outside_wake"], fill_value=0.0)["outside_wake"]
    parts = countries.mul(wakes.alone - outside, axis=0) + wakes.between @ countries.to_numpy()
    known = pd.DataFrame(
        {country: wake_from(own, sites) for country, own in farms.groupby("country")}, sites.index
    )
    # The model's own total stands, also where the list holds more or fewer farms than it counted.
    total = known.sum(axis=1)
    known = known.mul((outside / total.where(total > 0)).clip(upper=1).fillna(0), axis=0)
    unknown = (outside - total).where(total < 0.99 * outside, 0.0)
    return parts.add(known, fill_value=0).assign(**{UNKNOWN: unknown})


def site_losses(wakes: Wakes, by_deficit: np.ndarray) -> np.ndarray:
    """How much of a quantity by (deficit, site) each site loses, with all the sites built."""
    return by_deficit[0] - at_squared(by_deficit, wakes.squared(np.ones(len(wakes.alone))))


def share_losses(deficits: pd.DataFrame, losses: pd.DataFrame, country: pd.Series) -> pd.DataFrame:
    """A row for each from_country and to_country, with its part of each column of `losses`."""
    total = deficits.sum(axis=1)
    shares = deficits.div(total.where(total > 0), axis=0).fillna(0.0)
    parts = {
        source: losses.mul(share, axis=0).groupby(country).sum() for source, share in shares.items()
    }
    table = pd.concat(parts, names=["from_country", "to_country"]).sort_index().reset_index()
    return table[(table[list(losses)] != 0).any(axis=1)].reset_index(drop=True)
