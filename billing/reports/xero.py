"""Invoices and notes as Xero's sales import takes them. Amounts include GST, and a negative total is a credit note."""

from collections.abc import Iterator
from datetime import date

from billing.documents.figures import cents, kwh, period
from billing.invoices.models import Invoice
from billing.reports.sheets import Cell, csv_bytes
from billing.settlement.lines import Line
from tenants.models import Strata

MOST_INVOICES = 500
HEADER = (
    *("*ContactName", "EmailAddress", "*InvoiceNumber", "Reference", "*InvoiceDate", "*DueDate"),
    *("*Description", "*Quantity", "*UnitAmount", "*AccountCode", "*TaxType", "TaxAmount"),
)
TAXED, UNTAXED = "GST on Income", "BAS Excluded"


def xero_files(
    strata: Strata, first_day: date, last_day: date, *, account_code: str = "200"
) -> list[tuple[str, bytes]]:
    """The documents that were issued on these days: each file's name and content."""
    invoices = list(strata.invoices.filter(issued_on__range=(first_day, last_day)).select_related("account"))
    batches = [invoices[start : start + MOST_INVOICES] for start in range(0, len(invoices), MOST_INVOICES)]
    return [
        (
            f"{strata.code}-xero-{batch[0].number}-to-{batch[-1].number}.csv",
            csv_bytes([HEADER, *(row for invoice in batch for row in _rows(invoice, account_code))]),
        )
        for batch in batches
    ]


def _rows(invoice: Invoice, account_code: str) -> Iterator[list[Cell]]:
    content = invoice.content
    # Xero knows a contact by its name alone, so the code keeps two residents of one name apart.
    contact = f"{content.buyer.name} ({content.buyer.account})"
    dates = [f"{day:%d/%m/%Y}" for day in (invoice.issued_on, invoice.due_on or invoice.issued_on)]
    reference = f"Cancels {content.cancels}" if content.cancels else period(content.first_day, content.last_day)
    for line, gst in zip(content.lines_as_taxed, content.gst_by_line, strict=True):
        tax_type = TAXED if line.taxable else UNTAXED
        # One of each: Xero would round a kWh times its rate to other cents than the invoice's.
        item = (_describe(line), 1, line.amount, account_code, tax_type, gst)
        yield [contact, invoice.account.email, invoice.number, reference, *dates, *item]


def _describe(line: Line) -> str:
    if line.rate_cents is None:
        return line.description
    quantity = f"{line.days} days" if line.days else f"{kwh(line.energy_kwh)} kWh"
    return f"{line.description}: {quantity} at {cents(line.rate_cents)}".replace("−", "-")
