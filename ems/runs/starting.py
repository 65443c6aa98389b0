"""Stores a run and hands it to a Celery worker or, without Redis, to a thread of this process."""

import hashlib
import json
import logging
import threading
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import IntegrityError, connections, transaction

from ems.runs.kinds import KINDS
from ems.runs.models import Run
from ems.runs.performing import perform
from tenants.log import Kind, record
from tenants.models import Strata
from tenants.tables.files import InputFile

DISPATCH_AGAIN_AFTER = timedelta(seconds=90)

log = logging.getLogger(__name__)


def start_run(
    kind: str,
    strata: Strata | None,
    arguments: Mapping[str, Any] | None = None,
    *,
    now: datetime,
    user: Any = None,
    files: Sequence[InputFile] = (),
) -> Run:
    """Returns at once. While the same work is still unfinished, its run is returned and no other is started."""
    run = queue_run(kind, strata, arguments, now=now, user=user, files=files)
    if not settings.RUNS_IN_BACKGROUND:
        perform(run.pk)
        run.refresh_from_db()
    elif run.status == Run.Status.QUEUED:
        transaction.on_commit(lambda: dispatch(run))
    return run


def queue_run(
    kind: str,
    strata: Strata | None,
    arguments: Mapping[str, Any] | None = None,
    *,
    now: datetime,
    user: Any = None,
    files: Sequence[InputFile] = (),
) -> Run:
    if kind not in KINDS:
        raise ValueError(f"No kind of run is called '{kind}'.")
    same_work = {"strata": strata, "kind": kind, "key": key_of(arguments or {}, files)}
    if run := Run.objects.unfinished().filter(**same_work).first():
        return run
    try:
        with transaction.atomic():
            run = Run.objects.create(
                **same_work, arguments=dict(arguments or {}), started_by=user, queued_at=now, dispatched_at=now
            )
            for file in files:
                run.files.create(is_result=False, name=file.name[-255:], content=file.content)
            if user and KINDS[kind].is_logged:
                record(strata, Kind.WORK, f"Started: {KINDS[kind].title.lower()}.", notes=_stated(arguments), now=now)
    except IntegrityError:
        if not (run := Run.objects.filter(**same_work).first()):
            raise
    return run


def _stated(arguments: Mapping[str, Any] | None) -> list[str]:
    return [
        f"{name.replace('_', ' ').capitalize()}: {value}"
        for name, value in (arguments or {}).items()
        if name != "digest"
    ]


def key_of(arguments: Mapping[str, Any], files: Sequence[InputFile] = ()) -> str:
    contents = [(file.name, hashlib.sha256(file.content).hexdigest()) for file in files]
    text = json.dumps([dict(arguments), contents], cls=DjangoJSONEncoder, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def resume_if_abandoned(run: Run, *, now: datetime) -> None:
    """Hands an unfinished run out again now and then, in case its message or its process was lost."""
    overdue = now - DISPATCH_AGAIN_AFTER
    if run.finished or run.dispatched_at > overdue:
        return
    if Run.objects.filter(pk=run.pk, dispatched_at__lte=overdue).update(dispatched_at=now):
        transaction.on_commit(lambda: dispatch(run))


def dispatch(run: Run) -> None:
    if not settings.REDIS_URL:
        # Not a daemon: a command that starts a run must not exit before the run has ended.
        threading.Thread(target=_perform_on_thread, args=[run.pk], name=f"run-{run.pk}", daemon=False).start()
        return
    from ems.celery import BrokerDown, send_task

    try:
        send_task("ems.perform_run", run.pk)
    except BrokerDown as error:
        log.warning("Run %s waits: %s", run.pk, error)
        note = "The workers cannot be reached. This starts by itself when they are back."
        Run.objects.filter(pk=run.pk, status=Run.Status.QUEUED).update(message=note)


def _perform_on_thread(run_id: int) -> None:
    try:
        perform(run_id)
    finally:
        connections.close_all()
