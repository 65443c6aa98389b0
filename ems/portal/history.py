"""The record of who changed what."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django.db.models import Model, QuerySet
from django.utils.html import format_html
from django.utils.text import capfirst

from ems.portal.models import Change
from ems.portal.tables import Column, ListPage, lines, written


def values_of(row: Model) -> dict[str, str]:
    """Each field's label and value, as a person would read them."""
    values = {}
    for field in row._meta.fields:
        if field.name not in ("id", "strata"):
            value = getattr(row, f"get_{field.name}_display")() if field.choices else getattr(row, field.name)
            values[capfirst(str(field.verbose_name))] = _text(value)
    return values


def differences(before: dict[str, str], after: dict[str, str]) -> list[str]:
    if not (before and after):
        return [f"{label}: {value}" for label, value in (before or after).items() if value]
    return [
        f"{label}: {before[label] or 'empty'} → {value or 'empty'}"
        for label, value in after.items()
        if value != before[label]
    ]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "(" + "; ".join(f"{key} {_text(item)}" for key, item in sorted(value.items())) + ")"
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value.normalize():f}" if isinstance(value, Decimal) else str(written(value))


class History(ListPage):
    tab = "history"
    title = "History"
    intro = "Everything done to this building in the portal, newest first."
    search = ("made_by", "summary")
    empty = "Nothing has been changed in the portal yet."

    def rows(self) -> QuerySet[Change]:
        return Change.objects.all()

    def columns(self) -> Sequence[Column]:
        return [
            Column("When", lambda change: change.made_at, "tight"),
            Column("Who", lambda change: change.made_by),
            Column("What", lambda c: format_html('{}<div class="soft small">{}</div>', c.summary, lines(c.details))),
        ]
