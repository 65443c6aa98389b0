"""Refuses a file that would undo what was changed through another door after the file was written."""

from datetime import datetime

from django.db.models import QuerySet

from ems.building_file.entries import Entry
from ems.setup.edit import Edit
from ems.setup.staleness import Stale, first_few, overwritten, setup_log
from tenants.messages import Message, option
from tenants.models import Door, LogEntry, Strata


def exported_at(entry: Entry) -> datetime | None:
    instant = entry.values.get("exported_at")
    if instant is not None and not (isinstance(instant, datetime) and instant.tzinfo):
        raise entry.refusal("must stay as it was exported, or be left out.", "exported_at")
    return instant


def has_caught_up(strata: Strata) -> bool:
    """Whether a load that changes nothing is still news: it shows that the file agrees with other doors' changes."""
    return _since_last_load(strata).exists()


def refuse_undoing(edit: Edit, written_at: datetime | None) -> None:
    changes, strata = edit.changes(), edit.strata
    unseen = {"made_at__gt": written_at} if written_at else {}
    recent = list(_since_last_load(strata).filter(**unseen))
    # A row that the file has never agreed with may have been entered before the last load.
    of_others = [change for change in changes if getattr(edit.before.row_of(change), "imported", False)]
    earlier = setup_log(strata).exclude(door=Door.FILE).filter(**unseen) if of_others else []
    undone = [*overwritten(changes, recent), *overwritten(of_others, earlier)]
    if any(change.before for change in changes):  # release 1.0.0 kept no values, so any of its entries may be undone
        undone += [f"Perhaps this, from the portal: {entry.summary}" for entry in recent if not entry.changes]
    if undone:
        raise Stale.because(
            "stale_file",
            "it would undo later changes, so nothing was stored:{changes}\n"
            "Put them in the file, or {export}. To undo them, use {overwrite}.",
            changes=first_few(list(dict.fromkeys(undone))),
            export=Message("export_command", "start from a fresh one: ems export_building {code}", code=strata.code),
            overwrite=option("overwrite"),
        )


def _since_last_load(strata: Strata) -> QuerySet[LogEntry]:
    entries = setup_log(strata)
    return entries.filter(pk__gt=entries.filter(door=Door.FILE).values_list("pk", flat=True).first() or 0)
