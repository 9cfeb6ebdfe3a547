import itertools
import zipfile

import eccodes
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support.weather import CELLS, DAYS, era5, expected_speed, save, speed_at

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.errors import InputError
from windsite.io.stamped import read_dataset, write_dataset
from windsite.io.weather import files, grib, netcdf
from windsite.io.weather.export import wind_table
from windsite.io.weather.extract import extract_weather, index_weather, weather_problems

LAND = pd.DataFrame(
    {"lon": [0, 0.25, 0.5], "lat": 54.0, "country": ["GB", "NO", "GB"], "area_km2": [1, 2, 4]}
)


def wind(paths, cells=CELLS):
    return extract_weather(paths, DAYS, cells, None)["wind_speed"].to_numpy()


def as_cutout(data):
    cutout = xr.Dataset({"wnd100m": np.hypot(data.u100, data.v100), "roughness": data.fsr})
    return cutout.rename(valid_time="time", longitude="x", latitude="y").sortby("y")


def with_expver(data):
    early = data.valid_time < data.valid_time[30]
    both = xr.concat([data.where(early), data.where(~early)], pd.Index([1, 5], name="expver"))
    return both.rename(valid_time="time")


def as_forecasts(data):
    """Starts by lead times, as cfgrib writes forecast fields."""
    folded = data.coarsen(valid_time=12).construct(valid_time=("time", "step"))
    return folded.assign_coords(time=folded.valid_time.values[:, 0])


FORMS = {
    "one file": lambda d: [d],
    "by time": lambda d: [d.isel(valid_time=slice(20, None)), d.isel(valid_time=slice(20))],
    "by variable": lambda d: [d[[name]] for name in d.data_vars],
    "by area": lambda d: [d.isel(longitude=slice(2)), d.isel(longitude=slice(2, None))],
    "overlapping": lambda d: [d.isel(valid_time=slice(30)), d.isel(valid_time=slice(10, None))],
    "repeated hour": lambda d: [d.isel(valid_time=[*range(48), 7])],
    "0 to 360": lambda d: [d.assign_coords(longitude=d.longitude % 360).sortby("longitude")],
    "expver": lambda d: [with_expver(d)],
    "forecast steps": lambda d: [as_forecasts(d)],
    "a file a place": lambda d: [
        d.sel(longitude=lon, latitude=lat) for lon, lat in CELLS.to_numpy()
    ],
    "a file an hour": lambda d: [d.isel(valid_time=0), d.isel(valid_time=slice(1, None))],
    "fixed roughness": lambda d: [d.assign(fsr=d.fsr.isel(valid_time=0, drop=True))],
    "one member": lambda d: [d.expand_dims(number=[0])],
    "cutout": lambda d: [as_cutout(d)],
    "cutout then CDS": lambda d: [
        as_cutout(d).isel(time=slice(9)),
        d.isel(valid_time=slice(9, 48)),
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_wind(tmp_path, form):
    paths = save(tmp_path, *FORMS[form](era5()))
    assert weather_problems(index_weather(paths), DAYS, wind=True, runoff=False) == []
    np.testing.assert_allclose(wind(paths), expected_speed(), rtol=1e-6)


@settings(max_examples=20)
@given(
    order=st.permutations(["valid_time", "latitude", "longitude"]),
    hours=st.permutations(range(48)),
    columns=st.permutations(range(5)),
    chunk=st.integers(1, 5),
    budget=st.integers(1, 400),
)
def test_order_and_chunking_do_not_matter(tmp_path_factory, order, hours, columns, chunk, budget):
    data = era5().isel(valid_time=hours, longitude=columns).transpose(*order)
    encoding = {"u100": {"chunksizes": (chunk, 2, chunk), "zlib": True}}
    paths = save(tmp_path_factory.mktemp("order"), data, encoding=encoding)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(netcdf, "VALUES_PER_READ", budget)
        np.testing.assert_allclose(wind(paths), expected_speed(), rtol=1e-6)


def test_each_packed_file_is_unpacked_by_its_own_scale(tmp_path):
    paths = [tmp_path / "a.nc", tmp_path / "b.nc"]
    for path, hours, offset in zip(paths, (slice(24), slice(24, 48)), (-3.0, 4.0), strict=True):
        packing = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": offset, "_FillValue": -32767}
        era5().isel(valid_time=hours).to_netcdf(path, encoding={"u100": packing, "v100": packing})
    np.testing.assert_allclose(wind(paths), expected_speed(), atol=1e-3)


def test_a_coarser_grid_gives_its_nearest_cell_with_a_note(tmp_path):
    data = as_cutout(era5(lon=(-0.6, -0.3, 0, 0.3, 0.6), lat=(54, 54.3, 54.6, 54.9)))
    nearest = pd.DataFrame({"lon": [-0.6, 0.3, 0.6], "lat": [54.6, 54, 54.9]})
    with collect_notes() as notes:
        np.testing.assert_allclose(wind(save(tmp_path, data)), expected_speed(nearest), rtol=1e-6)
    assert "0.3 degree grid" in notes[0]


def test_a_place_midway_between_two_files_takes_one_of_them(tmp_path):
    paths = save(tmp_path, era5(lon=(0.3, 0.6)), era5(lon=(0.9, 1.2)))
    speed = wind(paths, pd.DataFrame({"lon": [0.75], "lat": [54.0]}))
    assert speed[0, 0] == pytest.approx(speed_at(0, 0.9, 54))


def test_runoff_is_a_volume_by_country_and_never_negative(tmp_path):
    data = era5()
    data["ro"][0] = -1e-9
    runoff = extract_weather(save(tmp_path, data), DAYS, None, LAND)["runoff"].to_pandas()
    assert runoff.iloc[0].tolist() == [0, 0]
    assert runoff.iloc[1].to_dict() == pytest.approx({"GB": 500, "NO": 200})


def test_runoff_that_adds_up_through_the_day_is_refused(tmp_path):
    data = era5()
    data["ro"] = data["ro"] * ((data["valid_time"].dt.hour - 1) % 24 + 1)
    with pytest.raises(InputError, match="ERA5-Land"):
        extract_weather(save(tmp_path, data), DAYS, None, LAND)


def with_value(data, value):
    data["u100"][5, 2, 0] = value
    return [data]


FAULTS = {
    r"2 hours \(2019-03-01 03:00 to 2019-03-01 04:00\)": lambda d: [d.drop_isel(valid_time=[3, 4])],
    "outside the files.*54.50N_0.50W": lambda d: [d.isel(longitude=slice(1, None))],
    "lack 1 values.*54.50N_0.50W on 2019-03-01 05:00": lambda d: with_value(d, np.nan),
    "impossible u100 -9999": lambda d: with_value(d, -9999),
    "two different values.*weather0.nc and weather1.nc": lambda d: [d, d * 1.1],
    "two different values of speed100": lambda d: [d, as_cutout(d * 1.1)],
    "10 m only": lambda d: [d.rename(u100="u10", v100="v10")],
    "only one component": lambda d: [d.drop_vars("v100")],
    "in knots": lambda d: [d.assign(u100=d.u100.assign_attrs(units="knots"))],
    "2 values along number": lambda d: [d.expand_dims(number=[0, 1])],
    "does not hold dates": lambda d: [d.assign_coords(valid_time=np.arange(48))],
    "in degrees": lambda d: [d.assign_coords(longitude=d.longitude * 1e5)],
    "no roughness for 24 hours": lambda d: [
        d[["u100", "v100"]],
        d[["fsr"]].isel(valid_time=slice(24)),
    ],
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named(tmp_path, message):
    with pytest.raises(InputError, match=message):
        wind(save(tmp_path, *FAULTS[message](era5())))


@pytest.mark.parametrize("form", ["NETCDF3_64BIT", "NETCDF4"])
def test_a_file_cut_short_is_refused(tmp_path, form):
    (path,) = save(tmp_path, era5(), format=form)
    np.testing.assert_allclose(wind([path]), expected_speed(), rtol=1e-6)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut short"):
        wind([path])


def test_the_index_lists_every_unusable_file(tmp_path):
    (tmp_path / "page.nc").write_text("<html>Too many requests</html>")
    (tmp_path / "empty.nc").touch()
    with pytest.raises(InputError, match=r"(?s)3 problems.*web page.*empty.*absent.nc cannot"):
        index_weather([tmp_path / name for name in ("page.nc", "empty.nc", "absent.nc")])


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in members:
            archive.write(member, member.name)
    return path


@pytest.mark.parametrize("limit", ["MAX_ZIP_MEMBERS", "MAX_ZIP_BYTES", "MAX_ZIP_RATIO"])
def test_zips_are_read_within_their_limits(tmp_path, monkeypatch, limit):
    archive = zipped(tmp_path / "download.nc", save(tmp_path, *FORMS["by variable"](era5())))
    np.testing.assert_allclose(wind([archive]), expected_speed(), rtol=1e-6)
    with pytest.raises(InputError, match="zip inside a zip"):
        wind([zipped(tmp_path / "outer.zip", [archive])])
    monkeypatch.setattr(files, "SMALL_ZIP_BYTES", 0)
    monkeypatch.setattr(files, limit, 1)
    with pytest.raises(InputError, match="limits for a zip"):
        wind([archive])


def test_a_stored_index_spares_the_files_of_other_days(tmp_path):
    paths = save(tmp_path, era5().isel(valid_time=slice(24)), era5().isel(valid_time=slice(24, 48)))
    write_dataset(index_weather(paths), tmp_path / "index.nc")
    index = read_dataset(tmp_path / "index.nc")
    paths[0].unlink()
    day = extract_weather(paths, Period.parse("2019-03-02"), CELLS, None, index)
    np.testing.assert_allclose(day["wind_speed"], expected_speed()[24:], rtol=1e-6)
    (problem,) = weather_problems(index, Period.parse("2019-03"), wind=False, runoff=True)
    assert "no runoff for 696 hours (2019-03-03 00:00 to 2019-03-31 23:00)" in problem


def test_one_synthetic_file_marks_the_result(tmp_path):
    paths = save(tmp_path, era5()[["u100", "v100"]], era5()[["fsr"]].assign_attrs(synthetic="yes"))
    assert "synthetic" not in extract_weather(paths[:1], DAYS, CELLS, None).attrs
    assert extract_weather(paths, DAYS, CELLS, None).attrs["synthetic"]
    assert index_weather(paths).attrs["synthetic"]


def test_the_table_holds_the_highest_level(tmp_path):
    data = era5()
    (path,) = save(tmp_path, data.assign(u10=data.u100 / 2, v10=data.v100 / 2))
    table = pd.concat(wind_table(path))
    hour = (table["time"] - DAYS.times()[0]) / pd.Timedelta("1h")
    assert len(table) == 48 * 25
    np.testing.assert_allclose(table["speed"], speed_at(hour, table["lon"], table["lat"]), 1e-6)


@pytest.mark.parametrize("kept_values", [0, 100])
def test_grib_with_a_grid_and_a_missing_end(tmp_path, monkeypatch, kept_values):
    monkeypatch.setattr(grib, "FEW_VALUES", kept_values)
    data, path = era5(), tmp_path / "download"
    grid = {
        "Ni": 5, "Nj": 5,
        "iDirectionIncrementInDegrees": 0.25, "jDirectionIncrementInDegrees": 0.25,
        "latitudeOfFirstGridPointInDegrees": 55, "latitudeOfLastGridPointInDegrees": 54,
        "longitudeOfFirstGridPointInDegrees": -0.5, "longitudeOfLastGridPointInDegrees": 0.5,
    }  # fmt: skip
    with path.open("wb") as file:
        for hour, (name, code) in itertools.product(
            range(48), [("u100", 228246), ("v100", 228247)]
        ):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            keys = {"paramId": code, "dataDate": 20190301, "dataTime": 0, "step": hour}
            for key, value in (grid | keys | {"bitsPerValue": 16}).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, data[name][hour].to_numpy().ravel())
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    np.testing.assert_allclose(wind([path]), expected_speed(), atol=1e-3)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="cut short"):
        wind([path])
