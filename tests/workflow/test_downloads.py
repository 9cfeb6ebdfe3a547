"""Downloads inside the workflow, against a mock of the Climate Data Store on loopback."""

import pytest
import xarray as xr
from support.mock_servers import ClimateDataStore, era5_file, serving
from support.studies import SMALL, windsite, write_config

MADE_UP = dict.fromkeys(("zones", "bathymetry", "farms", "load", "onshore", "pv"), "synthetic")
STUDY = SMALL | {
    "countries": ["BE"],
    "period": "2017-01-31..2017-02-01",
    "inputs": MADE_UP | {"weather": "download"},
}
RUN = ("run", "study.yaml", "--target", "capacity_factors", "--cores", "1")


@pytest.fixture
def store():
    with serving(ClimateDataStore()) as mock:
        yield mock


@pytest.mark.slow
def test_a_stopped_download_resumes_at_the_missing_month(tmp_path, store):
    write_config(tmp_path, STUDY)

    def withdraw_the_licence_after_one_month(request):
        store.licence_accepted = False
        return era5_file(request)

    store.make_file = withdraw_the_licence_after_one_month
    output = windsite(tmp_path, *RUN, environment=store.environment, succeeds=False)
    assert "licence" in output.rpartition("windsite: ")[2]
    assert len(list(tmp_path.glob("data/era5_*/*.nc"))) == 1

    store.make_file, store.licence_accepted = era5_file, True
    output += windsite(tmp_path, *RUN, environment=store.environment)
    assert sorted(request["month"][0] for request in store.requests) == ["01", "02"]
    logs = "".join(path.read_text() for path in tmp_path.rglob("*.log"))
    assert store.key not in logs + output
    converted = xr.load_dataset(next(tmp_path.glob("resources/capacity_factors/*.nc")))
    assert converted.sizes["time"] == 16 and "weather" in converted.attrs["synthetic"]

    # Other cells need the weather extracted again, but not fetched again.
    changed = ("--set", "screening.max_depth_m=500", "--", "--dry-run")
    planned = windsite(tmp_path, *RUN, *changed, environment=store.environment)
    assert "extract_weather" in planned and "retrieve_" not in planned
