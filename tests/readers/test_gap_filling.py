"""Ranked sources, spikes and copied weeks: on a made-up week, and on real load."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support.inputs import hourly_csv, hours, saved

from windsite.common.notes import collect_notes
from windsite.config.sections import Potential
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.readers.gap_filling import Repairs, fill_gaps, from_other_week, load_series
from windsite.readers.geodata import read_geodata
from windsite.readers.series_checks import outliers
from windsite.readers.timeseries import SeriesFile
from windsite.sites.potential import add_potential

HOURS = hours("2019-03-04", 8 * 168)
WEEKLY = pd.Series(
    (3000 + 800 * np.sin(np.pi * HOURS.hour / 24) ** 2) * np.where(HOURS.day_of_week < 5, 1, 0.75),
    HOURS,
)


def source(series, name="a.csv", **options):
    return SeriesFile(InputFile(path=name, **options), series.to_frame("DK"), {})


def filled(*sources, during=HOURS, quantity="load"):
    repairs = Repairs()
    with collect_notes() as notes:
        frame, problems = fill_gaps(sources, ["DK"], during, quantity, repairs)
    return frame["DK"], repairs.table(), " ".join(notes), " ".join(problems)


def changed(start, length, factor, series=WEEKLY):
    series = series.copy()
    series.iloc[start : start + length] *= factor
    return series


@settings(max_examples=15)
@given(st.integers(1, len(HOURS) - 40), st.integers(1, 30), st.sampled_from([-1, 0.3, 2, 7]))
def test_a_planted_fault_is_repaired_and_nothing_else_changes(start, length, factor):
    load, repairs, _, problems = filled(source(changed(start, length, factor)))
    faulty = HOURS[start : start + length]
    assert not problems
    assert load.drop(faulty).equals(WEEKLY.drop(faulty))
    assert (load / WEEKLY).between(0.75, 1.34).all()
    assert repairs.query("repair == 'spike_or_drop'")["first_utc"].tolist() == list(faulty)


def test_a_lesser_spike_is_reported_but_kept_and_any_can_be_kept():
    load, repairs, notes, _ = filled(source(changed(300, 1, 1.35)))
    assert load.equals(changed(300, 1, 1.35)) and repairs.empty
    assert "were kept: 2019-03-16 12:00 UTC" in notes
    assert filled(source(changed(300, 1, 3), spikes="keep"))[0].equals(changed(300, 1, 3))


def test_an_erratic_series_is_left_alone():
    furnace = WEEKLY * np.random.default_rng(0).choice([1, 3], len(HOURS), p=[0.8, 0.2])
    load, _, notes, _ = filled(source(furnace))
    assert load.equals(furnace) and "too many to be spikes" in notes


def test_a_lower_source_fills_gaps_at_the_higher_ones_level():
    higher = source(changed(0, 700, np.nan, changed(900, 2, 4)))
    load, repairs, notes, problems = filled(source(WEEKLY / 1.055, "b.csv", rank=2), higher)
    np.testing.assert_allclose(load, WEEKLY)
    assert not problems and "702 h are taken from b.csv, scaled by 1.055" in notes
    assert repairs.query("repair == 'lower_source'")[["hours", "detail"]].to_numpy().tolist() == [
        [700, "b.csv, times 1.055"],
        [2, "b.csv, times 1.055"],
    ]


def test_sources_that_share_no_hour_are_joined_as_they_are():
    load, _, notes, _ = filled(source(WEEKLY[:700]), source(1.1 * WEEKLY[700:], "b.csv", rank=2))
    assert load.equals(changed(700, 999, 1.1)) and "unscaled" in notes


def test_weeks_of_partial_reports_give_way_to_a_lower_source():
    load, *_ = filled(source(changed(1000, 999, 0.03)), source(WEEKLY, "b.csv", rank=2))
    np.testing.assert_allclose(load, WEEKLY)


def test_days_are_filled_from_another_week_and_listed():
    load, repairs, notes, _ = filled(source(changed(400, 100, np.nan)))
    np.testing.assert_allclose(load, WEEKLY)
    assert "the gap 2019-03-20 16:00 to 2019-03-24 19:00 UTC repeats the hours 1 week" in notes
    assert repairs.iloc[:, :5].to_numpy().tolist() == [
        ["DK", "like_week", HOURS[400], HOURS[499], 100]
    ]


@pytest.mark.parametrize(
    ("length", "options", "copied"),
    [
        (505, {}, False),
        (505, {"max_copy_days": 22}, True),
        (10, {"max_copy_days": 0}, False),
        (10, {"max_gap_hours": 3}, False),
    ],
)
def test_copies_have_a_limit(length, options, copied):
    *_, problems = filled(source(changed(100, length, np.nan), **options))
    assert not problems if copied else "max_copy_days" in problems


def test_no_copy_extends_a_file_or_invents_weather():
    assert "no values" in filled(source(WEEKLY[:-48]))[3]
    wind = source(changed(400, 24, np.nan) / 5000)
    assert "no values" in filled(wind, quantity="capacity_factor")[3]
    wind = source(changed(400, 24, np.nan, changed(232, 24, 0.5)) / 5000, max_copy_days=1)
    asked = filled(wind, quantity="capacity_factor")[0]
    assert asked.iloc[400:424].tolist() == asked.iloc[232:256].tolist()


def test_a_copy_sets_no_new_peak():
    values = changed(352, 48, 1.1, changed(424, 48, 1.1, changed(400, 24, np.nan))).to_numpy(
        copy=True
    )
    values[np.arange(len(values)) % 168 == 412 % 168] *= 1.15
    assert from_other_week(values, np.arange(400, 424), True).values.max() == np.nanmax(values)


def test_the_united_kingdom_stands_for_gb(tmp_path):
    file = saved(tmp_path, hourly_csv("2019", GB_GBN=[300], GB_UKM=[310]))
    assert load_series([file], ["GB"], hours("2019", 1), "load")["GB"].tolist() == [310]


def test_daily_runoff_is_spread_over_its_hours(tmp_path):
    file = saved(tmp_path, "time,NO,SE\n1940-01-01,1,1\n2019-01-01,48,0\n2019-01-02,72,24\n")
    runoff = load_series([file], ["NO"], hours("2019", 48), "runoff")
    assert runoff["NO"].tolist() == [2] * 24 + [3] * 24
    with pytest.raises(InputError, match="24 hours apart"):
        load_series([file], ["NO"], hours("2019", 48), "load")


def test_means_scale_capacity_factors_up_to_the_cap(tmp_path):
    text = hourly_csv("2019", A=[0.1, 0.2, 0.6], B=[0.1, 0.2, 0.3])
    file = saved(tmp_path, text, means={"A": 1.6 / 3})
    scaled = load_series([file], ["A", "B"], hours("2019", 3), "capacity_factor")
    np.testing.assert_allclose(scaled.T, [[0.2, 0.4, 1], [0.1, 0.2, 0.3]])
    with pytest.raises(InputError, match="no series C"):
        load_series([saved(tmp_path, text, means={"C": 0.2})], ["A"], HOURS, "capacity_factor")


@pytest.mark.parametrize("crs", [3035, 4326])
def test_protected_areas_are_read_by_area(tmp_path, crs):
    shapes = [shapely.box(x, y, x + 0.1, y + 0.1) for x, y in [(0, 50), (10, 52), (20.24, 54.24)]]
    sites = gpd.GeoDataFrame({"code": [*"abc"]}, geometry=shapes, crs=4326)
    sites.to_crs(crs).to_file(tmp_path / "sites.gpkg")
    file, cells = (
        InputFile(path=tmp_path / "sites.gpkg"),
        [[0, 50, 0.2, 50.2], [20, 54, 20.25, 54.25]],
    )
    assert list(read_geodata(file, near=np.array(cells))["code"]) == ["a", "c"]
    assert read_geodata(file, near=np.array([[-9, 60, -8, 61]])).empty


def test_reading_by_area_changes_no_potential(real_data, tmp_path):
    whole = read_geodata(InputFile(path=real_data / "geo/natura2000_marine.geojson"))
    whole.to_crs(3035).to_file(tmp_path / "natura.gpkg")
    file = InputFile(path=tmp_path / "natura.gpkg")
    lon, lat = np.mgrid[3:9:0.25, 53:56:0.25].reshape(2, -1)
    cells = pd.DataFrame({"lon": lon, "lat": lat, "area_km2": 450.0, "legacy_mw": 0.0})
    near = read_geodata(file, near=np.c_[lon - 0.125, lat - 0.125, lon + 0.125, lat + 0.125])
    assert len(near) < len(whole) / 10
    pd.testing.assert_frame_equal(
        *(add_potential(cells, Potential(), 0.25, [layer]) for layer in (near, read_geodata(file)))
    )
    assert len(add_potential(cells, Potential(), 0.25, [near[:0]])) == len(cells)


@pytest.fixture(scope="module")
def real_load(real_data):
    load = pd.read_csv(real_data / "system/load_hourly.csv.gz", index_col=0, parse_dates=True)
    return load.tz_localize(None)


def test_real_load_has_one_fault_the_hours_that_denmark_counts_twice(real_load):
    found = {c: list(real_load.index[outliers(real_load[c], c)[0]]) for c in real_load}
    assert {c: f for c, f in found.items() if f} == {"DK": list(hours("2016-10-30", 2))}


def test_a_planted_hour_does_not_become_denmarks_peak(real_load):
    true = real_load["DK"]["2017"]
    planted = true.mask(true.index == "2017-06-14 11:00", 26_000)
    load, _, notes, _ = filled(source(planted), during=true.index)
    assert load.max() == true.max() and (load / true).between(0.97, 1.03).all()
    assert "26,000 MW" in notes and "2017-06-14 11:00" in notes


def test_another_week_is_far_nearer_to_real_load_than_a_line(real_load):
    random, errors = np.random.default_rng(0), []
    for country in real_load:
        true = real_load[country][:"2017"].to_numpy(float)
        for start in random.integers(100, true.size - 300, 10):
            gap = np.arange(start, start + 96)
            values = true.copy()
            values[gap] = np.nan
            line = np.linspace(true[start - 1], true[start + 96], 98)[1:-1]
            copy = from_other_week(values, gap, True).values
            errors.append([np.abs(guess / true[gap] - 1).mean() for guess in (copy, line)])
    copy_error, line_error = np.mean(errors, axis=0)
    assert copy_error < 0.04 and line_error > 4 * copy_error
