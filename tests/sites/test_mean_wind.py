import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pyproj import Transformer
from support.weather import wind_piece

from windsite.common.notes import collect_notes
from windsite.config.sections import Conversion
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.sites.conversion.convert import convert_wind
from windsite.sites.conversion.mean_wind import MeanWind, read_mean_wind

SITES = pd.DataFrame({"lon": [-0.5, 1.0, 9.0], "lat": [55.0, 55.5, 55.0]}, ["s0", "s1", "s2"])
EXPECTED = [8.5, 10.25, np.nan]


def true_ms(lon, lat):
    return 9 + lon + (lat - 55) / 2


def grid(step=0.05):
    axes = xr.Dataset(coords={"lat": np.arange(54, 57, step), "lon": np.arange(-2, 2, step)})
    return true_ms(axes["lon"], axes["lat"]).rename("wind_speed").transpose("lat", "lon")


def table(path, speeds=None, **options):
    (grid() if speeds is None else speeds).to_dataframe().to_csv(path / "map.csv")
    return InputFile(path=path / "map.csv", **options)


def netcdf(path, speeds=None, **options):
    speeds = grid() if speeds is None else speeds
    speeds.assign_coords(lon=speeds.lon % 360).sortby("lon").to_netcdf(path / "map.nc")
    return InputFile(path=path / "map.nc", **options)


def tiff(path, crs="EPSG:4326", corner=(-2, 57), pixel=0.025, stated=True, **options):
    transform = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1])
    steps = pixel * (np.arange(160) + 0.5)
    x, y = np.meshgrid(corner[0] + steps, corner[1] - steps)
    speeds = true_ms(*Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y))
    speeds[:5] = -999
    shape = {"width": 160, "height": 160, "count": 1, "dtype": "float32", "nodata": -999}
    with rasterio.open(
        path / "map.tif", "w", crs=crs if stated else None, transform=transform, **shape
    ) as raster:
        raster.write(speeds, 1)
    return InputFile(path=path / "map.tif", **options)


FORMS = {
    "table": table,
    "table on the cells' grid": lambda path: table(path, grid(0.25)),
    "table in knots": lambda path: table(path, grid() * 3600 / 1852, unit="knots"),
    "named column": lambda path: table(path, grid().rename("GWA 100m"), column="GWA 100m"),
    "NetCDF": netcdf,
    "NetCDF in km/h": lambda path: netcdf(path, (grid() * 3.6).assign_attrs(units="km/h")),
    "NetCDF in ERA5's words": lambda path: netcdf(path, grid().assign_attrs(units="m s**-1")),
    "GeoTIFF": tiff,
    "projected GeoTIFF": lambda path: tiff(path, "EPSG:3035", (3.55e6, 3.8e6), 2000),
    "GeoTIFF with a named system": lambda path: tiff(
        path, stated=False, crs="EPSG:4326"
    ).model_copy(update={"crs": "EPSG:4326"}),
}


@pytest.mark.parametrize("cell_degrees", [0.25, 0])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_map_s_mean_and_nothing_beyond_it(tmp_path, form, cell_degrees):
    found = read_mean_wind(FORMS[form](tmp_path), SITES, cell_degrees).sites["map_ms"]
    np.testing.assert_allclose(found, EXPECTED, atol=0.03)


@pytest.mark.parametrize("form", [table, netcdf])
def test_marks_for_no_data_stay_out_of_a_cell_s_mean(tmp_path, form):
    speeds = xr.full_like(grid(), 9).where(grid().lon < 0.99, -9999)
    assert read_mean_wind(form(tmp_path, speeds), SITES, 0.25).sites["map_ms"]["s1"] == 9


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: table(path, grid() * 3.6), "name its unit"),
        (lambda path: table(path, grid() / 20), "no sea has"),
        (lambda path: table(path, unit="MW"), "the unit 'MW'"),
        (lambda path: netcdf(path, grid().assign_attrs(units="W/m2")), "the unit 'W/m2'"),
        (lambda path: netcdf(path, grid().expand_dims(time=[1, 2])), "Average it over time"),
        (lambda path: table(path, grid().rename(lon="lat", lat="lon")), "covers none"),
        (lambda path: table(path, grid() * np.nan), "covers none"),
        (lambda path: tiff(path, corner=(100, 10)), "covers none"),
        (lambda path: tiff(path, stated=False), "coordinate system"),
        (lambda path: table(path, grid().rename("gust")), "no column wind_speed"),
    ],
)
def test_a_wrong_map_is_named(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        read_mean_wind(make(tmp_path), SITES, 0.25)


def test_a_cut_geotiff_is_named(tmp_path):
    file = tiff(tmp_path)
    (tmp_path / "map.tif").write_bytes((tmp_path / "map.tif").read_bytes()[:3000])
    with pytest.raises(InputError, match=r"map\.tif cannot be read"):
        read_mean_wind(file, SITES, 0.25)


def scaled(speed, height_m=100, **columns):
    load, country = wind_piece(speed)
    mean_wind = MeanWind("map.csv", SITES[: speed.shape[1]].assign(**columns), height_m)
    with collect_notes() as notes:
        return convert_wind([load], country, Conversion(), 1, mean_wind), " ".join(notes)


def test_one_factor_serves_all_years_so_that_calm_ones_stay_calm():
    speed = np.repeat([6.0, 10.0], 8760)[:, None]
    result, _ = scaled(speed, map_ms=[8.8])
    assert result["mean_wind_ms"].item() == pytest.approx(8.8)
    load, country = wind_piece(1.1 * speed)
    expected = convert_wind([load], country, Conversion(), 1)["capacity_factor"]
    np.testing.assert_allclose(result["capacity_factor"], expected, atol=1e-5)


def test_a_reference_keeps_a_windy_period_windy():
    speed = np.full((48, 1), 12.0)
    result, notes = scaled(speed, map_ms=[9.9], reference_ms=[9])
    assert result["mean_wind_ms"].item() == pytest.approx(13.2)
    assert "however windy" not in notes
    assert "however windy" in scaled(speed, map_ms=[9.9])[1]


def test_the_map_s_height_counts():
    result, _ = scaled(np.full((24, 1), 9.0), 50, map_ms=[9])
    assert result["wind_scale"].item() == pytest.approx(np.log(100 / 2e-4) / np.log(50 / 2e-4))


def test_sites_beyond_the_map_borrow_a_factor_and_are_reported():
    result, notes = scaled(np.full((24, 3), 8.0), map_ms=[10, np.nan, np.nan])
    assert result["wind_scale"].values.tolist() == [1.25, 1.25, 1]
    assert "2 of 3 sites lie beyond map.csv, such as s1" in notes
    assert "1 have none within 200 km" in notes


def test_a_map_in_knots_that_could_be_in_metres_is_caught_by_the_weather():
    with pytest.raises(InputError, match=r"1\.94 times"):
        scaled(np.full((8760, 1), 7.0), map_ms=[13.6])
