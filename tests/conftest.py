import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside_data():
    """The folder of real files that may not be redistributed."""
    if not (folder := os.environ.get("ALM_TEST_DATA")):
        pytest.skip("ALM_TEST_DATA does not name a folder of outside files")
    return Path(folder)
