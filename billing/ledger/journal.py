"""The one way into the journal."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from billing.ledger.models import Book, JournalEntry, JournalLine
from billing.settlement.money import ZERO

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


def lines_of(entry: JournalEntry) -> dict[Book, Decimal]:
    lines: dict[Book, Decimal] = {}
    for line in entry.lines.all():
        lines[Book(line.book)] = lines.get(Book(line.book), ZERO) + line.amount
    return lines


def opposite(lines: Lines) -> dict[Book, Decimal]:
    return {book: -amount for book, amount in lines.items()}
