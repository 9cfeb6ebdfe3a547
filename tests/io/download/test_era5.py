import logging
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.mock_servers import ERROR_PAGE, ClimateDataStore, Reply, era5_file, serving

from windsite.errors import InputError, RetrievalError
from windsite.io.download import cds
from windsite.io.weather.files import open_fields

BOUNDS = (2.1, 53.9, 2.6, 54.25)


@pytest.fixture
def service(monkeypatch, cache):
    monkeypatch.setattr(cds, "FIRST_POLL_S", 0.001)
    with serving(ClimateDataStore()) as mock:
        for name, value in mock.environment.items():
            monkeypatch.setenv(name, value)
        yield mock


def fetch(folder, runoff=False):
    cds.retrieve_era5_month(2016, 2, BOUNDS, folder / "month.nc", runoff=runoff)
    with open_fields(folder / "month.nc") as fields:
        return {field.quantity: len(field.time) for field in fields}


def refusal(folder):
    with pytest.raises(RetrievalError) as caught:
        fetch(folder)
    assert list(folder.iterdir()) == []
    return caught.value


def test_request_covers_the_month_and_area_with_only_the_needed_variables(service, tmp_path):
    service.statuses = ["accepted", "accepted", "running"]
    assert fetch(tmp_path) == dict.fromkeys(["u100", "v100", "roughness"], 29 * 24)
    (request,) = service.requests
    assert request["area"] == [54.25, 2.0, 53.75, 2.75]
    assert request["variable"] == [
        "100m_u_component_of_wind",
        "100m_v_component_of_wind",
        "forecast_surface_roughness",
    ]
    assert (request["month"], request["day"][-1], len(request["time"])) == (["02"], "29", 24)
    assert [path.name for path in tmp_path.iterdir()] == ["month.nc"]


def test_runoff_arrives_in_a_zip(service, tmp_path):
    assert fetch(tmp_path, runoff=True)["runoff"] == 29 * 24


@pytest.mark.parametrize("step", ["submit", "poll", "download"])
def test_passing_faults_cost_no_second_job(service, tmp_path, step):
    service.faults[step] = [Reply(b"busy", 503), ERROR_PAGE, Reply(b"x" * 5000, cut=True)]
    assert fetch(tmp_path)["u100"] == 29 * 24
    assert service.faults[step] == []
    assert len(service.requests) == 1


def test_waits_grow_and_then_it_gives_up(service, tmp_path, monkeypatch):
    waits = []
    monkeypatch.delenv("WINDSITE_RETRY_WAITS")
    monkeypatch.setattr("time.sleep", waits.append)
    service.faults["submit"] = [Reply(b"busy", 503)] * 9
    assert "5 attempts: the server answered 503" in str(refusal(tmp_path))
    assert waits == [2, 8, 30, 120]


def test_a_full_queue_is_a_reason_to_wait(service, tmp_path, caplog):
    service.full_for = 6  # more than the attempts that a passing fault gets
    assert fetch(tmp_path)["u100"] == 29 * 24
    assert len(service.requests) == 7
    assert "queue at the CDS is full" in caplog.text


def test_a_queue_that_stays_full_is_named_as_the_cause(service, tmp_path, monkeypatch):
    service.full_for = 9
    monkeypatch.setattr(cds, "FULL_QUEUE_PATIENCE_HOURS", 0)
    message = str(refusal(tmp_path))
    assert "has been full" in message and "years and area" not in message


@pytest.mark.parametrize("step", ["poll", "download"])
@pytest.mark.parametrize(("expired", "submitted"), [(set(), 1), ({0}, 2)])
def test_a_restart_takes_up_the_submitted_request(service, tmp_path, step, expired, submitted):
    service.faults[step] = [Reply(b"down", 503)] * 4
    refusal(tmp_path)
    service.expired = expired
    assert fetch(tmp_path)["u100"] == 29 * 24
    assert len(service.requests) == submitted


def test_only_a_few_requests_are_in_flight(service, tmp_path, monkeypatch):
    monkeypatch.setattr(cds, "_check_content", lambda path, _: path.exists() or open_nothing())
    service.make_file, service.statuses = lambda request: b"month", ["accepted"] * 20

    def open_nothing():  # HDF5, which checks the content, is not for threads
        raise InputError("not here")

    def month(number):
        cds.retrieve_era5_month(2016, number, BOUNDS, tmp_path / f"{number}.nc", runoff=False)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(month, range(1, 7)))
    assert (len(service.requests), service.most_at_once) == (6, 2)


@pytest.mark.parametrize(("share", "submitted"), [(True, 1), (False, 2)])
def test_studies_share_a_month_unless_it_is_to_be_let_go(service, tmp_path, share, submitted):
    for study in "ab":
        target = tmp_path / study / "month.nc"
        cds.retrieve_era5_month(2016, 2, BOUNDS, target, runoff=False, share=share)
        assert target.read_bytes() == service.files[0]
    assert len(service.requests) == submitted


def test_a_web_page_is_never_kept_as_weather(service, tmp_path):
    service.make_file = lambda request: ERROR_PAGE.body
    assert "web page" in str(refusal(tmp_path))


def test_a_month_that_lacks_hours_is_refused(service, tmp_path):
    service.make_file = lambda request: era5_file({**request, "day": request["day"][:-2]})
    assert "without 48 of its 696 hours" in str(refusal(tmp_path))
    service.make_file = era5_file  # some days later
    assert fetch(tmp_path)["u100"] == 29 * 24


def test_a_failed_job_gives_the_reason(service, tmp_path):
    service.statuses = ["failed"]
    assert "no data" in str(refusal(tmp_path))


def test_unaccepted_licence_gets_the_steps(service, tmp_path):
    service.licence_accepted = False
    assert "accept the terms" in str(refusal(tmp_path))


def test_missing_key_gets_the_steps(service, tmp_path, monkeypatch):
    monkeypatch.delenv("CDSAPI_KEY")
    assert "~/.cdsapirc" in str(refusal(tmp_path))


@pytest.mark.parametrize("key", ["wrong-s3cret", "123:s3cret", "s3cret\nmore", "s3cret é"])
def test_a_bad_key_shows_nowhere(service, tmp_path, monkeypatch, caplog, capfd, key):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("CDSAPI_KEY", key)
    error = refusal(tmp_path)
    assert "how-to-api" in str(error)
    assert error.__context__ is None
    shown = [*traceback.format_exception(error), caplog.text, *capfd.readouterr()]
    assert "s3cret" not in "".join(shown)


def test_a_good_key_stays_out_of_the_log_even_if_the_server_repeats_it(
    service, tmp_path, caplog, capfd
):
    caplog.set_level(logging.DEBUG)
    fetch(tmp_path)
    assert "request by <key>" in caplog.text
    assert service.key not in "".join([caplog.text, *capfd.readouterr()])


def test_bounds_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="west, south, east and north"):
        cds.month_request(2016, 1, (5, 54, 2, 55), runoff=False)
