"""One round of the schedule: beat asks for it each minute, and cron as often as it likes."""

import logging
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q, QuerySet

from billing.outbox.models import Message
from billing.outbox.sending import due
from ems.runs.models import Run, RunFile
from ems.runs.performing import perform
from ems.runs.routines import ROUTINES, Routine, with_latest
from ems.runs.starting import dispatch, key_of, queue_run, resume_if_abandoned
from tenants.models import Strata

KEEP_RUNS = timedelta(days=90)
KEEP_FILES = timedelta(days=7)
KEEP_ROLLING_RUNS = timedelta(days=1)

log = logging.getLogger(__name__)


def hand_out_due(*, now: datetime) -> None:
    """For workers: queues what is due, and hands out again whatever may have been lost."""
    for run in list(Run.objects.unfinished().order_by("pk")):
        resume_if_abandoned(run, now=now)
    for run in queue_due(Strata.objects.all(), now=now):
        dispatch(run)
    prune(now=now)


def perform_due(strata: Strata | None = None, *, now: datetime, again: bool = False) -> Iterator[Run]:
    """For cron: does it all in this process, and yields each run as it ends. One that another process has is left."""
    buildings = Strata.objects.filter(pk=strata.pk) if strata else Strata.objects.all()
    unfinished = Run.objects.unfinished().filter(Q(strata=strata) if strata else Q()).order_by("pk")
    list(queue_due(buildings, now=now, again=again))
    for run in list(unfinished):
        perform(run.pk)
        yield from Run.objects.filter(pk=run.pk, finished_at__isnull=False).select_related("strata")
    prune(now=now)


def queue_due(buildings: QuerySet[Strata], *, now: datetime, again: bool = False) -> Iterator[Run]:
    """With `again`, every routine is due. The number of queries follows the work due, not the buildings."""
    for routine in ROUTINES:
        for strata in _due_for(routine, buildings, now, again):
            yield queue_run(routine.kind, strata, now=now)
    waiting = due(Message.objects.all(), now)
    for strata in buildings.filter(pk__in=waiting.values("strata")):
        yield queue_run("send_mail", strata, now=now)
    if waiting.filter(strata=None).exists():
        yield queue_run("send_mail", None, now=now)


def _due_for(routine: Routine, buildings: QuerySet[Strata], now: datetime, again: bool) -> Iterator[Strata]:
    runs = Run.objects.filter(kind=routine.kind, key=key_of({}))
    wanting: list[Any] = list(with_latest(buildings.filter(routine.wanted_by), runs))
    last_runs = runs.defer("outcome").in_bulk([strata.last_run for strata in wanting if strata.last_run])
    for strata in wanting:
        try:
            is_due = again or routine.is_due(strata, last_runs.get(strata.last_run), strata.readings_at, now)
        except Exception:
            log.exception("The schedule of %s cannot be worked out", strata.code)
            continue
        if is_due:
            yield strata


def prune(*, now: datetime) -> None:
    RunFile.objects.filter(run__finished_at__lt=now - KEEP_FILES).delete()
    rolling = Q(kind="replan", finished_at__lt=now - KEEP_ROLLING_RUNS)
    Run.objects.filter(rolling | Q(finished_at__lt=now - KEEP_RUNS)).only("pk").delete()
