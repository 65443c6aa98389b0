"""The mail that carries invoices, notes and reminders. Each document is queued once, however often it is asked for."""

import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.template.loader import render_to_string

from billing.documents.figures import money, period
from billing.invoices.content import ReminderContent
from billing.invoices.models import Invoice, Reminder
from billing.invoices.reminders import issue_reminders
from billing.outbox.models import Message
from billing.outbox.queueing import queue_message, retry_message
from billing.periods.snapshots import adapter
from tenants.models import Strata


@dataclass
class Posting:
    queued: int = 0
    by_post: list[str] = field(default_factory=list)  # the accounts that have no mail address

    def __str__(self) -> str:
        summary = f"{self.queued} queued for mail."
        return f"{summary} No mail address, so to be posted: {', '.join(self.by_post)}." if self.by_post else summary


def unmailed(invoices: QuerySet[Invoice]) -> QuerySet[Invoice]:
    """One that was cancelled before it went out never goes."""
    return invoices.filter(~Exists(Message.objects.filter(invoice=OuterRef("pk"))), cancelled_by__isnull=True)


@transaction.atomic
def queue_invoices(invoices: QuerySet[Invoice], *, now: datetime) -> Posting:
    return _queue(unmailed(invoices).select_related("account", "strata"), now)


def queue_again(invoices: QuerySet[Invoice], *, sent_before: datetime, now: datetime) -> None:
    """Another copy, to the account's present address. It gets a new id, or a mail program would hide it."""
    mailed = Message.objects.filter(invoice__in=invoices.filter(cancelled_by__isnull=True))
    with transaction.atomic():
        sent = mailed.filter(sent_at__lt=sent_before).values_list("pk", flat=True)
        for pk in sent:
            Message.objects.filter(pk=pk).update(status=Message.Status.QUEUED, sent_at=None, uid=uuid.uuid4())
        for message in mailed.exclude(status=Message.Status.SENT):
            retry_message(message, now=now)


@transaction.atomic
def remind(strata: Strata, *, now: datetime) -> Posting:
    """Issues the reminders that are due and queues them, as one step."""
    return _queue(issue_reminders(strata, now=now), now)


def _queue(documents: Iterable[Invoice | Reminder], now: datetime) -> Posting:
    posting = Posting()
    for document in documents:
        account = document.account
        if not account.email:
            posting.by_post.append(account.code)
            continue
        kind, subject, context = _wording(document)
        text = render_to_string(f"mail/{kind}.txt", context | {"site": settings.MAILED_SITE_URL})
        queue_message(
            kind=kind, to=account.email, subject=subject, text=text, now=now, strata=document.strata, document=document
        )
        posting.queued += 1
    return posting


def _wording(document: Invoice | Reminder) -> tuple[str, str, dict[str, Any]]:
    if isinstance(document, Reminder):
        reminder = adapter(ReminderContent).validate_json(document.content_json)
        subject = f"Reminder from {reminder.seller.name}: {money(reminder.overdue)} is overdue"
        return "reminder", subject, {"document": reminder}
    invoice = document.content
    days = period(invoice.first_day, invoice.last_day)
    subject = f"{invoice.title} {invoice.number} from {invoice.seller.name}, {days}"
    return "invoice", subject, {"document": invoice, "period": days, "credit": -invoice.amount_due}
