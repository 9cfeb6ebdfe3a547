"""PROD: the sites with the highest mean capacity factor."""

import numpy as np
from numpy.typing import ArrayLike

from windsite.siting.arguments import as_finite, as_partition


def select_productive(
    mean_capacity_factor: ArrayLike, region: ArrayLike, counts: ArrayLike, legacy: ArrayLike
) -> np.ndarray:
    """Flag the legacy sites and then the most productive ones, up to each region's count.

    `region` indexes `counts`, which include the legacy sites. A tie goes to the earlier site.
    """
    score = as_finite("mean_capacity_factor", mean_capacity_factor, ("sites",))
    region, counts, legacy = as_partition(len(score), region, counts, legacy)
    return top_by_region(np.where(legacy, np.inf, score), region, counts)


def top_by_region(score: np.ndarray, region: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Flag the `counts[r]` highest scores of each region r. A tie goes to the earlier site."""
    order = np.lexsort((-score, region))
    sorted_region = region[order]
    rank = np.arange(len(order)) - np.searchsorted(sorted_region, sorted_region)
    selected = np.zeros(len(order), dtype=bool)
    selected[order] = rank < counts[sorted_region]
    return selected
