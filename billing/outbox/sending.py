"""Sends what is due. A message that fails is tried again by itself, later each time."""

import contextlib
import smtplib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from email.utils import formataddr

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.db.models import F, QuerySet
from django.utils import timezone

from billing.outbox.models import Message
from billing.outbox.queueing import one_line
from tenants.errors import Refusal

# Nearly four days in all, so that a server that is down for a long weekend loses nothing.
RETRY_AFTER = [timedelta(minutes=minutes) for minutes in (1, 5, 15, 60, 180, 360, 720, 1440, 1440, 1440)]
# A sender keeps a message to itself for this long. If it dies meanwhile, the message falls due again.
CLAIM = timedelta(minutes=10)


@dataclass
class SendReport:
    sent: int = 0
    deferred: int = 0
    failed: int = 0
    problems: list[str] = field(default_factory=list)


def due(messages: QuerySet[Message], now: datetime) -> QuerySet[Message]:
    return messages.filter(status=Message.Status.QUEUED, due_at__lte=now)


def send_due(
    messages: QuerySet[Message],
    *,
    clock: Callable[[], datetime] = timezone.now,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> SendReport:
    """Any number of processes may do this at once: each message goes to the one that claims it."""
    report, server, outage = SendReport(), get_connection(), ""
    waiting = list(due(messages, clock()).order_by("pk").values_list("pk", flat=True))
    for done, pk in enumerate(waiting, 1):
        now = clock()
        if due(Message.objects.filter(pk=pk), now).update(due_at=now + CLAIM, attempts=F("attempts") + 1):
            message = Message.objects.select_related("strata").get(pk=pk)
            # A server that is down is asked once, since each try can take its whole time-out.
            outage = outage or _open(server)
            problem, final = (outage, False) if outage else _send(server, message)
            _record(message, problem, final, clock(), report)
        progress(done, len(waiting))
    _close(server)
    return report


def _open(server: BaseEmailBackend) -> str:
    try:
        server.open()
    except OSError as error:
        return f"The mail server {settings.EMAIL_HOST}:{settings.EMAIL_PORT} cannot be used: {_describe(error)}."
    return ""


def _close(server: BaseEmailBackend) -> None:
    with contextlib.suppress(OSError):
        server.close()


def _send(server: BaseEmailBackend, message: Message) -> tuple[str, bool]:
    """What went wrong, if anything, and whether another try is pointless."""
    try:
        server.send_messages([_compose(message)])
    except smtplib.SMTPRecipientsRefused as error:
        code, reply = next(iter(error.recipients.values()))
        problem, final = _describe(smtplib.SMTPResponseException(code, reply)), code >= 500
    except (OSError, Refusal, ValueError) as error:
        problem, final = _describe(error), isinstance(error, ValueError)
    else:
        return "", False
    _close(server)  # the next message gets a fresh connection, whatever state this one is in
    return f"Not sent to {message.to}: {problem}.", final


def _describe(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        reply = error.smtp_error
        text = f"{error.smtp_code} {reply.decode(errors='replace') if isinstance(reply, bytes) else reply}"
    else:
        text = getattr(error, "strerror", None) or str(error)
    return one_line(text).rstrip(".")


def _compose(message: Message) -> EmailMessage:
    from billing.invoices.documents import pdf_of  # late: it loads the whole settlement

    strata, sender = message.strata, settings.DEFAULT_FROM_EMAIL
    email = EmailMessage(
        subject=message.subject,
        body=message.text,
        from_email=formataddr((one_line(strata.name)[:60], sender)) if strata else sender,
        to=[message.to],
        reply_to=[strata.email] if strata and strata.email else [],
        headers={
            "Message-ID": f"<{message.queued_at:%Y%m%d}-{message.uid.hex}@{sender.rpartition('@')[2]}>",
            "Auto-Submitted": "auto-generated",
        },
    )
    if document := message.document:
        email.attach(document.file_name, pdf_of(document), "application/pdf")
    return email


def _record(message: Message, problem: str, final: bool, now: datetime, report: SendReport) -> None:
    message.problem = problem
    if not problem:
        message.status, message.sent_at = Message.Status.SENT, now
        report.sent += 1
    elif final or message.attempts > len(RETRY_AFTER):
        message.status = Message.Status.FAILED
        report.failed += 1
    else:
        message.due_at = now + RETRY_AFTER[message.attempts - 1]
        report.deferred += 1
    if problem and problem not in report.problems:
        report.problems.append(problem)
    if message.confidential and message.status != Message.Status.QUEUED:
        message.text = ""
    message.save()
