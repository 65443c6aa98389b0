"""Sets the database up on first use, brings it up to date after an upgrade, and lends locks between processes."""

import fcntl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import call_command
from django.db import DatabaseError, connection, connections

MIGRATION_LOCK = 0x454D53  # any number that no other program on this database uses
FIRST_RUN_LOCK = MIGRATION_LOCK << 40


def ensure_migrated() -> None:
    with naming_the_database():
        if _is_behind():
            with migration_lock():
                if _is_behind():
                    migrate()


@contextmanager
def naming_the_database() -> Iterator[None]:
    """For first contact, where any error lies with the database: it is down, damaged, or does not allow us in."""
    try:
        yield
    except DatabaseError as error:
        place = "DATABASE_URL" if connection.vendor == "postgresql" else connection.settings_dict["NAME"]
        cause = str(error).strip().partition("\n")[0]
        raise ImproperlyConfigured(f"{place}: the database cannot be used: {cause}") from None


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def applied_migrations() -> set[tuple[str, str]]:
    if "django_migrations" not in connection.introspection.table_names():
        return set()
    with connection.cursor() as cursor:
        cursor.execute("SELECT app, name FROM django_migrations")
        return set(cursor.fetchall())


def _is_behind() -> bool:
    """Compares file names, since loading every migration would slow each command."""
    applied = applied_migrations()
    return any(
        (app.label, path.stem) not in applied
        for app in apps.get_app_configs()
        for path in Path(app.path, "migrations").glob("[0-9]*.py")
    )


@contextmanager
def migration_lock() -> Iterator[None]:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [MIGRATION_LOCK])
            try:
                yield
            finally:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [MIGRATION_LOCK])
    else:
        with (settings.EMS_HOME / "migrate.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


@contextmanager
def try_lock(run_id: int) -> Iterator[bool]:
    """Says whether this process got the run's lock. It outlives transactions, and is let go if the process dies."""
    if connection.vendor == "postgresql":
        # A connection of its own, since the work may close or lose the usual one.
        with closing(connections.create_connection("default")) as holder, holder.cursor() as cursor:
            # The keep-alive frees the lock of a worker whose whole machine has gone.
            cursor.execute(
                "SELECT pg_try_advisory_lock(%s), set_config('tcp_keepalives_idle', '60', false)",
                [FIRST_RUN_LOCK + run_id],
            )
            yield cursor.fetchone()[0]
        return
    path = settings.EMS_HOME / f"run-{run_id}.lock"
    with path.open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            locked = False
        else:
            locked = True
        yield locked
        if locked:
            path.unlink(missing_ok=True)
