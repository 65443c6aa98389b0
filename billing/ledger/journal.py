"""The one way into the journal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal

from billing.documents.figures import count, money
from billing.ledger.balances import sums_by
from billing.ledger.models import Book, JournalEntry, JournalLine
from billing.settlement.money import ZERO
from tenants import log
from tenants.models import Account

Lines = Mapping[Book, Decimal]


class Unbalanced(ArithmeticError):
    """An entry's debits and credits differ. This is a fault in the program, never in its inputs."""


def post(entries: Sequence[tuple[JournalEntry, Lines]]) -> None:
    """The caller holds the building's lock."""
    for entry, lines in entries:
        entry.amount = lines.get(Book.RECEIVABLE, ZERO)
        if sum(lines.values()):
            raise Unbalanced(f"{entry} does not balance: {dict(lines)}")
    JournalEntry.objects.bulk_create([entry for entry, _ in entries])
    JournalLine.objects.bulk_create(
        JournalLine(entry=entry, book=book, amount=amount)
        for entry, lines in entries
        for book, amount in lines.items()
        if amount
    )
    if entries:
        _log([entry for entry, _ in entries])


def _log(entries: Sequence[JournalEntry]) -> None:
    """One entry of the log for all that was posted together, with each account's balance before and after."""
    first, ids = entries[0], {entry.account_id for entry in entries}
    accounts = Account.objects.in_bulk(ids)
    balances = sums_by(JournalEntry.objects.filter(account__in=ids, pk__lt=first.pk), "account_id")
    changes = []
    for entry in entries:
        before = balances.get(entry.account_id, ZERO)
        after = balances[entry.account_id] = before + entry.amount
        name = f"{entry.get_kind_display()} of {money(abs(entry.amount))} for {accounts[entry.account_id]}"
        name += f": {entry.memo}" if entry.memo else ""
        changes.append(log.Change(name, {"balance": before}, {"balance": after}, id=entry.pk))
    summary = f"{changes[0].name}." if len(entries) == 1 else _summary(entries)
    log.record(first.strata, log.Kind.MONEY, summary, changes, now=first.posted_at, by=first.posted_by)


def _summary(entries: Sequence[JournalEntry]) -> str:
    kinds = Counter(entry.get_kind_display().lower() for entry in entries)
    return f"Entered {' and '.join(count(number, kind) for kind, number in kinds.items())} in the books."


def lines_of(entry: JournalEntry) -> dict[Book, Decimal]:
    lines: dict[Book, Decimal] = {}
    for line in entry.lines.all():
        lines[Book(line.book)] = lines.get(Book(line.book), ZERO) + line.amount
    return lines


def opposite(lines: Lines) -> dict[Book, Decimal]:
    return {book: -amount for book, amount in lines.items()}
