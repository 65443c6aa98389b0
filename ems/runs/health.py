"""Checks of the services. Each returns a few words on what it found, or raises Refusal."""

import socket
import time
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.db import connection

from ems.database import naming_the_database
from ems.environment import without_password
from tenants.errors import Refusal

MISSED_ROUNDS = 3


def check_database() -> str:
    with naming_the_database():
        connection.introspection.table_names()
    return f"{connection.display_name}, {connection.settings_dict['NAME']}"


def check_broker() -> str:
    if not settings.REDIS_URL:
        raise Refusal.because(
            "no_redis", "REDIS_URL is not set. Without Redis there are no workers: have cron call 'ems run_due'."
        )
    from ems.celery import app, naming_the_broker

    with naming_the_broker(), app.connection_for_write() as broker:
        broker.ensure_connection(max_retries=0)
    return without_password(settings.REDIS_URL)


def check_worker() -> str:
    """Asks for the workers of this machine, which in a container is that container's own."""
    from ems.celery import app

    check_broker()
    replies = app.control.broadcast("ping", pattern=f"*@{socket.gethostname()}", reply=True, limit=1, timeout=5)
    if not replies:
        raise Refusal.because("no_worker", "No worker on this machine answers. Start one with: ems worker")
    return f"{next(iter(replies[0]))} answers"


def mark_beat_alive(**_: Any) -> None:
    (settings.EMS_HOME / "beat-alive").touch()


def check_beat() -> str:
    mark = settings.EMS_HOME / "beat-alive"
    if not mark.exists() or (seconds := time.time() - mark.stat().st_mtime) > MISSED_ROUNDS * settings.ROUND_SECONDS:
        raise Refusal.because("no_schedule", "The schedule is not running on this machine. Start it with: ems beat")
    return f"last round {seconds:.0f} s ago"


CHECKS: dict[str, Callable[[], str]] = {
    "database": check_database,
    "broker": check_broker,
    "worker": check_worker,
    "beat": check_beat,
}
