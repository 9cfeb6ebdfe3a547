import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from windsite.results.figures.basemap import Basemap


def points(*places):
    return pd.DataFrame(places, columns=["lon", "lat"], dtype=float)


@pytest.mark.parametrize(
    ("sites", "on_land", "at_sea"),
    [
        ([(-12, 37), (28, 35), (20, 70)], (10, 51), (3, 56)),
        ([(-74, 39), (-69, 42)], (-74.5, 41.5), (-70, 39.5)),
        ([(174, -39), (-176, -43)], (176, -39), (179.9, -42)),
        ([(10, 78), (-100, 80), (150, 78)], (-40, 80), (0, 89)),
        ([(3, 54), (150, -40), (-74, 39)], (135, -25), (-30, 30)),
    ],
    ids=["Europe", "America", "date line", "pole", "world"],
)
def test_land_lies_where_it_should(sites, on_land, at_sea):
    basemap = Basemap.around(points(*sites))
    land = [shapely.Polygon(ring) for ring in basemap.land]
    x, y = basemap.project(points(on_land, at_sea, *sites))
    assert shapely.contains_xy(shapely.box(*basemap.bounds), x, y).all()
    assert shapely.contains_xy(land, x[0], y[0]).any()
    assert not shapely.contains_xy(land, x[1], y[1]).any()
    assert all(np.isfinite(line).all() for line in [*basemap.land, *basemap.graticule.values()])


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(-178, 178), st.floats(-75, 75)), min_size=1, max_size=3))
def test_every_view_keeps_areas(sites):
    lon, lat = sites[0]
    cell = points((lon, lat), (lon + 0.25, lat), (lon + 0.25, lat + 0.25), (lon, lat + 0.25))
    drawn_km2 = shapely.Polygon(np.column_stack(Basemap.around(points(*sites)).project(cell))).area
    true_m2, _ = Geod(ellps="WGS84").polygon_area_perimeter(cell.lon, cell.lat)
    assert drawn_km2 == pytest.approx(true_m2 / 1e6, rel=2e-3)
