import pytest

from tests import books, cast
from tests.ems.portal.visiting import Visitor


@pytest.fixture
def strata(db):
    return cast.load()


@pytest.fixture
def invoiced(db):
    """The sample building, with 1 to 4 January issued."""
    strata = books.building()
    books.issue(strata, books.FIRST)
    return strata


@pytest.fixture
def manager(request):
    return Visitor(request.getfixturevalue("invoiced" if "invoiced" in request.fixturenames else "strata"))
