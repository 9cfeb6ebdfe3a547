"""Files laid out as MERRA-2, CERRA, NORA3 and NEWA are, with made-up values."""

import eccodes
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from support.inputs import WIND_TABLES, saved
from support.weather import CELLS, DAYS, era5, expected_speed, save, speed_at

from windsite.common.notes import collect_notes
from windsite.errors import InputError
from windsite.io.weather.export import wind_table
from windsite.io.weather.extract import extract_weather, index_weather, weather_problems

LAMBERT = pyproj.CRS("+proj=lcc +lat_1=50 +lat_2=50 +lat_0=50 +lon_0=8 +R=6371229")
SPEED = {"units": "m s-1"}
# 5 km apart, the nearest point is at most 3.6 km off, and speed_at rises by 0.041 m/s a km.
NEAREST_POINT_MS = 0.15


def projected(heights=(50, 100, 250), minutes=60):
    """wind_speed(time, height, y, x), where only the level at 100 m has the values of speed_at."""
    x, y = np.arange(-580e3, -440e3, 5e3), np.arange(440e3, 620e3, 5e3)
    lon, lat = pyproj.Transformer.from_crs(LAMBERT, 4326, always_xy=True).transform(
        *np.meshgrid(x, y)
    )
    times = pd.date_range("2019-03-01", "2019-03-02 23:59", freq=f"{minutes}min")
    speed = speed_at((np.arange(len(times)) * minutes / 60)[:, None, None], lon, lat).clip(0)
    levels = speed[:, None] * (np.array(heights) / 100)[:, None, None]
    return xr.Dataset(
        {"wind_speed": (("time", "height", "y", "x"), levels.astype("f4"), SPEED)},
        {
            **{"time": times, "height": ("height", list(heights), {"units": "m"}), "y": y, "x": x},
            **{"longitude": (("y", "x"), lon), "latitude": (("y", "x"), lat)},
        },
    )


def cerra(minutes=60):
    data = projected([100], minutes).isel(height=0).drop_vars(["x", "y"])
    data = data.rename(wind_speed="ws", time="valid_time", height="heightAboveGround")
    return data.assign_coords(longitude=data["longitude"] % 360)


def newa():
    names = {"wind_speed": "WS", "x": "west_east", "y": "south_north"}
    return projected(minutes=30).rename(names | {"longitude": "XLON", "latitude": "XLAT"})


def components():
    speed = projected().rename(height="height2")["wind_speed"]
    return xr.Dataset({"x_wind_z": 0.6 * speed, "y_wind_z": 0.8 * speed})


PRODUCTS = {
    "NORA3": projected,
    "NORA3's components": components,
    "CERRA": cerra,
    "NEWA": newa,
    "only a projection": lambda: (
        projected().drop_vars(["longitude", "latitude"]).assign(crs=((), 0, LAMBERT.to_cf()))
    ),
    "a list of points": lambda: (
        projected().stack(point=["y", "x"]).reset_index("point").drop_vars(["x", "y"])
    ),
}


def studied(paths):
    """The wind at CELLS, which the check before a run must have passed."""
    assert weather_problems(index_weather(paths), DAYS, wind=True, runoff=False) == []
    return extract_weather(paths, DAYS, CELLS, None)["wind_speed"]


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_study_and_the_printed_table_take_the_same_level_and_hours(tmp_path, product):
    paths = save(tmp_path, PRODUCTS[product]())
    wind = studied(paths)
    assert wind.attrs["height_m"] == 100
    np.testing.assert_allclose(wind, expected_speed(), atol=NEAREST_POINT_MS)
    table = pd.concat(wind_table(paths[0]))
    hour = (table["time"] - DAYS.times()[0]) / pd.Timedelta("1h")
    assert sorted(set(hour)) == list(range(48)) and len(table) == 48 * 28 * 36
    true = speed_at(hour, table["lon"], table["lat"]).clip(0)
    np.testing.assert_allclose(table["speed"], true, atol=1e-3)


def test_merra2_at_half_past_and_without_its_pressure_levels(tmp_path):
    data = era5()[["u100", "v100"]].rename(u100="U50M", v100="V50M", valid_time="time")
    aloft = (data["U50M"] * 3).assign_attrs(long_name="eastward_wind_at_100_hPa")
    data = data.assign(U100=aloft, V100=aloft)
    paths = save(tmp_path, data.assign_coords(time=data["time"] + np.timedelta64(30, "m")))
    with collect_notes() as notes:
        wind = studied(paths)
    assert wind.attrs["height_m"] == 50 and "30 minutes past" in notes[0]
    np.testing.assert_allclose(wind, expected_speed(), rtol=1e-6)
    assert next(wind_table(paths[0]))["time"][0] == DAYS.times()[0]


def test_cerra_analyses_are_held_until_forecasts_are_given(tmp_path):
    hourly = cerra()
    analysis, forecast = save(
        tmp_path, cerra(180), hourly.isel(valid_time=np.arange(48) % 3 != 0) * 1.5
    )
    with collect_notes() as notes:
        held = studied([analysis])
    assert any("every 3 hours" in line for line in notes)
    np.testing.assert_allclose(held, expected_speed()[::3].repeat(3, 0), atol=NEAREST_POINT_MS)
    with collect_notes() as notes:
        joined = studied([analysis, forecast])
    assert not any("every 3 hours" in line for line in notes)
    scale = np.where(np.arange(48) % 3, 1.5, 1)[:, None]
    np.testing.assert_allclose(joined / scale, expected_speed(), atol=NEAREST_POINT_MS)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lambda: projected().isel(x=slice(12, None)), "1 of 3 cells lie outside.*54.50N_0.50W"),
        (lambda: projected().isel(x=slice(2), y=slice(2)), "3 of 3 cells lie outside"),
        (lambda: cerra().drop_vars("heightAboveGround"), "at which height ws is"),
        (lambda: era5().isel(valid_time=slice(0, None, 6)), "only at 00:00, 06:00, 12:00, 18:00"),
    ],
)
def test_faults_are_named(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        extract_weather(save(tmp_path, data()), DAYS, CELLS, None)


def test_cerra_as_grib(tmp_path):
    keys = {
        "gridDefinitionTemplateNumber": 30, "shapeOfTheEarth": 6, "Nx": 30, "Ny": 40,
        "latitudeOfFirstGridPointInDegrees": 53.6, "longitudeOfFirstGridPointInDegrees": 359,
        "LaDInDegrees": 50, "LoVInDegrees": 8, "Latin1InDegrees": 50, "Latin2InDegrees": 50,
        "DxInMetres": 5000, "DyInMetres": 5000, "jScansPositively": 1,
        "discipline": 0, "parameterCategory": 2, "parameterNumber": 1,
        "typeOfLevel": "heightAboveGround", "dataDate": 20190301, "dataTime": 0,
    }  # fmt: skip
    message = eccodes.codes_grib_new_from_samples("GRIB2")
    for key, value in keys.items():
        eccodes.codes_set(message, key, value)
    eccodes.codes_set_values(message, np.arange(1200.0))
    lon, lat = (eccodes.codes_get_array(message, key) for key in ("longitudes", "latitudes"))
    with (path := tmp_path / "cerra.grib").open("wb") as file:
        for hour in range(48):
            for height_m in (75, 150):
                eccodes.codes_set(message, "level", height_m)
                eccodes.codes_set(message, "step", hour)
                speed = speed_at(hour, (lon + 180) % 360 - 180, lat).clip(0) * height_m / 75
                eccodes.codes_set_values(message, speed)
                eccodes.codes_write(message, file)
    eccodes.codes_release(message)
    wind = studied([path])
    assert wind.attrs["height_m"] == 75
    np.testing.assert_allclose(wind, expected_speed(), atol=NEAREST_POINT_MS)


@pytest.mark.parametrize("rows", [slice(None), slice(1, None)], ids=["a grid", "points"])
def test_a_table_that_xarray_wrote(tmp_path, rows):
    frame = era5().stack(point=["latitude", "longitude"]).isel(point=rows).reset_index("point")
    frame.to_dataframe().to_csv(tmp_path / "wind.csv")
    np.testing.assert_allclose(studied([tmp_path / "wind.csv"]), expected_speed(), rtol=1e-6)


@pytest.mark.parametrize("writer", WIND_TABLES)
def test_a_table_is_weather_if_it_has_a_position(tmp_path, writer):
    path = saved(tmp_path, WIND_TABLES[writer]).path
    if writer in ("windpowerlib", "pandas"):
        with pytest.raises(InputError, match=r"(?s)where its wind is.*inputs\.sites"):
            next(wind_table(path))
    else:
        table = next(wind_table(path)).drop(columns="time")
        np.testing.assert_allclose(table, [[1.25, 53.5, 7.5], [1.25, 53.5, 10]])
