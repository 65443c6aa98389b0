"""Which of a period's bills deserve a second look before they are issued."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from statistics import median

from django.db.models import Max

from billing.invoices.content import InvoiceContent
from billing.invoices.models import Invoice
from billing.settlement.kinds import Group
from billing.settlement.lines import total_of
from tenants.models import Strata

LARGE_CHANGE = Decimal("0.5")
SMALLEST_CHANGE = Decimal(10)  # dollars over the period
SMALLEST_CORRECTION = Decimal(1)  # one corrected meter moves every neighbour by a few cents
TIMES_THE_USUAL = 3
FEWEST_NEIGHBOURS = 5


def unusual_bills(strata: Strata, bills: Sequence[InvoiceContent], *, before: date) -> dict[str, list[str]]:
    """The reasons, by account. Each bill is set against the account's last one, or else against its neighbours'."""
    earlier = strata.invoices.filter(kind=Invoice.Kind.INVOICE, last_day__lt=before, cancelled_by__isnull=True)
    latest = earlier.filter(last_day=earlier.aggregate(last=Max("last_day"))["last"] or date.min)
    last_time = {invoice.account.code: invoice.content for invoice in latest.select_related("account")}
    homes = [_home_daily(bill) for bill in bills if bill.stays and not bill.is_note]
    usual = median(homes) if len(homes) >= FEWEST_NEIGHBOURS else None
    found = {bill.buyer.account: list(_reasons(bill, last_time.get(bill.buyer.account), usual)) for bill in bills}
    return {account: reasons for account, reasons in found.items() if reasons}


def _reasons(bill: InvoiceContent, last: InvoiceContent | None, usual: Decimal | None) -> Iterator[str]:
    if abs(total_of(line for line in bill.lines if line.kind.is_correction)) >= SMALLEST_CORRECTION:
        yield "Has an adjustment"
    if bill.is_note:
        return
    if bill.total < 0:
        yield "In credit"
    if bill.meters and not any(meter.energy_kwh for meter in bill.meters):
        yield "No energy used"
    now = _daily(bill)
    if last and (then := _daily(last)) > 0:
        if abs(now - then) > LARGE_CHANGE * then and abs(now - then) * _unit_days(bill) > SMALLEST_CHANGE:
            yield f"{'Up' if now > then else 'Down'} {abs(now / then - 1):.0%} a day on last time"
    elif usual and usual > 0 and bill.stays and _home_daily(bill) > TIMES_THE_USUAL * usual:
        yield f"{_home_daily(bill) / usual:.1f} times the usual"


def _unit_days(bill: InvoiceContent) -> int:
    return sum((stay.last_day - stay.first_day).days + 1 for stay in bill.stays) or bill.days


def _daily(bill: InvoiceContent) -> Decimal:
    """For each unit and day, so that a move or a short month is no surprise."""
    return total_of(line for line in bill.lines if not line.kind.is_correction) / _unit_days(bill)


def _home_daily(bill: InvoiceContent) -> Decimal:
    """Without EV charging, which would make every driver stand out from the neighbours."""
    return total_of(line for line in bill.lines if line.kind.group is Group.HOME) / _unit_days(bill)
