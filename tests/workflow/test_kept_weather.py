"""Which months of extracted weather a study keeps."""

import os

import pytest
import xarray as xr

from windsite.common.files import sha256_of
from windsite.config.load import validate
from windsite.io.stamped import Record, write_dataset
from windsite.workflow.caching import SharedFiles
from windsite.workflow.check import missing_files
from windsite.workflow.paths import resolve_files

MADE_UP = dict.fromkeys(("zones", "bathymetry", "farms", "load", "onshore", "pv"), "synthetic")


def shared_in(folder, weather="era5/*.nc", **settings):
    study = {"period": "2017-01", "inputs": MADE_UP | {"weather": weather}} | settings
    return SharedFiles(resolve_files(validate(study), folder), folder)


@pytest.fixture
def raw(tmp_path):
    """A user's file, and the records that its extraction leaves."""
    (tmp_path / "era5").mkdir()
    (path := tmp_path / "era5/january.nc").write_text("wind")
    shared = shared_in(tmp_path)
    assert len(shared.months_to_extract) == 1
    record = Record(
        {"index_weather": {"files": [{"path": str(path)}]}}, checksums={str(path): sha256_of(path)}
    )
    for stored in (shared.weather_index, *shared.all_weather):
        write_dataset(xr.Dataset(), tmp_path / stored, record)
        os.utime(tmp_path / stored, (0, 1e9))
    return path


def test_a_file_that_is_touched_or_gone_extracts_nothing(tmp_path, raw):
    raw.touch()
    assert shared_in(tmp_path).months_to_extract == []
    raw.unlink()
    assert (shared := shared_in(tmp_path)).months_to_extract == []
    assert list(missing_files(shared, "all")) == []
    longer = shared_in(tmp_path, period="2017-01..2017-02")
    assert "january.nc does not exist" in next(missing_files(longer, "all"))


def test_a_file_that_is_replaced_by_an_older_one_is_extracted_again(tmp_path, raw):
    raw.write_text("calm")
    os.utime(raw, (0, 0))
    assert len(shared_in(tmp_path).months_to_extract) == 1


def test_only_settings_that_can_add_cells_need_other_weather(tmp_path, raw):
    assert shared_in(tmp_path, screening={"max_landfall_km": 90}).months_to_extract == []
    assert shared_in(tmp_path, screening={"max_depth_m": 2000}).months_to_extract != []
