import io
import json
import os
from pathlib import Path

import pytest
from django.core.management import call_command
from django.db import connection
from hypothesis import HealthCheck, settings

from billing.ledger.guards import unguarded

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _flush_past_the_guards():
    """The database refuses to empty the books, which the runner must do after each transactional test."""
    operations = type(connection.ops)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(operations, "execute_sql_flush", unguarded()(operations.execute_sql_flush))
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder that holds cases/ and data/, which are not ours to commit."""
    folder = Path(os.environ.get("EMS_TEST_DATA", ""))
    if not (os.environ.get("EMS_TEST_DATA") and (folder / "cases").is_dir()):
        pytest.skip("EMS_TEST_DATA does not name a folder with cases/ and data/")
    return folder


@pytest.fixture
def ems(db):
    """Runs a command in this process and returns what it printed, parsed if --json was given. Refusals are raised."""

    def run(*arguments):
        output = io.StringIO()
        call_command(*map(str, arguments), stdout=output, stderr=io.StringIO())
        return json.loads(output.getvalue()) if "--json" in arguments else output.getvalue()

    return run


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    """The files that start processes take longest, so they go first and no worker ends alone on one."""
    yield
    items.sort(key=lambda item: item.path.parent.name not in ("services", "releases"))
