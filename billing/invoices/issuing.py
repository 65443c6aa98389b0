"""Numbers drafts, freezes them and enters them in the journal. The caller holds the building's lock."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db.models import Max

from billing.invoices.calculations import to_json
from billing.invoices.composing import Draft, complete_drafts
from billing.invoices.content import InvoiceContent, digest_of
from billing.invoices.models import Coverage, Invoice, IssuedPeriod
from billing.ledger.journal import lines_of, opposite, post
from billing.ledger.models import Book, JournalEntry
from billing.settlement.money import ZERO
from tenants.errors import Refusal
from tenants.messages import listed
from tenants.models import Strata


class Held(Refusal):
    """Issuing waits, unless a person overrides it."""


class DraftsChanged(Refusal):
    """What would be issued is no longer what was looked at."""


def lock_afresh(strata: Strata) -> None:
    """The building may have been edited while we waited for its lock."""
    strata.lock()
    strata.refresh_from_db()


def obey_holds(holds: Sequence[str], *, override_holds: bool) -> None:
    if holds and not override_holds:
        template = "Nothing was issued. Put this right, or override the holds (--override-holds):{holds}"
        raise Held.because("held", template, holds=listed(holds))


def require_unchanged(seen: str | None, drafts: Sequence[Draft], holds: Sequence[str]) -> None:
    """`seen` is the digest of the drafts that were approved, if any were shown."""
    if seen is not None and seen != digest_of((draft.content for draft in drafts), holds):
        template = "What would be issued has changed since it was shown, so nothing was issued. Look at it again."
        raise DraftsChanged.because("drafts_changed", template)


def require_ended(strata: Strata, last_day: date, now: datetime) -> None:
    if last_day >= strata.local_day(now):
        template = "{day} has not ended in {zone}, so it can be drafted but not issued."
        raise Refusal.because("not_ended", template, day=last_day, zone=strata.timezone)


def invoice_number(sequence: int) -> str:
    return f"INV-{sequence:06d}"


def issue_drafts(
    strata: Strata, drafts: Sequence[Draft], *, now: datetime, by: str, period: IssuedPeriod | None = None
) -> list[Invoice]:
    complete_drafts(strata, drafts, now=now)
    today, last = strata.local_day(now), strata.invoices.aggregate(last=Max("sequence"))["last"] or 0
    invoices, entries = [], []
    for sequence, draft in enumerate(drafts, start=last + 1):
        number, due_on = invoice_number(sequence), None if draft.cancels else today + timedelta(days=strata.due_days)
        content = replace(draft.content, number=number, issued_on=today, due_on=due_on)
        entry = JournalEntry(
            strata=strata,
            account=draft.account,
            kind=content.kind if content.is_note else JournalEntry.Kind.INVOICE,
            day=today,
            due_on=due_on,
            memo=number,
            reverses=draft.cancels.entry if draft.cancels else None,
            posted_at=now,
            posted_by=by,
        )
        entries.append((entry, opposite(lines_of(entry.reverses)) if entry.reverses else journal_lines(content)))
        invoice = Invoice.of(
            content,
            draft.account,
            strata=strata,
            sequence=sequence,
            period=period,
            calculation=draft.calculation,
            cancels=draft.cancels,
            replaces=draft.replaces,
            entry=entry,
            content_json=to_json(content),
        )
        invoices.append(invoice)
        for row in draft.coverage:
            row.invoice = invoice
    post(entries)
    Invoice.objects.bulk_create(invoices)
    Coverage.objects.bulk_create(row for draft in drafts for row in draft.coverage)
    return invoices


def journal_lines(content: InvoiceContent) -> dict[Book, Decimal]:
    lines = defaultdict(lambda: ZERO, {Book.RECEIVABLE: content.total, Book.GST: -content.gst})
    for line, gst in zip(content.lines, content.gst_by_line, strict=True):
        lines[Book(line.kind.book)] -= line.amount - gst
    return {book: amount for book, amount in lines.items() if amount}
