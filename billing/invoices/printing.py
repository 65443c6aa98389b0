"""Prints an invoice from its content alone."""

from collections.abc import Sequence
from decimal import Decimal

from billing.documents.charts import daily_chart
from billing.documents.figures import kwh, period
from billing.documents.pdf import render_pdf
from billing.invoices.content import InvoiceContent, ReminderContent, Stay
from billing.settlement.lines import HOME_KINDS, Line, total_of
from tenants.timeline import days_between

MOST_PAGES = 2
MOST_LISTED = 8
CORRECTION_KINDS = ("adjustment", "write_off")


def print_invoice(invoice: InvoiceContent) -> bytes:
    days = days_between(invoice.first_day, invoice.last_day)
    used_kwh = {name: sum(daily) for name, daily in invoice.daily_kwh.items()}
    total_kwh = sum(used_kwh.values())
    context = {
        "invoice": invoice,
        "seller": invoice.seller,
        "period": period(invoice.first_day, invoice.last_day),
        "units": _some([_describe_stay(stay, invoice) for stay in invoice.stays]),
        "meters": _some([f"{meter.code} ({kwh(meter.energy_kwh)} kWh)" for meter in invoice.meters]),
        "noun": "note" if invoice.is_note else "invoice",
        "headline": abs(invoice.amount_due),
        "change": abs(invoice.total),
        "corrections": CORRECTION_KINDS,
        "has_rates": any(line.rate_cents is not None for line in invoice.lines),
        "groups": _groups(invoice.lines),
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


def _describe_stay(stay: Stay, invoice: InvoiceContent) -> str:
    whole = (stay.first_day, stay.last_day) == (invoice.first_day, invoice.last_day)
    return f"Unit {stay.unit}" + ("" if whole else f" ({period(stay.first_day, stay.last_day)})")


def _some(names: list[str]) -> str:
    more = len(names) - MOST_LISTED
    return ", ".join(names[:MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _groups(lines: Sequence[Line]) -> list[tuple[str, list[Line], Decimal]]:
    """Each heading with its lines and their sum."""
    groups: dict[str, list[Line]] = {"Your home": [], "EV charging": [], "Other": [], "Adjustments": []}
    for line in lines:
        groups[_heading(line.kind)].append(line)
    return [(heading, own, total_of(own)) for heading, own in groups.items() if own]


def _heading(kind: str) -> str:
    if kind in CORRECTION_KINDS:
        return "Adjustments"
    return "Your home" if kind in HOME_KINDS else "EV charging" if kind.startswith("ev_") else "Other"
