"""Which site covers which time window (the matrix D of the paper)."""

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from windsite.errors import InputError, raise_problems
from windsite.siting.arguments import as_finite, as_flags, check_whole

_BLOCK_VALUES = 1 << 21


def build_cover(
    capacity_factor: ArrayLike,
    load_mw: ArrayLike,
    *,
    potential_mw: ArrayLike,
    total_sites: int,
    share: float,
    window_steps: int = 1,
    total_target_mw: float | None = None,
    breaks: Iterable[int] = (),
) -> np.ndarray:
    """Flag, per site and window, whether the mean capacity factor reaches the reference level.

    The level is share x load / (total_sites x potential), or share x load / total_target_mw
    for every site where that is given. Windows overlap. A break b says that time jumps between
    steps b - 1 and b, and the windows that would span it are left out.
    """
    output = as_finite("capacity_factor", capacity_factor, ("sites", "steps"))
    load = as_finite("load_mw", load_mw, ("steps",)).astype(float)
    potential = as_finite("potential_mw", potential_mw, ("sites",)).astype(float)
    raise_problems(
        _check_series(output, load, potential)
        + check_whole("total_sites", total_sites, 1)
        + check_whole("window_steps", window_steps, 1)
        + _check_level(share, total_target_mw)
    )
    starts = _window_starts(len(load), window_steps, list(breaks))
    demand_mw = share * _window_means(load, starts, window_steps)
    fleet_mw = potential * total_sites
    if total_target_mw is not None:
        fleet_mw = np.full(len(potential), float(total_target_mw))
    # Compare in the precision of the data, or a float32 0.7 would miss a level of 0.7.
    precision = output.dtype if output.dtype.kind == "f" else float
    cover = np.empty((len(output), len(starts)), dtype=bool)
    block = max(1, _BLOCK_VALUES // len(load))
    for first in range(0, len(output), block):
        rows = slice(first, first + block)
        level = (demand_mw / fleet_mw[rows, None]).astype(precision)
        cover[rows] = _window_means(output[rows], starts, window_steps).astype(precision) >= level
    return cover


def count_covered(cover: ArrayLike, selected: ArrayLike, threshold: int) -> int:
    """The number of windows that at least `threshold` of the selected sites cover."""
    cover = as_flags("cover", cover, ("sites", "windows"))
    selected = as_flags("selected", selected, ("sites",))
    raise_problems(check_whole("threshold", threshold, 1))
    if len(selected) != len(cover):
        raise InputError(
            f"selected has {len(selected)} entries for {len(cover)} sites. Give one per site."
        )
    covering = cover.sum(axis=0, dtype=np.int32, where=selected[:, None])
    return int(np.count_nonzero(covering >= threshold))


def threshold_count(share_of_sites: float, total_sites: int) -> int:
    """c = ceil(share x k), with the share read as written: 0.07 of 100 sites is 7, not 8."""
    raise_problems(check_whole("total_sites", total_sites, 1))
    if not 0 < share_of_sites <= 1:
        raise InputError(f"The share of sites must be above 0 and at most 1, not {share_of_sites}.")
    share = Fraction(float(share_of_sites)).limit_denominator(10**6)
    return max(1, math.ceil(share * int(total_sites)))


def _check_series(output: np.ndarray, load: np.ndarray, potential: np.ndarray) -> list[str]:
    problems = []
    if output.shape != (len(potential), len(load)):
        problems.append(
            f"capacity_factor has shape {output.shape}, but there are {len(potential)} potentials "
            f"and {len(load)} load steps. Give it as (sites, steps)."
        )
    if output.size and (output.min() < 0 or output.max() > 1 + 1e-6):
        problems.append(
            f"capacity_factor runs from {output.min():g} to {output.max():g}. "
            "Give it as a fraction between 0 and 1."
        )
    if (load < 0).any():
        problems.append(f"load_mw[{load.argmin()}] is negative. Give the load as positive MW.")
    if (potential <= 0).any():
        problems.append(f"potential_mw[{potential.argmin()}] is not positive. Drop that site.")
    return problems


def _check_level(share: float, total_target_mw: float | None) -> list[str]:
    return [
        f"{name} must be a positive number, not {value}."
        for name, value in (("share", share), ("total_target_mw", total_target_mw))
        if value is not None and not 0 < value < math.inf
    ]


def _window_starts(steps: int, window_steps: int, breaks: list[int]) -> np.ndarray:
    allowed = np.ones(max(0, steps - window_steps + 1), dtype=bool)
    for step in breaks:
        if check_whole("break", step, 0) or step > steps:
            raise InputError(f"breaks must be step indices from 0 to {steps}, not {step!r}.")
        allowed[max(0, step - window_steps + 1) : step] = False
    if not allowed.any():
        raise InputError(
            f"No window of {window_steps} steps fits into an unbroken stretch of the {steps} "
            "steps. Shorten the window or lengthen the period."
        )
    return np.flatnonzero(allowed)


def _window_means(series: np.ndarray, starts: np.ndarray, window_steps: int) -> np.ndarray:
    windows = series.shape[-1] - window_steps + 1
    total = series[..., :windows].astype(float)
    for lag in range(1, window_steps):
        total += series[..., lag : lag + windows]
    return total.take(starts, axis=-1) / window_steps
