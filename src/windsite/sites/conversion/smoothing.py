"""A farm's power curve: its turbines do not all meet the same wind."""

import numpy as np

from windsite.sites.conversion.turbines import PowerCurve

PUBLISHED_STEP_MS, PUBLISHED_REACH_MS = 0.5, 15
PUBLISHED_FLOOR = 0.01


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
