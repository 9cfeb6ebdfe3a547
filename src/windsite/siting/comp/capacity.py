"""COMP under targets in MW: a search at the counts whose sites hold the targets."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from windsite.siting.comp.complementary import ComplementarySiting, select_complementary
from windsite.siting.comp.cover import count_covered
from windsite.siting.targets import CapacityTargets

_PILOTS = 3
_PILOT = {"method": "paper", "runs": 1, "iterations": 0, "radius": 1}


def complementary_plan(
    cover_for: Callable[[int], tuple[np.ndarray, int]], targets: CapacityTargets, **search: Any
) -> tuple[np.ndarray, ComplementarySiting]:
    """The MW that each site adds, and the coverage of those sites.

    `cover_for` gives the cover and the threshold for a number of sites. COMP counts every legacy
    site at its potential, so it fills those first. Quick searches then find how many further sites
    hold each target, and the full search takes that many. The sites that matter least to it are
    dropped, or the next best are added, until the MW are exact.
    """

    def searched(selected: np.ndarray, **changes: Any) -> tuple[np.ndarray, ComplementarySiting]:
        cover, threshold = cover_for(int(selected.sum()))
        counts = targets.by_target(selected).astype(int)
        found = select_complementary(
            cover, targets.region, counts, targets.legacy, threshold, **search | changes
        )
        score = (
            4.0 * targets.legacy + 2.0 * found.selected + _merit(cover, found.selected, threshold)
        )
        return targets.top(score), found

    siting = targets.top(1.0 * targets.legacy)
    for _ in range(_PILOTS):
        before, siting = siting, searched(targets.selected(siting), **_PILOT)[0]
        if (targets.by_target(before > 0) == targets.by_target(siting > 0)).all():
            break
    siting, found = searched(targets.selected(siting))
    selected = targets.selected(siting)
    if (selected != found.selected).any():  # the search's figures are for other counts
        cover, threshold = cover_for(int(selected.sum()))
        covered = count_covered(cover, selected, threshold)
        found = replace(searched(selected, **_PILOT)[1], selected=selected, covered=covered)
        found = replace(found, run_covered=np.array([covered]))
    return siting, found


def _merit(cover: np.ndarray, selected: np.ndarray, threshold: int) -> np.ndarray:
    """From 0 to 1: how often each site covers the windows that are near the threshold."""
    margin = cover.sum(axis=0, where=selected[:, None]) - threshold + 0.5
    weight = 1 / (1 + (margin / math.sqrt(threshold)) ** 2)
    return np.array([weight[own].sum() for own in cover]) / weight.sum()
