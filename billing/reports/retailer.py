"""The retailer's actual bills, beside what the meters and the supply tariff lead us to expect."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from billing.documents.figures import period
from billing.periods.settling import settle_period
from billing.reports.models import RetailerBill
from billing.reports.sheets import Cell, Sheet
from billing.settlement.statement import Statement
from tenants.errors import Refusal
from tenants.messages import placed
from tenants.models import Strata


@transaction.atomic
def record_retailer_bill(strata: Strata, first_day: date, last_day: date, **figures: Any) -> RetailerBill:
    """A bill for the same days is replaced."""
    strata.lock()
    days = {"first_day": first_day, "last_day": last_day}
    strata.retailer_bills.filter(**days).delete()
    bill = RetailerBill(strata=strata, **days, **figures)
    try:
        bill.full_clean()
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        place = str(bill) if name == "__all__" else f"{bill}, {name}"
        raise Refusal(placed(place, messages[0])) from None
    bill.save()
    return bill


def retailer_sheet(strata: Strata, first_day: date, last_day: date) -> tuple[Sheet, list[str]]:
    """Each bill that touches these days is compared over its own days. Also gives why any could not be."""
    rows: list[list[Cell]] = []
    problems = []
    bills = strata.retailer_bills.filter(first_day__lte=last_day, last_day__gte=first_day)
    for bill in bills:
        try:
            expected = settle_period(strata, bill.first_day, bill.last_day).statement
        except Refusal as refusal:
            expected = None
            problems.append(f"{bill} cannot be compared. {refusal}")
        rows += _rows(bill, expected)
    if not bills:
        problems.append("No bill from the retailer is recorded for these days.")
    header = ["Days", "Reference", "Item", "Actual", "Expected", "Difference"]
    note = "Dollars include GST. A positive difference in the charges is more than expected."
    return Sheet("The retailer's bills", header, rows, note=note), problems


def _rows(bill: RetailerBill, expected: Statement | None) -> list[list[Cell]]:
    items: dict[str, tuple[Decimal | float | None, Any]] = {
        "Imports, kWh": (bill.import_kwh, expected and expected.import_kwh),
        "Exports, kWh": (bill.export_kwh, expected and expected.export_kwh),
        "Charges": (bill.charges, expected and expected.supply_cost),
        "Export credits": (bill.export_credit, expected and expected.export_revenue),
        "To pay": (bill.charges - bill.export_credit, expected and expected.supply_cost - expected.export_revenue),
    }
    days = period(bill.first_day, bill.last_day)
    return [
        [days, bill.reference, item, actual, ours, None if actual is None or ours is None else actual - ours]
        for item, (actual, ours) in items.items()
    ]
