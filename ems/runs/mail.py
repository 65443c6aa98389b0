"""Empties the outbox in the background."""

from datetime import datetime

from billing.outbox.models import Message
from billing.outbox.sending import send_due
from ems.runs.jobs import Job, Outcome
from ems.runs.starting import start_run


def send_soon(message: Message, *, now: datetime) -> None:
    """For a message that someone is waiting for, and that should not wait for the schedule's next round."""
    start_run("send_mail", message.strata, {"message": message.pk}, now=now)


def send_mail(job: Job, message: int | None = None) -> Outcome:
    """Sends one message, or else all that are due: the building's, or those of no building."""
    messages = Message.objects.filter(pk=message) if message else Message.objects.filter(strata=job.run.strata)
    report = send_due(messages, progress=lambda done, total: job.progress(done, total, "Sending"))
    summary = f"{report.sent} sent, {report.deferred} to be tried again, {report.failed} failed."
    return Outcome(" ".join([summary, *report.problems[:3]]), vars(report), waiting=bool(report.problems))
