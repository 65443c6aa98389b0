"""A load named its meter by text. Finds each one's meter, and logs any name that no longer fits one."""

from typing import Any

from django.db import migrations
from django.utils import timezone


def find_meters(apps: Any, schema_editor: Any) -> None:
    meters, log = apps.get_model("metering", "Meter").objects, apps.get_model("tenants", "LogEntry").objects
    for kind, table in {"flexible load": "FlexibleLoad", "appliance": "Appliance"}.items():
        for load in apps.get_model("tenants", table).objects.exclude(meter=""):
            load.own_meter = meters.filter(strata_id=load.strata_id, code=load.meter).first()
            load.save(update_fields=["own_meter"])
            if load.own_meter is None:
                log.create(
                    strata_id=load.strata_id,
                    made_at=timezone.now(),
                    door="program",
                    kind="earlier",
                    summary=f"The {kind} {load.code} named the meter {load.meter}, which the building no longer has.",
                )


class Migration(migrations.Migration):
    dependencies = [("tenants", "0002_dates_and_log")]
    operations = [migrations.RunPython(find_meters, migrations.RunPython.noop)]
