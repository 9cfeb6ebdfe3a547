"""`windsite read wind` warns of a file exactly when a study refuses it, and in the same words."""

import numpy as np
import pandas as pd
import pytest
from support.weather import CELLS, DAYS, era5, save

from windsite.common.notes import collect_notes
from windsite.errors import InputError
from windsite.io.weather.export import wind_table
from windsite.io.weather.extract import extract_weather


def with_gap(name, hours, column=slice(None)):
    weather = era5().copy(deep=True)
    weather[name][hours, :, column] = np.nan
    return weather


FILES = {
    "sound": (era5(), ""),
    "an hour without roughness": (with_gap("fsr", 7), ""),
    "no roughness in the first hour": (with_gap("fsr", 0), ""),
    "a day without roughness": (with_gap("fsr", slice(10, 34)), "values of roughness"),
    "impossible roughness": (era5().assign(fsr=lambda d: d.fsr + 99), "impossible roughness"),
    "a missing wind": (with_gap("u100", 7, 0), "values of wind at 100 m"),
    "a missing hour": (era5().drop_isel(valid_time=30), "no wind at 100 m for 1 hour"),
    "three-hourly": (era5().isel(valid_time=slice(0, None, 3)), "every hour of the day"),
    "at 10 m": (era5().rename(u100="u10", v100="v10"), "10 m only"),
}


@pytest.mark.parametrize("case", FILES)
def test_read_and_a_study_agree(tmp_path, case):
    weather, reason = FILES[case]
    (path,) = save(tmp_path, weather)
    with collect_notes() as notes:
        assert len(pd.concat(wind_table(path)))
    warnings = [note for note in notes if note.startswith("Warning")]
    if reason:
        assert len(warnings) == 1 and reason in warnings[0]
        with pytest.raises(InputError, match=reason):
            extract_weather([path], DAYS, CELLS, None)
    else:
        assert not warnings and ("roughness" in str(notes)) == ("roughness" in case)
        assert extract_weather([path], DAYS, CELLS, None).notnull().all().to_dataarray().all()


def test_a_gap_in_roughness_takes_the_hours_around_it(tmp_path):
    weather = era5()
    weather["fsr"] = 0 * weather["fsr"] + 1e-4 * (1 + np.arange(48))[:, None, None]
    weather["fsr"][10:16] = np.nan
    found = extract_weather(save(tmp_path, weather), DAYS, CELLS, None)["roughness"][9:17, 0]
    np.testing.assert_allclose(found, 1e-4 * np.repeat([10, 17], 4), 1e-6)


def test_part_of_a_day_and_faulty_runoff_are_reported(tmp_path):
    (path,) = save(tmp_path, with_gap("ro", 3).isel(valid_time=slice(47)))
    with collect_notes() as notes:
        list(wind_table(path))
    assert notes[-2].endswith("has those of 2019-03-01.") and "refuse the runoff" in notes[-1]
