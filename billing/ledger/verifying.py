"""Checks the journal against itself, the payments and the bank's lines."""

from collections.abc import Iterator

from django.db.models import F

from billing.ledger.journal import lines_of, opposite
from billing.ledger.models import Book, JournalEntry
from billing.ledger.payments import payment_lines
from tenants.models import Strata


def check_journal(strata: Strata) -> Iterator[str]:
    entries = strata.journal.select_related("payment", "reverses").prefetch_related("lines", "reverses__lines")
    for entry in entries.iterator(chunk_size=500):
        yield from (f"Journal entry {entry.pk} {problem}." for problem in _problems_of(entry))
    for line in strata.bank_lines.filter(payment__isnull=False).exclude(amount=F("payment__amount")):
        yield f"Bank line {line.pk} and its payment differ in amount."


def _problems_of(entry: JournalEntry) -> Iterator[str]:
    lines = lines_of(entry)
    if out_by := sum(lines.values()):
        yield f"does not balance, by {out_by}"
    if lines.get(Book.RECEIVABLE, 0) != entry.amount:
        yield f"moves the account's balance by {entry.amount}, which its lines do not"
    if entry.reverses and lines != opposite(lines_of(entry.reverses)):
        yield f"is not the opposite of entry {entry.reverses_id}"
    if entry.kind in (JournalEntry.Kind.PAYMENT, JournalEntry.Kind.REFUND):
        paid = getattr(entry, "payment", None)
        if not paid or (payment_lines(paid), paid.account_id, paid.received_on) != (lines, entry.account_id, entry.day):
            yield "does not agree with its payment"
