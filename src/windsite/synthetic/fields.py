"""Made-up wind, roughness and runoff with the broad statistics of Europe's.

Each rests on random fields that are a function of place, time and seed alone. A field is a sum of
travelling waves, so any month of any area can be made by itself and still join its neighbours.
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
        return in_time.T @ self._in_space * self._norm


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


WEATHER_SYSTEMS = Scales(160, 2600, hours_per_km=0.06, drift_km_per_hour=18, waves=128)
WINDY_SPELLS = Scales(1200, 2500, hours_per_km=1.3, waves=24)
WET_SPELLS = Scales(250, 2500, hours_per_km=0.45, waves=32)
WESTERLY_SHARE = 0.55
"""Mean eastward wind over the spread of one component."""
MEAN_UNIT_SPEED = 1.347
"""Mean length of a vector with unit normal components and that mean (Rice distribution)."""
MID_JANUARY, EARLY_JUNE = 15, 155
MEAN_RUNOFF_M_PER_HOUR = 4.5e-5  # about 400 mm a year
RUNOFF_SPREAD = 0.5


class Wind:
    """Wind at 100 m. `land_share` is the share of land around each place."""

    def __init__(self, lon: np.ndarray, lat: np.ndarray, land_share: np.ndarray, seed: int) -> None:
        self._east = RandomField("eastward wind", WEATHER_SYSTEMS, lon, lat, seed)
        self._north = RandomField("northward wind", WEATHER_SYSTEMS, lon, lat, seed)
        self._spells = RandomField("windy spells", WINDY_SPELLS, lon, lat, seed)
        mean_ms = _open_sea_wind_ms(lon, lat) * (1 - 0.3 * land_share)
        self._spread_ms = (mean_ms / MEAN_UNIT_SPEED).astype(np.float32)
        self._winter_gain = (0.18 * np.clip(lat / 45, -1, 1)).astype(np.float32)

    def components_ms(self, hours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Eastward and northward wind by (time, place)."""
        spread = 1 + 0.045 * self._spells.at(hours)
        spread += season(hours, MID_JANUARY) * self._winter_gain
        spread *= self._spread_ms
        return (self._east.at(hours) + WESTERLY_SHARE) * spread, self._north.at(hours) * spread


class Runoff:
    """Runoff that peaks in winter, or with the snowmelt in the far north and the Alps."""

    def __init__(self, lon: np.ndarray, lat: np.ndarray, seed: int) -> None:
        self._spells = RandomField("wet spells", WET_SPELLS, lon, lat, seed)
        snowy = np.maximum(np.clip((np.abs(lat) - 56) / 6, 0, 1), bump(lon, lat, (10, 46.5), 350))
        self._melt = (0.8 * snowy * np.sign(lat)).astype(np.float32)
        self._rain = (0.6 * (1 - snowy) * np.sign(lat)).astype(np.float32)

    def depth_m(self, hours: np.ndarray) -> np.ndarray:
        """Each hour's runoff by (time, place)."""
        level = RUNOFF_SPREAD * self._spells.at(hours)
        level += season(hours, MID_JANUARY + 20) * self._rain
        level += season(hours, EARLY_JUNE) * self._melt
        return MEAN_RUNOFF_M_PER_HOUR * np.exp(level, out=level)


def sea_roughness_m(speed_squared: np.ndarray) -> np.ndarray:
    """Waves grow with the wind: 0.2 mm at 10 m/s."""
    return 3e-5 + 1.7e-6 * speed_squared


def _open_sea_wind_ms(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    westerlies = 1 / (1 + np.exp((46 - np.abs(lat)) / 3))
    north_west_atlantic = bump(lon, lat, (-12, 58), 1300)
    gulf_of_lion, aegean = bump(lon, lat, (4.5, 42), 200), bump(lon, lat, (25.5, 37.5), 250)
    return 7.1 + 2 * westerlies + 1.05 * north_west_atlantic + 1.5 * (gulf_of_lion + aegean)
