import hashlib
import json
import os
import re
import subprocess
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from support.mock_servers import (
    ERROR_PAGE,
    FileHost,
    Reply,
    Website,
    json_reply,
    publish_checksum,
    serving,
)

from windsite.errors import InputError, RetrievalError
from windsite.io.download import files, web
from windsite.io.download.sources import read_sources, source, source_saved_as
from windsite.io.tables.options import InputFile
from windsite.readers.plants import read_farms
from windsite.readers.timeseries import read_load, read_series
from windsite.sites.geography import read_zones

PLANTS = b"name,installed_capacity_MW,type,country_code,lat,lon\nA,5,HROR,UK,55,-3\n"


@pytest.fixture
def fetch(tmp_path, monkeypatch, cache):
    """Retrieve a source from a loopback host. Each layer is the list of replies that it gives."""
    monkeypatch.setenv("WINDSITE_SOURCES", str(tmp_path / "mirror.csv"))

    def fetch(name, *layers, sha256=""):
        with serving(FileHost({f"/{n}": list(r) for n, r in enumerate(layers)})) as fetch.host:
            urls = " ".join(fetch.host.url + path for path in fetch.host.replies)
            (tmp_path / "mirror.csv").write_text(f"name,url,sha256\n{name},{urls},{sha256}\n")
            target = tmp_path / "data" / source(name).filename
            try:
                files.retrieve(name, target)
            finally:
                assert list(tmp_path.glob("data/*")) == ([target] if target.exists() else [])
        return target

    return fetch


def test_every_source_says_what_it_is_and_how_to_get_it(monkeypatch):
    monkeypatch.delenv("WINDSITE_SOURCES", raising=False)
    sources = read_sources()
    assert " ".join(sources).startswith(
        "weather zones bathymetry outlines farms load onshore pv hydro_plants natura2000"
    )
    assert len({row.filename for row in sources.values()}) == len(sources)
    for row in sources.values():
        assert all([row.title, row.version, row.licence, row.filename, row.instructions])
        assert row.url and all(
            url.startswith("https://") for url in " ".join(row.addresses).split()
        )
        assert re.fullmatch("|md5:[0-9a-f]{32}|[0-9a-f]{64}", row.sha256)
        assert row.name == "weather" or row.name.startswith("store_") or float(row.size_mb) > 0


def test_a_cutout_is_named_by_its_year():
    assert source("cutout_2013").url.endswith("/cutout/v1.0/europe-2013-sarah3-era5.nc")
    assert source_saved_as("europe-2019-sarah3-era5.nc").name == "cutout_2019"


def test_the_table_of_sources_needs_no_third_party_import():
    code = (
        "import sys, windsite.io.download.sources; print({'pandas', 'requests'} & {*sys.modules})"
    )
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
def test_a_bad_reply_leaves_no_file_and_says_what_to_do(
    fetch, tmp_path, cache, reply, reason, attempts
):
    with pytest.raises(RetrievalError, match=rf"(?s){reason}.*by hand.*jrc_hydro_plants\.csv"):
        fetch("hydro_plants", [reply])
    assert len(fetch.host.paths) == attempts
    assert list(tmp_path.glob("data/*")) == []
    assert not list(cache.rglob("file"))


def test_wrong_checksum_and_excess_size_are_refused(fetch, monkeypatch):
    with pytest.raises(RetrievalError, match="checksum"):
        fetch("hydro_plants", [Reply(PLANTS)], sha256="0" * 64)
    monkeypatch.setattr(web, "MAX_DOWNLOAD_BYTES", 10)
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


@pytest.fixture
def site(tmp_path, monkeypatch, cache):
    """A host with a megabyte of plants, which `site.get(study)` retrieves."""
    rows = (f"Plant {n},5,HROR,UK,55,-3\n".encode() for n in range(40_000))
    (tmp_path / "plants.csv").write_bytes(PLANTS + b"".join(rows))
    monkeypatch.setattr("windsite.io.download.files._CHECKS", {"hydro": lambda file: None})
    with serving(Website(tmp_path)) as site:
        (tmp_path / "mirror.csv").write_text(f"name,url\nhydro_plants,{site.url}/plants.csv\n")
        monkeypatch.setenv("WINDSITE_SOURCES", str(tmp_path / "mirror.csv"))

        def get(study):
            files.retrieve("hydro_plants", tmp_path / study / "plants.csv")
            return (tmp_path / study / "plants.csv").read_bytes()

        site.get, site.file = get, tmp_path / "plants.csv"
        yield site


def stop_half_way(site):
    site.faults["/plants.csv"] = ["cut", *[Reply(b"down", 503)] * 4]
    with pytest.raises(RetrievalError, match="503"):
        site.get("a")


def test_a_stopped_download_fetches_only_the_rest(site):
    stop_half_way(site)
    assert site.get("a") == site.file.read_bytes()
    assert site.sent_bytes <= site.file.stat().st_size + web.BLOCK_BYTES


def test_a_file_that_changed_meanwhile_is_not_spliced(site):
    stop_half_way(site)
    site.file.write_bytes(site.file.read_bytes().replace(b"Plant", b"Works"))
    assert site.get("a") == site.file.read_bytes()


def test_a_cut_that_made_progress_costs_no_attempt(site, monkeypatch):
    monkeypatch.setenv("WINDSITE_RETRY_WAITS", "")
    site.faults["/plants.csv"] = ["cut"] * 3
    assert site.get("a") == site.file.read_bytes()


def test_progress_is_logged(site, monkeypatch, caplog):
    monkeypatch.setattr(web, "PROGRESS_S", 0)
    caplog.set_level("INFO")
    site.get("a")
    assert "jrc_hydro_plants.csv: 1 of 1 MB" in caplog.text


def test_studies_share_the_cache_until_it_is_damaged_or_stale(site, cache, tmp_path):
    content = site.get("a")
    (tmp_path / "a" / "plants.csv").write_text("a study's own edit")
    assert site.get("b") == content and len(site.requests) == 1
    next(cache.rglob("file")).write_bytes(content[:-5])
    assert site.get("c") == content and len(site.requests) == 2
    os.utime(next(cache.rglob("sha256")), (0, 0))  # this source is live
    assert site.get("d") == content and len(site.requests) == 3


@pytest.fixture
def mirrored(tmp_path, monkeypatch, cache):
    """`site.get(first, second)` retrieves the plants from these two paths."""
    with serving(Website(tmp_path)) as site:

        def get(*paths, sha256=""):
            first, second = (site.url + path for path in paths)
            table = f"name,url,mirrors,sha256\nhydro_plants,{first},{second},{sha256}\n"
            (tmp_path / "mirror.csv").write_text(table)
            monkeypatch.setenv("WINDSITE_SOURCES", str(tmp_path / "mirror.csv"))
            files.retrieve("hydro_plants", tmp_path / "plants.csv")
            return (tmp_path / "plants.csv").read_bytes()

        def put(path, content):
            site.files[path] = tmp_path / f"file{len(site.files)}"
            site.files[path].write_bytes(content)

        site.get, site.put = get, put
        yield site


@pytest.mark.parametrize(
    "fault", [Reply(b"no", 403), Reply(b"", 503), ERROR_PAGE, Reply(b"a,b\n1,2")]
)
def test_a_mirror_follows_any_failure_and_is_cached(mirrored, fault, caplog):
    mirrored.faults["/a/plants.csv"] = [fault] * 9
    mirrored.put("/b/other.csv", PLANTS)
    assert mirrored.get("/a/plants.csv", "/b/other.csv") == PLANTS
    assert "/b/other.csv, which may be another edition" in caplog.text
    mirrored.requests.clear()
    assert mirrored.get("/a/plants.csv", "/b/other.csv") == PLANTS and not mirrored.requests


def test_every_address_that_failed_is_named(mirrored):
    mirrored.refused = ["/a"]
    with pytest.raises(RetrievalError, match=r"(?s)/a/x\n403.*/b/x\n404.*by hand"):
        mirrored.get("/a/x", "/b/x")


def test_a_listed_checksum_holds_for_a_mirror_of_the_same_file(mirrored):
    mirrored.put("/b/plants.csv", PLANTS.replace(b",5,", b",6,"))
    with pytest.raises(RetrievalError, match="checksum"):
        mirrored.get(
            "/a/plants.csv", "/b/plants.csv", sha256=f"md5:{hashlib.md5(PLANTS).hexdigest()}"
        )


@pytest.mark.parametrize(
    "path",
    [
        "/zenodo.org/records/1/files/plants.csv",
        "/data.pypsa.org/workflows/eur/hydro/v1/plants.csv",
        "/data.open-power-system-data.org/hydro/2020/plants.csv",
    ],
)
def test_the_services_own_checksum_is_verified(mirrored, tmp_path, caplog, path):
    publish_checksum(tmp_path, path, PLANTS)
    mirrored.put(path, PLANTS.replace(b",5,", b",6,"))
    with pytest.raises(RetrievalError, match="does not have the checksum"):
        mirrored.get(path, "/gone")
    mirrored.put(path, PLANTS)
    assert mirrored.get(path, "/gone") == PLANTS and "not verified" not in caplog.text
    mirrored.put(unlisted := path.replace("plants", "more"), PLANTS)
    assert mirrored.get(unlisted, "/gone") == PLANTS and "not verified" in caplog.text


def test_a_table_that_replaces_an_address_drops_its_mirrors_and_checksum(tmp_path, monkeypatch):
    assert source("bathymetry").sha256 and len(source("bathymetry").addresses) > 1
    (tmp_path / "mirror.csv").write_text("name,url\nbathymetry,https://example.invalid/a.nc\n")
    monkeypatch.setenv("WINDSITE_SOURCES", str(tmp_path / "mirror.csv"))
    row = source("bathymetry")
    assert (row.addresses, row.sha256) == (["https://example.invalid/a.nc"], "")


def test_offline_allows_this_machine_alone():
    web.refuse_if_offline("http://127.0.0.1:8000/file")  # it only reads the address
    with pytest.raises(RetrievalError, match="WINDSITE_OFFLINE"):
        web.refuse_if_offline("https://example.invalid/file")


ZONE = gpd.GeoDataFrame(
    {"mrgid": [5674], "geoname": ["Danish Exclusive Economic Zone"], "iso_ter1": ["DNK"]},
    geometry=[shapely.box(4, 55, 8, 57)],
    crs=4326,
)


def test_zones_come_from_the_service_or_from_the_archive(fetch, tmp_path):
    ZONE.rename(columns=lambda name: name if name == "geometry" else name.upper()).to_file(
        tmp_path / "zone.gpkg"
    )
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        for name in ("eez_v12_lowres.gpkg", "eez_boundaries_v12.gpkg"):
            archive.write(tmp_path / "zone.gpkg", f"World_EEZ_v12_20231025_LR/{name}")
    for name, body in [
        ("zones", ZONE.to_json().encode()),
        ("zones", (tmp_path / "zone.gpkg").read_bytes()),
        ("zones_world", (tmp_path / "packed.zip").read_bytes()),
    ]:
        target = fetch(name, [Reply(body)])
        assert target.read_bytes().startswith(b"SQLite")
        assert read_zones(InputFile(path=target), ["DK"], {})["DK"].area == 8
        target.unlink()


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("load_opsd", "utc_timestamp,DK,DK_1,GB_GBN,GB_UKM\n2012-01-01T00:00:00Z,4,2,30,31\n"),
        ("load_entsoe", ",DK,GB\n2012-01-01 00:00:00+00:00,4,31\n"),
        ("load_modelled", ",DK,GB\n1941-01-01 00:00:00,1,1\n2012-01-01 00:00:00,4,31\n"),
    ],
)
def test_archived_load_is_cut_down_to_countries(fetch, name, table):
    load = read_load(InputFile(path=fetch(name, [Reply(table.encode())])))
    assert load.rename(str).to_dict("index") == {"2012-01-01 00:00:00": {"DK": 4, "GB": 31}}
