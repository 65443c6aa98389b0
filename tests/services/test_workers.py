"""Real workers, put through trouble. Each test must end with the books of a clean run.

Trouble is timed from outside, by holding a table's lock until the worker is seen waiting for it.
"""

import os
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.services.processes import Installation, scratch_database, wait_for
from tests.services.sample import books_of

pytestmark = pytest.mark.services

JANUARY = {"first_day": "2025-01-29", "last_day": "2025-01-31"}
PRELUDE = """
from django.utils import timezone
from ems.celery import send_task
from ems.runs.starting import start_run
from tenants.models import Strata
strata, now = Strata.named("sample"), timezone.now()
"""
TWO_ISSUERS = f"""
from billing.invoices.runs import approve, next_period, save_draft
approve(save_draft(strata, *next_period(strata), now=now), by="", now=now)
for send in (True, False):
    start_run("issue", strata, dict({JANUARY}, send=send), now=now)
"""


@pytest.fixture(scope="session")
def clean_books(postgres, prepared_database, tmp_path_factory):
    """Made by two plain commands, with no worker."""
    with scratch_database(postgres, prepared_database) as url:
        site = Installation(tmp_path_factory.mktemp("clean"), DATABASE_URL=url)
        site.ems("bill", "sample", "--month", "2025-01", "--issue")
        site.ems("send_invoices", "sample", "--all")
        books = books_of(site)
    assert [invoice[0] for invoice in books["invoices"]] == ["INV-000001", "INV-000002", "INV-000003"]
    assert len(books["mail"]) == 3
    return books


@contextmanager
def writes_held(site, table):
    with site.connect() as holder:
        holder.execute(f"LOCK TABLE {table} IN SHARE MODE")
        yield


def wait_until_blocked(site, count):
    query = "SELECT query FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
    return wait_for(lambda: len(rows := site.rows(query)) == count and [row[0] for row in rows], "blocked workers")


def wait_until_idle(site):
    wait_for(lambda: not site.rows("SELECT 1 FROM runs_run WHERE finished_at IS NULL"), "the runs to end")
    return site.rows("SELECT kind, status, attempts FROM runs_run ORDER BY id")


def age_the_runs(site):
    site.rows("UPDATE runs_run SET dispatched_at = dispatched_at - interval '2 minutes' RETURNING id")


def race_two_issuers(site, **worker):
    """Holds both back until neither can be ahead. Returns how many met the building's lock, and how each ended."""
    site.start("worker", "--processes", "2", **worker)
    with writes_held(site, "invoices_issuedperiod"):
        site.python(PRELUDE + TWO_ISSUERS)
        waiting = wait_until_blocked(site, 2)
    at_the_lock = sum('FROM "tenants_strata"' in query for query in waiting)
    return at_the_lock, sorted(status for _, status, _ in wait_until_idle(site))


def test_of_two_issuers_one_waits_for_the_other_and_finds_the_work_done(site, clean_books):
    assert race_two_issuers(site) == (1, ["done", "done"])
    assert books_of(site) == clean_books


def test_control_without_the_lock_both_go_ahead_and_one_trips_over_the_other(site, clean_books):
    unlocked = [sys.executable, str(Path(__file__).with_name("unlocked.py"))]
    assert race_two_issuers(site, program=unlocked) == (0, ["done", "failed"])
    assert books_of(site)["invoices"] == clean_books["invoices"]


def test_every_task_delivered_twice_does_its_work_once(site, broker, clean_books):
    site.python(PRELUDE + f"""
start_run("plan", strata, {{"day": "2025-02-01"}}, now=now)
for kind in ("bill", "settle", "send_mail"):
    start_run(kind, strata, now=now)
start_run("draft", strata, {JANUARY}, now=now)
""")  # fmt: skip
    messages = broker.client.lrange("celery", 0, -1)
    assert len(messages) == 5
    broker.client.delete("celery")
    # Each stands beside its copy, so that the two processes take them together; then all come once more.
    broker.client.lpush("celery", *(message for message in reversed(messages) for _ in range(2)), *messages)
    site.start("worker", "--processes", "2")
    wait_for(lambda: not broker.client.llen("celery"), "every delivery")
    assert {attempts for _, _, attempts in wait_until_idle(site)} == {1}
    assert site.rows("SELECT kind FROM runs_run WHERE status = 'failed'") == []
    assert site.rows("SELECT count(*) FROM optimization_plan") == [(1,)]
    assert books_of(site) == clean_books


def test_a_worker_killed_while_issuing_and_again_while_printing_loses_and_doubles_nothing(site, clean_books):
    worker = site.start("worker", "--processes", "1")
    with writes_held(site, "invoices_document"):
        # By now the period, the journal and the invoices are written, but not committed.
        with writes_held(site, "invoices_coverage"):
            site.python(PRELUDE + "start_run('bill', strata, now=now)")
            wait_until_blocked(site, 1)
            worker.kill()
        assert site.rows("SELECT status FROM runs_run") == [("running",)]
        assert books_of(site)["invoices"] == []

        # Nothing tells the next worker of that run, until a round of the schedule finds it.
        age_the_runs(site)
        worker = site.start("worker", "--processes", "1")
        site.python(PRELUDE + "send_task('ems.run_schedule'); send_task('ems.run_schedule')")
        wait_for(lambda: books_of(site)["invoices"], "the invoices")
        wait_until_blocked(site, 1)
        # This time only the child dies, as it would for want of memory, and its parent carries on.
        [child] = worker.children()
        os.kill(child, signal.SIGKILL)
    assert ("bill", "waiting", 3) in wait_until_idle(site)  # February has no readings
    assert books_of(site) == clean_books
    site.ems("verify")


def test_a_restart_of_redis_loses_its_messages_but_no_work(site, broker, clean_books):
    site.start("worker", "--processes", "1")
    with writes_held(site, "invoices_coverage"):
        site.python(PRELUDE + "for kind in ('bill', 'settle'): start_run(kind, strata, now=now)")
        wait_until_blocked(site, 1)
        broker.close()
        site.python(PRELUDE + "start_run('send_mail', strata, now=now)")
    assert "cannot be reached" in site.rows("SELECT message FROM runs_run WHERE kind = 'send_mail'")[0][0]
    assert broker.start().client.llen("celery") == 0
    age_the_runs(site)
    site.start("beat")
    runs = wait_until_idle(site)
    assert runs[:3] == [("bill", "waiting", 1), ("settle", "done", 1), ("send_mail", "done", 1)]
    assert books_of(site) == clean_books
