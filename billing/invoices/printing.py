"""Prints an invoice from its content alone."""

import re
from collections.abc import Sequence
from decimal import Decimal

from billing.documents.charts import daily_chart
from billing.documents.figures import kwh, period
from billing.documents.pdf import render_pdf
from billing.invoices.content import InvoiceContent, ReminderContent, Stay
from billing.settlement.kinds import Group, LineKind
from billing.settlement.lines import Line, total_of
from tenants.timeline import days_between

MOST_PAGES = 2
MOST_LISTED = 8
MOST_LINES = 60  # as many as two pages hold in the smallest type


def print_invoice(invoice: InvoiceContent) -> bytes:
    days = days_between(invoice.first_day, invoice.last_day)
    used_kwh = {name: sum(daily) for name, daily in invoice.daily_kwh.items()}
    total_kwh = sum(used_kwh.values())
    meters = sorted(invoice.meters, key=lambda meter: door_order(meter.code))
    context = {
        "invoice": invoice,
        "seller": invoice.seller,
        "period": period(invoice.first_day, invoice.last_day),
        "units": _some(
            [_describe_stay(stay, invoice) for stay in sorted(invoice.stays, key=lambda stay: door_order(stay.unit))]
        ),
        "meters": _some([f"{meter.code} ({kwh(meter.energy_kwh)} kWh)" for meter in meters]),
        "noun": "note" if invoice.is_note else "invoice",
        "headline": abs(invoice.amount_due),
        "change": abs(invoice.total),
        "has_rates": any(line.rate_cents is not None for line in invoice.lines),
        "groups": _groups(_folded(invoice.lines)),
        "has_untaxed": invoice.seller.gst_registered and not all(line.taxable for line in invoice.lines),
        "has_average": any(line.rate_is_average for line in invoice.lines),
        "chart": daily_chart(days, invoice.daily_kwh) if total_kwh else None,
        "total_kwh": total_kwh,
        "local_percent": round(100 * (1 - used_kwh.get("Grid", 0) / total_kwh)) if total_kwh else 0,
        "saving_percent": round(100 * invoice.saving / invoice.grid_only_total) if invoice.grid_only_total > 0 else 0,
    }
    return render_pdf("documents/invoice.html", context, most_pages=MOST_PAGES)


def print_reminder(reminder: ReminderContent) -> bytes:
    context = {"reminder": reminder, "seller": reminder.seller, "buyer": reminder.buyer}
    return render_pdf("documents/reminder.html", context, most_pages=MOST_PAGES)


def door_order(code: str) -> str:
    """A sort key that puts unit 2 before unit 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), code)


def _describe_stay(stay: Stay, invoice: InvoiceContent) -> str:
    whole = (stay.first_day, stay.last_day) == (invoice.first_day, invoice.last_day)
    return f"Unit {stay.unit}" + ("" if whole else f" ({period(stay.first_day, stay.last_day)})")


def _some(names: list[str]) -> str:
    more = len(names) - MOST_LISTED
    return ", ".join(names[:MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _folded(lines: Sequence[Line]) -> list[Line]:
    """Past MOST_LINES, the later lines of the most numerous kinds are added together."""
    kinds: dict[tuple[LineKind, bool], list[Line]] = {}
    for line in lines:
        kinds.setdefault((line.kind, line.taxable), []).append(line)
    if len(lines) <= MOST_LINES:
        return list(lines)
    most = next(n for n in range(MOST_LINES, 0, -1) if sum(min(len(own), n) for own in kinds.values()) <= MOST_LINES)
    return [line for own in kinds.values() for line in (own if len(own) <= most else _with_rest(own, most - 1))]


def _with_rest(lines: list[Line], shown: int) -> list[Line]:
    rest = lines[shown:]
    energy_kwh = sum((line.energy_kwh for line in rest if line.energy_kwh), Decimal(0)) or None
    description = f"{len(rest)} more such lines, listed in full on your account's page"
    return [*lines[:shown], Line(rest[0].kind, description, total_of(rest), energy_kwh, taxable=rest[0].taxable)]


def _groups(lines: Sequence[Line]) -> list[tuple[str, list[Line], Decimal]]:
    """Each heading with its lines and their sum."""
    groups = {group: [line for line in lines if line.kind.group is group] for group in Group}
    return [(group.value, own, total_of(own)) for group, own in groups.items() if own]
