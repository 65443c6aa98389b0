"""Carries the portal's History over into the log. It kept only sentences, so their first words tell their kind."""

from typing import Any

from django.db import migrations

SET_UP = ("Added: ", "Changed: ", "Removed: ", "Saved: ")


def kind_and_door(change: Any) -> tuple[str, str]:
    if change.summary.startswith("Loaded "):
        return "setup", "file"
    if (change.summary.startswith(SET_UP) and change.details) or "'s last day in unit " in change.summary:
        return "setup", "portal"
    return "earlier", "portal"


def carry_over(apps: Any, schema_editor: Any) -> None:
    log = apps.get_model("tenants", "LogEntry").objects
    for change in apps.get_model("portal", "Change").objects.order_by("pk").iterator():
        kind, door = kind_and_door(change)
        log.create(
            strata_id=change.strata_id,
            made_at=change.made_at,
            made_by=change.made_by,
            door=door,
            kind=kind,
            summary=change.summary,
            notes=change.details,
        )


class Migration(migrations.Migration):
    dependencies = [("portal", "0001_initial"), ("tenants", "0002_dates_and_log")]
    run_before = [("tenants", "0003_meters_of_loads")]  # which logs too, and the log is in order of time
    operations = [migrations.RunPython(carry_over, migrations.RunPython.noop)]
