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
from windsite.errors import InputError
from windsite.sites.geography import read_outlines
from windsite.sites.grid import distance_km
from windsite.sites.landfall import add_depth, add_landfall

# AA has a mainland and a rock. BB's coast is nearer to the site than AA's.
SHAPES = [shapely.box(-3, 50, 3, 54), shapely.box(0, 55.9, 0.01, 55.91), shapely.box(1, 55, 5, 58)]
LAND = gpd.GeoDataFrame({"country": ["AA", "AA", "BB"]}, geometry=SHAPES, crs=4326)


def sites(**columns):
    table = {"lon": 0.0, "lat": [56.0, 54.5, 53.0], "country": "AA", "legacy": False} | columns
    return pd.DataFrame(table, ["far", "near", "ashore"])


def test_a_cable_ends_on_the_country_s_own_large_land():
    found = add_landfall(sites(), LAND, 5000)
    assert found["landfall_km"].tolist() == pytest.approx([222.65, 55.66, 0], abs=0.01)
    assert found.loc["far", ["landfall_lon", "landfall_lat"]].tolist() == pytest.approx([0, 54])
    assert add_landfall(sites(), LAND, 0)["landfall_km"]["far"] == pytest.approx(10.02, abs=0.01)


def test_a_stated_landfall_stands():
    given = sites(
        landfall_km=[7, None, None], landfall_lon=[None, 0, 0], landfall_lat=[None, 53.5, None]
    )
    found = add_landfall(given, LAND, 5000)
    assert found["landfall_km"].tolist() == pytest.approx([7, 111.3, 0], abs=0.01)


def test_far_sites_are_dropped_but_existing_farms_stay():
    with collect_notes() as notes:
        assert list(add_landfall(sites(), LAND, 5000, 100).index) == ["near", "ashore"]
    assert "1 sites are dropped" in notes[0]
    assert len(add_landfall(sites(legacy=[True, False, False]), LAND, 5000, 100)) == 3
    with pytest.raises(InputError, match="the nearest is 56 km"):
        add_landfall(sites()[:2], LAND, 5000, 10)


@pytest.mark.parametrize(("country", "min_km2"), [("AA", 1e7), ("Atlantis", 5000)])
def test_a_country_without_such_land_is_named_where_it_matters(country, min_km2):
    assert add_landfall(sites(country=country), LAND, min_km2)["landfall_km"].isna().all()
    with pytest.raises(InputError, match=f"{country} no land of screening.landfall_min_km2"):
        add_landfall(sites(country=country), LAND, min_km2, 100)


def test_rockall_is_no_landfall():
    rockall = pd.DataFrame({"lon": [-13.5], "lat": [57.5], "country": "GB"})
    found = add_landfall(rockall, read_outlines(None), 5000).iloc[0]
    assert 380 < found["landfall_km"] < 460
    assert found["landfall_lon"] > -8.3


def test_depth_is_filled_only_where_none_is_given():
    grid = xr.Dataset(coords={"lat": np.arange(52, 59, 0.1), "lon": np.arange(-1, 1, 0.1)})
    elevation = -100 * (grid["lat"] - 54) + 0 * grid["lon"]
    with collect_notes() as notes:
        depth_m = add_depth(sites(depth_m=[12, None, None]), elevation)["depth_m"]
    assert depth_m.tolist() == pytest.approx([12, 50, 0])
    assert "'ashore'" in notes[0]
    assert add_depth(sites(), None)["depth_m"].isna().all()


@given(st.floats(-170, 170), st.floats(-75, 75), st.floats(0, 360), st.floats(1, 2000))
def test_distance_is_geodesic(lon, lat, bearing, km):
    there = Geod(ellps="WGS84").fwd(lon, lat, bearing, 1000 * km)[:2]
    assert distance_km(lon, lat, *there) == pytest.approx(km, rel=1e-4)
