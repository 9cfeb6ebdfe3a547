"""Maps as rasters. The sea floor is a tilted plane, so a cell's mean is its centre's depth."""

import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from rasterio import Affine
from support.weather import save_raster

from windsite.common.notes import collect_notes
from windsite.config.sections import Potential
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.io.weather.files import open_fields
from windsite.readers.rasters import read_areas
from windsite.sites.bathymetry import depth_grid_m, mean_depth_m, read_bathymetry
from windsite.sites.conversion.mean_wind import read_mean_wind
from windsite.sites.potential import add_potential

CELLS = pd.DataFrame({"lon": [-1.25, -0.75, -1.0], "lat": [55.5, 55.75, 56.0]})
BOXES = CELLS[["lon", "lat"] * 2].to_numpy() + 0.125 * np.array([-1, -1, 1, 1])


def depth_at(lon, lat):
    return 60 + 20 * lon + 30 * (lat - 55)


def pixels(crs):
    """The transform of 300 x 300 pixels around the cells, and each one's longitude and latitude."""
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    (x, y), size = project.transform(-1, 55.75), 1 / 240 if crs == 4326 else 500
    place = Affine(size, 0, x - 150 * size, 0, -size, y + 150 * size)
    x, y = np.meshgrid(*[np.arange(300) + 0.5] * 2)
    centres = place.c + size * x, place.f - size * y
    return place, *project.transform(*centres, direction="INVERSE")


def depths(path, degrees=0.25, **options):
    return mean_depth_m(read_bathymetry(InputFile(path=path, **options)), CELLS, degrees)


TRUE = depth_at(CELLS["lon"], CELLS["lat"])


@pytest.mark.parametrize("crs", [4326, 3035, 32631, 27700, 3413])
@pytest.mark.parametrize("degrees", [0.25, 0])
def test_any_projection_with_scale_and_offset(tmp_path, crs, degrees):
    place, lon, lat = pixels(crs)
    packed = np.rint((50 - depth_at(lon, lat)) * 100).astype("i2")
    path = save_raster(tmp_path / "a.nc", packed, place, crs, scale=0.01, offset=-50, nodata=-1)
    np.testing.assert_allclose(depths(path, degrees), TRUE, atol=0.05 if degrees else 0.2)


@pytest.mark.parametrize("crs", [4326, 3035])
def test_a_whole_grid_of_depths_for_routing(tmp_path, crs):
    place, lon, lat = pixels(crs)
    packed = np.where(lat > 56, 7, np.rint(-10 * depth_at(lon, lat))).astype("i2")
    path = save_raster(tmp_path / "a.tif", packed, place, crs, scale=0.1, nodata=7)
    lon, lat = np.arange(-13, -7) / 10, np.arange(555, 580) / 10
    found = depth_grid_m(read_bathymetry(path), lon, lat, 0.1)
    np.testing.assert_allclose(found[:5], depth_at(lon, lat[:5, None]), atol=0.3)
    assert np.isnan(found[6:]).all()


def test_a_turned_cell_takes_only_its_own_pixels(tmp_path):
    place, lon, lat = pixels(3413)
    inside = (abs(lon + 1.25) < 0.126) & (abs(lat - 55.5) < 0.126)
    path = save_raster(tmp_path / "a.tif", np.where(inside, -20.0, -900), place, 3413)
    assert depths(path)[0] == pytest.approx(20)


@pytest.mark.parametrize(("mark", "declared"), [(-500, -500), (np.nan, None), (-9999, None)])
def test_no_data_is_left_out_and_never_a_depth(tmp_path, mark, declared):
    place, lon, _ = pixels(4326)
    values = np.where(lon < -1.25, mark, -30.0)
    path = save_raster(tmp_path / "a.tif", values, place, 4326, nodata=declared)
    np.testing.assert_allclose(depths(path), 30)
    path = save_raster(path, np.where(lon < -1.1, mark, -30.0), place, 4326, nodata=declared)
    with pytest.raises(InputError, match=r"no depth for 1 cells, such as 55\.50N_1\.25W"):
        depths(path)


@pytest.mark.parametrize("form", ["ascii", "erdas", "zip", "0 to 360", "south first", "netcdf"])
def test_other_forms(tmp_path, form):
    crs = 3035 if form == "netcdf" else 4326
    place, lon, lat = pixels(crs)
    values, path = -depth_at(lon, lat).astype("f4"), tmp_path / "floor"
    if form == "ascii":
        save_raster(path, values, place, None, "AAIGrid")
    elif form == "erdas":
        save_raster(path, values, place, crs, "HFA")
    elif form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(save_raster(tmp_path / "a.tif", values, place, crs), "gebco/a.tif")
            archive.writestr("terms.pdf", "%PDF")
    elif form == "0 to 360":
        save_raster(path, values, Affine.translation(360, 0) @ place, crs)
    elif form == "south first":
        save_raster(path, values[::-1], place @ Affine(1, 0, 0, 0, -1, 300), crs)
    else:
        steps = 500 * (np.arange(300) + 0.5)
        axes = {
            name: (name, at, {"standard_name": f"projection_{name}_coordinate", "units": "m"})
            for name, at in {"x": place.c + steps, "y": place.f - steps}.items()
        }
        grid = {"elevation": (("y", "x"), values, {"grid_mapping": "crs", "units": "m"})}
        xr.Dataset(grid | {"crs": ((), 0, pyproj.CRS(crs).to_cf())}, axes).to_netcdf(path)
    np.testing.assert_allclose(depths(path), TRUE, atol=0.03)


def test_what_a_raster_leaves_open_is_asked_for(tmp_path):
    place, lon, lat = pixels(3035)
    bands = np.stack([0 * lon, depth_at(lon, lat)])
    path = save_raster(tmp_path / "a.tif", bands, place, None)
    with pytest.raises(InputError, match="bands"):
        depths(path, crs="EPSG:3035")
    with pytest.raises(InputError, match="no coordinate system"):
        depths(path, layer="2")
    found = depths(path, layer="2", crs="EPSG:3035", column="depth")
    np.testing.assert_allclose(found, TRUE, atol=0.03)
    path = save_raster(path, np.ones((3, 9, 9), "u1"), place, 3035, photometric="rgb")
    with pytest.raises(InputError, match="picture"):
        depths(path, layer="1")


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"\x89PNG\r\n\x1a\n" + bytes(40), "picture"),
        (b"PAR1\x15" + bytes(40), "Parquet"),
        (b"1,55,-3\n", ""),
    ],
)
def test_another_format_is_named_and_not_called_damaged(tmp_path, content, named):
    (path := tmp_path / "floor.nc").write_bytes(content)
    with pytest.raises(InputError, match=f"floor.nc is .*{named}.*GeoTIFF") as caught:
        depths(path)
    assert "damaged" not in str(caught.value)


def test_a_raster_is_no_weather_and_a_cut_one_is_refused(tmp_path):
    place, lon, _ = pixels(4326)
    path = save_raster(tmp_path / "a.tif", lon, place, 4326)
    with pytest.raises(InputError, match="TIFF") as caught, open_fields(path):
        pass
    assert "again" not in str(caught.value)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="cut short"):
        depths(path)


def test_mean_wind_as_a_projected_ascii_grid(tmp_path):
    place, lon, lat = pixels(32631)
    path = save_raster(tmp_path / "wind.asc", depth_at(lon, lat) / 7, place, 32631, "AAIGrid")
    found = read_mean_wind(InputFile(path=path), CELLS, 0.25).sites["map_ms"]
    np.testing.assert_allclose(found, TRUE / 7, atol=0.01)


@pytest.mark.parametrize(("unit", "speed_ms"), [(None, 12 * 1852 / 3600), ("m/s", 12)])
def test_a_unit_in_a_maps_heading_counts_once(tmp_path, unit, speed_ms):
    CELLS.assign(**{"wind_speed (knots)": 12}).to_csv(tmp_path / "map.csv", index=False)
    found = read_mean_wind(InputFile(path=tmp_path / "map.csv", unit=unit), CELLS, 0.25)
    np.testing.assert_allclose(found.sites["map_ms"], speed_ms, 1e-4)


def test_a_mask_closes_its_share_of_each_cell(tmp_path, monkeypatch):
    monkeypatch.setattr("windsite.readers.rasters.TILE_PIXELS", 64)
    place, lon, _ = pixels(3035)
    path = save_raster(tmp_path / "a.tif", (lon > -1).astype("u1"), place, 3035)
    cells = CELLS.assign(area_km2=100.0, legacy_mw=1e-3)
    with collect_notes():
        layer = read_areas(InputFile(path=path), BOXES)
        closed, whole = (add_potential(cells, Potential(), 0.25, each) for each in ([layer], []))
    share = closed["potential_mw"] / whole["potential_mw"]
    np.testing.assert_allclose(share, [1, 0, 0.5], atol=0.005)
    coarse = read_areas(InputFile(path=path), BOXES, detail_m=2000).union_all()
    assert (
        coarse.buffer(1e-3).contains(layer.union_all())
        and coarse.area < 1.1 * layer.union_all().area
    )
    assert read_areas(InputFile(path=path), BOXES + 9).empty
    with pytest.raises(InputError, match="several values"):
        read_areas(InputFile(path=save_raster(path, lon, place, 3035)), BOXES)
