"""Writes a stored building as a file that loads back to the same building."""

from decimal import Decimal
from typing import Any

import tomlkit
from django.db import models, transaction
from django.utils import timezone

from ems.building_file.sections import SECTIONS, STRATA, Section
from ems.setup.snapshot import Snapshot
from tenants.models import Strata


@transaction.atomic
def export_building(strata: Strata) -> str:
    strata.lock()
    snapshot = Snapshot(strata)
    own = _entry(STRATA, snapshot.get(Strata, strata.pk))
    document: dict[str, Any] = {"strata": own | {"exported_at": timezone.now().astimezone(strata.zone)}}
    for section in SECTIONS:
        if rows := snapshot.of(section.model):
            document[section.name] = [_entry(section, row) for row in rows]
    return tomlkit.dumps(document)


def _entry(section: Section, row: Any) -> dict[str, Any]:
    """Without the keys that have their default."""
    entry = {}
    for key, name in section.field_of_key.items():
        field, value = row._meta.get_field(name), getattr(row, name)
        is_needed = key in section.required or not (field.has_default() or field.blank)
        if value is not None and (is_needed or value != field.get_default()):
            entry[key] = _written(value)
    return entry


def _written(value: Any) -> Any:
    if isinstance(value, models.Model):
        return value.code  # type: ignore[attr-defined]
    if isinstance(value, Decimal):
        return tomlkit.value(f"{value.normalize():f}")
    return value
