"""Makes the stored building match its file, all at once or not at all."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from django.db import models

from ems.building_file.entries import Entries, Entry, read_entries
from ems.building_file.later_changes import LaterChanges, exported_at
from ems.building_file.matching import match_rows
from ems.building_file.sections import KEY_OF_FIELD, SECTIONS, STRATA, Section
from ems.building_file.shorthands import expand
from ems.building_file.values import field_value, text_value
from ems.setup.changing import changing
from ems.setup.edit import Edit, InvalidRow, Outcome, StillInUse
from tenants import log
from tenants.errors import Refusal, no_such
from tenants.messages import Message
from tenants.models import ChargerDriver, Door, GstRegistration, Occupancy, Strata, fields
from tenants.scope import has_building, rows_of

SECTION_OF_TABLE = {section.model._meta.label_lower: section.name for section in (STRATA, *SECTIONS)}


@dataclass
class LoadReport:
    """Counts of rows, by the file's table."""

    strata: Strata
    outcome: Outcome
    created: Counter[str] = field(default_factory=Counter)
    changed: Counter[str] = field(default_factory=Counter)
    removed: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return self.outcome.cautions


def load_building_file(path: Path, **options: Any) -> LoadReport:
    return load_building(path.read_bytes(), name=str(path), **options)


def load_building(
    content: bytes, *, name: str, now: datetime | None = None, preview: bool = False, overwrite: bool = False
) -> LoadReport:
    """With `overwrite`, the file's values replace those that other doors have set since it was written."""
    try:
        entries = read_entries(content)
        expand(entries)
        with log.acting(Door.FILE):
            edit = _Loader(entries).load(Path(name).name, now=now, preview=preview, overwrite=overwrite)
    except Refusal as refusal:
        raise refusal.at(name) from None
    report = LoadReport(edit.strata, edit.outcome)
    for change in edit.outcome.changes:
        if change.after is None:
            report.removed.append(change.name)
        else:
            (report.changed if change.before else report.created)[SECTION_OF_TABLE[change.table]] += 1
    return report


class _Loader:
    edit: Edit
    later: LaterChanges

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.by_code: dict[type[models.Model], dict[str, models.Model]] = {}
        self.entry_of: dict[models.Model, Entry] = {}

    def load(self, name: str, *, now: datetime | None, preview: bool, overwrite: bool) -> Edit:
        entry = self.entries["strata"][0]
        values, written_at = self._values(STRATA, entry), exported_at(entry)
        strata = Strata.objects.filter(code=values["code"]).first() or Strata()
        is_new = strata.pk is None
        try:
            with changing(strata, now=now, preview=preview, is_file=True) as self.edit:
                self._store(entry, strata, values)
                self.later = LaterChanges(self.edit, written_at)
                self._load_sections()
                if overwrite:
                    self._make_room()
                elif not is_new:
                    self.later.refuse_undoing()
                self.edit.summary, self.edit.origin = f"Loaded {name}.", self.later.origin
                self.edit.is_always_logged = self.later.is_news
        except InvalidRow as invalid:
            raise self._placed(invalid, self.entry_of.get(invalid.row)) from None
        return self.edit

    def _load_sections(self) -> None:
        left_out = [(section, self._load_section(section)) for section in SECTIONS]
        for section, rows in reversed(left_out):
            for row in rows:
                self._remove(section, row)
        self._prefer_dated_gst()

    def _load_section(self, section: Section) -> list[models.Model]:
        """Stores a table's entries, and returns the stored rows that the file leaves out."""
        strata, entries = self.edit.strata, self.entries[section.name]
        stored: list[Any] = list(rows_of(strata, section.model))
        given = [self._values(section, entry) for entry in entries]
        listed: list[Any] = []
        row: Any
        matched = zip(entries, given, match_rows(section, entries, given, stored), strict=True)
        # Stored rows go first, since a new one may take the code that another gives up.
        for entry, values, found in sorted(matched, key=lambda match: match[2] is None):
            row = found or section.model(**({"strata": strata} if has_building(section.model) else {}))
            if row.imported:
                self._take_over(section, entry, row, values)
            self._store(entry, row, values)
            listed.append(row)
        others = [row for row in stored if row not in self.entry_of]
        staying = {row for row in others if row.imported and not self.later.was_exported(row)}
        if section.identity == ("code",):
            self.by_code[section.model] = {row.code: row for row in (*staying, *listed)}
        return [row for row in others if row not in staying]

    def _take_over(self, section: Section, entry: Entry, row: Any, values: dict[str, Any]) -> None:
        """Another door's row stays while the file leaves it out. Once the file has it, the file governs it."""
        lost = [name.removesuffix("_id") for name, value in values.items() if getattr(row, name) != value]
        if lost and not self.later.was_exported(row):
            keys = ", ".join(KEY_OF_FIELD.get(name, name) for name in lost)
            self.edit.outcome.warnings.append(f"{entry.place} replaces what was imported for {row}: {keys}.")
        section.model._default_manager.filter(pk=row.pk).update(imported=False)
        row.imported = False

    def _store(self, entry: Entry, row: models.Model, values: dict[str, Any]) -> None:
        try:
            self.edit.state(row, **values)
        except InvalidRow as invalid:
            raise self._placed(invalid, entry) from None
        self.entry_of[row] = entry

    @staticmethod
    def _placed(invalid: InvalidRow, entry: Entry | None) -> Refusal:
        if entry is None:
            return invalid
        return entry.refusal(invalid.problem, invalid.field and KEY_OF_FIELD.get(invalid.field, invalid.field))

    def _make_room(self) -> None:
        """To undo a move, the newcomer's stay and charger must go too."""
        for row in self.entry_of:
            if isinstance(row, Occupancy | ChargerDriver):
                rivals: Any = row.unit.occupancies if isinstance(row, Occupancy) else row.charger.drivers
                for rival in rivals.filter(fields.overlapping(row.valid_from, row.valid_to), imported=True):
                    self.edit.remove(rival)

    def _prefer_dated_gst(self) -> None:
        """A file that changes the plain flag and also dates that change means the date."""
        new = [
            row for row in self.edit.strata.gst_registrations.all() if not self.edit.before.get(GstRegistration, row.pk)
        ]
        is_dated = any(row in self.entry_of and row.registered == self.edit.strata.gst_registered for row in new)
        for row in new:
            if is_dated and row.valid_from and row not in self.entry_of:
                self.edit.remove(row)

    def _remove(self, section: Section, row: models.Model) -> None:
        try:
            self.edit.remove(row)
        except StillInUse as refusal:
            if section.keep_if_used:
                return
            retire = " Keep it, with a 'to' date if it is out of service." if "to" in section.field_of_key else ""
            rename = " If it has a new code, give the old one in 'was'." if "was" in section.shorthands else ""
            raise Refusal.because(
                "left_out_but_in_use",
                "[[{section}]] leaves out {row}, which still has stored {users}.{hint}",
                section=section.name,
                row=row,
                users=refusal.values["users"],
                hint=retire + rename,
            ) from None

    def _values(self, section: Section, entry: Entry) -> dict[str, Any]:
        """Every field that the file governs: a key that is left out goes back to its default."""
        values = {}
        for key, name in section.field_of_key.items():
            model_field: Any = section.model._meta.get_field(name)
            if key in entry.values:
                try:
                    values[model_field.attname] = self._value(model_field, entry.values[key])
                except Refusal as refusal:
                    raise entry.refusal(refusal.message, key) from None
            elif key in section.required or not (model_field.has_default() or model_field.blank):
                raise entry.refusal(Message("missing_key", "the key '{key}' is missing.", key=key))
            else:
                values[model_field.attname] = model_field.get_default()
        return values

    def _value(self, model_field: Any, given: Any) -> Any:
        if not model_field.is_relation:
            return field_value(model_field, given)
        code, known = text_value(given), self.by_code[model_field.related_model]
        if not code and model_field.blank:
            return None
        if code not in known:
            raise no_such(model_field.related_model._meta.verbose_name, code, known, owner="the file")
        return known[code].pk
