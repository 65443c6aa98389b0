"""PostgreSQL is the one that EMS_TEST_POSTGRES_URL names, or this machine's. Each test starts its own Redis."""

import os
import shutil
from contextlib import ExitStack, closing

import psycopg
import pytest

from tests.services.processes import Installation, Redis, scratch_database
from tests.services.sample import fill


def lacking(what):
    if os.environ.get("EMS_TEST_REQUIRE_SERVICES"):
        pytest.fail(f"{what}, and EMS_TEST_REQUIRE_SERVICES is set")
    pytest.skip(what)


@pytest.fixture(scope="session")
def postgres():
    named = os.environ.get("EMS_TEST_POSTGRES_URL") or os.environ.get("EMS_TEST_DATABASE_URL")
    url = named or "postgresql://127.0.0.1/postgres"
    try:
        with psycopg.connect(url, connect_timeout=3) as server:
            [allowed] = server.execute("SELECT rolcreatedb OR rolsuper FROM pg_roles WHERE rolname = user").fetchone()
    except psycopg.Error as error:
        lacking(f"EMS_TEST_POSTGRES_URL names no PostgreSQL that answers ({str(error).splitlines()[0]})")
    if not allowed:
        lacking("the PostgreSQL user may not make databases")
    return url


@pytest.fixture
def new_database(postgres):
    with ExitStack() as made:
        yield lambda copy_of=None: made.enter_context(scratch_database(postgres, copy_of))


@pytest.fixture
def broker(tmp_path):
    """Not yet started."""
    if not shutil.which("redis-server"):
        lacking("redis-server is not installed")
    with closing(Redis(tmp_path)) as server:
        yield server


@pytest.fixture(scope="session")
def empty_database(postgres, tmp_path_factory):
    """Set up once and copied, since migrating is slow."""
    with scratch_database(postgres) as url:
        Installation(tmp_path_factory.mktemp("home"), DATABASE_URL=url).ems("runs")
        yield url


@pytest.fixture(scope="session")
def prepared_database(postgres, empty_database, tmp_path_factory):
    """The sample building, ready to bill. Tests work on copies."""
    with scratch_database(postgres, empty_database) as url:
        fill(Installation(tmp_path_factory.mktemp("home"), DATABASE_URL=url))
        yield url


@pytest.fixture
def site(new_database, prepared_database, broker, tmp_path):
    url = new_database(prepared_database)
    with closing(Installation(tmp_path / "home", DATABASE_URL=url, REDIS_URL=broker.start().url)) as installation:
        yield installation


@pytest.fixture(scope="session")
def empty_home(tmp_path_factory):
    """Set up once and copied, since migrating is most of these tests' time."""
    installation = Installation(tmp_path_factory.mktemp("empty"))
    installation.ems("runs")
    return installation.home
