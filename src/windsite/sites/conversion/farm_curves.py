"""Each site's turbine, and a table of its farm's output by wind speed.

A farm's curve is smoother than a turbine's, because its turbines do not all meet the same wind.
"""

import numpy as np
import pandas as pd

from windsite.config.sections import Conversion
from windsite.sites.conversion.turbines import PowerCurve, power_curve

ENTRIES_PER_MS = 100
TABLE_SPEEDS_MS = np.arange(80 * ENTRIES_PER_MS + 1) / ENTRIES_PER_MS
PUBLISHED_STEP_MS, PUBLISHED_REACH_MS = 0.5, 15
PUBLISHED_FLOOR = 0.01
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
        self.turbine = np.array([curve.name for curve in self.curves])
        self.hub_height_m = np.array([curve.hub_height_m for curve in self.curves], float)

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
        self._output = tables.astype(np.float32).ravel()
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
            output[hours] = self._output.take(entry) + (position - below) * self._rise.take(entry)
        return output


def _table(curve: PowerCurve, variation: float, settings: Conversion) -> np.ndarray:
    if settings.smoothing == "gaussian":
        return gaussian_smoothed(curve, TABLE_SPEEDS_MS, settings.smoothing_width_ms)
    if settings.smoothing == "published":
        return published_smoothed(curve, TABLE_SPEEDS_MS, variation)
    return curve.at(TABLE_SPEEDS_MS)


def loss_factor(settings: Conversion) -> float:
    """The share of gross output that remains after wakes and downtime."""
    return (1 - settings.wake_loss) * settings.availability


def gaussian_smoothed(curve: PowerCurve, speed_ms: np.ndarray, width_ms: float) -> np.ndarray:
    """Output under a Gaussian spread of wind speeds, with weights that sum to 1 and no shift."""
    # Midpoints, so that no sample sits on the jump at cut-out.
    deviations = (np.arange(-250, 250) + 0.5) / 50
    weights = np.exp(-(deviations**2) / 2)
    total = np.zeros(speed_ms.shape)
    for deviation, weight in zip(deviations, weights / weights.sum(), strict=True):
        total += weight * curve.at(speed_ms + deviation * width_ms)
    return total


def published_smoothed(curve: PowerCurve, speed_ms: np.ndarray, variation: float) -> np.ndarray:
    """Output as in the paper's run: the width is speed x `variation` (std/mean of the wind).

    The kernel is cut at 15 m/s either way and not rescaled, so strong winds lose weight.
    """
    offsets = np.arange(-PUBLISHED_REACH_MS, PUBLISHED_REACH_MS + 0.1, PUBLISHED_STEP_MS)
    width_ms = np.maximum(speed_ms * variation, 1e-9)[:, None]
    density = np.exp(-((offsets / width_ms) ** 2) / 2) / (width_ms * np.sqrt(2 * np.pi))
    weights = PUBLISHED_STEP_MS * density
    # A kernel narrower than the step would weigh more than 1 and create energy.
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1)
    output = (weights * curve.at(speed_ms[:, None] + offsets)).sum(axis=1)
    return np.where(output > PUBLISHED_FLOOR, output, 0)
