"""TurbOPark's wake of one turbine, summed over the turbines of two farms.

TurbOPark adds squared speed deficits. Their mean over wind directions depends only on the distance
between two turbines, so the sum over two farms is an integral over their areas.
"""

from functools import cache

import numpy as np

THRUST = 0.8  # coefficient below rated power, where wakes cost energy
TURBULENCE = 0.06
EXPANSION, AMBIENT_WEIGHT, WAKE_WEIGHT = 0.04, 1.5, 0.8  # TurbOPark's constants
HUB_HEIGHT_ROTORS = 0.65
NEAR_ROTORS = 8.0
"""A mean square overrates a near wake, which is strong but seldom hits. At this distance it counts
half. Fitted: see benchmarks/wakes.py."""
_NEAR_RADII, _NEAR_BEARINGS, _FAR_POINTS = 40, 48, 4
_PAIRS_PER_BLOCK = 200


def squared_deficit(distance_rotors: np.ndarray) -> np.ndarray:
    """What one turbine causes in another, as the mean over all wind directions."""
    log_distance, log_deficit = _table()
    return np.exp(np.interp(np.log(np.maximum(distance_rotors, 1)), log_distance, log_deficit))


def mean_squared_deficit(
    offset: np.ndarray, size: np.ndarray, other_size: np.ndarray, least: np.ndarray
) -> np.ndarray:
    """The mean of `squared_deficit` between the points of two rectangles, for many such pairs.

    Offsets and sizes are (pairs, 2), in rotor diameters. Points nearer than `least` do not count.
    """
    reach = np.linalg.norm(size + other_size, axis=1) / 2
    near = np.linalg.norm(offset, axis=1) < 1.5 * reach
    mean = np.empty(len(offset))
    for rule, pairs, block in ((_near, near, 1), (_far, ~near, 100)):
        found = np.flatnonzero(pairs)
        for start in range(0, found.size, block * _PAIRS_PER_BLOCK):
            rows = found[start : start + block * _PAIRS_PER_BLOCK]
            mean[rows] = rule(offset[rows], size[rows], other_size[rows], least[rows])
    return mean


@cache
def _table() -> tuple[np.ndarray, np.ndarray]:
    distance = np.geomspace(1, 20_000, 120)
    width = _wake_width(distance)[:, None, None]
    centre = 1 - np.sqrt(np.maximum(1 - THRUST / (8 * width**2), 0))
    # Points of equal weight on the rotor that is hit, along a sunflower spiral.
    count = np.arange(64)
    rotor = np.sqrt((count + 0.5) / 64) / 2 * np.exp(1j * np.pi * (3 - 5**0.5) * count)
    aside = np.linspace(-5, 5, 81)[:, None] * width
    squares = sum(
        (centre * np.exp(-(np.abs(rotor + aside + 1j * above) ** 2) / (2 * width**2))).mean(2) ** 2
        for above in (0, 2 * HUB_HEIGHT_ROTORS)  # the sea mirrors each turbine
    )
    across = np.trapezoid(squares, aside[..., 0], axis=1)
    weight = distance / (distance + NEAR_ROTORS)
    return np.log(distance), np.log(weight * across / (2 * np.pi * distance))


def _wake_width(distance: np.ndarray) -> np.ndarray:
    """The Gaussian's standard deviation, which grows with ambient and wake-made turbulence."""
    start, rate = AMBIENT_WEIGHT * TURBULENCE, WAKE_WEIGHT * TURBULENCE / THRUST**0.5

    def grown(z: np.ndarray | float) -> np.ndarray:
        return np.hypot(z, 1) - np.arcsinh(1 / z)

    slowed = (1 - THRUST) ** 0.5
    at_rotor = 0.25 * ((1 + slowed) / (2 * slowed)) ** 0.5
    return at_rotor + EXPANSION * TURBULENCE / rate * (
        grown(start + rate * distance) - grown(start)
    )


def _near(offset: np.ndarray, size: np.ndarray, other: np.ndarray, least: np.ndarray) -> np.ndarray:
    """In rings, since the deficit is steep near a turbine."""
    furthest = np.linalg.norm(np.abs(offset) + (size + other) / 2, axis=1)
    span = np.log(np.maximum(furthest / least, 1))[:, None]
    radius = least[:, None] * np.exp(span * _midpoints(_NEAR_RADII))
    bearing = 2 * np.pi * _midpoints(_NEAR_BEARINGS)
    density = 1.0
    for axis, direction in enumerate((np.cos(bearing), np.sin(bearing))):
        shift, one, two = (part[:, axis, None, None] for part in (offset, size, other))
        density = density * _gap_density(radius[..., None] * direction - shift, one, two)
    rings = 2 * np.pi * radius**2 * span / _NEAR_RADII
    return (squared_deficit(radius) * rings * np.mean(density, axis=2)).sum(axis=1)


def _far(offset: np.ndarray, size: np.ndarray, other: np.ndarray, least: np.ndarray) -> np.ndarray:
    gaps = (size + other)[..., None] * (_midpoints(_FAR_POINTS) - 0.5)
    weights = _gap_density(gaps, size[..., None], other[..., None])
    weights /= weights.sum(axis=2, keepdims=True)
    east, north = (offset[..., None] + gaps).transpose(1, 0, 2)
    distance = np.maximum(np.hypot(east[:, :, None], north[:, None]), least[:, None, None])
    return np.einsum("pe,pn,pen->p", weights[:, 0], weights[:, 1], squared_deficit(distance))


def _gap_density(gap: np.ndarray, one: np.ndarray, two: np.ndarray) -> np.ndarray:
    """How likely two random points on centred lines of these lengths are `gap` apart."""
    return np.clip((one + two) / 2 - np.abs(gap), 0, np.minimum(one, two)) / (one * two)


def _midpoints(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count
