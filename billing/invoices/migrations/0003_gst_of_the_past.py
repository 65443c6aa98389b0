"""Works out from release 1.0.0's books when each strata was registered for GST, and which amounts included it.

Only the new columns are written. The triggers that are dropped for it come back when the migrations end.
"""

import json
from collections import defaultdict
from datetime import timedelta
from decimal import Decimal
from typing import Any

from django.db import migrations


def was_registered(calculation: Any) -> bool:
    """A correction recorded the status of the day on which it was made, so a period's own status counts."""
    if calculation.period_id:
        return calculation.period.gst_registered
    return calculation.inputs["terms"].get("gst_registered", True)


def date_registrations(strata: Any) -> None:
    periods = list(strata.issued_periods.values_list("first_day", "last_day", "gst_registered"))
    final_bills = [
        (each.first_day, each.last_day, was_registered(each))
        for each in strata.calculations.filter(period=None).order_by("pk")
        if not any(first <= each.first_day <= last for first, last, _ in periods)
    ]
    if not (billed := [*periods, *final_bills]):
        return
    status_from = {first: registered for first, _, registered in billed}
    status_from[max(last for _, last, _ in billed) + timedelta(days=1)] = strata.gst_registered
    if len(set(status_from.values())) == 1:
        return
    before = None
    for day, registered in sorted(status_from.items()):
        if registered != before:
            valid_from = None if before is None else day
            strata.gst_registrations.create(valid_from=valid_from, registered=registered, imported=True)
        before = registered


def mark_calculation(calculation: Any) -> None:
    if was_registered(calculation):
        calculation.taxed = {account: charges for account, (charges, _) in calculation.owed.items() if Decimal(charges)}
        calculation.save(update_fields=["taxed"])


def mark_coverage(invoice: Any) -> None:
    """Each line that had GST belongs to the days in its key, or else to the document's own."""
    content = json.loads(invoice.content_json)
    if not content["seller"]["gst_registered"]:
        return
    own = (invoice.cancels or invoice).calculation
    rows = list(invoice.coverage.filter(taxable=True).select_related("calculation"))
    calculations = {
        f"{kind}|{row.calculation.first_day}|{row.calculation.last_day}": row.calculation
        for row in rows
        for kind in ("adjustment", "write_off")
    }
    taxed: dict[Any, Decimal] = defaultdict(Decimal)
    for line in content["lines"]:
        if line["taxable"]:
            taxed[calculations.get(line["key"], own)] += Decimal(line["amount"])
    for row in rows:
        row.taxed = taxed.pop(row.calculation, 0)
        row.save(update_fields=["taxed"])
    for calculation, amount in taxed.items():
        if amount:  # the document left its days' total as it was, and changed only their GST
            days = {"strata_id": invoice.strata_id, "calculation": calculation, "day": calculation.first_day}
            invoice.coverage.create(**days, taxable=True, amount=0, written_off=0, taxed=amount)


def look_back(apps: Any, schema_editor: Any) -> None:
    for table in ("invoices_calculation", "invoices_coverage"):
        on_table = "" if schema_editor.connection.vendor == "sqlite" else f" ON {table}"
        schema_editor.execute(f"DROP TRIGGER IF EXISTS {table}_no_update{on_table}")
    for strata in apps.get_model("tenants", "Strata").objects.all():
        date_registrations(strata)
        for pk in strata.calculations.values_list("pk", flat=True):
            mark_calculation(strata.calculations.get(pk=pk))
        for pk in strata.invoices.values_list("pk", flat=True):
            mark_coverage(strata.invoices.get(pk=pk))


class Migration(migrations.Migration):
    dependencies = [("invoices", "0002_taxed_amounts"), ("tenants", "0004_drop_meter_names")]
    operations = [migrations.RunPython(look_back, migrations.RunPython.noop)]
