import gc
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings
from support.studies import COSTS, FINISHED, write_config

from windsite import run_study
from windsite.workflow.warm_server import SWITCH, warm_python

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_server():
    """The studies of a worker run their jobs on one server, which imports the libraries once."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("CDSAPI_URL", "CDSAPI_KEY", "WINDSITE_SOURCES"):
            patch.delenv(name, raising=False)
        patch.setenv(SWITCH, warm_python())
        yield


@pytest.fixture
def own_server(monkeypatch):
    """For tests of the server itself."""
    monkeypatch.delenv(SWITCH)


@pytest.fixture(scope="session", autouse=True)
def no_outside_world(tmp_path_factory, shared_server):
    """No test may reach a real service, use the developer's key or touch their cache."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WINDSITE_OFFLINE", "1")
        patch.setenv("WINDSITE_CACHE", str(folder))
        patch.setenv("CDSAPI_RC", str(folder / "no-key"))
        patch.setenv("NETRC", str(folder / "no-logins"))
        yield


@pytest.fixture
def cache(tmp_path_factory, monkeypatch):
    """An empty cache of downloads, and no waits between attempts."""
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("WINDSITE_CACHE", str(folder))
    monkeypatch.setenv("WINDSITE_RETRY_WAITS", "0,0,0")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    return folder


@pytest.fixture(scope="session")
def finished_study(tmp_path_factory):
    """The folder of a whole run of `FINISHED`. All workers share it, so tests only read it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "finished"
    folder.mkdir(exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "results/small/report.html").exists():
            (folder / "costs.csv").write_text(COSTS)
            write_config(folder, FINISHED)
            with ThreadPoolExecutor() as thread:  # as a notebook or a server might call it
                thread.submit(run_study, FINISHED | {"data_dir": folder}, folder).result()
    return folder


def pytest_collection_modifyitems(items):
    """The long files first, so that the workers finish together."""
    # The first two compile the kernels, one those of siting and one the solver's.
    first = ["test_trust", "test_against_highs", "test_paper_target", "test_real_sources"]
    first += ["test_manual", "test_own_network_study", "test_folds", "test_install"]
    first += ["test_old_study", "test_scenarios"]
    first += ["test_any_network", "test_constraints", "test_cost", "test_real_study", "test_draw"]
    rank = {name: place for place, name in enumerate(first)}
    items.sort(key=lambda item: rank.get(item.path.stem, len(first)))


def pytest_collection_finish():
    """Spare the collector its walks through the libraries, which take a tenth of PyPSA's time."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real input files, laid out as in docs/data.md."""
    folder = os.environ.get("WINDSITE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real input files: set WINDSITE_DATA to their folder")
    return Path(folder).resolve()
