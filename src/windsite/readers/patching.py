"""Values for a gap that a straight line cannot bridge: from a lower source, or from a like week."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

WEEK_HOURS = 168
LIKE_WEEKS = [*range(1, 11), 52]
MARGIN_HOURS = 48
FEWEST_COMMON_HOURS = 6
PARTIAL_SHARE = 1 / 3


class Patch(NamedTuple):
    positions: np.ndarray
    values: np.ndarray
    factor: float | None  # None if the values were taken as they are
    weeks: int = 0


def gaps_in(values: np.ndarray, used: np.ndarray) -> Iterator[np.ndarray]:
    """The positions of each whole gap of which some hour is used."""
    missing = np.flatnonzero(np.isnan(values))
    for gap in np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1):
        if used[gap].any():
            yield gap


def from_lower_source(
    higher: np.ndarray, lower: np.ndarray, used: np.ndarray, rescale: bool
) -> Iterator[Patch]:
    """Collections of load differ in level, so each patch is scaled on the hours nearest to it."""
    common = np.flatnonzero((higher > 0) & (lower > 0))
    for gap in gaps_in(higher, used):
        filled = gap[~np.isnan(lower[gap])]
        if not used[filled].any():
            continue
        if not (rescale and common.size):
            yield Patch(filled, lower[filled], None)
            continue
        count, at = max(2 * gap.size, FEWEST_COMMON_HOURS), np.searchsorted(common, gap[0])
        around = common[max(at - count, 0) : at + count]
        near = around[np.argsort(np.abs(around - gap.mean()), kind="stable")[:count]]
        factor = higher[near].sum() / lower[near].sum()
        yield Patch(filled, factor * lower[filled], factor)


def from_like_week(values: np.ndarray, gap: np.ndarray, rescale: bool) -> Patch | None:
    """The same weekdays of the week that best matches the two days on either side of the gap.

    Without `rescale`, which is for weather, the nearest week: all countries then take the same one,
    and keep their correlation and their season.
    """
    margin = np.r_[gap[0] - MARGIN_HOURS : gap[0], gap[-1] + 1 : gap[-1] + 1 + MARGIN_HOURS]
    here, candidates = _at(values, margin), []
    for weeks in (sign * count for count in LIKE_WEEKS for sign in (-1, 1)):
        copied, there = (_at(values, hours + weeks * WEEK_HOURS) for hours in (gap, margin))
        known = ~np.isnan(here + there)
        if np.isnan(copied).any() or known.sum() < MARGIN_HOURS / 2:
            continue
        if not rescale:
            return Patch(gap, copied, None, weeks)
        factor = here[known].sum() / there[known].sum()
        misfit = np.abs(here - factor * there)[known].mean()
        # A made-up hour must not become the peak that sets the reserve margin.
        patched = np.minimum(factor * copied, np.nanmax(values))
        candidates.append((misfit, Patch(gap, patched, factor, weeks)))
    return min(candidates, key=lambda pair: pair[0])[1] if candidates else None


def _at(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    inside = (positions >= 0) & (positions < values.size)
    return np.where(inside, values.take(positions, mode="clip"), np.nan)
