"""Electricity demand at the model's step."""

import xarray as xr

from windsite.common.period import Period
from windsite.common.timesteps import step_means
from windsite.steps.series import country_series
from windsite.tabular.options import InputFile


def build_load(
    load: list[InputFile] | str,
    countries: list[str],
    period: Period,
    step_hours: int,
    outlines: InputFile | None,
    seed: int = 0,
) -> xr.Dataset:
    steps = step_means(country_series("load", load, countries, period, outlines, seed), step_hours)
    return xr.Dataset(
        {"load_mw": (("time", "country"), steps[countries].to_numpy(), {"units": "MW"})},
        {"time": steps.index.to_numpy(), "country": countries},
        {"step_hours": step_hours},
    )
