"""Puts messages into the outbox, in the caller's transaction."""

import re
import uuid
from datetime import datetime

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from billing.invoices.models import Invoice, Reminder
from billing.outbox.models import Message
from tenants import log
from tenants.errors import Refusal
from tenants.models import Strata


def queue_message(
    *,
    kind: str,
    to: str,
    subject: str,
    text: str,
    now: datetime,
    strata: Strata | None = None,
    key: str = "",
    document: Invoice | Reminder | None = None,
    confidential: bool = False,
) -> Message:
    """With a `key` or a `document` that was used before, the earlier message is returned and nothing is queued."""
    fields: dict[str, object] = {
        "strata": strata,
        "kind": kind,
        "to": checked_address(to),
        "subject": one_line(subject)[:250],
        "text": text,
        "confidential": confidential,
        "queued_at": now,
        "due_at": now,
    }
    if document:
        name = document._meta.model_name or ""
        key, fields[name] = f"{name}:{document.pk}", document
    return Message.objects.get_or_create(key=key or uuid.uuid4().hex, defaults=fields)[0]


def retry_message(message: Message, *, now: datetime, to: str = "") -> None:
    """Gives an unsent message a fresh set of attempts, at `to` or else at its account's present address."""
    if message.confidential and message.status == Message.Status.FAILED:
        raise Refusal.because(
            "message_erased", "The message to {to} held a private link, and was erased. Send a new one.", to=message.to
        )
    to = to or (message.document.account.email if message.document else "")
    unsent = Message.objects.filter(pk=message.pk).exclude(status=Message.Status.SENT)
    to = checked_address(to or message.to)
    if unsent.update(status=Message.Status.QUEUED, attempts=0, due_at=now, to=to):
        log.record(message.strata, log.Kind.WORK, f"Asked to send “{message.subject}” again, to {to}.", now=now)


def checked_address(address: str) -> str:
    try:
        validate_email(address)
        if len(address) <= 254 and address == one_line(address):
            return address
    except ValidationError:
        pass
    raise Refusal.because("bad_address", "{address} is not a mail address.", address=repr(address))


def one_line(text: str) -> str:
    """Text for a header. A line break would start another header, and '=?' an encoded word that can hide one."""
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", text).strip().replace("=?", "= ?")
