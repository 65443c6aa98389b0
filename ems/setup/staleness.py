"""Refuses a change that was made from an out-of-date view, by reading what the log says has happened since."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet

from billing.documents.figures import day
from ems.setup.describing import describe
from ems.setup.snapshot import IDENTITIES, MODEL_OF_TABLE
from tenants.errors import Refusal
from tenants.log import Change, Kind, changes_of, log_of
from tenants.messages import Message, listed
from tenants.models import LogEntry, Strata

MOST_LISTED = 12
NOT_SET = object()


class Stale(Refusal):
    """The change would undo a later one."""


def setup_log(strata: Strata) -> QuerySet[LogEntry]:
    """Newest first."""
    return log_of(strata).filter(kind=Kind.SETUP)


def position(strata: Strata) -> int:
    """Marks the set-up as it is now. A view that was made at a position has seen every entry up to it."""
    return setup_log(strata).values_list("pk", flat=True).first() or 0


def refuse_if_stale(strata: Strata, changes: Sequence[Change], seen: int | None) -> None:
    """For a page that was opened at the position `seen`. Changes to other fields are no obstacle."""
    later = [] if seen is None else list(setup_log(strata).filter(pk__gt=seen))
    if found := list(dict.fromkeys([*overwritten(changes, later), *_added_beside(changes, later)])):
        template = "This has been changed since it was shown, so nothing was stored:{changes}"
        raise Stale.because("stale_form", template, changes=first_few(found))


def _added_beside(changes: Sequence[Change], later: Iterable[LogEntry]) -> Iterator[str]:
    """Two people who each add a sale, a stay or the like for one unit have probably been told of the same event."""
    ours = {(new.table, new.after["unit"]) for new in changes if not new.before and new.after and new.after.get("unit")}
    for entry, theirs in _logged(later):
        if not theirs.before and theirs.after and (theirs.table, theirs.after.get("unit")) in ours:
            yield _describe(entry, theirs, theirs.fields)


def overwritten(changes: Sequence[Change], later: Iterable[LogEntry]) -> list[str]:
    """In words, each of the later changes that these would replace."""
    by_row = {(change.table, change.id): change for change in changes}
    added = _added(changes)
    found: dict[tuple[str, Any], str] = {}
    for entry, theirs in _logged(later):
        ours = by_row.get((theirs.table, theirs.id))
        if ours and (fields := [name for name in ours.fields if name in theirs.fields]):
            found.setdefault((theirs.table, theirs.id), _describe(entry, theirs, fields))
        elif (theirs.table, _given_up(theirs)) in added:
            found.setdefault((theirs.table, theirs.id), _describe(entry, theirs, theirs.fields))
    return list(found.values())


def reverted(changes: Sequence[Change], entries: Iterable[LogEntry], *, own_door: str) -> list[str]:
    """For a source with no position: each value that it puts back to what another door had changed it from."""
    new_values = {
        (change.table, change.id, name): change.after[name]
        for change in changes
        if change.before and change.after
        for name in change.fields
    }
    added, found = _added(changes), []
    for entry, theirs in _logged(entries if changes else ()):
        put_back = theirs.fields if (theirs.table, _given_up(theirs)) in added else []
        for name in theirs.fields:
            # Only a field's latest change counts, and the entries come newest first.
            ours = new_values.pop((theirs.table, theirs.id, name), NOT_SET)
            if theirs.before and ours == theirs.before[name]:
                put_back.append(name)
        if put_back and entry.door != own_door:
            found.append(_describe(entry, theirs, put_back))
    return found


def first_few(found: Sequence[str]) -> Message:
    more = [f"and {len(found) - MOST_LISTED} more"] if len(found) > MOST_LISTED else []
    return listed([*found[:MOST_LISTED], *more])


def _logged(entries: Iterable[LogEntry]) -> Iterator[tuple[LogEntry, Change]]:
    return ((entry, change) for entry in entries for change in changes_of(entry) if change.table in MODEL_OF_TABLE)


def _identity(table: str, values: dict[str, Any]) -> tuple[Any, ...]:
    return tuple(values.get(name) for name in IDENTITIES[MODEL_OF_TABLE[table]])


def _added(changes: Sequence[Change]) -> set[tuple[str, tuple[Any, ...] | None]]:
    return {(new.table, _identity(new.table, new.after)) for new in changes if new.after and not new.before}


def _given_up(change: Change) -> tuple[Any, ...] | None:
    """What a row was known by, if it was removed, renamed or given another first day."""
    if not change.before:
        return None
    identity = _identity(change.table, change.before)
    return None if change.after and identity == _identity(change.table, change.after) else identity


def _describe(entry: LogEntry, change: Change, fields: Sequence[str]) -> str:
    what = "added" if change.before is None else "removed"
    if change.before and change.after:
        what = "; ".join(describe(replace(change, after={name: change.after[name] for name in fields})))
    when = day(entry.strata.local_day(entry.made_at))  # type: ignore[union-attr]
    return f"{change.name}: {what} ({entry.get_door_display()}, {entry.made_by or 'unknown'}, {when})"
