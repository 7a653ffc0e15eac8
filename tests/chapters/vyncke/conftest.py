import pytest

from alm_lib.chapters.vyncke.study import Study
from alm_lib.report.published import settings_of

OTHERS = {"valuation_date": None, "read_options": {}, "scenarios": None, "full": False, "seed": 1}


@pytest.fixture(scope="package")
def study_with():
    return lambda **changes: Study(settings_of("vyncke") | OTHERS | changes, changes)


@pytest.fixture(scope="package")
def study(study_with):
    return study_with()
