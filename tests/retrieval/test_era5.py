import logging
import traceback

import pytest
from support.mock_servers import ERROR_PAGE, ClimateDataStore, Reply, era5_file, serving

from windsite.errors import InputError, RetrievalError
from windsite.retrieval import era5
from windsite.weather.files import open_fields

BOUNDS = (2.1, 53.9, 2.6, 54.25)


@pytest.fixture
def cds(monkeypatch, tmp_path):
    monkeypatch.setenv("WINDSITE_RETRY_WAITS", "0,0,0")
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "no-such-file"))
    monkeypatch.setattr(era5, "FIRST_POLL_S", 0.001)
    with serving(ClimateDataStore()) as mock:
        for name, value in mock.environment.items():
            monkeypatch.setenv(name, value)
        yield mock


def fetch(folder, runoff=False):
    era5.retrieve_era5_month(2016, 2, BOUNDS, folder / "month.nc", runoff=runoff)
    with open_fields(folder / "month.nc") as fields:
        return {field.quantity: len(field.time) for field in fields}


def refusal(folder):
    with pytest.raises(RetrievalError) as caught:
        fetch(folder)
    assert list(folder.iterdir()) == []
    return caught.value


def test_request_covers_the_month_and_area_with_only_the_needed_variables(cds, tmp_path):
    cds.statuses = ["accepted", "accepted", "running"]
    assert fetch(tmp_path) == dict.fromkeys(["u100", "v100", "roughness"], 29 * 24)
    (request,) = cds.requests
    assert request["area"] == [54.25, 2.0, 53.75, 2.75]
    assert request["variable"] == [
        "100m_u_component_of_wind",
        "100m_v_component_of_wind",
        "forecast_surface_roughness",
    ]
    assert (request["month"], request["day"][-1], len(request["time"])) == (["02"], "29", 24)
    assert [path.name for path in tmp_path.iterdir()] == ["month.nc"]


def test_runoff_arrives_in_a_zip(cds, tmp_path):
    assert fetch(tmp_path, runoff=True)["runoff"] == 29 * 24


@pytest.mark.parametrize("step", ["submit", "poll", "download"])
def test_passing_faults_cost_no_second_job(cds, tmp_path, step):
    cds.faults[step] = [Reply(b"busy", 503), ERROR_PAGE, Reply(b"x" * 5000, cut=True)]
    assert fetch(tmp_path)["u100"] == 29 * 24
    assert cds.faults[step] == []
    assert len(cds.requests) == 1


def test_waits_grow_and_then_it_gives_up(cds, tmp_path, monkeypatch):
    waits = []
    monkeypatch.delenv("WINDSITE_RETRY_WAITS")
    monkeypatch.setattr("windsite.retrieval.retrying.time.sleep", waits.append)
    cds.faults["submit"] = [Reply(b"busy", 503)] * 9
    assert "5 attempts: the server answered 503" in str(refusal(tmp_path))
    assert waits == [2, 8, 30, 120]


def test_a_web_page_is_never_kept_as_weather(cds, tmp_path):
    cds.make_file = lambda request: ERROR_PAGE.body
    assert "web page" in str(refusal(tmp_path))


def test_a_month_that_lacks_hours_is_refused(cds, tmp_path):
    cds.make_file = lambda request: era5_file({**request, "day": request["day"][:-2]})
    assert "without 48 of its 696 hours" in str(refusal(tmp_path))


def test_a_failed_job_gives_the_reason(cds, tmp_path):
    cds.statuses = ["failed"]
    assert "no data" in str(refusal(tmp_path))


def test_unaccepted_licence_gets_the_steps(cds, tmp_path):
    cds.licence_accepted = False
    assert "accept the terms" in str(refusal(tmp_path))


def test_missing_key_gets_the_steps(cds, tmp_path, monkeypatch):
    monkeypatch.delenv("CDSAPI_KEY")
    assert "~/.cdsapirc" in str(refusal(tmp_path))


@pytest.mark.parametrize("key", ["wrong-s3cret", "123:s3cret", "s3cret\nmore", "s3cret é"])
def test_a_bad_key_shows_nowhere(cds, tmp_path, monkeypatch, caplog, capfd, key):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("CDSAPI_KEY", key)
    error = refusal(tmp_path)
    assert "how-to-api" in str(error)
    assert error.__context__ is None
    shown = [*traceback.format_exception(error), caplog.text, *capfd.readouterr()]
    assert "s3cret" not in "".join(shown)


def test_a_good_key_stays_out_of_the_log_even_if_the_server_repeats_it(
    cds, tmp_path, caplog, capfd
):
    caplog.set_level(logging.DEBUG)
    fetch(tmp_path)
    assert "request by <key>" in caplog.text
    assert cds.key not in "".join([caplog.text, *capfd.readouterr()])


def test_bounds_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="west, south, east and north"):
        era5.month_request(2016, 1, (5, 54, 2, 55), runoff=False)
