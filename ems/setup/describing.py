"""A logged change, as a person would read it."""

from datetime import date
from typing import Any

from django.db import models
from django.utils.text import capfirst

from billing.documents.figures import day
from ems.setup.snapshot import MODEL_OF_TABLE
from tenants.log import Change, changes_of
from tenants.models import LogEntry


def details_of(entry: LogEntry) -> list[str]:
    """A line for each row that it changed, and then its notes. A row that the summary names is not named again."""
    changes = changes_of(entry)
    is_named = len(changes) == 1 and changes[0].name in entry.summary
    lines = ["; ".join(describe(changes[0]))] if is_named else map(line_for, changes)
    return [*filter(None, lines), *entry.notes]


def line_for(change: Change) -> str:
    name = f"{change.verb}: {change.name}" if change.table else change.name
    return f"{name}. {'; '.join(describe(change))}"


def describe(change: Change) -> list[str]:
    """A line for each value that changed; or, for a row that was added or removed, for each value that it has."""
    lines = []
    for name in change.fields:
        old, new = (values and worded(change, name, values.get(name)) for values in (change.before, change.after))
        if change.before and change.after:
            lines.append(f"{capfirst(label(change, name))}: {old or 'empty'} → {new or 'empty'}")
        elif old or new:
            lines.append(f"{capfirst(label(change, name))}: {old or new}")
    return lines


def label(change: Change, name: str) -> str:
    field = _field(change, name)
    return str(field.verbose_name) if field else name.replace("_", " ")


def worded(change: Change, name: str, value: Any) -> str:
    field = _field(change, name)
    if field and field.choices:
        return str(dict(field.flatchoices).get(value, value or ""))
    return day(date.fromisoformat(value)) if value and isinstance(field, models.DateField) else _text(value)


def _field(change: Change, name: str) -> Any:
    model = MODEL_OF_TABLE.get(change.table)
    return next((field for field in model._meta.fields if field.name == name), None) if model else None


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "(" + "; ".join(f"{key} {_text(item)}" for key, item in sorted(value.items())) + ")"
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return f"{value:,.10g}" if isinstance(value, float) else "" if value is None else str(value)
