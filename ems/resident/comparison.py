"""Sets an invoice beside the one before it, which is what most people mean by 'why is it this much?'."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from billing.invoices.content import InvoiceContent
from billing.invoices.models import Invoice
from billing.settlement.money import ZERO


@dataclass(frozen=True)
class Comparison:
    earlier: Invoice
    change: Decimal
    causes: list[tuple[str, Decimal]]  # they add up to the change, the largest first


def compare_with_last(invoice: Invoice) -> Comparison | None:
    if invoice.content.is_note:
        return None
    before = invoice.account.invoices.filter(
        calculation__isnull=False, last_day__lt=invoice.first_day, cancelled_by=None
    )
    if not (earlier := before.order_by("last_day", "sequence").last()):
        return None
    now, then = _by_cause(invoice.content), _by_cause(earlier.content)
    changes = [(cause, now[cause] - then[cause]) for cause in sorted({*now, *then}) if now[cause] != then[cause]]
    return Comparison(earlier, invoice.total - earlier.total, sorted(changes, key=lambda change: -abs(change[1])))


def _by_cause(content: InvoiceContent) -> dict[str, Decimal]:
    sums: dict[str, Decimal] = defaultdict(lambda: ZERO)
    for line in content.lines:
        sums[line.kind.cause] += line.amount
    return sums
