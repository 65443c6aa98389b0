"""Counts each caller's requests in the current minute, in one place for all server processes.

That place is Redis, or else a small SQLite file of its own: the main database may be locked by a long job.
"""

import logging
import sqlite3
import threading
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from django.conf import settings

if TYPE_CHECKING:
    from redis import Redis

WINDOW_SECONDS = 60
SET_UP_FILE = """
    PRAGMA synchronous = OFF;  -- a minute's counts are not worth a wait for the disk
    PRAGMA journal_mode = PERSIST;
    CREATE TABLE IF NOT EXISTS counts (minute, caller, count, PRIMARY KEY (minute, caller)) WITHOUT ROWID;
    CREATE TRIGGER IF NOT EXISTS forget AFTER INSERT ON counts
        BEGIN DELETE FROM counts WHERE minute < NEW.minute - 1; END;
"""

logger = logging.getLogger(__name__)
_this_thread = threading.local()


def seconds_to_wait(caller: str, *, limit: int, now: datetime) -> int:
    """Counts one request. Returns 0 while the caller is within the limit, and a limit of 0 is none."""
    if not limit:
        return 0
    window, seconds = divmod(int(now.timestamp()), WINDOW_SECONDS)
    count = _count_in_redis(caller, window) if settings.REDIS_URL else None
    is_within = _admit_by_file(caller, window, limit) if count is None else count <= limit
    return 0 if is_within else WINDOW_SECONDS - seconds


def _count_in_redis(caller: str, window: int) -> int | None:
    from redis import RedisError

    key = f"ems:requests:{window}:{caller}"
    try:
        both = _redis(settings.REDIS_URL).pipeline()
        both.incr(key)
        both.expire(key, 2 * WINDOW_SECONDS)
        return both.execute()[0]
    except RedisError as error:
        logger.warning("Counting requests on this machine alone, since Redis does not answer: %s", error)
        return None


@cache
def _redis(url: str) -> "Redis":
    from redis import Redis

    return Redis.from_url(url, socket_timeout=0.25, socket_connect_timeout=0.25)


def _admit_by_file(caller: str, window: int, limit: int) -> bool:
    """One statement, so that the file is never locked while this thread waits for its turn at the interpreter."""
    counted = _file(settings.EMS_HOME / "request-counts.sqlite3").execute(
        "INSERT INTO counts VALUES (?, ?, 1) "
        "ON CONFLICT (minute, caller) DO UPDATE SET count = count + 1 WHERE count < ?",
        [window, caller, limit],
    )
    return counted.rowcount > 0


def _file(path: Path) -> sqlite3.Connection:
    opened = vars(_this_thread)
    if str(path) not in opened:
        file = sqlite3.connect(path, timeout=10, isolation_level=None)
        file.executescript(SET_UP_FILE)
        opened[str(path)] = file
    return opened[str(path)]
