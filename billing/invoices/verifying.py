"""Recomputes what was issued from the inputs that it recorded, and checks the books against it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from django.db.models import Max, Q
from pydantic import ValidationError

from billing.invoices.calculations import owed_by, replay
from billing.invoices.credit_notes import negated
from billing.invoices.documents import sha256, source_json
from billing.invoices.issuing import invoice_number, journal_lines
from billing.invoices.models import Calculation, Coverage, Document, Invoice
from billing.invoices.statements import RevenueStatement
from billing.ledger.guards import missing_guards
from billing.ledger.journal import lines_of
from billing.ledger.verifying import check_journal
from billing.periods.snapshots import adapter
from billing.settlement.lines import total_of
from billing.settlement.money import ZERO
from tenants.errors import Refusal
from tenants.models import Strata


@dataclass(frozen=True)
class Verification:
    invoices: int
    entries: int
    differences: list[str]


def verify_books(strata: Strata) -> Verification:
    """It takes no lock, and leaves out whatever is issued while it runs."""
    last = strata.invoices.aggregate(last=Max("pk"))["last"] or 0
    invoices = list(strata.invoices.filter(pk__lte=last).defer("content_json"))
    differences = [
        *(f"The database lacks the trigger {name}. 'ems migrate' puts it back." for name in missing_guards()),
        *_check_numbering(invoices),
        *_check_invoices(strata, last),
        *_check_calculations(strata, last),
        *_check_periods(strata),
        *_check_documents(strata),
        *check_journal(strata),
    ]
    return Verification(len(invoices), strata.journal.count(), differences)


def _check_numbering(invoices: list[Invoice]) -> Iterator[str]:
    for before, after in pairwise([0, *(invoice.sequence for invoice in invoices)]):
        if after != before + 1:
            yield f"The numbering has a gap: {invoice_number(before + 1)} is missing."
    for invoice in invoices:
        if invoice.number != invoice_number(invoice.sequence):
            yield f"{invoice} stands where {invoice_number(invoice.sequence)} should."


def _check_invoices(strata: Strata, last: int) -> Iterator[str]:
    invoices = strata.invoices.filter(pk__lte=last).select_related("entry", "cancels")
    for invoice in invoices.prefetch_related("entry__lines", "coverage").iterator(chunk_size=500):
        try:
            yield from (f"{invoice}: {problem}." for problem in _problems_of(invoice))
        except ValidationError:
            yield f"{invoice}: its content cannot be read."
    for entry in strata.journal.filter(kind__in=strata.journal.model.DOCUMENT_KINDS, invoice__isnull=True):
        yield f"Journal entry {entry.pk} is for {entry.memo}, which is missing."


def _problems_of(invoice: Invoice) -> Iterator[str]:
    content, entry = invoice.content, invoice.entry
    for name in Invoice.PRINTED:
        if getattr(invoice, name) != getattr(content, name):
            yield f"its {name} is stored as {getattr(invoice, name)}, but it prints {getattr(content, name)}"
    if (entry.account_id, entry.day, entry.due_on) != (invoice.account_id, invoice.issued_on, invoice.due_on):
        yield f"journal entry {entry.pk} is for another account or day"
    if lines_of(entry) != journal_lines(content):
        yield f"journal entry {entry.pk} does not agree with its lines"
    if (covered := sum((row.amount - row.written_off for row in invoice.coverage.all()), ZERO)) != content.total:
        yield f"it totals {content.total}, but is recorded as billing {covered}"
    taxed = total_of(line for line in content.lines_as_taxed if line.taxable)
    if (recorded := sum((row.taxed for row in invoice.coverage.all()), ZERO)) != taxed:
        yield f"it has GST in {taxed}, but is recorded as having it in {recorded}"
    if invoice.cancels and content.lines != negated(invoice.cancels.content.lines):
        yield f"it is not the opposite of {invoice.cancels}"


def _check_calculations(strata: Strata, last: int) -> Iterator[str]:
    for pk in strata.calculations.values_list("pk", flat=True):
        calculation = strata.calculations.get(pk=pk)
        try:
            charges = replay(calculation)
            owed = charges.owed(calculation.account_ids)
            stated = adapter(RevenueStatement).validate_json(calculation.statement_json).figures
        except (Refusal, ValidationError, KeyError, ValueError) as error:
            yield f"{calculation} cannot be made again from its inputs: {error}"
            continue
        if owed != calculation.owed:
            codes = (
                code
                for code, pk in calculation.account_ids.items()
                if owed.get(str(pk)) != calculation.owed.get(str(pk))
            )
            yield f"{calculation} now gives other totals, for: {', '.join(codes) or 'an account that it lacked'}."
        # Release 1.0.0 recorded the GST status of the day on which it calculated, not that of the days billed.
        if calculation.version > 1 and charges.taxed(calculation.account_ids) != calculation.taxed:
            yield f"{calculation} now puts GST on other amounts."
        figures = charges.settlement.statement
        if (stated.supply_cost, stated.export_revenue) != (figures.supply_cost, figures.export_revenue):
            yield f"{calculation} now gives another supply cost or export revenue."
        for invoice in calculation.invoices.all():
            try:
                content = invoice.content
            except ValidationError:
                continue  # reported with the invoices
            own = [line for line in content.lines if not line.kind.is_correction]
            again = charges.lines.get(calculation.code_of(invoice.account_id), ())
            if [(line.kind, line.amount) for line in own] != [(line.kind, line.amount) for line in again]:
                yield f"{invoice}: its lines differ from those that its recorded inputs give."
        yield from _check_coverage(calculation, last)


def _check_coverage(calculation: Calculation, last: int) -> Iterator[str]:
    """Each document that rests on a calculation must have brought its account level with it."""
    rows = Coverage.objects.filter(
        strata=calculation.strata, day__range=(calculation.first_day, calculation.last_day), invoice__lte=last
    )
    billed: dict[tuple[int, bool], Decimal] = defaultdict(lambda: ZERO)
    for account_id, number, cancels, calculation_id, taxable, amount in rows.values_list(
        "invoice__account_id", "invoice__number", "invoice__cancels", "calculation_id", "taxable", "amount"
    ):
        billed[account_id, taxable] += amount
        owed = owed_by(calculation, account_id, taxable=taxable)
        if calculation_id == calculation.pk and not cancels and billed[account_id, taxable] != owed:
            days = f"{calculation.first_day} to {calculation.last_day}"
            yield f"{number}: with it, {billed[account_id, taxable]} was billed for {days}, but {owed} was owed."


def _check_periods(strata: Strata) -> Iterator[str]:
    periods = list(strata.issued_periods.all())
    for before, after in pairwise(periods):
        if after.first_day <= before.last_day:
            yield f"The issued periods {before} and {after} overlap."
    for period in periods:
        try:
            figures = adapter(RevenueStatement).validate_json(period.statement_json).figures
        except ValidationError:
            yield f"The statement for {period} cannot be read."
            continue
        totals = strata.invoices.filter(Q(period=period) | Q(number__in=period.final_bills))
        if (billed := sum(totals.values_list("total", flat=True), ZERO)) != figures.billed:
            yield f"The statement for {period} says that {figures.billed} was billed, but its invoices total {billed}."
        if sum(figures.parts.values()) != figures.net:
            yield f"The parts of the statement for {period} do not add up to its net."


def _check_documents(strata: Strata) -> Iterator[str]:
    for table in (strata.issued_periods, strata.invoices, strata.reminders):
        for source in table.select_related("document").iterator(chunk_size=50):
            name = f"The statement for {source}" if table.model is strata.issued_periods.model else str(source)
            document: Document | None = getattr(source, "document", None)
            if document is None:
                yield f"{name} has no PDF. If printing was cut short, 'ems verify --print-missing' finishes it."
            elif sha256(bytes(document.pdf)) != document.sha256:
                yield f"{name}: its PDF is not the one that was printed."
            elif sha256(source_json(source).encode()) != document.source_sha256:
                yield f"{name}: its PDF was printed from other content."
