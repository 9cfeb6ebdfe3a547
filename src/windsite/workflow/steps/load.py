"""Electricity demand at the model's step."""

import xarray as xr

from windsite.common.period import Period
from windsite.common.spreadsheet import to_csv
from windsite.common.timesteps import step_means
from windsite.io.tables.options import InputFile
from windsite.readers.repairs import Repairs
from windsite.workflow.steps.frames import load_dataset
from windsite.workflow.steps.series import country_series


def build_load(
    load: list[InputFile] | str,
    countries: list[str],
    period: Period,
    step_hours: int,
    outlines: InputFile | None,
    seed: int = 0,
) -> xr.Dataset:
    repairs = Repairs()
    hourly = country_series("load", load, countries, period, outlines, seed, repairs)
    dataset = load_dataset(step_means(hourly, step_hours)[countries], step_hours)
    return dataset.assign_attrs(repairs=to_csv(repairs.table()))
