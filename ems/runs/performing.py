"""Does a stored run, once, however often it is delivered."""

import logging
from contextlib import AbstractContextManager, nullcontext

from django.db import InterfaceError, OperationalError, connection, transaction
from django.utils import timezone
from django.utils.module_loading import import_string

from ems.database import try_lock
from ems.runs.jobs import Job, Outcome
from ems.runs.kinds import KINDS
from ems.runs.models import Run
from tenants.errors import Refusal
from tenants.log import acting, actor
from tenants.models import Door

MOST_ATTEMPTS = 3

log = logging.getLogger(__name__)


def perform(run_id: int) -> None:
    """The run's lock dies with its process. So a run that is 'running' and yet unlocked was cut off, and is redone."""
    unfinished = Run.objects.unfinished().filter(pk=run_id).select_related("strata")
    if not unfinished.exists():
        return
    with try_lock(run_id) as locked:
        if not (locked and (run := unfinished.first())):
            return
        if run.attempts >= MOST_ATTEMPTS:
            message = f"The work was cut off {run.attempts} times. The log of the worker or the server says why."
            _finish(run, Run.Status.FAILED, Outcome(message))
            return
        now = timezone.now()
        run.status, run.started_at, run.attempts, run.message = Run.Status.RUNNING, now, run.attempts + 1, ""
        run.save(update_fields=["status", "started_at", "attempts", "message"])
        with _acting_for(run):
            _finish(run, *_attempt(Job(run, now)))


def _acting_for(run: Run) -> AbstractContextManager[None]:
    """A command that does the work in its own process stays its actor."""
    if run.started_by:
        return acting(Door.PORTAL, run.started_by.get_username())
    return nullcontext() if actor().door == Door.COMMAND else acting(Door.SCHEDULE, "")


def _attempt(job: Job) -> tuple[Run.Status, Outcome]:
    try:
        outcome = import_string(KINDS[job.run.kind].function)(job, **job.run.arguments)
    except Refusal as refusal:
        return Run.Status.FAILED, Outcome(str(refusal), {"refusal": refusal.message.as_json()})
    except Exception as error:
        if isinstance(error, OperationalError | InterfaceError) and not connection.is_usable():
            raise  # the database went away: the run stays unfinished, and is picked up again
        log.exception("Run %s, %s, met a fault", job.run.pk, job.run)
        return Run.Status.FAILED, Outcome(f"An unexpected {type(error).__name__} stopped the work. The log has more.")
    return Run.Status.WAITING if outcome.waiting else Run.Status.DONE, outcome


@transaction.atomic
def _finish(run: Run, status: Run.Status, outcome: Outcome) -> None:
    run.status, run.message, run.outcome, run.finished_at = status, outcome.message, outcome.details, timezone.now()
    run.save(update_fields=["status", "message", "outcome", "finished_at"])
    for name, content in outcome.files.items():
        run.files.create(is_result=True, name=name, content=content)
    log.info("Run %s, %s, %s: %s", run.pk, run, status, outcome.message)
