from datetime import date

import pytest

from tests import cast
from tests.ems.portal.visiting import Visitor


@pytest.fixture
def strata(db):
    return cast.load()


@pytest.fixture
def manager(strata):
    return Visitor(strata)


@pytest.fixture
def late_start(db):
    """A manager whose building's first month has four days, all with readings."""
    strata = cast.load(replace={"billing_from = 2025-01-01": "billing_from = 2025-01-28"})
    cast.put_readings(strata, date(2025, 1, 28), date(2025, 1, 31))
    return Visitor(strata)
