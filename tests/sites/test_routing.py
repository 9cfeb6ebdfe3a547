import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from pyproj import Geod
from scipy.sparse.csgraph import shortest_path

from windsite.cli.main import main
from windsite.sites.geography import read_outlines
from windsite.sites.routing import COASTAL_KM, SLACK, Hindrance, Router, route_between

BOUNDS = (-1, 52, 7, 58)
GEOD = Geod(ellps="WGS84")


def km(*points):
    return GEOD.line_length(*np.transpose(points)) / 1000


def route(land, start, end, hindrance=None, coastal_km=0):
    router = Router(np.array(land, object), [start, end], BOUNDS, hindrance, coastal_km)
    return router.between([0], [1]).iloc[0]


def test_open_water_gives_the_geodesic():
    assert route([], (0, 53), (5, 57))["sea_km"] / SLACK == pytest.approx(
        km((0, 53), (5, 57)), 1e-3
    )


@pytest.mark.parametrize("seed", range(3))
def test_routes_among_islands_match_the_exact_shortest_ones(seed):
    rng = np.random.default_rng(seed)
    centres = rng.uniform((1, 53.5), (5, 56.5), (9, 2))
    land = shapely.union_all(
        [shapely.MultiPoint(c + rng.normal(0, 0.3, (6, 2))).convex_hull for c in centres]
    )
    ends = np.column_stack([[-0.5] * 4 + [6.5] * 4, rng.uniform(53, 57, 8)])
    # The shortest way bends only at corners, so try every line between two of them.
    nodes = np.concatenate([ends, shapely.get_coordinates(land.buffer(1e-6, join_style="mitre"))])
    lengths = [
        [0 if land.intersects(shapely.LineString([a, b])) else km(a, b) for a in nodes]
        for b in nodes
    ]
    exact = shortest_path(np.array(lengths), indices=range(4))[range(4), range(4, 8)]
    found = Router(np.array([land]), ends, BOUNDS, coastal_km=0).between(range(4), range(4, 8))
    assert (found["sea_km"] / SLACK).tolist() == pytest.approx(exact, rel=0.015)
    assert not found["land_km"].any() and not land.intersects(found["sea_route"].to_numpy()).any()


def test_a_strait_of_sixty_metres_is_open_and_a_closed_one_is_not():
    south, north = shapely.box(2, 50, 3, 55.03), shapely.box(2, 55.0305, 3, 60)
    through = route([south, north], (1, 54), (4, 54))
    bends = km((1, 54), (2, 55.03), (3, 55.03), (4, 54))
    assert through["sea_km"] / SLACK == pytest.approx(bends, rel=0.005)
    assert np.isnan(route([south, north.buffer(0.001)], (1, 54), (4, 54))["sea_km"])


def test_a_cable_comes_ashore_once_and_goes_round_an_inlet_on_land():
    land = shapely.box(3, 50, 9, 60) - shapely.box(3.2, 54, 3.25, 56)
    spit = shapely.box(2, 54, 2.1, 56)
    for ends in (((1, 55), (3.5, 55)), ((3.5, 55), (1, 55))):
        found = route([land, spit], *ends)
        assert len(found["sea_route"].geoms) == len(found["land_route"].geoms) == 1
        assert not found["sea_route"].intersects(land | spit)
        assert land.buffer(1e-4).covers(found["land_route"])


def test_a_cable_leaves_coastal_waters_at_the_angle_of_least_weight():
    """Snell's law: with a weight of 1.4, a way out and back leaves at asin(1 / 1.4)."""
    land, start, end = shapely.box(-5, 45, 0, 65), (0.01, 53), (0.01, 57)
    found = route([land], start, end, coastal_km=COASTAL_KM)
    angle = np.arcsin(1 / 1.4)
    detour_km = 2 * COASTAL_KM * (1 / np.cos(angle) - np.tan(angle))
    assert found["sea_km"] / SLACK - km(start, end) == pytest.approx(detour_km, rel=0.3)
    assert found["sea_route"].distance(shapely.Point(0, 55)) > COASTAL_KM / 70


def test_dear_water_is_avoided_if_that_pays_and_closed_water_always():
    reserve, start, end = np.array([shapely.box(2.9, 54.5, 3.1, 55.5)]), (2, 55), (4, 55)
    round_it = km(start, (2.9, 55.5), (3.1, 55.5), end)
    for factor, expected in ((2, km(start, end)), (20, round_it), (np.inf, round_it)):
        found = route([], start, end, Hindrance.of(BOUNDS, reserve, factor))
        assert found["sea_km"] / SLACK == pytest.approx(expected, rel=0.08 if factor > 2 else 0.01)
    assert not found["sea_route"].intersects(reserve[0])
    grid = xr.Dataset(coords={"lat": np.arange(51, 59, 0.1), "lon": np.arange(-2, 8, 0.1)})
    elevation = -50 - 2000 * ((abs(grid["lat"] - 55) < 0.55) & (abs(grid["lon"] - 3) < 0.25))
    deep = route([], start, end, Hindrance.of(BOUNDS, reserve[:0], 1, elevation, 1000, np.inf))
    assert not deep["sea_route"].intersects(reserve[0])


def test_the_oresund_the_belts_and_dover_are_open():
    starts = [(12.3, 56.3), (10.9, 55.9), (9.9, 55.6), (2, 51.4)]
    ends = [(12.7, 55.2), (11, 54.6), (9.8, 55.3), (0.5, 50.4)]
    found = route_between(read_outlines(None).geometry.to_numpy(), starts, ends)
    straight_km = np.array([km(*pair) for pair in zip(starts, ends, strict=True)])
    assert (found["sea_km"] < 1.7 * straight_km).all() and not found["land_km"].any()


def test_the_command_prints_the_lengths_and_writes_the_legs_in_order(tmp_path, capsys):
    path = tmp_path / "legs.geojson"
    assert main(["route", "-3.05,53.24", "-6.57,53.47", "--output", str(path)]) == 0
    header, values = capsys.readouterr().out.split()
    legs = gpd.GeoDataFrame.from_features(json.loads(path.read_text()))
    assert header == "sea_km,land_km" and legs["kind"].tolist() == ["land", "sea", "land"]
    drawn_km = legs.geometry.map(GEOD.geometry_length).groupby(legs["kind"]).sum() / 1000
    assert (SLACK * drawn_km[["sea", "land"]]).tolist() == pytest.approx(
        json.loads(f"[{values}]"), abs=0.2
    )
    assert shapely.line_merge(legs.union_all()).geom_type == "LineString"


@pytest.mark.parametrize(
    ("point", "message"),
    [("3", "is no point"), ("55,95", "out of range"), ("nan,1", "out of range")],
)
def test_the_command_names_a_bad_point(point, message, capsys):
    assert main(["route", "3,55", point]) == 1
    assert message in capsys.readouterr().err
