"""The stored PDFs. Each is printed once, after its content was committed, by whoever first finds it missing."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from billing.documents.files import safe_name
from billing.invoices.content import InvoiceContent, ReminderContent
from billing.invoices.models import Document, Invoice, IssuedPeriod, Reminder
from billing.invoices.period_drafts import PeriodBills
from billing.invoices.print_pool import Job, print_all
from billing.invoices.printing import print_invoice, print_reminder
from billing.invoices.statements import RevenueStatement, print_statement
from billing.periods.snapshots import adapter
from tenants.models import Strata

Printable = Invoice | IssuedPeriod | Reminder
Progress = Callable[[int, int], None]  # how many are done, of how many

# Each kind's field on Document, its content and its printer.
KINDS: dict[type, tuple[str, type, Callable[[Any], bytes]]] = {
    IssuedPeriod: ("period", RevenueStatement, print_statement),
    Invoice: ("invoice", InvoiceContent, print_invoice),
    Reminder: ("reminder", ReminderContent, print_reminder),
}


def pdf_of(source: Printable) -> bytes:
    """An invoice's or a reminder's PDF, or an issued period's statement."""
    stored = Document.objects.filter(**{KINDS[type(source)][0]: source})
    if not stored.exists():
        _print([source])
    return bytes(stored.get().pdf)


def unprinted(strata: Strata) -> list[Printable]:
    tables = (strata.issued_periods, strata.invoices, strata.reminders)
    return [source for table in tables for source in table.filter(document__isnull=True)]


def print_missing(strata: Strata, *, progress: Progress | None = None) -> int:
    """Each PDF is stored as it is made, so a crash loses only the ones in hand. Returns how many were missing."""
    sources = unprinted(strata)
    _print(sources, progress)
    return len(sources)


def period_files(strata: Strata, bills: PeriodBills) -> Iterator[tuple[str, bytes]]:
    """The name and PDF of each invoice and of the statement: those stored for what is issued, and fresh drafts."""
    first_day = bills.statement.first_day
    if bills.is_issued:
        print_missing(strata)
        yield f"statement-{first_day}.pdf", pdf_of(strata.issued_periods.get(first_day=first_day))
    else:
        yield f"statement-{first_day}.pdf", print_statement(bills.statement)
    yield from invoice_files(strata, bills.invoices)


def invoice_files(strata: Strata, invoices: Sequence[InvoiceContent]) -> Iterator[tuple[str, bytes]]:
    for issued in strata.invoices.filter(number__in=[invoice.number for invoice in invoices if invoice.number]):
        yield issued.file_name, pdf_of(issued)
    drafts: dict[str, Job] = {
        f"draft-{invoice.first_day}-{safe_name(invoice.buyer.account)}.pdf": (print_invoice, invoice)
        for invoice in invoices
        if invoice.number is None
    }
    names = list(drafts)
    for index, pdf in print_all(list(drafts.values())):
        yield names[index], pdf


def source_json(source: Printable) -> str:
    return source.statement_json if isinstance(source, IssuedPeriod) else source.content_json


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _print(sources: Sequence[Printable], progress: Progress | None = None) -> None:
    jobs = []
    for source in sources:
        _, content, printer = KINDS[type(source)]
        jobs.append((printer, adapter(content).validate_json(source_json(source))))
    for count, (index, pdf) in enumerate(print_all(jobs), start=1):
        source = sources[index]
        document = Document(pdf=pdf, sha256=sha256(pdf), source_sha256=sha256(source_json(source).encode()))
        setattr(document, f"{KINDS[type(source)][0]}_id", source.pk)
        Document.objects.bulk_create([document], ignore_conflicts=True)  # of two printers, the first one's stands
        if progress:
            progress(count, len(sources))
