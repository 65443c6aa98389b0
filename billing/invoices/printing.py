"""Prints an invoice from its content alone."""

from collections.abc import Sequence
from decimal import Decimal

from billing.documents.charts import daily_chart
from billing.documents.figures import kwh, period
from billing.documents.pdf import render_pdf
from billing.invoices.content import InvoiceContent, Stay
from billing.settlement.lines import HOME_KINDS, Line, total_of
from tenants.timeline import days_between

MOST_PAGES = 2
MOST_LISTED = 8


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
        "groups": _groups(invoice.lines),
        "has_untaxed": invoice.seller.gst_registered and not all(line.taxable for line in invoice.lines),
        "has_average": any(line.rate_is_average for line in invoice.lines),
        "chart": daily_chart(days, invoice.daily_kwh) if total_kwh else None,
        "total_kwh": total_kwh,
        "local_percent": round(100 * (1 - used_kwh.get("Grid", 0) / total_kwh)) if total_kwh else 0,
        "saving_percent": round(100 * invoice.saving / invoice.grid_only_total) if invoice.grid_only_total > 0 else 0,
    }
    return render_pdf("documents/invoice.html", context, most_pages=MOST_PAGES)


def _describe_stay(stay: Stay, invoice: InvoiceContent) -> str:
    whole = (stay.first_day, stay.last_day) == (invoice.first_day, invoice.last_day)
    return f"Unit {stay.unit}" + ("" if whole else f" ({period(stay.first_day, stay.last_day)})")


def _some(names: list[str]) -> str:
    more = len(names) - MOST_LISTED
    return ", ".join(names[:MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


def _groups(lines: Sequence[Line]) -> list[tuple[str, list[Line], Decimal]]:
    """Each heading with its lines and their sum."""
    groups: dict[str, list[Line]] = {"Your home": [], "EV charging": [], "Other": []}
    for line in lines:
        heading = "Your home" if line.kind in HOME_KINDS else "EV charging" if line.kind.startswith("ev_") else "Other"
        groups[heading].append(line)
    return [(heading, own, total_of(own)) for heading, own in groups.items() if own]
