"""Each site's turbine, and a table of its farm's output by wind speed."""

import numpy as np
import pandas as pd

from windsite.config.offshore import Conversion
from windsite.sites.conversion.losses import loss_factor
from windsite.sites.conversion.smoothing import gaussian_smoothed, published_smoothed
from windsite.sites.conversion.turbines import PowerCurve, power_curve

ENTRIES_PER_MS = 100
TABLE_SPEEDS_MS = np.arange(80 * ENTRIES_PER_MS + 1) / ENTRIES_PER_MS
VALUES_PER_BLOCK = 65_536  # keeps the intermediate arrays in the processor's cache


class FarmCurves:
    """Built from each site's long-run mean and standard deviation of wind at 100 m."""

    def __init__(
        self, settings: Conversion, country: pd.Series, mean_ms: np.ndarray, std_ms: np.ndarray
    ) -> None:
        classes = sorted(settings.turbines, key=lambda turbine: turbine.from_mean_wind_ms)
        curves = [power_curve(turbine) for turbine in classes]
        limits = [turbine.from_mean_wind_ms for turbine in classes]
        class_of = np.searchsorted(limits, mean_ms, side="right") - 1
        self.curves = [curves[index] for index in class_of]
        self.turbine = np.array([curve.name for curve in curves])[class_of]
        self.hub_height_m = np.array([curve.hub_height_m for curve in curves], float)[class_of]

        # Only the published smoothing differs between countries.
        region = pd.factorize(country)[0] if settings.smoothing == "published" else 0
        groups, group_of = np.unique(region * len(curves) + class_of, return_inverse=True)
        variation = std_ms / np.maximum(mean_ms, 1e-9)
        tables = loss_factor(settings) * np.array(
            [
                _table(curves[group % len(curves)], variation[group_of == row].mean(), settings)
                for row, group in enumerate(groups)
            ]
        )
        self._level = tables.astype(np.float32).ravel()
        self._rise = np.diff(tables, append=tables[:, -1:]).astype(np.float32).ravel()
        self._first_entry = group_of * TABLE_SPEEDS_MS.size

    def output(self, hub_speed_ms: np.ndarray) -> np.ndarray:
        """Capacity factors by (time, site), interpolated in the tables."""
        output = np.empty(hub_speed_ms.shape, np.float32)
        block = max(VALUES_PER_BLOCK // hub_speed_ms.shape[1], 1)
        for start in range(0, len(output), block):
            hours = slice(start, start + block)
            position = np.minimum(hub_speed_ms[hours] * ENTRIES_PER_MS, TABLE_SPEEDS_MS.size - 1)
            below = np.floor(position)
            entry = below.astype(np.intp) + self._first_entry
            output[hours] = self._level.take(entry) + (position - below) * self._rise.take(entry)
        return output


def _table(curve: PowerCurve, variation: float, settings: Conversion) -> np.ndarray:
    if settings.smoothing == "gaussian":
        return gaussian_smoothed(curve, TABLE_SPEEDS_MS, settings.smoothing_width_ms)
    if settings.smoothing == "published":
        return published_smoothed(curve, TABLE_SPEEDS_MS, variation)
    return curve.at(TABLE_SPEEDS_MS)
