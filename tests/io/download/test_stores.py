"""Zarr stores, on disk and on a loopback server. Every value follows from its place and hour."""

import logging
import shutil
import traceback
from collections import Counter

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support.mock_servers import ERROR_PAGE, Reply, Website, serving, write_ncar_month
from support.weather import CELLS, DAYS, era5, expected_speed, save, speed_at

from windsite.cli.main import main
from windsite.common.notes import collect_notes
from windsite.common.period import Period
from windsite.errors import InputError, RetrievalError, WindsiteError
from windsite.io.download import sources
from windsite.io.download.stores import retrieve_store
from windsite.io.weather.extract import extract_weather

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:Numcodecs codecs")
LAND = pd.DataFrame({"lon": [0.0], "lat": [54.25], "country": ["GB"], "area_km2": [2.0]})
LONG_NAMES = {
    "u100": "100m_u_component_of_wind",
    "v100": "100m_v_component_of_wind",
    "fsr": "forecast_surface_roughness",
    "ro": "runoff",
}


def stored(path, weather=None, chunks=(20, 2, 2), zarr_format=2, consolidated=True, **encoding):
    weather = era5() if weather is None else weather
    encodings = {name: {"chunks": chunks, **encoding} for name in weather.data_vars}
    weather.to_zarr(
        path, mode="w", zarr_format=zarr_format, consolidated=consolidated, encoding=encodings
    )
    return path


def read(address, folder, period=DAYS, cells=CELLS, land=None, **options):
    target = folder / "out" / "gathered.nc"
    try:
        retrieve_store(address and [address], period, cells, land, target, **options)
    except WindsiteError:
        assert not list(folder.glob("out/*"))
        raise
    return extract_weather([target], period, cells, land, **options)


@pytest.fixture(scope="module")
def usual_store(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("store") / "era5.zarr")


@pytest.fixture
def site(tmp_path, cache, usual_store):
    with serving(Website(tmp_path)) as site:
        site.address = f"{site.url}/era5.zarr"
        site.chunks = lambda: Counter(p for p in site.requests if p[-1].isdigit() and "100" in p)
        shutil.copytree(usual_store, tmp_path / "era5.zarr")
        yield site


def like_google(weather):
    east = weather.assign_coords(longitude=weather["longitude"] % 360).sortby("longitude")
    return east.rename(valid_time="time", **LONG_NAMES)


LAYOUTS = {
    "by tile, south first": {"weather": era5().sortby("latitude").rename(valid_time="time")},
    "by the map, long names": {"weather": like_google(era5()), "chunks": (8, 5, 5)},
    "format 3": {"zarr_format": 3},
    "sharded": {"zarr_format": 3, "chunks": (24, 2, 2), "shards": (48, 4, 4)},
    "time last": {"weather": era5().transpose(..., "valid_time"), "chunks": (2, 3, 30)},
}


@pytest.mark.parametrize(
    ("layout", "remote"), [*((name, True) for name in LAYOUTS), ("sharded", False)]
)
def test_a_store_gives_what_the_file_gives(site, tmp_path, layout, remote):
    path = stored(tmp_path / "era5.zarr", **LAYOUTS[layout])
    weather = read(site.address if remote else path, tmp_path, land=LAND)
    np.testing.assert_allclose(weather["wind_speed"], expected_speed(), rtol=1e-6)
    xr.testing.assert_identical(weather, extract_weather(save(tmp_path, era5()), DAYS, CELLS, LAND))


def test_each_needed_chunk_is_fetched_once_and_shared(site, tmp_path):
    read(site.address, tmp_path)
    # Three cells in three of nine tiles, three spells of 20 hours, two components.
    assert sorted(site.chunks().values()) == [1] * 18
    neighbour = pd.DataFrame({"lon": [-0.25], "lat": [54.25]}, ["d"])
    weather = read(site.address, tmp_path, Period.parse("2019-03-02"), neighbour)
    assert weather["wind_speed"][0, 0] == pytest.approx(speed_at(24, -0.25, 54.25))
    assert site.chunks().total() == 18


def test_of_a_wide_chunk_only_the_near_part_is_kept(site, tmp_path, cache):
    wide = era5(lon=np.arange(-200, 200) / 4, lat=(54.5, 54.25, 54, 55, 54.75)).sortby("latitude")
    noise = np.random.default_rng(0).normal(size=wide["u100"].shape) * (
        abs(wide.longitude.data) > 1
    )
    stored(tmp_path / "era5.zarr", wide[["u100", "v100"]] + noise, (48, 5, 400))
    np.testing.assert_allclose(read(site.address, tmp_path)["wind_speed"], expected_speed(), 1e-6)
    kept = [file.stat().st_size for file in cache.glob("stores/*/*/*/c/*/*")]
    assert len(kept) == 2 and max(kept) < 48 * 5 * 40 * 4


def test_a_stopped_run_fetches_only_what_is_missing(site, tmp_path):
    site.faults["/era5.zarr/v100/1.1.0"] = [Reply(b"down", 503)] * 4
    with pytest.raises(RetrievalError, match=r"503.*Run again later"):
        read(site.address, tmp_path)
    np.testing.assert_allclose(read(site.address, tmp_path)["wind_speed"], expected_speed(), 1e-6)
    assert sorted(site.chunks().values()) == [1] * 17 + [5]


@pytest.mark.parametrize("path", ["u100/1.1.0", ".zmetadata"])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [(ERROR_PAGE, "web page"), ("cut", "cut"), (Reply(b"\x02\x01 half a chunk"), "damaged|cannot")],
)
def test_a_bad_reply_is_retried_named_and_not_cached(site, tmp_path, path, fault, reason):
    site.faults[f"/era5.zarr/{path}"] = [fault] * 99
    with pytest.raises(RetrievalError, match=reason):
        read(site.address, tmp_path)
    site.faults.clear()
    np.testing.assert_allclose(read(site.address, tmp_path)["wind_speed"], expected_speed(), 1e-6)


def test_a_damaged_copy_in_the_cache_is_fetched_again(site, tmp_path, cache):
    read(site.address, tmp_path)
    damaged, emptied, *_ = cache.glob("stores/*/u100/*/c/*/*")
    damaged.write_bytes(b"?" + damaged.read_bytes()[1:])
    emptied.write_bytes(b"")
    np.testing.assert_allclose(read(site.address, tmp_path)["wind_speed"], expected_speed(), 1e-6)
    assert site.chunks().total() == 18 + 2


def test_hours_that_may_still_be_revised_are_not_cached(site, tmp_path):
    day = (pd.Timestamp.now() - pd.Timedelta(days=10)).normalize()
    recent = era5().assign_coords(valid_time=pd.date_range(day, periods=48, freq="h"))
    for factor in (1, 2):
        stored(tmp_path / "era5.zarr", factor * recent[["u100", "v100"]])
        weather = read(site.address, tmp_path, Period.parse(f"{day:%Y-%m-%d}"))
        np.testing.assert_allclose(weather["wind_speed"], factor * expected_speed()[:24], 1e-6)


def test_a_store_that_has_grown_is_read_on(site, tmp_path):
    stored(tmp_path / "era5.zarr", era5().isel(valid_time=slice(24)))
    read(site.address, tmp_path, Period.parse("2019-03-01"))
    stored(tmp_path / "era5.zarr")
    np.testing.assert_allclose(read(site.address, tmp_path)["wind_speed"], expected_speed(), 1e-6)


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize(
    ("options", "chunk"), [({}, "1.1.0"), ({"zarr_format": 3, "fill_value": 0.0}, "c/1/1/0")]
)
def test_a_missing_chunk_is_never_calm(site, tmp_path, remote, options, chunk):
    path = stored(tmp_path / "era5.zarr", **options)
    (path / "u100" / chunk).unlink()
    with pytest.raises(InputError, match=f"lacks the chunk u100/{chunk}, of u100 within 2019-03"):
        read(site.address if remote else path, tmp_path)


def test_a_chunk_that_is_missing_from_its_shard_is_never_calm(tmp_path):
    weather = era5()
    weather["u100"][24:, 2:4, :2] = 0  # the fill value, so Zarr leaves the chunk out
    path = stored(tmp_path / "a.zarr", weather, (24, 2, 2), 3, shards=(48, 4, 4), fill_value=0.0)
    with pytest.raises(InputError, match="lacks the chunk in a shard"):
        read(path, tmp_path)


def test_a_missing_chunk_of_the_time_axis_is_noticed(tmp_path):
    weather = era5()
    weather["valid_time"].encoding["chunks"] = (10,)
    weather.to_zarr(tmp_path / "a.zarr", zarr_format=3)
    (tmp_path / "a.zarr/valid_time/c/2").unlink()
    with pytest.raises(InputError, match="chunk of its coordinates"):
        read(tmp_path / "a.zarr", tmp_path)


@pytest.mark.parametrize(
    ("names", "arguments", "reason"),
    [
        (["u100", "fsr"], {}, "only one component"),
        (["u100", "v100"], {"land": LAND}, "inputs.runoff to download"),
        (["u100", "v100"], {"period": Period.parse("2019-03-01..2019-03-03")}, "for 24 hours"),
        (["u100", "v100"], {"cells": CELLS + 1}, r"bounds: \[-0.5, 54, 0.5, 55\]"),
    ],
)
def test_what_a_store_lacks_is_said_before_any_chunk_is_fetched(
    site, tmp_path, names, arguments, reason
):
    stored(tmp_path / "era5.zarr", era5()[names])
    with pytest.raises(InputError, match=reason):
        read(site.address, tmp_path, **arguments)
    assert not site.chunks()


def test_hours_that_are_not_yet_filled_are_refused_and_not_cached(site, tmp_path):
    weather = era5()
    weather["v100"][45:] = np.nan
    stored(tmp_path / "era5.zarr", weather)
    with pytest.raises(InputError, match="lacks values of v100, first on 2019-03-02 21:00"):
        read(site.address, tmp_path)
    stored(tmp_path / "era5.zarr")
    np.testing.assert_allclose(read(site.address, tmp_path)["wind_speed"], expected_speed(), 1e-6)


def test_a_wrong_address_and_an_unlisted_store_are_told_apart(site, tmp_path):
    with pytest.raises(InputError, match="not a Zarr store"):
        read(f"{site.url}/era6.zarr", tmp_path)
    stored(tmp_path / "era5.zarr", consolidated=False)
    with pytest.raises(InputError, match="consolidated metadata"):
        read(site.address, tmp_path)
    assert read(tmp_path / "era5.zarr", tmp_path)["wind_speed"].shape == (48, 3)


@pytest.fixture
def public(site, tmp_path, monkeypatch):
    """Sets the addresses of the public stores, and a key."""

    def public(key="", **addresses):
        names = ("earthmover", "ecmwf", "ncar", "google")
        rows = [f"store_{name},{addresses.get(name, '')}" for name in names]
        (tmp_path / "mirror.csv").write_text("\n".join(["name,url", *rows]))
        monkeypatch.setenv("WINDSITE_SOURCES", str(tmp_path / "mirror.csv"))
        monkeypatch.setenv("CDSAPI_URL", f"{site.url}/api")
        monkeypatch.setenv("CDSAPI_KEY", key)

    return public


def test_the_public_store_is_the_best_that_can_be_read(site, public, monkeypatch):
    chosen = []
    for has_icechunk, key in [(True, "key"), (False, "key"), (False, "")]:
        monkeypatch.setattr(sources, "_has_icechunk", lambda has=has_icechunk: has)
        public(key, earthmover=site.address, ecmwf=site.address, ncar=site.url)
        chosen.append(sources.public_stores()[0].name)
    assert chosen == ["store_earthmover", "store_ecmwf", "store_ncar"]


def test_a_store_that_fails_is_followed_by_the_next_but_never_by_googles(site, public, tmp_path):
    site.refused = ["/ecmwf"]
    public("key", ecmwf=f"{site.url}/ecmwf", ncar=f"{site.url}/ncar", google=site.address)
    write_ncar_month(tmp_path / "ncar", era5()[["u100", "v100"]])
    np.testing.assert_allclose(read(None, tmp_path)["wind_speed"], expected_speed(), 1e-6)
    site.refused += ["/ncar"]
    with pytest.raises(RetrievalError, match="403"):
        retrieve_store(None, Period.parse("2019-04-01"), CELLS, None, tmp_path / "april.nc")
    assert not site.chunks()


@pytest.fixture(scope="module")
def ncar_archive(tmp_path_factory):
    """With noise far from the cells, which makes up most of each file."""
    weather = era5(lon=np.arange(-2, 400) / 4)[["u100", "v100"]]
    far = weather["longitude"].to_numpy() > 70
    noise = np.random.default_rng(0).normal(size=weather["u100"].shape) * far
    write_ncar_month(folder := tmp_path_factory.mktemp("ncar"), weather + 30 * noise)
    return folder


@pytest.fixture
def ncar(site, public, tmp_path, ncar_archive):
    shutil.copytree(ncar_archive, tmp_path / "ncar")
    public(ncar=f"{site.url}/ncar")
    (site.u100,) = tmp_path.glob(
        "ncar/e5.oper.an.sfc/201903/*100u.ll025sc.2019030100_2019033123.nc"
    )
    return site


def test_ncars_files_are_read_by_ranges_once(ncar, tmp_path):
    chunks = []
    with h5py.File(ncar.u100) as file:
        file["VAR_100U"].id.chunk_iter(chunks.append)
    near_bytes = sum(chunk.size for chunk in chunks if chunk.chunk_offset[2] in (0, 1385))
    np.testing.assert_allclose(read(None, tmp_path)["wind_speed"], expected_speed(), 1e-6)
    assert ncar.sent_bytes < 2 * (near_bytes + 100_000) < 2 * ncar.u100.stat().st_size
    ncar.refused = ["/"]
    np.testing.assert_allclose(read(None, tmp_path)["wind_speed"], expected_speed(), 1e-6)


@pytest.mark.parametrize(
    ("period", "reason"),
    [
        ("2019-03-03", "lacks values of u100|lacks a chunk"),
        ("2019-03-20", "lacks a chunk of VAR_100U from 2019-03-19"),
        ("2019-04-01", "does not exist.*four months behind"),
    ],
)
def test_what_ncar_lacks_is_never_calm(ncar, tmp_path, period, reason):
    with pytest.raises(InputError, match=reason):
        read(None, tmp_path, Period.parse(period))


def test_a_bad_reply_or_another_layout_at_ncar_is_refused(ncar, tmp_path):
    path = f"/{ncar.u100.relative_to(tmp_path)}"
    ncar.faults[path] = [ERROR_PAGE] * 99
    with pytest.raises(RetrievalError, match="byte range"):
        read(None, tmp_path)
    ncar.faults.clear()
    with h5py.File(ncar.u100, "r+") as file:
        file["time"][:] += 1
    with pytest.raises(RetrievalError, match="layout of NCAR's archive"):
        read(None, tmp_path)
    with h5py.File(ncar.u100, "r+") as file:
        file["time"][:] -= 1
        file["VAR_100U"].id.write_direct_chunk((0, 139, 0), b"not a chunk")
    with pytest.raises(RetrievalError, match="damaged"):
        read(None, tmp_path)


def test_the_size_of_a_download_follows_the_tiles_that_it_touches():
    across_greenwich = [(-1, 53, 1, 54)]
    tiles_mb = 139 * (277 + 55) * 2 * 2.05 * (8760 + 26) / 1e6
    ncar, google = sources.source("store_ncar"), sources.source("store_google")
    assert sources.expected_mb(ncar, across_greenwich, 8760) == pytest.approx(tiles_mb)
    assert sources.expected_mb(google, across_greenwich, 8760) == pytest.approx(60_000, rel=0.01)


def test_the_key_goes_to_ecmwf_alone_and_shows_nowhere(site, public, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    public("s3cret", google=site.address)
    read(site.address, tmp_path)
    assert site.authorizations == {None}

    site.token = "s3cret"
    public("s3cret", ecmwf=site.address)
    with collect_notes() as notes:
        assert list(read(None, tmp_path)) == ["wind_speed"]
    assert notes == [f"The weather was read from {site.address}."]
    assert b"s3cret" not in (tmp_path / "out/gathered.nc").read_bytes()

    public("wrong-s3cret", ecmwf=site.address)
    with pytest.raises(RetrievalError, match=r"does not accept the CDS key.*how-to-api") as caught:
        retrieve_store(None, DAYS, CELLS, None, tmp_path / "other.nc")
    assert "s3cret" not in "".join([*traceback.format_exception(caught.value), caplog.text])


def test_an_icechunk_repository_is_read_over_http(site, public, tmp_path, monkeypatch):
    import icechunk
    from zarr.codecs.numcodecs import PCodec

    def as_bucket(url):
        host, _, name = url.rpartition("/")
        options = {"allow_http": True, "anonymous": True, "force_path_style": True}
        return icechunk.s3_storage(
            bucket=name, prefix="", region="loopback", endpoint_url=host, **options
        )

    # Python 3.11 has only icechunk 1, which reaches the same files through its S3 client.
    if not hasattr(icechunk, "http_storage"):
        monkeypatch.setattr(icechunk, "http_storage", as_bucket, raising=False)
        monkeypatch.setattr(sources, "_has_icechunk", lambda: True)
    repository = icechunk.Repository.create(icechunk.local_filesystem_storage(f"{tmp_path}/repo"))
    session, weather = repository.writable_session("main"), era5()[["u100", "v100"]].astype("f4")
    packed = {"chunks": (40, 5, 4), "serializer": PCodec(), "compressors": None}
    weather.to_zarr(
        session.store,
        group="single/temporal",
        consolidated=False,
        encoding=dict.fromkeys(weather, packed),
    )
    session.commit("Two days")
    public(earthmover=f"{site.url}/repo#single/temporal")
    np.testing.assert_allclose(read(None, tmp_path)["wind_speed"], expected_speed(), 1e-6)


def test_other_protocols_go_through_fsspec(tmp_path, cache):
    weather = read(stored(tmp_path / "a.zarr").as_uri(), tmp_path)
    np.testing.assert_allclose(weather["wind_speed"], expected_speed(), 1e-6)


def test_bilinear_sampling_is_exact_for_a_plane_on_a_cutouts_grid(tmp_path):
    cutout = era5(lon=np.arange(-2, 3) * 0.3, lat=53.7 + np.arange(6) * 0.3)
    (file,) = save(tmp_path, cutout)
    nearest = extract_weather([file], DAYS, CELLS, None)["wind_speed"]
    assert abs(nearest - expected_speed()).max() > 0.09
    for weather in (
        extract_weather([file], DAYS, CELLS, None, sampling="bilinear"),
        read(stored(tmp_path / "a.zarr", cutout), tmp_path, sampling="bilinear"),
    ):
        np.testing.assert_allclose(weather["wind_speed"], expected_speed(), 1e-5)
    with pytest.raises(InputError, match="1 of 3 cells lie outside"):
        extract_weather([file], DAYS, CELLS.assign(lon=[-0.74, 0, 0.8]), None, sampling="bilinear")


def test_the_read_command_takes_a_store(site, tmp_path, capsys):
    (file,) = save(tmp_path, era5())
    printed = []
    for source in (file, tmp_path / "era5.zarr", site.address):
        assert main(["read", "wind", str(source), "--bounds", "0", "54", "0.25", "54"]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1] == printed[2]
    assert printed[0].splitlines()[1:3] == [
        "2019-03-01T00:00:00Z,0,54,5",
        "2019-03-01T00:00:00Z,0.25,54,5.5",
    ]
    assert sorted(site.chunks().values()) == [1] * 6
