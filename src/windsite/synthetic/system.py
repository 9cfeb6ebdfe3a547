"""Made-up hourly load, onshore wind and PV for each country."""

from typing import Literal

import numpy as np
import pandas as pd

from windsite.synthetic.fields import (
    MID_JANUARY,
    RandomField,
    Scales,
    Wind,
    hours_since_epoch,
    season,
)

# Means of ENTSO-E's hourly load values for 2017, rounded.
MEAN_LOAD_GW = {
    "AT": 8.1, "BE": 9.7, "BG": 4.4, "CH": 6.9, "CZ": 7.5, "DE": 59, "DK": 3.9, "EE": 0.9,
    "ES": 29, "FI": 9.8, "FR": 55, "GB": 39, "GR": 5.9, "HR": 2.1, "HU": 4.9, "IE": 3.2,
    "IT": 37, "LT": 1.3, "LU": 0.7, "LV": 0.8, "NL": 13, "NO": 15, "PL": 18, "PT": 5.7,
    "RO": 6.3, "SE": 16, "SI": 1.6, "SK": 3.4,
}  # fmt: skip
OTHER_MEAN_LOAD_GW = 5
# Relative load at every second hour of solar time, from midnight.
DAILY_LOAD = np.array([88, 81, 81, 96, 108, 111, 110, 107, 107, 112, 106, 97])
WEEKLY_LOAD = np.array([102, 104, 104, 104, 102, 93, 88])
COLD_SPELLS = Scales(700, 2500, hours_per_km=0.1)
CLOUDS = Scales(300, 1500, hours_per_km=0.05, drift_km_per_hour=15)
FLEET_OFFSETS_DEGREES = ((0, 0), (-1.5, 0), (1.5, 0), (0, -1), (0, 1))
MIDSUMMER = 172
HOURS_PER_BLOCK = 8784


def synthetic_series(
    kind: Literal["load", "onshore", "pv"],
    positions: pd.DataFrame,
    hours: pd.DatetimeIndex,
    seed: int,
) -> pd.DataFrame:
    """A column for each country of `positions`: load in MW, or a capacity factor."""
    make = {"load": _load_mw, "onshore": _onshore, "pv": _pv}[kind]
    clock = hours_since_epoch(hours.to_numpy())
    blocks = np.array_split(clock, clock.size // HOURS_PER_BLOCK + 1)
    values = np.concatenate([make(positions, block, seed) for block in blocks], dtype=float)
    series = pd.DataFrame(values, index=hours, columns=positions.index)
    series.attrs["synthetic"] = kind
    return series


def _load_mw(positions: pd.DataFrame, hours: np.ndarray, seed: int) -> np.ndarray:
    lon, lat = positions["lon"].to_numpy(), positions["lat"].to_numpy()
    solar_hours = hours[:, None] + lon / 15
    daily = np.interp(solar_hours, np.arange(0, 24, 2), DAILY_LOAD / DAILY_LOAD.mean(), period=24)
    weekday = (solar_hours // 24 + 5).astype(int) % 7  # the epoch is a Saturday
    winter = season(hours, MID_JANUARY) * np.sign(lat)
    heating = np.interp(np.abs(lat), [38, 50, 62], [0.04, 0.12, 0.2])
    cold = RandomField("cold spells", COLD_SPELLS, lon, lat, seed).at(hours)
    weather = 1 + heating * (winter + 0.15 * (1 + winter) * cold)
    mean_mw = 1000 * np.array([MEAN_LOAD_GW.get(c, OTHER_MEAN_LOAD_GW) for c in positions.index])
    return mean_mw * daily * WEEKLY_LOAD[weekday] / WEEKLY_LOAD.mean() * weather


def _onshore(positions: pd.DataFrame, hours: np.ndarray, seed: int) -> np.ndarray:
    """A fleet around each position, in the same wind as the synthetic weather files."""
    outputs = []
    for east, north in FLEET_OFFSETS_DEGREES:
        lon, lat = positions["lon"].to_numpy() + east, positions["lat"].to_numpy() + north
        speed_ms = np.hypot(*Wind(lon, lat, np.ones(lon.size), seed).components_ms(hours))
        outputs.append(0.92 * (1 - np.exp(-((speed_ms / 9.5) ** 3))))
    return np.mean(outputs, axis=0)


def _pv(positions: pd.DataFrame, hours: np.ndarray, seed: int) -> np.ndarray:
    """Panels tilted towards the equator, under passing cloud."""
    lon, lat = positions["lon"].to_numpy(), positions["lat"].to_numpy()
    declination = np.radians(23.44) * season(hours, MIDSUMMER)
    hour_angle = np.radians(15 * (hours[:, None] % 24 - 11.5) + lon)

    def sun_on_level_ground_at(latitude: np.ndarray) -> np.ndarray:
        phi = np.radians(latitude)
        overhead = np.cos(phi) * np.cos(declination) * np.cos(hour_angle)
        return np.maximum(np.sin(phi) * np.sin(declination) + overhead, 0)

    elevation, on_panel = sun_on_level_ground_at(lat), sun_on_level_ground_at(0.4 * lat)
    clear_sky = 0.85 * on_panel * (1 - np.exp(-6 * elevation))
    sunny = np.interp(np.abs(lat), [37, 52], [0.68, 0.5]) + 0.3 * declination * np.sign(lat)
    cloud = RandomField("clouds", CLOUDS, lon, lat, seed).at(hours)
    return clear_sky * np.clip(sunny - 0.17 * cloud, 0.1, 1)
