"""Made-up wind, roughness and runoff with the broad statistics of Europe's."""

import numpy as np

from windsite.synthetic.fields import RandomField, Scales, bump, season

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
