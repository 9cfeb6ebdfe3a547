"""Checks on the arguments that the siting schemes share."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from windsite.errors import InputError, raise_problems


def as_array(name: str, values: ArrayLike, axes: tuple[str, ...]) -> np.ndarray:
    """`values` as an array with one dimension per name in `axes`."""
    wanted = f"{name} must be an array of shape ({', '.join(axes)})"
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values. Fill them first.")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{wanted}, but its rows differ in length.") from error
    if array.ndim != len(axes):
        raise InputError(f"{wanted}, not {array.shape}.")
    return array


def as_flags(name: str, values: ArrayLike, axes: tuple[str, ...]) -> np.ndarray:
    """A boolean array. Integers pass if they are all 0 or 1."""
    array = as_array(name, values, axes)
    if array.dtype == bool or array.size == 0:
        return array.astype(bool, copy=False)
    if array.dtype.kind in "iu" and array.min() >= 0 and array.max() <= 1:
        return array.astype(bool)
    raise InputError(f"{name} must hold only True and False, not {array.dtype} values.")


def as_finite(name: str, values: ArrayLike, axes: tuple[str, ...]) -> np.ndarray:
    """An array of numbers with no gap, in its own precision."""
    array = as_array(name, values, axes)
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold numbers, not {array.dtype} values.")
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{place} is not a finite number. Fill the gap or leave it out.")
    return array


def check_whole(name: str, value: object, least: int) -> list[str]:
    """The problem with a setting that must be an integer of at least `least`, if any."""
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least:
        return []
    return [f"{name} must be an integer of at least {least}, not {value!r}."]


def as_partition(
    sites: int, region: ArrayLike, counts: ArrayLike, legacy: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Region, counts and legacy as arrays that at least one siting satisfies."""
    region = _as_integers("region", region, "sites")
    counts = _as_integers("counts", counts, "regions")
    legacy = as_flags("legacy", legacy, ("sites",))
    if sites == 0:
        raise InputError("There are no candidate sites. Give at least one.")
    raise_problems(
        f"{name} has {len(array)} entries for {sites} sites. Give one per site."
        for name, array in (("region", region), ("legacy", legacy))
        if len(array) != sites
    )
    stray = np.flatnonzero((region < 0) | (region >= len(counts)))
    if stray.size:
        raise InputError(
            f"region[{stray[0]}] is {region[stray[0]]}, but counts has {len(counts)} entries. "
            "Number the regions from 0 and give each a count."
        )
    raise_problems(_check_counts(region, counts, legacy))
    return region, counts, legacy


def _as_integers(name: str, values: ArrayLike, axis: str) -> np.ndarray:
    array = as_array(name, values, (axis,))
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold integers, not {array.dtype} values.")
    return array.astype(np.int64)


def _check_counts(region: np.ndarray, counts: np.ndarray, legacy: np.ndarray) -> list[str]:
    candidates = np.bincount(region, minlength=len(counts))
    built = np.bincount(region[legacy], minlength=len(counts))
    problems = []
    for index, count in enumerate(counts):
        start = f"counts[{index}] is {count}"
        if count < 0:
            problems.append(f"{start}. A count cannot be negative.")
        elif count > candidates[index]:
            problems.append(
                f"{start}, but region {index} has only {candidates[index]} candidate sites. "
                "Lower the count or add candidates."
            )
        elif count < built[index]:
            problems.append(
                f"{start}, but region {index} has {built[index]} legacy sites. "
                "Counts include legacy sites, so raise it."
            )
    return problems
