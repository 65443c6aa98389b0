"""Adds a building one step at a time, and removes one that was added by mistake."""

from datetime import datetime

from django.db import transaction

from billing.invoices.issuing import lock_afresh
from billing.tariffs.presets import TARIFF_PRESETS
from ems.setup.changing import changing
from ems.setup.edit import Outcome
from ems.setup.people import free_code
from ems.setup.prices import add_preset
from ems.setup.snapshot import IDENTITIES, Snapshot
from tenants import log
from tenants.errors import Refusal
from tenants.models import Strata
from tenants.scope import rows_of


def add_building(strata: Strata, tariff: str, *, now: datetime) -> Outcome:
    """`tariff` is a preset, or the name of one that is yet to be typed in."""
    with changing(strata, now=now) as edit:
        code = free_code(strata.name, Strata.objects.all(), "building")
        edit.store(strata, code=code, supply_tariff=tariff, resident_tariff=tariff)
        if tariff in TARIFF_PRESETS:
            add_preset(edit, tariff)
        edit.summary = f"Added {strata.name}."
    return edit.outcome


def is_in_use(strata: Strata) -> bool:
    return strata.reading_batches.exists() or strata.journal.exists()


@transaction.atomic
def remove_building(strata: Strata) -> None:
    lock_afresh(strata)
    if is_in_use(strata):
        raise Refusal.because("building_in_use", "It has readings or books, which are never removed.")
    changes = Snapshot(Strata()).changes_since(Snapshot(strata))
    log.record(strata, log.Kind.REMOVAL, f"Removed {strata.name} ({strata.code}).", changes)
    strata.charging_sessions.all().delete()
    for model in reversed(IDENTITIES):
        rows_of(strata, model).delete()
