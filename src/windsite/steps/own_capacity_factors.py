"""Capacity factors of the user's own sites."""

import numpy as np
import pandas as pd
import xarray as xr

from windsite.common.period import Period
from windsite.common.timesteps import step_means
from windsite.config.inputs import SiteSet
from windsite.config.offshore import Conversion
from windsite.conversion.convert import convert_wind
from windsite.conversion.losses import loss_factor
from windsite.errors import Problems
from windsite.readers.complete import load_series
from windsite.steps.own_sites import built_sites_of, sites_of


def read_capacity_factors(
    sites: list[SiteSet],
    site_countries: list[str],
    countries: list[str],
    period: Period,
    conversion: Conversion,
    smoothing: str,
    step_hours: int,
) -> xr.Dataset:
    """Of the candidates, and of the existing farms in the study's other countries."""
    parts, settings = [], conversion.model_copy(update={"smoothing": smoothing})
    others = set(countries) - set(site_countries)
    with Problems() as problems:
        for site_set in sites:
            with problems.caught():
                rows = (
                    sites_of(site_set.table, site_countries),
                    built_sites_of(site_set.table, others),
                )
                if len(country := pd.concat([part["country"] for part in rows])):
                    parts.append(_one_set(site_set, country, period, settings, step_hours))
    joined = pd.concat(parts, axis=1) if parts else pd.DataFrame(index=period.times(step_hours))
    values = joined.to_numpy(np.float32).T
    return xr.Dataset(
        {"capacity_factor": (("site", "time"), values, {"units": "1"})},
        {"site": joined.columns.to_numpy(str), "time": joined.index.to_numpy()},
    )


def _one_set(
    site_set: SiteSet, country: pd.Series, period: Period, settings: Conversion, step_hours: int
) -> pd.DataFrame:
    names, hours = list(country.index), period.times()
    if site_set.capacity_factors:
        gross = load_series(site_set.capacity_factors, names, hours, "capacity_factor")
        return step_means(gross, step_hours) * loss_factor(settings)
    level = {"height_m": site_set.height_m}
    files = [file.model_copy(update=level) for file in site_set.wind_speed or []]
    speed = load_series(files, names, hours, "wind_speed")
    wind = xr.Dataset(
        {
            "wind_speed": (
                ("time", "site"),
                speed.to_numpy(np.float32),
                {"height_m": site_set.height_m},
            )
        },
        {"time": hours.to_numpy(), "site": names},
    )
    converted = convert_wind([lambda: wind], country, settings, step_hours)["capacity_factor"]
    return pd.DataFrame(converted.transpose("time", "site").to_numpy(), hours[::step_hours], names)
