"""Tables of the journal. Each entry counts on its own day: an invoice on the day of its issue."""

from datetime import date

from billing.documents.figures import period
from billing.ledger.arrears import AGES, aged_arrears
from billing.ledger.balances import sums_by
from billing.ledger.journal import lines_of
from billing.ledger.models import Book, JournalEntry, JournalLine
from billing.reports.sheets import Cell, Sheet, column_sums
from billing.settlement.money import ZERO
from tenants.models import Strata


def arrears_sheet(strata: Strata, as_of: date) -> Sheet:
    rows: list[list[Cell]] = [
        [each.account.code, each.account.name, *each.by_age.values(), min(each.balance, ZERO), each.balance]
        for each in sorted(aged_arrears(strata, as_of), key=lambda each: (-each.days_overdue, -each.balance))
    ]
    header = ["Account", "Name", *AGES, "In credit", "Balance"]
    note = "Ages are days past the due date. Payments go to the oldest invoice first."
    return Sheet("Aged arrears", header, rows, ["Total", "", *column_sums(rows, range(2, len(header)))], note)


def movements_sheet(strata: Strata, first_day: date, last_day: date) -> Sheet:
    """What residents owed, what moved it, and the GST within each movement."""
    entries = strata.journal.filter(day__range=(first_day, last_day))
    opening = sum(sums_by(strata.journal.filter(day__lt=first_day), "kind").values(), ZERO)
    moved = sums_by(entries, "kind")
    gst = sums_by(JournalLine.objects.filter(entry__in=entries, book=Book.GST), "entry__kind")
    rows: list[list[Cell]] = [["Owed by residents at the start", opening, None]]
    rows += [[f"{kind.label}s", moved[kind], ZERO - gst.get(kind, ZERO)] for kind in JournalEntry.Kind if kind in moved]
    total = ["Owed at the end, and the GST on these days' entries", *column_sums(rows, (1, 2))]
    note = f"{period(first_day, last_day)}, by the day of each invoice or payment, not by the days that it is for."
    return Sheet("GST and balances", ["Item", "Amount", "GST included"], rows, total, note)


def trial_balance_sheet(strata: Strata, first_day: date, last_day: date) -> Sheet:
    lines = JournalLine.objects.filter(entry__strata=strata)
    within = lines.filter(entry__day__range=(first_day, last_day))
    columns = [
        sums_by(rows, "book")
        for rows in (
            lines.filter(entry__day__lt=first_day),
            within.filter(amount__gt=0),
            within.filter(amount__lt=0),
            lines.filter(entry__day__lte=last_day),
        )
    ]
    rows: list[list[Cell]] = [[str(book.label), *(sums.get(book, ZERO) for sums in columns)] for book in Book]
    header = ["Book", "At the start", "Debits", "Credits", "At the end"]
    note = "A debit is positive and a credit negative."
    return Sheet("Trial balance", header, rows, ["Total", *column_sums(rows, range(1, 5))], note)


def journal_sheet(strata: Strata, first_day: date, last_day: date) -> Sheet:
    entries = strata.journal.filter(day__range=(first_day, last_day)).select_related("account")
    rows: list[list[Cell]] = [
        [
            *(entry.pk, entry.day, entry.get_kind_display(), entry.account.code, entry.memo, str(book.label)),
            *((amount, None) if amount > 0 else (None, -amount)),
        ]
        for entry in entries.prefetch_related("lines").iterator(chunk_size=500)
        for book, amount in lines_of(entry).items()
    ]
    return Sheet("Journal", ["Entry", "Day", "Kind", "Account", "Memo", "Book", "Debit", "Credit"], rows)
