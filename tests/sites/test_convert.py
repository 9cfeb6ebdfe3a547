import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from support.weather import wind_piece

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.sections import Conversion, Turbine
from windsite.errors import InputError
from windsite.io.weather.extract import extract_weather
from windsite.sites.conversion.convert import convert_wind
from windsite.sites.conversion.turbines import atlite_turbines, power_curve, turbine_problems

V90, V164 = "Vestas_V90_3MW", "Vestas_V164_7MW_offshore"


def convert(speed, step_hours=1, height_m=100, roughness=None, **options):
    load, country = wind_piece(speed, height_m, roughness)
    return convert_wind([load], country, Conversion(**{"smoothing": "none"} | options), step_hours)


def factors(speeds, **options):
    return convert(np.array(speeds)[:, None], **options)["capacity_factor"].to_numpy()[0]


def test_the_curve_is_followed_to_its_cut_out():
    output = factors([0, 7, 9.5, 14, 24.9, 25.1, 99], turbines=V164)
    assert output == pytest.approx(np.array([0, 1.6, 4.3625, 7, 7, 0, 0]) / 7, abs=1e-6)


def test_hours_are_converted_before_they_are_averaged():
    assert factors([0, 7, 14], step_hours=3, turbines=V164) == pytest.approx([8.6 / 21])


def test_losses_scale_the_output():
    assert factors([15], wake_loss=0.1, availability=0.95) == pytest.approx([0.855])


def test_the_class_follows_the_mean_at_100_m():
    assert convert([[7.99, 8.0]])["turbine"].values.tolist() == [V90, V164]
    lower = convert([[8.2]], height_m=150)
    assert lower["mean_wind_ms"].item() == pytest.approx(8.2 * np.log(5e5) / np.log(7.5e5))
    assert lower["turbine"].item() == V90


@pytest.mark.parametrize(("roughness", "ratio"), [(1, 1.5), (0.01, 1.25), (0, 1.2), (None, 1.2)])
def test_the_log_law_uses_the_roughness_or_the_sea_s(roughness, ratio):
    turbine = {"name": V164, "hub_height_m": 1000}
    output = factors([9 / ratio], roughness=roughness, turbines=turbine, sea_roughness_m=1e-3)
    assert output == pytest.approx([3.725 / 7], abs=1e-5)


@pytest.mark.parametrize("speed", [2, 8, 13, 25, 27])
def test_gaussian_smoothing_matches_quadrature(speed):
    curve = power_curve(Turbine(name=V164))
    expected, _ = integrate.quad(
        lambda v: curve.at(v) * stats.norm.pdf(v, speed, 1.5), 0, 25, points=range(15)
    )
    assert factors([speed], smoothing="gaussian", turbines=V164)[0] == pytest.approx(
        expected, abs=2e-3
    )


def test_published_smoothing_averages_the_variation_within_a_country():
    load, country = wind_piece([[6, 4, 2], [14, 16, 18]])  # std/mean of 0.4, 0.6 and 0.8
    country.iloc[2] = "NO"
    result = convert_wind([load], country, Conversion(smoothing="published"), 1)
    curve, offsets = power_curve(Turbine(name=V164)), np.linspace(-15, 15, 61)
    expected = [
        sum(0.5 * stats.norm.pdf(offsets, 0, speed * variation) * curve.at(speed + offsets))
        for speed, variation in [(14, 0.5), (16, 0.5), (18, 0.8)]
    ]
    assert result["capacity_factor"][:, 1].values == pytest.approx(expected, abs=1e-5)


def test_the_published_curve_peaks_near_0_72_and_has_a_floor():
    speeds = np.arange(0, 40, 0.25)
    padded = np.append(speeds, np.tile([5.5, 14.5], 20_000))  # std/mean of 0.45
    output = factors(padded, smoothing="published", turbines=V90)[: speeds.size]
    assert output.max() == pytest.approx(0.72, abs=0.02)
    assert output[output > 0].min() > 0.01


@settings(max_examples=15)
@given(st.sets(st.integers(1, 71), max_size=4), st.sampled_from([1, 2, 3, 5, 24, 48]))
def test_the_cuts_between_pieces_do_not_matter(cuts, step_hours):
    speed = np.random.default_rng(0).weibull(2, (72, 3)) * 10
    load, country = wind_piece(speed)
    pieces = [
        lambda hours=hours: load().isel(time=hours, site=[2, 0, 1]).transpose()
        for hours in np.split(np.arange(72), sorted(cuts))
    ]
    result = convert_wind(pieces, country, Conversion(smoothing="none"), step_hours)
    hourly = convert(speed)["capacity_factor"].to_pandas().T
    expected = hourly.resample(f"{step_hours}h").mean()
    assert result.indexes["time"].equals(expected.index)
    np.testing.assert_allclose(result["capacity_factor"].T, expected, atol=1e-6)


def test_steps_start_afresh_after_a_break_and_the_synthetic_mark_is_kept():
    first, country = wind_piece(np.full((24, 1), 18))
    second, _ = wind_piece(np.zeros((24, 1)), start="2021-01-01")
    pieces = [first, lambda: second().assign_attrs(synthetic="weather")]
    result = convert_wind(pieces, country, Conversion(smoothing="none"), 5)
    assert result.indexes["time"].equals(Period.parse("2019-01-01+2021-01-01").times(5))
    assert result["capacity_factor"].values[0] == pytest.approx([1] * 5 + [0] * 5)
    assert result.attrs["synthetic"] == "weather"


def test_bad_wind_is_named():
    load, country = wind_piece(np.ones((4, 1)))
    with pytest.raises(InputError, match="hourly and in order"):
        convert_wind([load, load], country, Conversion(), 1)
    with pytest.raises(InputError, match="hourly and in order"):
        convert_wind([lambda: load().drop_isel(time=2)], country, Conversion(), 1)
    with pytest.raises(InputError, match="no wind for the site other"):
        convert_wind([load], pd.Series({"other": "DK"}), Conversion(), 1)
    with pytest.raises(InputError, match="s0 on 2019-01-01 01:00:00 is nan"):
        factors([3, np.nan])


def own_curve(tmp_path, text):
    (tmp_path / "curve.csv").write_text(text)
    return {"curve": tmp_path / "curve.csv", "hub_height_m": 100}


def test_an_own_curve_in_any_row_order(tmp_path):
    text = "Wind speed (m/s);Power (kW)\n25;0\n25;8000\n12,5;8000\n2,5;0\n"
    output = factors([7.5, 20, 26], turbines=own_curve(tmp_path, text))
    assert output == pytest.approx([0.5, 1, 0])


def test_a_curve_with_no_cut_out_stops_at_its_last_speed(tmp_path):
    with collect_notes() as notes:
        output = factors([19, 21], turbines=own_curve(tmp_path, "v,p\n3,0\n12,5\n20,5\n"))
    assert output.tolist() == [1, 0]
    assert any("stops at 20 m/s" in text for text in notes)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("speed,power\n3,0\n12,0\n25,0\n", "not a power curve"),
        ("speed,power\n10,0\n45,8\n59,8\n", "speeds in m/s"),
        ("speed,power\n3,0\n12,\n25,8\n", "line 3"),
        ("speed,thrust\n3,0\n12,1\n25,8\n", "no column power"),
    ],
)
def test_bad_curves_are_reported(tmp_path, text, reason):
    (problem,) = turbine_problems(Conversion(turbines=own_curve(tmp_path, text)))
    assert reason in problem


@pytest.mark.parametrize("name", ["V164", "vestas_v164_7mw_ofshore"])
def test_an_unknown_turbine_gets_the_nearest_name(name):
    assert turbine_problems(Conversion()) == []
    assert f"Did you mean {V164}?" in turbine_problems(Conversion(turbines=name))[0]


def atlite_wind(data, name, smooth=False):
    from atlite import convert, resource

    turbine = resource.get_windturbineconfig(name, add_cutout_windspeed=True)
    if smooth:
        turbine = resource.windturbine_smooth(turbine, {"eta": 1, "Delta_v": 0, "sigma": 1.5})
    return convert.convert_wind(data, turbine, "logarithmic").to_numpy()


def test_every_turbine_of_atlite_converts_as_in_atlite():
    from atlite.resource import windturbines

    assert set(atlite_turbines()) == set(windturbines)
    speed = np.random.default_rng(1).weibull(2, 200) * 12
    data = xr.Dataset({"wnd100m": ("time", speed), "roughness": 0.01})
    for name in windturbines:
        differs = np.abs(factors(speed, roughness=0.01, turbines=name) - atlite_wind(data, name))
        assert (differs > 1e-4).sum() <= 2, name  # within 0.01 m/s of a jump


@pytest.mark.parametrize(
    ("name", "period", "lon", "lat", "low", "high"),
    [
        ("old_cds_north_sea_2019.nc", "2019", 7.75, 54.5, 0.5, 0.6),
        ("cfgrib_horns_rev_2006_2008.nc", "2006-2008", 7.75, 55.5, 0.5, 0.6),
        ("atlite_cutout_portugal.nc", "2019-05-02", -9.25, 39, 0.2, 0.6),  # 7.9 m/s
    ],
)
def test_real_era5_gives_believable_means_and_atlite_s(
    real_data, name, period, lon, lat, low, high
):
    path = real_data / "weather" / "era5_samples" / name
    cells = pd.DataFrame({"lon": lon, "lat": lat, "country": "DK"}, ["site"])
    weather = extract_weather([path], Period.parse(period), cells, None)
    data = xr.load_dataset(path, decode_timedelta=False)
    if "u100" in data:
        data = data.rename(longitude="x", latitude="y")
        data = data.assign(wnd100m=np.hypot(data.u100, data.v100), roughness=data.get("fsr", 2e-4))
    for turbine, smoothing in [(V90, "none"), (V90, "gaussian"), (V164, "gaussian")]:
        options = Conversion(turbines=turbine, smoothing=smoothing)
        ours = convert_wind([lambda: weather], cells["country"], options, 1)["capacity_factor"][0]
        theirs = atlite_wind(data.sel(x=lon, y=lat), turbine, smoothing == "gaussian")
        assert ours.mean() == pytest.approx(theirs.mean(), abs=1e-3)
    assert low < ours.mean() < high
