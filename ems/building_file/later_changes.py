"""What has been changed that a file has not seen, and the refusal of a file that would undo any of it."""

from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from ems.building_file.entries import Entry
from ems.setup.edit import Edit
from ems.setup.snapshot import stored_values
from ems.setup.staleness import Stale, first_few, overwritten, setup_log
from tenants.log import Change, changes_of
from tenants.messages import Message, option
from tenants.models import Door, LogEntry


def exported_at(entry: Entry) -> datetime | None:
    instant = entry.values.get("exported_at")
    if instant is not None and not (isinstance(instant, datetime) and instant.tzinfo):
        raise entry.refusal(Message("bad_export_time", "must stay as it was exported, or be left out."), "exported_at")
    return instant


class LaterChanges:
    """A file has seen all that came before its export, and before it was last loaded.

    Files are told apart by when they were exported. Those written by hand count as one.
    """

    def __init__(self, edit: Edit, exported_at: datetime | None) -> None:
        self.edit, self.exported_at = edit, exported_at
        self.origin = exported_at.astimezone(UTC).isoformat() if exported_at else ""
        entries = setup_log(edit.strata).filter(**({"made_at__gt": exported_at} if exported_at else {}))
        own = entries.filter(door=Door.FILE, origin=self.origin)
        self._since_export, self._of_others = entries, entries.exclude(pk__in=own)
        self._last_load = own.values_list("pk", flat=True).first() or 0

    @cached_property
    def unseen(self) -> list[LogEntry]:
        return list(self._of_others.filter(pk__gt=self._last_load))

    @property
    def is_news(self) -> bool:
        """Whether a load is worth logging though it changes nothing: it shows what this file now agrees with."""
        return bool(self.unseen) or not self._last_load

    def was_exported(self, row: Any) -> bool:
        """Whether the export held this row as it is now, so that the file can leave it out only on purpose."""
        before = self.edit.before.get(type(row), row.pk)
        is_as_before = before is not None and stored_values(before) == stored_values(row)
        return bool(self.exported_at) and is_as_before and (row._meta.label_lower, row.pk) not in self._touched

    def refuse_undoing(self) -> None:
        changes = self.edit.changes()
        doubtful = [change for change in changes if self._may_never_have_had(change)]
        undone = [*overwritten(changes, self.unseen), *overwritten(doubtful, self._of_others if doubtful else [])]
        undone += self._from_release_one(changes)
        if undone:
            code = self.edit.strata.code
            raise Stale.because(
                "stale_file",
                "it would undo later changes, so nothing was stored:{changes}\n"
                "Put them in the file, or {export}. To undo them, use {overwrite}.",
                changes=first_few(list(dict.fromkeys(undone))),
                export=Message("export_command", "start from a fresh one: ems export_building {code}", code=code),
                overwrite=option("overwrite"),
            )

    @cached_property
    def _touched(self) -> set[tuple[str, int | None]]:
        return {(change.table, change.id) for entry in self._since_export for change in changes_of(entry)}

    def _is_imported(self, change: Change) -> bool:
        return getattr(self.edit.before.row_of(change), "imported", False)

    def _may_never_have_had(self, change: Change) -> bool:
        """A row that this file's last load left alone: it was another door's then, or still is."""
        is_taken_by_another_file = change.after is None and any(entry.door == Door.FILE for entry in self.unseen)
        return self._is_imported(change) or is_taken_by_another_file

    def _from_release_one(self, changes: list[Change]) -> list[str]:
        """It logged no values, so whatever it may have changed is taken to be at stake."""
        if self.exported_at or not any(change.before for change in changes):
            return []
        in_portal = (entry for entry in self.unseen if entry.door == Door.PORTAL and not entry.changes)
        imported = (each for each in changes if self._is_imported(each) and (each.table, each.id) not in self._touched)
        return [
            *(f"Perhaps this, from the portal: {entry.summary}" for entry in in_portal),
            *(f"{change.name}, which an import or the portal has set otherwise" for change in imported),
        ]
