"""Onshore wind and PV from ERA5, against atlite's own cutouts and the national series."""

import atlite
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.mock_servers import Website, serving, write_ncar_month
from support.weather import era5, save

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.io.weather.files import open_fields
from windsite.profiles import national_series
from windsite.workflow.steps.profiles import build_profile

DAY = Period.parse("2019-03-02")


def over_luxembourg():
    """Steady wind, and light only in the hour that ends at 12:00."""
    grid = era5(lon=np.arange(22, 28) / 4, lat=np.arange(202, 196, -1) / 4)
    zero = 0 * grid["u100"].drop_attrs()
    light = zero + 1.5e6 * (grid["valid_time"].dt.hour == 12)
    return xr.Dataset({"u100": zero + 8, "v100": zero, "ssrd": light, "t2m": zero + 283})


def profile(kind, paths, period=DAY):
    files = [InputFile(path=path) for path in paths]
    with collect_notes():
        return build_profile(kind, {kind: files}, None, ["LU"], period)["capacity_factor"][
            :, 0
        ].to_numpy()


def test_steady_wind_gives_the_smoothed_curve_less_losses(tmp_path):
    curve = atlite.resource.get_windturbineconfig("Vestas_V112_3MW", add_cutout_windspeed=True)
    speeds = np.linspace(0, 16, 1601)
    spread = np.exp(-0.5 * ((speeds - 8) / 2) ** 2)
    expected = 0.9 * np.average(np.interp(speeds, curve["V"], curve["POW"]), weights=spread)
    found = profile("onshore", save(tmp_path, over_luxembourg()))
    np.testing.assert_allclose(found, expected / curve["P"], rtol=0.01)


def test_windier_land_gets_more_of_the_fleet(tmp_path):
    weather = over_luxembourg()
    weather["u100"] = weather["u100"].where(weather["longitude"] == 6, 0)
    land = pd.DataFrame({"lon": [6, 6, 6.5], "lat": 50.0, "country": [*"ABB"], "area_km2": 1.0})
    with open_fields(*save(tmp_path, weather)) as fields:
        found = national_series("onshore", fields, land, DAY)
    np.testing.assert_allclose(found["B"], found["A"], rtol=0.02)


def test_light_counts_for_the_hour_before_its_stamp_in_files_and_at_ncar(
    tmp_path, cache, monkeypatch
):
    weather = over_luxembourg()
    from_file = profile("pv", save(tmp_path, weather))
    assert np.flatnonzero(from_file).tolist() == [11] and 0.4 < from_file[11] < 0.65
    write_ncar_month(tmp_path, weather[["t2m", "ssrd"]].isel(valid_time=slice(24, None)))
    with serving(Website(tmp_path)) as site:
        table = f"name,url\nstore_earthmover,\nstore_ncar,{site.url}\n"
        (tmp_path / "mirror.csv").write_text(table)
        monkeypatch.setenv("WINDSITE_SOURCES", str(tmp_path / "mirror.csv"))
        np.testing.assert_allclose(profile("pv", []), from_file, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda d: d.drop_vars("t2m"), "ssrd and t2m"),
        (lambda d: d.assign(t2m=d.t2m - 273), "impossible t2m"),
        (lambda d: d.assign(ssrd=d.ssrd.assign_attrs(units="W m**-2")), "Convert it to J/m2"),
        (lambda d: d.assign_coords(longitude=d.longitude - 5), "covers their land"),
        (lambda d: d.drop_isel(valid_time=36), "no ssrd for 1 hour"),
    ],
)
def test_weather_that_cannot_give_pv_is_refused(tmp_path, change, reason):
    with pytest.raises(InputError, match=reason):
        profile("pv", save(tmp_path, change(over_luxembourg())))


def test_pv_is_close_to_atlites_with_the_true_direct_light(real_data):
    path = real_data / "weather/era5_samples/atlite_cutout_portugal.nc"
    land = pd.DataFrame({"lon": [-8.0], "lat": [39.0], "country": "PT", "area_km2": 1.0})
    with open_fields(path, solar=True) as fields:
        ours = national_series("pv", fields, land, Period.parse("2019-05-02"))["PT"].to_numpy()
    theirs = atlite.Cutout(path).pv("CSi", {"slope": 35, "azimuth": 180}, aggregate_time=None)
    np.testing.assert_allclose(ours[:-1], theirs.sel(x=-8, y=39)[1:], atol=0.03)


def test_a_year_of_pv_has_the_level_and_the_hours_of_the_danish_series(real_data):
    land = pd.DataFrame({"lon": [7.75], "lat": [54.5], "country": "DK", "area_km2": 1.0})
    path = real_data / "weather/era5_samples/old_cds_north_sea_2019.nc"
    with open_fields(path, solar=True) as fields:
        ours = national_series("pv", fields, land, Period.parse(2019))["DK"]
    path = real_data / "system/profiles_2017/pv.csv.gz"
    theirs = pd.read_csv(path, index_col=0, parse_dates=True)["DK"]
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.25)
    noons = [np.average(series.index.hour, weights=series) for series in (ours, theirs)]
    assert noons[0] == pytest.approx(noons[1], abs=0.5)
