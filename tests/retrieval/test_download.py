import hashlib
import json
import subprocess
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from support.mock_servers import ERROR_PAGE, FileHost, Reply, json_reply, serving

from windsite.errors import InputError, RetrievalError
from windsite.readers.farms import read_farms
from windsite.readers.series import read_series
from windsite.retrieval import download
from windsite.retrieval.sources import read_sources, source
from windsite.tabular.options import InputFile

PLANTS = b"name,installed_capacity_MW,type,country_code,lat,lon\nA,5,HROR,UK,55,-3\n"


@pytest.fixture
def fetch(tmp_path, monkeypatch):
    """Retrieve a source from a loopback host. Each layer is the list of replies that it gives."""
    monkeypatch.setenv("WINDSITE_RETRY_WAITS", "0,0,0")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("WINDSITE_SOURCES", str(tmp_path / "mirror.csv"))

    def fetch(name, *layers, sha256=""):
        with serving(FileHost({f"/{n}": list(r) for n, r in enumerate(layers)})) as fetch.host:
            urls = " ".join(fetch.host.url + path for path in fetch.host.replies)
            (tmp_path / "mirror.csv").write_text(f"name,url,sha256\n{name},{urls},{sha256}\n")
            target = tmp_path / "data" / source(name).filename
            try:
                download.retrieve(name, target)
            finally:
                assert list(tmp_path.glob("data/*")) == ([target] if target.exists() else [])
        return target

    return fetch


def test_every_source_says_what_it_is_and_how_to_get_it(monkeypatch):
    monkeypatch.delenv("WINDSITE_SOURCES", raising=False)
    sources = read_sources()
    assert " ".join(sources) == (
        "weather zones bathymetry outlines farms load onshore pv hydro_plants natura2000"
    )
    assert len({row.filename for row in sources.values()}) == len(sources)
    for row in sources.values():
        assert all([row.title, row.version, row.licence, row.filename, row.instructions])
        assert all(url.startswith("https://") for url in row.url.split())


def test_the_table_of_sources_needs_no_third_party_import():
    code = "import sys, windsite.retrieval.sources; print({'pandas', 'requests'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("text", ["name,url\nlaod,x\n", "name;url\nload;x\n", "name,url\na,b,c\n"])
def test_a_faulty_mirror_table_is_refused(tmp_path, monkeypatch, text):
    (tmp_path / "mirror.csv").write_text(text)
    monkeypatch.setenv("WINDSITE_SOURCES", str(tmp_path / "mirror.csv"))
    with pytest.raises(InputError, match=r"mirror\.csv"):
        source("load")


def test_passing_faults_are_retried(fetch):
    replies = [Reply(b"", 429), Reply(PLANTS, cut=True), ERROR_PAGE, Reply(PLANTS)]
    target = fetch("hydro_plants", replies, sha256=hashlib.sha256(PLANTS).hexdigest())
    assert target.read_bytes() == PLANTS


@pytest.mark.parametrize(
    ("reply", "reason", "attempts"),
    [
        (Reply(b"gone", 404), "404", 1),
        (Reply(b"busy", 503), "503", 4),
        (ERROR_PAGE, "web page", 4),
        (Reply(b""), "nothing", 4),
        (Reply(PLANTS, cut=True), "cut", 4),
        (Reply(b"quota,exceeded\n1,2\n"), "no column", 1),
    ],
)
def test_a_bad_reply_leaves_no_file_and_says_what_to_do(fetch, tmp_path, reply, reason, attempts):
    with pytest.raises(RetrievalError, match=rf"(?s){reason}.*by hand.*jrc_hydro_plants\.csv"):
        fetch("hydro_plants", [reply])
    assert len(fetch.host.paths) == attempts
    assert list(tmp_path.glob("data/*")) == []


def test_wrong_checksum_and_excess_size_are_refused(fetch, monkeypatch):
    with pytest.raises(RetrievalError, match="checksum"):
        fetch("hydro_plants", [Reply(PLANTS)], sha256="0" * 64)
    monkeypatch.setattr(download, "MAX_DOWNLOAD_BYTES", 10)
    with pytest.raises(RetrievalError, match="limit"):
        fetch("hydro_plants", [Reply(PLANTS)])


def test_a_source_without_an_address_names_the_file_and_the_place(fetch):
    with pytest.raises(RetrievalError, match=r"marineregions\.org.*data/eez_v12\.gpkg"):
        fetch("zones")


@pytest.mark.parametrize(
    ("name", "expected"), [("onshore", {"AT": 0.2, "DE": 0.6}), ("pv", {"AT": 0.1, "DE": 0.3})]
)
def test_ninja_package_is_cut_down_to_one_fleet(fetch, name, expected):
    package = (
        b"time,AT_pv_national_current,AT_wind_national_current,DE_pv_national_current,"
        b"DE_wind_national_current,DE_wind_offshore_current,DE_wind_onshore_current\n"
        b"1980-01-01T00:00:00Z,0.1,0.2,0.3,0.4,0.5,0.6\n"
    )
    target = fetch(name, [Reply(package)])
    assert read_series(InputFile(path=target)).iloc[0].to_dict() == expected


def layer(name, shape, total=1):
    properties = {"name": name, "country": "Denmark", "power_mw": 40, "status": "Production"}
    feature = {
        "type": "Feature",
        "properties": properties,
        "geometry": json.loads(shapely.to_geojson(shape)),
    }
    return [
        json_reply({"type": "FeatureCollection", "features": [feature], "totalFeatures": total})
    ]


def test_farm_layers_are_merged(fetch):
    target = fetch(
        "farms", layer("A", shapely.box(7, 55, 8, 56)), layer("B", shapely.Point(12, 57))
    )
    farms = read_farms(InputFile(path=target))
    assert farms[["name", "lon", "lat"]].to_numpy().tolist() == [["A", 7.5, 55.5], ["B", 12, 57]]


def test_a_layer_that_the_service_cut_short_is_refused(fetch):
    with pytest.raises(RetrievalError, match="1 of 600"):
        fetch("farms", layer("A", shapely.Point(7, 55), 600), layer("B", shapely.Point(12, 57)))


def test_bathymetry_must_hold_elevations(fetch, tmp_path):
    def grid(name):
        values = {name: (("lat", "lon"), np.full((2, 2), -30.0))}
        xr.Dataset(values, {"lat": [54, 55], "lon": [2, 3]}).to_netcdf(tmp_path / "grid.nc")
        return (tmp_path / "grid.nc").read_bytes()

    with pytest.raises(RetrievalError, match="elevation or z"):
        fetch("bathymetry", [Reply(grid("sst"))])
    with pytest.raises(RetrievalError, match="cannot be read"):
        fetch("bathymetry", [Reply(grid("z")[:-200])])
    assert fetch("bathymetry", [Reply(grid("z"))]).exists()


def test_outlines_stay_a_zipped_shapefile(fetch, tmp_path):
    gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1)], crs=4326).to_file(tmp_path / "ne.shp")
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        for part in tmp_path.glob("ne.*"):
            archive.write(part, part.name)
    packed = (tmp_path / "packed.zip").read_bytes()
    with pytest.raises(RetrievalError, match="damaged"):
        fetch("outlines", [Reply(packed[:-40])])
    assert fetch("outlines", [Reply(packed)]).read_bytes() == packed
