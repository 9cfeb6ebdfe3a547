"""National capacity factors of onshore wind and PV, from ERA5 through atlite.

A country's fleet is spread over its land in proportion to area times mean output, as PyPSA-Eur
spreads plant within a region. There is no bias correction.
"""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import Period
from windsite.errors import InputError
from windsite.io.weather.extract import complete, study_height_m
from windsite.io.weather.field import DIFFUSE, DIRECT, HOUR, RADIATION, TEMPERATURE, Field
from windsite.io.weather.sampling import sample, sample_speed

SAMPLE_DEGREES = 0.5
"""Every second point of ERA5 in each direction is enough for a national mean."""
TURBINE, HUB_HEIGHT_M, SHEAR_EXPONENT = "Vestas_V112_3MW", 100, 1 / 7
FLEET_SMOOTHING = {"eta": 1.0, "Delta_v": 0.0, "sigma": 2.0}
WIND_LOSSES = 0.1
PANEL, SLOPE_DEGREES, ALBEDO = "CSi", 35, 0.2
SOLAR_CONSTANT_W_PER_M2 = 1361


def quantities_for(kind: str, fields: Sequence[Field]) -> set[str]:
    """What `national_series` reads from these fields for `onshore` or `pv`."""
    held = {field.quantity for field in fields}
    if kind == "onshore":
        height_m = study_height_m(held)
        return {f"{part}{height_m}" for part in ("u", "v", "speed")} & held
    sunlight = {RADIATION} if RADIATION in held else {DIRECT, DIFFUSE}
    if not sunlight | {TEMPERATURE} <= held:
        raise InputError(
            "inputs.pv: the weather must hold ERA5's ssrd and t2m, or a cutout's influx and "
            "temperature. Add them, or set inputs.pv to store."
        )
    return sunlight | {TEMPERATURE}


def hours_read(quantity: str, hours: np.ndarray, period: Period) -> np.ndarray:
    """ERA5 stamps an hour's radiation with its end.

    The stamp after a period's last hour lies outside the period, so that hour repeats the one
    before. In Europe both are at night.
    """
    if quantity not in (RADIATION, DIRECT, DIFFUSE):
        return hours
    return np.where(np.isin(hours + HOUR, period.times()), hours + HOUR, hours)


def national_series(
    kind: str, fields: Sequence[Field], land: pd.DataFrame, period: Period
) -> pd.DataFrame:
    """Hourly capacity factors by country. `land` has lon, lat, country and area_km2 by cell."""
    convert = {"onshore": _wind_output, "pv": _pv_output}[kind]
    lon, lat = land["lon"].to_numpy(float), land["lat"].to_numpy(float)
    months = period.by_month()

    def output(month: Period) -> np.ndarray:
        return convert(fields, month.times().to_numpy(), lon, lat, period)

    # Each month is converted twice, so that only one is in memory.
    weight = land["area_km2"].to_numpy() * (sum(output(m).sum(axis=0) for m in months) + 1e-9)
    shares = pd.get_dummies(land["country"]).mul(weight, axis=0)
    shares /= shares.sum()
    values = np.concatenate([output(month) @ shares.to_numpy(float) for month in months])
    return pd.DataFrame(values.clip(0, 1), period.times(), shares.columns)


def _on_land(found: Callable, what: str, *where: np.ndarray) -> xr.DataArray:
    hours, lon, lat = where
    values = complete(found(*where), what, hours, lon, lat, "set onshore and pv to store")
    return xr.DataArray(values, dims=("time", "cell"))


def _wind_output(
    fields: Sequence[Field], hours: np.ndarray, lon: np.ndarray, lat: np.ndarray, _: Period
) -> np.ndarray:
    from atlite.convert import convert_wind
    from atlite.resource import get_windturbineconfig, windturbine_smooth

    height_m = study_height_m(field.quantity for field in fields)
    speed = _on_land(lambda *at: sample_speed(fields, height_m, *at), "wind", hours, lon, lat)
    weather = xr.Dataset(
        {f"wnd{HUB_HEIGHT_M}m": speed * (HUB_HEIGHT_M / height_m) ** SHEAR_EXPONENT}
    )
    turbine = get_windturbineconfig(TURBINE, add_cutout_windspeed=True)
    turbine = windturbine_smooth(turbine, FLEET_SMOOTHING)
    turbine["hub_height"] = HUB_HEIGHT_M
    return (1 - WIND_LOSSES) * convert_wind(weather, turbine, "power").to_numpy()


def _pv_output(
    fields: Sequence[Field], hours: np.ndarray, lon: np.ndarray, lat: np.ndarray, period: Period
) -> np.ndarray:
    """Stores differ in what they hold, so atlite splits the total into direct and diffuse light."""
    from atlite.convert import convert_pv
    from atlite.pv.orientation import get_orientation
    from atlite.pv.solar_position import SolarPosition
    from atlite.resource import get_solarpanelconfig

    def read(quantity: str) -> xr.DataArray:
        stamps, of_hour = np.unique(hours_read(quantity, hours, period), return_inverse=True)
        found = _on_land(lambda *at: sample(fields, quantity, *at), quantity, stamps, lon, lat)
        return found.isel(time=of_hour)

    has_total = RADIATION in quantities_for("pv", fields)
    weather = xr.Dataset(
        {
            "influx": read(RADIATION) / 3600 if has_total else read(DIRECT) + read(DIFFUSE),
            "temperature": read(TEMPERATURE),
            "albedo": ALBEDO,
        },
        {"time": hours, "lon": ("cell", lon), "lat": ("cell", lat)},
    )
    with warnings.catch_warnings(action="ignore"):  # that a cutout should hold the sun's position
        sun = SolarPosition(weather, "30min").compute(scheduler="synchronous")
    nearness = 1 + 0.033 * np.cos(2 * np.pi * weather["time"].dt.dayofyear / 365)
    above_air = SOLAR_CONSTANT_W_PER_M2 * nearness * np.sin(sun["altitude"]).clip(min=0)
    weather = weather.assign(
        solar_altitude=sun["altitude"], solar_azimuth=sun["azimuth"], influx_toa=above_air
    )
    facing = get_orientation({"slope": SLOPE_DEGREES, "azimuth": 180 if lat.mean() > 0 else 0})
    with np.errstate(all="ignore"):  # atlite divides by the light of the night
        output = convert_pv(weather, get_solarpanelconfig(PANEL), facing, None)
    return output.transpose("time", "cell").to_numpy()
