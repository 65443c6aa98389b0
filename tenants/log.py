"""The one log of what was done to a building. Each face says who is acting, and whatever writes records itself."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from django.db.models import QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils import timezone

from tenants.models import Door, LogEntry, Strata
from tenants.tables.files import printable

Kind = LogEntry.Kind
LONGEST_NAME = 254


@dataclass(frozen=True)
class Actor:
    who: str = ""
    door: Door = Door.PROGRAM


@dataclass(frozen=True)
class Change:
    """One row's values. `before` is None for a row that was added, and `after` for one that was removed."""

    name: str
    before: dict[str, Any] | None
    after: dict[str, Any] | None
    table: str = ""
    id: int | None = None

    @property
    def verb(self) -> str:
        if self.before is None:
            return "Added"
        return "Removed" if self.after is None else "Changed"

    @property
    def fields(self) -> list[str]:
        """Those that it sets: all of them, for a row that is added or removed."""
        if self.before is None or self.after is None:
            return list(self.before or self.after or {})
        return [name for name, value in self.after.items() if value != self.before.get(name)]


_NOBODY = Actor()
_actor: ContextVar[Actor] = ContextVar("actor", default=_NOBODY)


def actor() -> Actor:
    return _actor.get()


@contextmanager
def acting(door: Door, who: str | None = None) -> Iterator[None]:
    """Without `who`, it is the same person as before, through another door."""
    token = _actor.set(Actor(actor().who if who is None else who, door))
    try:
        yield
    finally:
        _actor.reset(token)


def record(
    strata: Strata | None,
    kind: Kind,
    summary: str,
    changes: Sequence[Change] = (),
    *,
    notes: Sequence[str] = (),
    now: datetime | None = None,
    by: str = "",
    origin: str = "",
) -> LogEntry:
    """In the caller's transaction, so that it stands or falls with what it records. `by` is for a calling program."""
    return LogEntry.objects.create(
        strata=strata,
        made_at=now or timezone.now(),
        made_by=(actor().who or by)[:LONGEST_NAME],
        door=actor().door,
        kind=kind,
        summary=printable(summary),
        origin=origin,
        changes=json.loads(json.dumps([asdict(change) for change in changes], default=str)),
        notes=list(notes),
    )


def log_of(strata: Strata) -> QuerySet[LogEntry]:
    """Newest first. A restored installation may give a new building the id of one that was removed."""
    entries = LogEntry.objects.filter(strata=strata)
    return entries.filter(pk__gt=Coalesce(Subquery(entries.filter(kind=Kind.REMOVAL).values("pk")[:1]), 0))


def changes_of(entry: LogEntry) -> list[Change]:
    return [Change(**change) for change in entry.changes]
