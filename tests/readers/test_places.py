import json
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from support.inputs import saved

from windsite.common.notes import collect_notes
from windsite.errors import InputError
from windsite.io.tables.options import InputFile
from windsite.readers.geodata import read_geodata
from windsite.readers.places import read_sites

# EPSG:3035 puts 10 E, 52 N at (4321000, 3210000) by definition.
SITE = {"site": "Sørvest", "lon": 10, "lat": 52, "country": "GB", "potential_mw": 1234.567}


def features(crs=3035):
    attributes = {"Name": ["Sørvest"], "country": ["UK"], "potential_mw": [1234.567]}
    return gpd.GeoDataFrame(attributes, geometry=[shapely.Point(4321000, 3210000)], crs=crs)


def geojson(*geometries, **members):
    properties = [{"site": f"S{n}", "country": "DE"} for n in range(len(geometries))]
    listed = [
        {"type": "Feature", "properties": p, "geometry": g and shapely.geometry.mapping(g)}
        for p, g in zip(properties, geometries, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **members})


def only_site(path, **options):
    (site,) = read_sites(InputFile(path=path, **options)).to_dict("records")
    return site


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "fgb"])
def test_every_format_in_a_projected_system(tmp_path, suffix, packed):
    path = tmp_path / f"my sites.{suffix}"
    features().to_file(path)
    if packed:
        with zipfile.ZipFile(path := tmp_path / "packed.zip", "w") as archive:
            for part in tmp_path.glob("my sites.*"):
                archive.write(part, f"folder/{part.name}")
    assert only_site(path) == pytest.approx(SITE)


def test_workbook(tmp_path):
    pd.DataFrame([SITE]).to_excel(tmp_path / "sites.xlsx", index=False)
    assert only_site(tmp_path / "sites.xlsx") == SITE


def test_projected_coordinates_in_a_table_need_their_system(tmp_path):
    path = saved(tmp_path, "id,x,y,potential_GW\nSørvest,4321000,3210000,1.234567\n").path
    with pytest.raises(InputError, match="--crs"):
        only_site(path, country="GB")
    assert only_site(path, country="GB", crs="EPSG:3035") == pytest.approx(SITE)
    with pytest.raises(InputError, match="not a known coordinate system"):
        only_site(path, country="GB", crs="EPSG:0")


@pytest.mark.parametrize("position", ["3°30'W;54°7'30\"N", "3,5 W;54,125", "356.5;54.125"])
def test_ways_to_write_a_position(tmp_path, position):
    site = only_site(saved(tmp_path, f"site;lon;lat;country\nA;{position};DE\n").path)
    assert (site["lon"], site["lat"]) == (-3.5, 54.125)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,lon,lat,country\nA,2,54,DE\na,3,55,DE\n", "line 3.*twice"),
        ("site,lon,lat,country\nA,2,54,DE\nB,3,555,DE\n", "line 3.*not on Earth"),
        ("site,lon,lat,country\nA,,54,DE\n", "line 2: lon is empty"),
        ("site,lon,lat\nA,2,54\n", "--country"),
        ("site,lon,lat,country,potental_mw\nA,2,54,DE,5\n", "Did you mean potential_mw"),
        ("site,lon,lat,country,legacy_mw\nA,2,54,DE,-5\n", "legacy_mw is '-5.0'"),
        (geojson(shapely.Point(2, 54), None), "feature 2 has no valid shape"),
    ],
)
def test_faulty_sites(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_sites(saved(tmp_path, text))


def test_a_shapefile_that_lost_its_companions(tmp_path):
    features().iloc[:, [0, 3]].to_file(path := tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match=r"not in degrees.*--crs"):
        read_geodata(InputFile(path=path))
    assert read_geodata(InputFile(path=path, crs="3035")).geometry.x[0] == pytest.approx(10)
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match=r"\.shx"):
        read_geodata(InputFile(path=path))


def test_one_of_several_layers_must_be_chosen(tmp_path):
    features().to_file(path := tmp_path / "a.gpkg", layer="first")
    features().assign(Name="Other").to_file(path, layer="second")
    with pytest.raises(InputError, match=r"first, second.*--layer"):
        only_site(path)
    assert only_site(path, layer="second")["site"] == "Other"


def test_shapes_are_repaired_and_wrapped(tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    with collect_notes() as notes:
        shapes = read_geodata(
            saved(tmp_path, geojson(bow_tie, None, shapely.box(350, 50, 355, 51)))
        )
    assert shapely.area(shapes.geometry.to_numpy()).tolist() == [2, 5]
    assert shapes.geometry[1].bounds == (-10, 50, -5, 51)
    assert len(notes) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<html>", "is a web page"),
        ('{"a": 1}', "not GeoJSON"),
        (geojson(shapely.Point(1, 2))[:-5], "not valid JSON"),
        ('{"type":' + "[" * 100_000, "nested too deeply"),
        (geojson(), "no shapes|no layer"),
        (geojson(shapely.Point(1, 2)).replace('"Feature"', '"feature"'), "feature 1 lacks"),
        (geojson(shapely.Point(1, 2)).replace("1.0", "NaN"), "NaN"),
        (
            geojson(shapely.Point(1, 2), crs={"type": "link", "properties": {"href": "a.prj"}}),
            "links",
        ),
    ],
    ids=range(8),
)
def test_faulty_geodata(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_geodata(saved(tmp_path, text, "a.geojson"))
