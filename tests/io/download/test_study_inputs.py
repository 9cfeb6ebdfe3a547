"""How a config's words, sources and stores become files, and what `windsite check` says of them."""

import shutil

import pandas as pd
import pytest
import xarray as xr
from support.weather import era5

from windsite.common.period import Period
from windsite.config.load import validate
from windsite.errors import InputError
from windsite.io.download.stores import retrieve_store
from windsite.io.stamped import Record, write_dataset
from windsite.io.weather.extract import extract_weather
from windsite.workflow.caching import SharedFiles
from windsite.workflow.check import missing_files
from windsite.workflow.fetching import download_lines
from windsite.workflow.needs import ResourceNeeds
from windsite.workflow.paths import Downloaded, missing_downloads, resolve_files

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


def shared_files(folder, period="2017", **inputs):
    return SharedFiles(
        resolve_files(validate({"period": period, "inputs": inputs}), folder), folder
    )


def said(shared):
    return "\n".join(download_lines(shared))


def test_check_gives_each_downloads_size(tmp_path, cache):
    text = said(shared_files(tmp_path, weather="store", exclusions="natura2000"))
    assert "12 months of weather, about" in text and "era5_daily_runoff.csv" in text
    assert "Natura2000_end2024.gpkg, about 1.3 GB" in text
    assert "ninja_pv.csv, part of the download for ninja_onshore.csv" in text
    assert "2013-sarah3-era5.nc, about 6.7 GB" in said(
        shared_files(tmp_path, "2013", weather="download:cutout_2013")
    )


def test_what_the_first_release_left_in_data_is_not_fetched_again(tmp_path):
    names = "eez_v12.gpkg etopo_2022_60s.nc emodnet_wind_farms.geojson opsd_time_series_60min.csv"
    names += " ninja_onshore.csv ninja_pv.csv Natura2000_end2024.gpkg era5_7b29082959c1/2017-01.nc"
    for name in names.split():
        (tmp_path / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "data" / name).touch()
    shared = shared_files(tmp_path, "2017-01", weather="download", exclusions="natura2000")
    assert not missing_downloads(shared.study) and said(shared) == "Download: nothing."


def test_a_named_source_keeps_its_reading_options(tmp_path):
    load = ["mine.csv", {"path": "download:load", "rank": 2, "max_gap_hours": 12}]
    assert shared_files(tmp_path, load=load).inputs.load[1] == Downloaded(
        path=f"{tmp_path}/data/opsd_time_series_60min.csv", rank=2, max_gap_hours=12
    )
    with pytest.raises(InputError, match="'laod' is not a source"):
        shared_files(tmp_path, load="download:laod")


@pytest.mark.parametrize("address", ["me:s3cret@host.invalid/a.zarr", "host.invalid/a?key=s3cret"])
def test_an_address_with_a_key_is_refused_and_not_repeated(address):
    with pytest.raises(InputError, match="netrc") as caught:
        validate({"inputs": {"weather": f"https://{address}"}})
    assert "s3cret" not in str(caught.value)


def test_only_a_store_is_read_at_an_address(tmp_path):
    shared = shared_files(
        tmp_path, weather="http://127.0.0.1/a.zarr", load="http://127.0.0.1/a.csv"
    )
    assert list(missing_files(shared)) == [
        "a.csv: only a Zarr store is read at an address. Download this file."
    ]


def test_weather_is_extracted_again_if_its_store_changes_but_not_if_it_goes(tmp_path):
    era5().to_zarr(tmp_path / "a.zarr")
    shared = shared_files(tmp_path, "2019-03-01", weather="a.zarr")
    record = Record({"extract_weather": {"store_states": shared.store_states}})
    write_dataset(xr.Dataset(), tmp_path / shared.all_weather[0], record)

    def is_due(**inputs):
        return bool(
            shared_files(tmp_path, "2019-03-01", weather="a.zarr", **inputs).months_to_extract
        )

    assert not is_due() and is_due(weather_sampling="bilinear")
    (2 * era5()).to_zarr(tmp_path / "a.zarr", mode="w")
    assert is_due()
    shutil.rmtree(tmp_path / "a.zarr")
    assert not is_due()


@pytest.mark.parametrize(
    ("name", "period", "place"),
    [
        ("cfgrib_horns_rev_2006_2008.nc", "2008-02", (7.75, 55.5)),
        ("atlite_cutout_portugal.nc", "2019-05-02", (-9.75, 40.0)),
    ],
)
def test_real_era5_is_the_same_from_a_store(tmp_path, real_data, name, period, place):
    file, piece = real_data / "weather/era5_samples" / name, Period.parse(period)
    xr.load_dataset(file).drop_encoding().to_zarr(tmp_path / "a.zarr")
    cells = pd.DataFrame([place], ["site"], ["lon", "lat"])
    retrieve_store([tmp_path / "a.zarr"], piece, cells, None, tmp_path / "a.nc")
    xr.testing.assert_identical(
        *(extract_weather([path], piece, cells, None) for path in (file, tmp_path / "a.nc"))
    )


def test_memory_requests_cover_what_the_real_files_were_measured_to_take(tmp_path):
    study = shared_files(tmp_path, weather="store", exclusions="natura2000").study
    assert ResourceNeeds(study).asked_mb("build_candidates") > 1520
    assert ResourceNeeds(study).asked_mb("build_load") > 906
    (tmp_path / "data").mkdir()
    (tmp_path / "data/Natura2000_end2024.gpkg").touch()  # a file that is here counts as it is
    assert ResourceNeeds(study).asked_mb("build_candidates") < 700
