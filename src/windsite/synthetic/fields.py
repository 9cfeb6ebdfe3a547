"""Smooth random fields that are a pure function of place, time and seed.

Each is a sum of travelling waves, so any month of any area can be made alone and still join
its neighbours.
"""

import zlib
from dataclasses import dataclass

import numpy as np

from windsite.sites.grid import points_km

EPOCH = np.datetime64("2000-01-01T00")
HOURS_PER_MEAN_YEAR = 8765.82
# Sums of products of multiples of 1/128 are exact in float32, so the order in which a matrix
# product adds them, which depends on its shape, cannot change a value.
LEVELS = 128


@dataclass(frozen=True)
class Scales:
    """The range of a field's features. Larger ones last longer."""

    smallest_km: float
    largest_km: float
    hours_per_km: float
    drift_km_per_hour: float = 0
    waves: int = 32


class RandomField:
    """Values of mean 0 and variance 1 at fixed places, for any hours."""

    def __init__(
        self, name: str, scales: Scales, lon: np.ndarray, lat: np.ndarray, seed: int
    ) -> None:
        rng = named_generator(name, seed)
        size_km = np.geomspace(scales.smallest_km, scales.largest_km, scales.waves)
        wavenumber = rng.normal(size=(3, scales.waves)) / size_km
        self._frequency = rng.normal(size=scales.waves) / (size_km * scales.hours_per_km)
        self._frequency += scales.drift_km_per_hour * wavenumber[1]  # eastward over Europe
        self._offset = rng.uniform(0, 2 * np.pi, scales.waves)
        points = points_km(lon, lat)
        phase = sum(np.outer(wavenumber[axis], points[:, axis]) for axis in range(3))
        self._in_space = _cosines_and_sines(np.asarray(phase, np.float32))
        self._norm = np.float32(np.sqrt(2 / scales.waves))

    def at(self, hours: np.ndarray) -> np.ndarray:
        """Values by (time, place). `hours` count from the epoch."""
        in_time = _cosines_and_sines(np.outer(self._frequency, hours) + self._offset[:, None])
        values = in_time.T @ self._in_space
        values *= self._norm
        return values


def named_generator(name: str, seed: int) -> np.random.Generator:
    """A stream of its own for each name, so that adding a country changes no other."""
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def hours_since_epoch(times: np.ndarray) -> np.ndarray:
    return (times - EPOCH) / np.timedelta64(1, "h")


def season(hours: np.ndarray, peak_day: float) -> np.ndarray:
    """A column that is 1 on that day of the year and -1 half a year later."""
    angle = 2 * np.pi * (hours - 24 * peak_day) / HOURS_PER_MEAN_YEAR
    return np.cos(angle).astype(np.float32)[:, None]


def bump(lon: np.ndarray, lat: np.ndarray, centre: tuple[float, float], km: float) -> np.ndarray:
    """1 at the centre (lon, lat), falling to 1/e at `km` from it."""
    return np.exp(-((points_km(lon, lat) - points_km(*centre)) ** 2).sum(axis=-1) / km**2)


def _cosines_and_sines(phase: np.ndarray) -> np.ndarray:
    both = np.concatenate([np.cos(phase), np.sin(phase)]).astype(np.float32, copy=False)
    both *= LEVELS
    return np.rint(both, out=both) / np.float32(LEVELS)
