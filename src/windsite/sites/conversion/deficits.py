"""Output by wake deficit: at a few losses of wind speed, between which wakes are interpolated.

A wake acts on each hour's wind, but only the means over the model's steps are stored.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import distance_transform_cdt

from windsite.common.notes import note
from windsite.common.period import step_means
from windsite.config.sections import Conversion
from windsite.sites.conversion.farm_curves import gaussian_smoothed, loss_factor
from windsite.sites.conversion.turbines import PowerCurve, power_curve
from windsite.sites.wakes import BY_DEFICIT, DEFICITS

_SPEEDS_MS = np.arange(0, 30, 0.02)
_FULL = 0.999
_SHARP_SHARE = 0.65  # of the hours near full output, a smoothed curve has fewer at full output
_WEIBULL_SHAPE = 2.2
_LEAST_PEAK = 0.75


def deficits(settings: Conversion) -> list[float]:
    return [0.0] if settings.wakes == "none" else DEFICITS.tolist()


def output_by_deficit(
    output: Callable[[np.ndarray], np.ndarray], speed_ms: np.ndarray, settings: Conversion
) -> Iterator[np.ndarray]:
    """The output at each deficit. In a storm, a wake keeps no turbine running."""
    least = output(speed_ms)
    yield least
    for deficit in deficits(settings)[1:]:
        least = np.minimum(least, output(speed_ms * (1 - deficit)))
        yield least


def with_deficits(
    converted: xr.Dataset, by_deficit: np.ndarray, curves: Sequence[PowerCurve]
) -> xr.Dataset:
    """Add BY_DEFICIT(deficit, site, time), with each site's turbine as coordinates."""
    if len(by_deficit) == 1:
        return converted
    turbines = {
        name: ("site", [getattr(curve, name) for curve in curves])
        for name in ("rotor_m", "specific_power_w_per_m2")
    }
    converted = converted.assign({BY_DEFICIT: (("deficit", "site", "time"), by_deficit)})
    return converted.assign_coords({"deficit": DEFICITS, **turbines})


def convert_capacity_factors(
    hourly: pd.DataFrame, settings: Conversion, step_hours: int
) -> xr.Dataset:
    """What `convert_wind` gives, for gross capacity factors with a column per site."""
    series, curves = [hourly], []
    if settings.wakes != "none":
        curve = power_curve(max(settings.turbines, key=lambda turbine: turbine.from_mean_wind_ms))
        note(
            f"Your capacity factors are taken to be free of wakes, and to come from {curve.name}. "
            "If they are net of wakes already, set conversion.wakes to none."
        )
        series, curves = _through_curve(hourly, curve, settings), [curve] * hourly.shape[1]
    means = [step_means(values, step_hours) * loss_factor(settings) for values in series]
    by_deficit = np.array([values.to_numpy(np.float32).T for values in means])
    converted = xr.Dataset(
        {"capacity_factor": (("site", "time"), by_deficit[0])},
        {"site": hourly.columns.to_numpy(str), "time": means[0].index.to_numpy()},
    )
    return with_deficits(converted, by_deficit, curves)


def _through_curve(
    hourly: pd.DataFrame, curve: PowerCurve, settings: Conversion
) -> list[pd.DataFrame]:
    """Back to wind speeds along the rising part of the power curve, and forward again slower."""
    sharp = _rising_part(curve.at(_SPEEDS_MS))
    smooth = _rising_part(gaussian_smoothed(curve, _SPEEDS_MS, settings.smoothing_width_ms))
    kept = np.empty((len(DEFICITS), *hourly.shape))
    for site, series in enumerate(hourly.to_numpy(float).T):
        # A series that holds other losses has its rated power below 1.
        share = series / series.max() if series.max() >= _LEAST_PEAK else series
        full = share >= _FULL
        speeds, output = sharp if full.sum() > _SHARP_SHARE * (share >= 0.9).sum() else smooth
        speed_ms = np.interp(share, output, speeds)
        speed_ms[full] = speeds[-1] * _above_rated(full)
        rising = PowerCurve(
            curve.name, curve.hub_height_m, np.append(speeds, 1e3), np.append(output, 1)
        )
        by_deficit = np.array(list(output_by_deficit(rising.at, speed_ms, settings)))
        kept[..., site] = np.divide(
            by_deficit, by_deficit[0], out=np.ones_like(by_deficit), where=by_deficit[0] > 0
        )
    return [hourly * values for values in kept]


def _rising_part(output: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rising = slice(int(np.argmax(output >= _FULL * output.max())) + 1)
    return _SPEEDS_MS[rising], np.maximum.accumulate(output[rising]) / output[rising][-1]


def _above_rated(full: np.ndarray) -> np.ndarray:
    """Full output hides the speed. These hours get a Weibull tail, as multiples of the rated speed,
    with the strongest winds in the middle of the longest spells."""
    if not full.any():
        return np.zeros(0)
    depth = distance_transform_cdt(np.pad(full, 1))[1:-1][full]
    stronger = 1 - (np.argsort(np.argsort(depth, kind="stable")) + 0.5) / depth.size
    return (1 + np.log(stronger) / np.log(min(full.mean(), 0.9))) ** (1 / _WEIBULL_SHAPE)
