"""Lease areas: their potential, depth, wind and wakes, and the weather files that they name."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from scipy.spatial.distance import cdist

from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.config.inputs import SiteSet
from windsite.config.schema import Config
from windsite.config.sections import Conversion, Potential, Screening
from windsite.errors import InputError
from windsite.io.frames import dataset_to_frame
from windsite.io.stamped import Record, write_dataset
from windsite.io.tables.options import InputFile
from windsite.io.weather.extract import extract_weather
from windsite.sites.conversion.convert import convert_wind
from windsite.sites.wakes import BY_DEFICIT, KM_PER_DEGREE, Wakes, as_built, squared_deficit
from windsite.synthetic.weather import write_synthetic_era5
from windsite.workflow.caching import SharedFiles
from windsite.workflow.steps.candidates import build_candidates
from windsite.workflow.steps.capacity_factors import read_capacity_factors
from windsite.workflow.steps.screening import screen_cells

DAY = Period.parse("2017-01-01..2017-01-01")
SQUARE = shapely.box(3.0, 53.0, 3.25, 53.15)
LAND = shapely.box(5, 52, 7, 54)


def geodata(path, shapes, **columns):
    columns = {"name": list(shapes), "country": "NL"} | columns
    gpd.GeoDataFrame(columns, geometry=list(shapes.values()), crs=4326).to_file(path)
    return InputFile(path=str(path))


def candidates(folder, shapes, closed=None, bathymetry=None, **columns):
    dataset = build_candidates(
        cells=None,
        site_tables=[geodata(folder / "leases.geojson", shapes, **columns)],
        potential_from=["table"],
        exclusions=[geodata(folder / "closed.geojson", {"reef": closed})] if closed else [],
        outlines=geodata(folder / "land.geojson", {"NL": LAND}),
        network=None,
        targets_gw={"NL": 0.1},
        own_targets=[],
        own_counts={"NL": 1},
        potential=Potential(),
        screening=Screening(),
        bathymetry=bathymetry,
        leases=[True],
    )
    return dataset_to_frame(dataset, "site")


def geodesic_km2(shape):
    return abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shape)[0]) / 1e6


def test_potential_is_the_open_area_unless_the_table_states_one(tmp_path):
    shapes = {
        "half": SQUARE,
        "stated": shapely.box(3, 53.15, 3.25, 53.3),
        "gone": shapely.box(2.8, 53, 2.9, 53.1),
        "shore": shapely.box(4.7, 53, 5.1, 53.1),
    }
    with collect_notes() as notes:
        sites = candidates(
            tmp_path, shapes, shapely.box(2, 52, 3.125, 54), potential_mw=[None, 700, None, None]
        )
    expected = {
        "half": 6 * geodesic_km2(SQUARE) / 2,
        "shore": 6 * geodesic_km2(shapes["shore"]) * 0.75,
        "stated": 700,
    }
    assert sites["potential_mw"].to_dict() == pytest.approx(expected, rel=1e-4)
    assert any("nothing is left of gone" in text for text in notes)
    assert any("stated 50%" in text for text in notes)


def test_depth_is_the_mean_over_the_polygon(tmp_path):
    lon, lat = np.arange(2.9, 3.5, 0.002), np.arange(52.9, 53.3, 0.002)
    elevation = np.tile(-10 - 1000 * (lon - 3) ** 2, (lat.size, 1))
    grid = xr.Dataset({"elevation": (("lat", "lon"), elevation)}, {"lon": lon, "lat": lat})
    grid.to_netcdf(tmp_path / "depth.nc")
    triangle = shapely.Polygon([(3, 53), (3.3, 53), (3, 53.2)])
    sites = candidates(tmp_path, {"a": triangle}, None, InputFile(path=str(tmp_path / "depth.nc")))
    # The mean of x squared over such a triangle is a sixth of its largest. The centroid has 20 m.
    assert sites["depth_m"]["a"] == pytest.approx(10 + 1000 * 0.3**2 / 6, rel=0.01)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (shapely.box(3.2, 53.1, 3.4, 53.3), "'a' and 'b' overlap by 18.6 km2"),
        (shapely.box(4.9, 53, 5.3, 53.1), "'b' lies 75% on land"),
        (shapely.Polygon([(4, 53), (4.2, 53.2), (4.2, 53), (4, 53.2)]), "feature 2 is no valid"),
        (shapely.LineString([(4, 53), (4.2, 53)]), "feature 2 is a LineString"),
        (shapely.Point(4, 53), "'b' has no potential_mw"),
    ],
)
def test_bad_shapes_are_named(tmp_path, other, message):
    with pytest.raises(InputError, match=message):
        candidates(tmp_path, {"a": SQUARE, "b": other})


def test_wakes_of_thin_and_bent_leases_match_a_sum_over_fine_points(tmp_path):
    strip = shapely.Polygon([(3, 53.2), (3.03, 53.19), (3.5, 53.5), (3.47, 53.51)])
    bent = SQUARE.difference(shapely.box(3.04, 53, 3.25, 53.12))
    shapes = {"bent": bent, "far": shapely.box(4, 53, 4.1, 53.05), "strip": strip}
    sites = candidates(tmp_path, shapes)
    rng, points = np.random.default_rng(0), []
    for shape in shapes.values():
        drawn = rng.uniform(shape.bounds[:2], shape.bounds[2:], (40_000, 2))
        drawn = drawn[shapely.contains_xy(shape, *drawn.T)][:1500]
        drawn[:, 0] = (drawn[:, 0] - 3.3) * np.cos(np.radians(drawn[:, 1]))
        points.append(drawn * KM_PER_DEGREE)
    turbine_mw = 340 * np.pi * 120**2 / 1e6
    least_km, expected = np.sqrt(turbine_mw / 6 / np.pi), np.empty((3, 3))
    for i, j in np.ndindex(3, 3):
        km = cdist(points[i], points[j])
        mean = (squared_deficit(km / 0.24) * (km > least_km)).mean()
        expected[i, j] = mean * sites["potential_mw"].iloc[j] / turbine_mw
    wakes = Wakes.of(sites)
    assert wakes.between.toarray() + np.diag(wakes.alone) == pytest.approx(expected, rel=0.05)
    squares = Wakes.of(sites.drop(columns="outline_wkt"))
    assert wakes.alone[2] < 0.75 * squares.alone[2]
    assert wakes.alone[1] == pytest.approx(squares.alone[1], rel=0.03)
    part = Wakes.of(as_built(sites, sites["potential_mw"].to_numpy() * [0.5, 0, 1]))
    assert part.alone[0] < wakes.alone[0]
    assert part.between[0, 1] < 1e-6 * wakes.between[0, 1]


def test_output_is_that_of_the_cells_by_area(tmp_path):
    cells = ["53.00N_3.00E", "53.00N_3.25E"]
    speed = np.random.default_rng(0).uniform(3, 14, (24, 2)).astype(np.float32)
    month = xr.Dataset(
        {"wind_speed": (("time", "site"), speed, {"height_m": 100})},
        {"time": DAY.times().to_numpy(), "site": cells},
    )
    write_dataset(month, tmp_path / "month.nc", Record())
    shapes = {"across": shapely.box(3.075, 52.9, 3.275, 53.1), "point": shapely.Point(2.9, 53.1)}
    leases = SiteSet(table=geodata(tmp_path / "leases.geojson", shapes))
    settings = Conversion(
        turbines="NREL_ReferenceTurbine_2020ATB_15MW_offshore", wakes="neighbours"
    )
    found = read_capacity_factors(
        [leases],
        ["NL"],
        ["NL"],
        DAY,
        settings,
        settings.smoothing,
        3,
        weather=[tmp_path / "month.nc"],
    )
    of_cells = convert_wind([month.copy], pd.Series("NL", cells), settings, 3)[BY_DEFICIT]
    expected = np.array([[0.25, 0.75], [1, 0]]) @ of_cells.to_numpy()
    assert list(found["site"]) == list(shapes)
    assert found[BY_DEFICIT].to_numpy() == pytest.approx(expected, abs=1e-5)
    assert found["rotor_m"].to_numpy() == pytest.approx(of_cells["rotor_m"].to_numpy())


def shared_files(folder, shapes, weather="synthetic"):
    table = geodata(folder / "leases.geojson", shapes)
    inputs = {"sites": [{"table": table.path}], "weather": weather}
    settings = {"name": "a", "countries": ["NL"], "period": str(DAY), "inputs": inputs}
    return SharedFiles(Config.model_validate(settings), folder)


@pytest.mark.parametrize("weather", ["synthetic", "download", "store", "era5.nc"])
def test_weather_is_named_by_the_cells_that_the_leases_cover(tmp_path, weather):
    first = shared_files(tmp_path, {"a": SQUARE}, weather).all_weather
    assert shared_files(tmp_path, {"b": SQUARE.buffer(-0.001)}, weather).all_weather == first
    assert shared_files(tmp_path, {"a": SQUARE.buffer(0.2)}, weather).all_weather != first


def test_a_lease_off_the_weather_is_named(tmp_path):
    found = shared_files(tmp_path, {"on": SQUARE, "off": shapely.box(3.4, 53, 4.2, 53.1)}).leases
    cells = pd.DataFrame(found.positions, ["lon", "lat"]).T.assign(leases=pd.Series(found.leases))
    write_synthetic_era5(tmp_path / "era5.nc", DAY, (3, 53, 3.5, 53.5), 0.25, 0)
    with pytest.raises(InputError, match=r"does not cover all of off\."):
        extract_weather([tmp_path / "era5.nc"], DAY, cells, None)


def test_zones_without_a_candidate_are_named(tmp_path):
    shapes = {"holds one": SQUARE.buffer(0.01), "between": shapely.box(3.55, 53.3, 3.7, 53.45)}
    zones = geodata(tmp_path / "zones.geojson", shapes)
    land = geodata(tmp_path / "land.geojson", {"NL": LAND})
    with collect_notes() as notes:
        screen_cells(zones, "synthetic", "none", land, ["NL"], Screening())
    assert any("1 of 2 zones hold no candidate: between (NL)" in text for text in notes)
