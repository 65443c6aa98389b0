import threading
from datetime import date, timedelta

import pytest
from django.utils.module_loading import import_string

from ems.database import try_lock
from ems.runs.jobs import Outcome
from ems.runs.kinds import KINDS, Kind
from ems.runs.models import Run
from ems.runs.performing import perform
from ems.runs.starting import queue_run, resume_if_abandoned, start_run
from tenants.errors import Refusal
from tenants.tables.files import InputFile
from tests import cast
from tests.cast import NOW

pytestmark = pytest.mark.django_db
CALLS = []


def shout(job, day=None, trouble=None):
    CALLS.append(threading.current_thread().name)
    job.progress(1, 4, "Shouting")
    if trouble == "refusal":
        raise Refusal("Meter U1 is unknown.")
    if trouble == "fault":
        raise KeyError("a private detail")
    if trouble == "death":
        raise SystemExit
    return Outcome("Shouted.", {"day": day}, {file.name: file.content.upper() for file in job.files()})


@pytest.fixture(autouse=True)
def _kind(monkeypatch):
    monkeypatch.setitem(KINDS, "shout", Kind("Shout", f"{__name__}.shout"))
    CALLS.clear()


def join_threads():
    for thread in threading.enumerate():
        if thread.name.startswith("run-"):
            thread.join(30)


def test_every_kind_names_a_function():
    assert all(callable(import_string(kind.function)) for kind in KINDS.values())


def test_a_run_records_its_progress_its_outcome_and_the_files_it_made():
    run = start_run("shout", cast.load(), {"day": date(2025, 2, 3)}, now=NOW, files=[InputFile("a.txt", b"hey")])
    assert (run.status, run.message, run.outcome) == ("done", "Shouted.", {"day": "2025-02-03"})
    assert (run.step, run.done, run.total, run.percent) == ("Shouting", 1, 4, 100)
    assert [(file.name, bytes(file.content)) for file in run.files.filter(is_result=True)] == [("a.txt", b"HEY")]


def test_the_same_work_asked_for_twice_is_one_run_until_it_ends():
    first = queue_run("shout", None, {"day": 1}, now=NOW)
    assert queue_run("shout", None, {"day": 1}, now=NOW) == first
    assert queue_run("shout", None, {"day": 2}, now=NOW) != first
    assert queue_run("shout", None, {"day": 1}, now=NOW, files=[InputFile("a", b"b")]) != first
    perform(first.pk)
    assert queue_run("shout", None, {"day": 1}, now=NOW) != first


def test_a_run_delivered_again_during_or_after_its_work_is_done_once():
    run = queue_run("shout", None, now=NOW)
    with try_lock(run.pk):
        perform(run.pk)
    assert CALLS == []
    perform(run.pk)
    perform(run.pk)
    assert len(CALLS) == 1


def test_a_refusal_is_shown_as_it_is_and_a_fault_goes_to_the_log(caplog):
    assert start_run("shout", None, {"trouble": "refusal"}, now=NOW).message == "Meter U1 is unknown."
    run = start_run("shout", None, {"trouble": "fault"}, now=NOW)
    assert run.status == "failed"
    assert "private detail" not in run.message
    assert "private detail" in caplog.text


def test_work_that_kills_its_process_is_tried_three_times_and_then_fails():
    run = queue_run("shout", None, {"trouble": "death"}, now=NOW)
    for _ in range(3):
        with pytest.raises(SystemExit):
            perform(run.pk)
    perform(run.pk)
    run.refresh_from_db()
    assert (run.status, len(CALLS)) == ("failed", 3)


def test_a_failure_needs_attention_until_a_later_run_of_its_kind_ends():
    strata = cast.load()
    failed = start_run("shout", strata, {"trouble": "refusal"}, now=NOW)
    start_run("send_mail", strata, now=NOW)
    assert list(Run.objects.needing_attention()) == [failed]
    start_run("shout", strata, now=NOW)
    assert not Run.objects.needing_attention()


@pytest.mark.django_db(transaction=True)
def test_without_redis_a_thread_does_the_work(settings):
    settings.RUNS_IN_BACKGROUND = True
    run = start_run("shout", None, now=NOW)
    join_threads()
    run.refresh_from_db()
    assert (run.status, CALLS) == ("done", [f"run-{run.pk}"])


@pytest.mark.django_db(transaction=True)
def test_a_run_left_running_by_a_dead_process_is_resumed_by_whoever_watches_it():
    run = queue_run("shout", None, now=NOW)
    Run.objects.update(status="running", attempts=1)
    resume_if_abandoned(run, now=NOW + timedelta(seconds=5))
    join_threads()
    assert CALLS == []
    resume_if_abandoned(run, now=NOW + timedelta(minutes=2))
    join_threads()
    assert Run.objects.get().status == "done"
