"""Which months of extracted weather a study keeps."""

import os
import shutil

import numpy as np
import pytest
import xarray as xr
from support.studies import windsite, write_config

from windsite.common.files import sha256_of
from windsite.common.period import Period
from windsite.config.load import validate
from windsite.io.frames import read_frame
from windsite.io.stamped import Record, read_dataset, write_dataset
from windsite.synthetic.weather import write_synthetic_era5
from windsite.workflow import caching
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
    return path


def test_a_file_that_is_touched_or_gone_extracts_nothing(tmp_path, raw):
    raw.touch()
    assert shared_in(tmp_path).months_to_extract == []
    raw.unlink()
    assert (shared := shared_in(tmp_path)).months_to_extract == []
    assert list(missing_files(shared)) == []
    longer = shared_in(tmp_path, period="2017-01..2017-02")
    assert "january.nc does not exist" in next(missing_files(longer))


@pytest.mark.parametrize("way", ["overwritten", "swapped", "linked"])
def test_other_weather_from_before_the_extraction_is_extracted(tmp_path, raw, way):
    (other := tmp_path / "other").mkdir()
    (other / raw.name).write_text("calm")
    for stored in tmp_path.glob("resources/*/*"):
        os.utime(stored, (0, 4e9))
    if way == "overwritten":
        shutil.copy2(other / raw.name, raw)
    else:
        shutil.rmtree(raw.parent)
        other.rename(raw.parent) if way == "swapped" else raw.parent.symlink_to(other)
    assert len(shared_in(tmp_path).months_to_extract) == 1


def test_a_new_version_of_the_extraction_is_extracted(tmp_path, raw, monkeypatch):
    monkeypatch.setattr(caching, "WEATHER_VERSION", caching.WEATHER_VERSION + 1)
    assert len(shared_in(tmp_path).months_to_extract) == 1


def test_a_run_follows_a_link_to_other_weather_and_keeps_it_once_that_is_gone(tmp_path):
    """Its paths hold what Snakemake would take for wildcards and variables."""
    (tmp_path := tmp_path / "{client}").mkdir()
    period, bounds = "2017-01-01", (1.0, 50.0, 4.0, 53.0)
    for seed, name in enumerate(["first", "second"]):
        write_synthetic_era5(
            tmp_path / name / "<b>wind {x}.nc", Period.parse(period), bounds, 0.25, seed
        )
    (link := tmp_path / "era5").symlink_to("first")
    inputs = MADE_UP | {"weather": "era5/*.nc", "runoff": "none"}
    study = {"countries": ["BE"], "period": period, "inputs": inputs}
    study["screening"] = {"bounds": [2, 51, 3, 52]}
    target = shared_in(tmp_path, **study).all_weather[0]
    run = ("run", write_config(tmp_path, study), "--target", target)
    windsite(tmp_path, *run)
    link.unlink()
    link.symlink_to("second")
    windsite(tmp_path, *run)
    speed = read_dataset(tmp_path / target)["wind_speed"].isel(site=0)
    cell = read_frame(tmp_path / shared_in(tmp_path, **study).cells, "site").iloc[0]
    true = xr.load_dataset(link / "<b>wind {x}.nc").sel(longitude=cell["lon"], latitude=cell["lat"])
    assert speed.to_numpy() == pytest.approx(np.hypot(true["u100"], true["v100"]), rel=1e-3)
    link.unlink()
    assert shared_in(tmp_path, **study).months_to_extract == []


def test_only_settings_that_can_add_cells_need_other_weather(tmp_path, raw):
    assert shared_in(tmp_path, screening={"max_landfall_km": 90}).months_to_extract == []
    assert shared_in(tmp_path, screening={"max_depth_m": 2000}).months_to_extract != []
