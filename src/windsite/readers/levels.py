"""Capacity factors that have the right shape but not a real fleet's level."""

from dataclasses import replace

import numpy as np

from windsite.common.names import name_key
from windsite.common.notes import note
from windsite.errors import InputError
from windsite.io.tables.messages import listed
from windsite.readers.series import SeriesFile


def at_given_means(source: SeriesFile) -> SeriesFile:
    """Scale each series that `means` names, so that it has that mean once it is capped at 1."""
    from scipy.optimize import brentq

    file, values, factors = source.file, source.values.copy(), []
    columns = {name_key(name): name for name in values}
    for name, mean in (file.means or {}).items():
        if name_key(name) not in columns:
            raise InputError(f"{file.name} has no series {name}. Remove it from `means`.")
        series = values[columns[name_key(name)]]
        known = series.dropna().to_numpy()

        def excess(factor: float, known: np.ndarray = known, mean: float = mean) -> float:
            return np.minimum(factor * known, 1).mean() - mean

        if not known.size or excess(100) < 0:
            raise InputError(f"{file.name}: no factor gives {name} a mean of {mean:g}. Lower it.")
        factor = brentq(excess, 0, 100)
        # Values far out of range stay so, for the check that follows.
        values[series.name] = series.where(series > 1.5, (factor * series).clip(upper=1))
        factors.append(f"{name} by {factor:.2f}")
    note(f"{file.name} was scaled to the given means, and capped at 1: {listed(factors, 60)}.")
    return replace(source, values=values)
