"""Electricity demand at the model's step."""

import xarray as xr

from windsite.common.period import Period
from windsite.common.timesteps import step_means
from windsite.steps.frames import load_dataset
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
    return load_dataset(steps[countries], step_hours)
