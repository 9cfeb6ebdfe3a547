import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.weather import wind_piece

from windsite.common.period import Period
from windsite.config.sections import Conversion, Potential, Screening
from windsite.errors import StoredFileError
from windsite.io.stamped import write_dataset
from windsite.io.weather.extract import extract_weather
from windsite.sites.conversion.convert import convert_wind
from windsite.sites.geography import read_outlines
from windsite.sites.grid import position_label
from windsite.sites.screening import screen_cells
from windsite.synthetic.fields import Runoff, Wind, hours_since_epoch
from windsite.synthetic.geography import synthetic_bathymetry, synthetic_farms, synthetic_zones
from windsite.synthetic.system import synthetic_series
from windsite.synthetic.weather import write_synthetic_era5
from windsite.workflow.steps import screening as steps
from windsite.workflow.steps.capacity_factors import build_capacity_factors

# Sites needed in Table 1 of the paper, with LT and LV the right way round.
SITES_NEEDED = {
    "GB": 61, "NL": 46, "FR": 43, "DE": 28, "DK": 27, "NO": 23, "PL": 22, "IE": 17, "IT": 16,
    "SE": 16, "FI": 12, "ES": 10, "GR": 11, "PT": 7, "BE": 4, "LT": 4, "LV": 3, "EE": 2, "HR": 1,
}  # fmt: skip
DECADE = Period.parse("2010-2019").times()
POSITIONS = pd.DataFrame({"lon": [10.4, -3.5, 135], "lat": [51, 40.3, -25]}, ["DE", "ES", "AU"])


def written(path, period="2015-01-31", bounds=(2, 52, 6, 55), grid_degrees=0.5, seed=1):
    write_synthetic_era5(path, Period.parse(period), bounds, grid_degrees, seed)
    return xr.load_dataset(path)


def test_values_depend_only_on_place_hour_and_seed(tmp_path):
    small = written(tmp_path / "small.nc")
    large = written(tmp_path / "large.nc", "2015-01-30..2015-02-01", (-3.1, 50, 9, 58), 0.25)
    xr.testing.assert_equal(small, large.sel(small.coords))
    assert not small["u100"].equals(written(tmp_path / "other.nc", seed=2)["u100"])
    steps = np.abs(large["u100"].diff("valid_time")).mean(["latitude", "longitude"])
    assert steps.sel(valid_time="2015-02-01T00") < 3 * steps.median()


def test_the_file_is_read_as_era5_and_stays_marked(tmp_path):
    data = written(tmp_path / "era5.nc")
    assert (data["latitude"].diff("latitude") < 0).all()
    places = pd.DataFrame({"lon": [3, 6.0], "lat": [55, 52.0], "country": "NL", "area_km2": 1.0})
    weather = extract_weather([tmp_path / "era5.nc"], Period.parse("2015-01-31"), places, places)
    assert weather.attrs["synthetic"]
    assert weather["roughness"][:, 0].max() < 0.005 < weather["roughness"][:, 1].min()
    assert weather["runoff"].min() > 0


def test_wind_has_believable_statistics():
    # The North Sea, 55 km and 600 km north of it, west of Scotland, and off Sicily.
    lon, lat = np.array([3, 3, 3, -10, 14.0]), np.array([55, 55.5, 60.4, 58, 36])
    wind = Wind(lon, lat, np.zeros(5), 0)
    speed = pd.DataFrame(np.hypot(*wind.components_ms(hours_since_epoch(DECADE.values))), DECADE)
    north_sea = speed[0]
    assert speed[3].mean() > north_sea.mean() > speed[4].mean() + 1.5
    assert north_sea.corr(speed[1]) > 0.93
    assert 0.25 < north_sea.corr(speed[2]) < 0.55
    assert north_sea.autocorr(1) > 0.97
    assert 0.2 < north_sea.autocorr(24) < 0.55
    assert north_sea[DECADE.month == 1].mean() > 1.25 * north_sea[DECADE.month == 7].mean()
    assert 0.015 < north_sea.groupby(DECADE.year).mean().std() / north_sea.mean() < 0.08
    load, country = wind_piece(speed.iloc[:, :4])
    means = convert_wind([load], country, Conversion(), 3)["capacity_factor"].mean("time")
    assert ((means > 0.35) & (means < 0.56)).all()


def test_runoff_peaks_in_winter_or_with_the_snowmelt():
    runoff = Runoff(np.array([0, 12.0]), np.array([47, 64.0]), 1)
    depth_m = pd.DataFrame(runoff.depth_m(hours_since_epoch(DECADE.values)), DECADE)
    france, norway = depth_m.groupby(DECADE.month).mean().idxmax()
    assert france in (12, 1, 2, 3)
    assert norway in (5, 6, 7)
    assert (depth_m / depth_m.quantile(0.85)).clip(upper=1).mean().between(0.4, 0.65).all()


def test_the_geography_has_the_paper_s_size():
    outlines = read_outlines(None)
    zones = synthetic_zones(outlines, [*SITES_NEEDED, "AT"])
    assert "AT" not in zones
    elevation, farms = synthetic_bathymetry(outlines, zones), synthetic_farms(zones, outlines, 1)
    cells = screen_cells(zones, outlines, elevation, farms, Screening())
    assert len(cells) == pytest.approx(2472, rel=0.03)
    assert cells["legacy"].sum() == 135
    assert cells["legacy_mw"].sum() == pytest.approx(99_000, rel=0.05)
    assert cells["country"].value_counts().ge(pd.Series(SITES_NEEDED)).all()
    # Germany once gained a cell at its border, and so other farms, when NL was in the study.
    for country in ("DE", "LT"):
        alone = synthetic_zones(outlines, [country])
        own_farms = synthetic_farms(alone, outlines, 1)
        elevation = synthetic_bathymetry(outlines, alone)
        own_cells = screen_cells(alone, outlines, elevation, own_farms, Screening())
        pd.testing.assert_frame_equal(own_cells, cells[cells["country"] == country])


def test_existing_farms_do_not_move_with_the_targets(tmp_path):
    words = {"zones": "synthetic", "farms": "synthetic", "outlines": None, "screening": Screening()}
    totals = []
    for with_target in (["DE", "NL", "MT"], ["DE"]):
        cells = steps.screen_cells(**words, bathymetry="synthetic", countries=with_target)
        write_dataset(cells, path := tmp_path / f"{len(with_target)}.nc")
        others = steps.locate_existing_farms(
            path,
            [],
            network=None,
            countries=["DE", "NL", "MT"],
            potential=Potential(),
            seed=0,
            **words,
        )
        farms = pd.concat(
            [part[["country", "legacy_mw"]].to_dataframe() for part in (cells, others)]
        )
        totals.append(farms.groupby("country")["legacy_mw"].sum().to_dict())
    assert totals[0] == totals[1]
    assert totals[0]["DE"] == 12_470


def test_weather_from_before_a_cell_was_found_is_completed_only_if_synthetic(tmp_path):
    written(tmp_path / "era5.nc")
    cells = pd.DataFrame({"lon": [3, 4.5], "lat": [55, 52.5], "country": "NL"})
    cells.index = pd.Index(map(position_label, cells["lon"], cells["lat"]), name="site")
    write_dataset(cells.to_xarray(), tmp_path / "cells.nc")

    def converted(extracted, seed):
        month = extract_weather([tmp_path / "era5.nc"], Period.parse("2015-01-31"), extracted, None)
        write_dataset(month, tmp_path / "month.nc")
        files = tmp_path / "cells.nc", [tmp_path / "month.nc"]
        return build_capacity_factors(*files, Conversion(), "none", 1, weather_seed=seed)

    xr.testing.assert_allclose(converted(cells[:1], 1), converted(cells, None))
    with pytest.raises(StoredFileError, match="before the screening found 1 of its cells"):
        converted(cells[:1], None)


def test_landlocked_countries_get_no_sea_and_no_farms():
    outlines = read_outlines(None)
    zones = synthetic_zones(outlines, ["CZ"])
    assert zones.empty
    assert synthetic_farms(zones, outlines, 1).empty
    assert synthetic_bathymetry(outlines, zones).dims == ("lat", "lon")


def test_series_have_the_shapes_of_real_ones():
    hours = Period.parse(2017).times()
    load, onshore, pv = (
        synthetic_series(kind, POSITIONS, hours, 1) for kind in ("load", "onshore", "pv")
    )
    assert load.mean().tolist() == pytest.approx([59_000, 29_000, 5000], rel=0.02)
    germany = load["DE"]
    assert germany[hours.day_of_week == 6].mean() < 0.9 * germany[hours.day_of_week == 2].mean()
    assert germany[hours.hour == 2].mean() < 0.8 * germany[hours.hour == 10].mean()
    assert germany[hours.month == 7].mean() < 0.9 * germany[hours.month == 1].mean()
    assert onshore.mean().between(0.12, 0.35).all()
    assert 0.09 < pv["DE"].mean() < pv["ES"].mean() < 0.19
    assert pv["DE"][hours.hour == 23].max() == 0
    assert all(0 <= table.min().min() <= table.max().max() <= 1 for table in (onshore, pv))
    offshore = Wind(np.array([8.0]), np.array([54.0]), np.zeros(1), 1)
    speed = np.hypot(*offshore.components_ms(hours_since_epoch(hours.values)))[:, 0]
    assert np.corrcoef(speed, onshore["DE"])[0, 1] > 0.45
    march = synthetic_series("load", POSITIONS[:1], Period.parse("2017-03").times(), 1)
    np.testing.assert_allclose(march["DE"], germany["2017-03"])
