"""Real downloads, checked against xarray's own decoding of them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from windsite.common.period import Period
from windsite.errors import InputError
from windsite.io.weather.export import wind_table
from windsite.io.weather.extract import extract_weather, index_weather, weather_problems
from windsite.io.weather.files import open_fields

INSTANT = "data_stream-oper_stepType-instant.nc"


@pytest.fixture
def samples(real_data):
    return real_data / "weather" / "era5_samples"


@pytest.mark.parametrize(
    ("name", "reference", "parts"),
    [
        ("old_cds_north_sea_2019.nc", None, ["u100", "v100"]),
        ("cfgrib_horns_rev_2006_2008.nc", None, ["u100", "v100"]),
        ("atlite_cutout_portugal.nc", None, ["wnd100m"]),
        (INSTANT, None, ["u10", "v10"]),
        ("new_cds_zip_named_nc.nc", INSTANT, ["u10", "v10"]),
    ],
)
def test_wind_is_read_rightly(samples, name, reference, parts):
    data = xr.load_dataset(samples / (reference or name), decode_timedelta=False)
    speed = np.sqrt(sum(data[part] ** 2 for part in parts))
    table = pd.concat(wind_table(samples / name))
    np.testing.assert_allclose(table["speed"], speed.sortby([*speed.dims]).values.ravel(), 1e-5)


def test_grib_is_read_rightly(samples, tmp_path):
    start = tmp_path / "start.grib"  # parsing GRIB is slow, so this is the first 50 hours
    start.write_bytes((samples / "aegean_point.grib").read_bytes()[: 100 * 120])
    table = pd.concat(wind_table(start))
    assert table["time"].tolist() == Period.parse(2015).times()[:50].tolist()
    assert table[["lon", "lat"]].drop_duplicates().values.tolist() == [[25.9, 37]]
    data = xr.load_dataset(start, engine="cfgrib", decode_timedelta=False)
    np.testing.assert_allclose(table["speed"], np.hypot(data.u10, data.v10).squeeze(), 1e-6)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("old_cds_expver_monthly.nc", "monthly means"),
        ("new_cds_valid_time_monthly.nc", "monthly means"),
        ("data_stream-oper_stepType-accum.nc", "no wind"),
        ("runoff_global_0_360.nc", "no wind"),
    ],
)
def test_files_that_cannot_serve_are_refused(samples, name, reason):
    with pytest.raises(InputError, match=reason):
        list(wind_table(samples / name))


def test_a_study_refuses_wind_at_10_m_and_daily_runoff(samples):
    index = index_weather([samples / INSTANT, samples / "runoff_global_0_360.nc"])
    wind, runoff = weather_problems(index, Period.parse("1980-01-01"), wind=True, runoff=True)
    assert "10 m only" in wind
    assert "no runoff for 23 hours" in runoff


def test_runoff_west_of_greenwich_is_found_in_a_file_from_0_to_360(samples):
    path = samples / "runoff_global_0_360.nc"
    expected = xr.load_dataset(path)["ro"].sel(longitude=355.5, latitude=57).item()
    with open_fields(path) as (field,):
        at = np.array([0]), np.flatnonzero(field.lat == 57), np.flatnonzero(field.lon == -4.5)
        assert field.read(*at).item() == expected > 0


def test_a_cutout_gives_runoff(samples):
    path = samples / "atlite_cutout_portugal.nc"
    land = pd.DataFrame({"lon": [-8.0], "lat": 41.5, "country": "PT", "area_km2": 500})
    runoff = extract_weather([path], Period.parse("2019-05-02"), None, land)["runoff"]
    expected = xr.load_dataset(path)["runoff"].sel(x=-8, y=41.5) * 500e6
    assert expected.min() > 0
    np.testing.assert_allclose(runoff.squeeze(), expected, rtol=1e-6)
