import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from windsite.common.notes import collect_notes
from windsite.config.sections import Potential, Screening
from windsite.errors import InputError
from windsite.io.stamped import write_dataset
from windsite.io.tables.options import InputFile
from windsite.sites.bathymetry import mean_depth_m, read_bathymetry
from windsite.sites.geography import nearest_shore
from windsite.sites.grid import cell_area_km2, position_label
from windsite.sites.potential import add_potential
from windsite.sites.screening import screen_cells
from windsite.workflow.steps import screening as steps

GEOD = Geod(ellps="WGS84")
# A straight coast along 54 N. A degree of latitude is 60.1 nautical miles here.
LAND = gpd.GeoDataFrame({"country": ["AA"]}, geometry=[shapely.box(-9, 50, 9, 54)], crs=4326)
ZONES = gpd.GeoSeries({"BB": shapely.box(0.5, 53, 1, 58), "AA": shapely.box(0, 53, 0.5, 58)})


def sea_floor(depth=lambda lon, lat: 30 + 0 * (lon + lat), step=0.05):
    grid = xr.Dataset(coords={"lat": np.arange(52, 59, step), "lon": np.arange(-1, 2, step)})
    return (-depth(grid["lon"], grid["lat"])).rename("elevation")


def screen(farms=None, elevation=None, **options):
    if farms:
        farms = pd.DataFrame(farms)
        defaults = {"name": "Farm", "country": "AA", "status": "Production", "defect": ""}
        farms = farms.reindex(columns=["lon", "lat", "capacity_mw", *defaults]).astype(
            dict.fromkeys(defaults, object)
        )
        farms = farms.fillna(defaults)
    elevation = sea_floor() if elevation is None else elevation
    return screen_cells(ZONES, LAND, elevation, farms, Screening(**options))


def test_cells_lie_in_the_band_and_a_border_point_counts_once():
    cells = screen()
    assert sorted(set(cells["lat"])) == list(np.arange(54.25, 56, 0.25))
    assert cells.groupby("country")["lon"].agg(set).to_dict() == {
        "AA": {0, 0.25, 0.5},
        "BB": {0.75, 1},
    }
    assert cells.loc["55.00N_0.25E", "shore_distance_km"] == pytest.approx(111.314, abs=0.01)
    assert not cells["legacy"].any()


def test_each_limit_binds():
    assert screen(max_latitude=55)["lat"].max() == 55
    assert screen(min_shore_distance_nm=0)["lat"].min() == 54.25
    assert screen(min_shore_distance_nm=20)["lat"].min() == 54.5
    with collect_notes() as notes:
        assert screen(bounds=(0.25, 55, 0.25, 55)).index.tolist() == ["55.00N_0.25E"]
    assert notes == ["No cell of BB passes the screening."]
    sloping = sea_floor(lambda lon, lat: 1000 * (lat - 54) + 0 * lon)
    assert screen(elevation=sloping)["lat"].max() == 54.75
    with pytest.raises(InputError, match="No cell"):
        screen(max_depth_m=10)
    with pytest.raises(InputError, match="above sea level"):
        screen(elevation=-sea_floor())
    with pytest.raises(InputError, match="None of the countries"):
        screen_cells(ZONES[:0], LAND, sea_floor(), None, Screening())


def test_cells_with_existing_farms_are_added_back():
    farms = [
        {"lon": 0.01, "lat": 54.05, "capacity_mw": 60},
        {"lon": -0.05, "lat": 54.1, "capacity_mw": 40},
        {"lon": 0.5, "lat": 55, "capacity_mw": 300, "country": "BB"},
        {"lon": 1, "lat": 57, "capacity_mw": 200, "country": ""},
        {"lon": 0, "lat": 55, "capacity_mw": 99},
        {"lon": 0, "lat": 55.5, "capacity_mw": 500, "status": "Planned"},
        {"lon": 0, "lat": 55.5, "capacity_mw": 500, "defect": "repeat", "name": "Twin"},
        {"lon": 0, "lat": 55.5, "capacity_mw": 500, "country": "CC"},
        {"lon": -16, "lat": 28, "capacity_mw": 500, "name": "Overseas"},
    ]
    with collect_notes() as notes:
        cells = screen(farms)
    legacy = cells.loc[cells["legacy"], ["country", "legacy_mw"]]
    assert legacy.T.to_dict("list") == {
        "54.00N_0.00E": ["AA", 100],
        "55.00N_0.50E": ["BB", 300],
        "57.00N_1.00E": ["BB", 200],
    }
    assert len(cells) == len(screen()) + 2
    assert all(word in " ".join(notes) for word in ("Twin", "Overseas", "planned"))


def test_farms_of_which_none_counts_change_nothing():
    farms = [{"lon": 0, "lat": 55, "capacity_mw": 500, "status": "planned"}]
    pd.testing.assert_frame_equal(screen(farms), screen())


@given(st.floats(-170, 170), st.floats(-75, 75), st.floats(0, 360), st.floats(20, 400))
def test_shore_distance_is_geodesic(lon, lat, bearing, km):
    island = np.array([shapely.box(lon, lat, lon + 1e-6, lat + 1e-6)])
    there = GEOD.fwd(lon, lat, bearing, 1000 * km)[:2]
    if abs(there[0] - lon) < 180:
        distance_km, _ = nearest_shore(island, *np.array(there)[:, None], 401)
        assert distance_km[0] == pytest.approx(km, abs=0.005)


@given(st.floats(-85, 85))
def test_cell_area_is_the_ellipsoid_s(lat):
    cell = shapely.box(0, lat - 0.125, 0.25, lat + 0.125).segmentize(0.01)
    assert cell_area_km2(lat, 0.25) == pytest.approx(GEOD.geometry_area_perimeter(cell)[0] / 1e6)


def test_labels_tell_places_apart():
    assert position_label(-0.125, -7.5) == "7.50S_0.125W"


@pytest.mark.parametrize(
    "form",
    [
        lambda e: e,
        lambda e: e.rename("z").rename(lon="x", lat="y").T.sortby("y", ascending=False),
        lambda e: e.assign_coords(lon=e.lon % 360).sortby("lon"),
        lambda e: (-e).rename("depth").assign_attrs(positive="down"),
    ],
)
def test_depth_is_the_mean_of_a_cell_s_nodes_in_any_form(tmp_path, form):
    elevation = sea_floor(step=0.1)
    elevation[:] = -np.random.default_rng(0).uniform(0, 100, elevation.shape)
    form(elevation).to_netcdf(tmp_path / "floor.nc")
    cells = pd.DataFrame({"lon": [0, -0.25, 1.5], "lat": [55, 55, 56.25]})
    expected = [
        -elevation.sel(lon=slice(x - 0.125, x + 0.125), lat=slice(y - 0.125, y + 0.125)).mean()
        for x, y in cells.to_numpy()
    ]
    stored = read_bathymetry(tmp_path / "floor.nc")
    np.testing.assert_allclose(mean_depth_m(stored, cells, 0.25), expected)
    with pytest.raises(InputError, match=r"no depth for 1 cells, such as 56\.25N_2\.50E"):
        mean_depth_m(stored, cells.assign(lon=cells["lon"] + 1), 0.25)


def test_potential_loses_excluded_area_once_and_keeps_legacy_capacity():
    cells = pd.DataFrame({"lon": [0, 1, 2, 3.0], "lat": 55.0, "area_km2": 400.0})
    cells["legacy_mw"] = [0, 0, 150, 2000]
    assert add_potential(cells, Potential(), 1, [])["potential_mw"].tolist() == [1200] * 3 + [2000]
    layers = [
        gpd.GeoDataFrame(geometry=[shapely.box(0, 54, 2.6, 56)], crs=4326),
        gpd.GeoDataFrame(geometry=[shapely.box(0.2, 54, 0.4, 56)], crs=4326).to_crs(3857),
    ]
    with collect_notes() as notes:
        potential = add_potential(cells, Potential(), 1, layers)["potential_mw"]
    assert potential.to_dict() == pytest.approx({0: 600, 2: 150, 3: 2000})
    assert "1 cells with nothing left" in notes[0]
    with pytest.raises(InputError, match="no areas"):
        add_potential(cells, Potential(), 1, [layers[0].set_geometry(layers[0].boundary)])


def test_a_farm_outside_its_zone_is_left_out_by_both_steps_and_named_once(tmp_path):
    rows = "name,country,lon,lat,capacity_mw,status\n"
    rows += "Home,BE,2.9,51.6,40,production\nAbroad,BE,-15,28,68,production\n"
    (tmp_path / "farms.csv").write_text(rows)
    given = {"zones": "synthetic", "farms": InputFile(path=tmp_path / "farms.csv")}
    given |= {"outlines": None, "countries": ["BE"], "screening": Screening()}
    with collect_notes() as notes:
        write_dataset(steps.screen_cells(**given, bathymetry="synthetic"), tmp_path / "cells.nc")
        farms = steps.locate_existing_farms(
            tmp_path / "cells.nc", [], network=None, potential=Potential(), seed=0, **given
        )
    assert farms["legacy_mw"].to_numpy().tolist() == [40]
    assert sum("Abroad" in text for text in notes) == 1
