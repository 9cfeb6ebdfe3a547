import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The long files first, so that the workers finish together."""
    first = ["test_trust", "test_paper_target", "test_against_highs", "test_real_study"]
    first += ["test_install", "test_cost", "test_constraints"]
    rank = {name: place for place, name in enumerate(first)}
    items.sort(key=lambda item: rank.get(item.path.stem, len(first)))


@pytest.fixture(scope="session")
def real_data():
    """The folder of real input files, laid out as in docs/data.md."""
    folder = os.environ.get("WINDSITE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real input files: set WINDSITE_DATA to their folder")
    return Path(folder).resolve()
