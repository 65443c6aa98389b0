"""Makes the stored building match its file, all at once or not at all."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import models, transaction

from billing.periods.checks import check_building
from ems.building_file.entries import Entries, Entry, read_entries
from ems.building_file.sections import SECTIONS, STRATA, Section
from ems.building_file.shorthands import KEY_OF_FIELD, expand
from ems.building_file.values import field_value, text_value
from tenants.errors import Refusal, suggest
from tenants.models import Strata


@dataclass
class LoadReport:
    """Counts of rows, by the file's table."""

    strata: Strata
    created: Counter[str] = field(default_factory=Counter)
    changed: Counter[str] = field(default_factory=Counter)
    removed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def load_building_file(path: Path) -> LoadReport:
    return load_building(path.read_bytes(), name=str(path))


def load_building(content: bytes, *, name: str) -> LoadReport:
    try:
        entries = read_entries(content)
        expand(entries)
        with transaction.atomic():
            return _Loader(entries).load()
    except Refusal as refusal:
        raise Refusal(f"{name}: {refusal}") from None


class _Loader:
    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.by_code: dict[type[models.Model], dict[str, models.Model]] = {}
        self.report = LoadReport(Strata())

    def load(self) -> LoadReport:
        entry = self.entries["strata"][0]
        values = self._values(STRATA, entry)
        strata = Strata.objects.select_for_update(no_key=True).filter(code=values["code"]).first() or Strata()
        self.report.strata = strata
        if self._fill(STRATA, strata, values):
            self._save(entry, strata)

        left_out = [(section, self._load_section(section)) for section in SECTIONS]
        for section, rows in reversed(left_out):
            for row in rows:
                self._remove(section, row)
        self.report.warnings += check_building(strata)
        return self.report

    def _load_section(self, section: Section) -> list[models.Model]:
        """Stores a table's entries, and returns the stored rows that the file leaves out."""
        strata, manager = self.report.strata, section.model._default_manager
        identity = [section.model._meta.get_field(section.field_of_key[key]).attname for key in section.identity]  # type: ignore[union-attr]
        stored = {
            tuple(getattr(row, name) for name in identity): row for row in manager.filter(**{section.to_strata: strata})
        }
        seen: dict[tuple[Any, ...], Entry] = {}
        rows, to_save = [], []
        for entry in self.entries[section.name]:
            values = self._values(section, entry)
            key = tuple(values[name] for name in identity)
            if key in seen:
                same = f" It has the same {' and '.join(section.identity)}." if section.identity else ""
                overlap = " They overlap." if "from" in section.identity else ""
                raise entry.refusal(f"repeats {seen[key].place}.{same}{overlap}")
            seen[key] = entry
            row = stored.pop(key, None) or section.model(
                **({"strata": strata} if section.to_strata == "strata" else {})
            )
            rows.append(row)
            if getattr(row, "imported", False):
                self._take_over(section, entry, row, values)
            if self._fill(section, row, values):
                to_save.append((entry, row))
        rows += [stored.pop(key) for key, row in list(stored.items()) if getattr(row, "imported", False)]

        if "from" in section.identity:
            # Dated rows are checked against their neighbours, so the outdated ones go before any is checked.
            for row in stored.values():
                self._remove(section, row)
            stored = {}
            for _, row in to_save:
                if row.pk and hasattr(row, "valid_to"):
                    manager.filter(pk=row.pk).update(valid_to=models.F("valid_from"))
        for entry, row in to_save:
            self._save(entry, row)
        if section.identity == ("code",):
            self.by_code[section.model] = {row.code: row for row in rows}  # type: ignore[attr-defined]
        return list(stored.values())

    def _take_over(self, section: Section, entry: Entry, row: models.Model, values: dict[str, Any]) -> None:
        """An imported row stays while the file leaves it out. Once the file has it, the file governs it."""
        if lost := [KEY_OF_FIELD.get(name, name) for name, value in values.items() if getattr(row, name) != value]:
            keys = ", ".join(key.removesuffix("_id") for key in lost)
            self.report.warnings.append(f"{entry.place} replaces what was imported for {row}: {keys}.")
        section.model._default_manager.filter(pk=row.pk).update(imported=False)
        row.imported = False  # type: ignore[attr-defined]

    def _values(self, section: Section, entry: Entry) -> dict[str, Any]:
        """Every field that the file governs: a key that is left out goes back to its default."""
        values = {}
        for key, name in section.field_of_key.items():
            model_field: Any = section.model._meta.get_field(name)
            if key in entry.values:
                try:
                    values[model_field.attname] = self._value(model_field, entry.values[key])
                except Refusal as refusal:
                    raise entry.refusal(str(refusal), key) from None
            elif key in section.required or not (model_field.has_default() or model_field.blank):
                raise entry.refusal(f"the key '{key}' is missing.")
            else:
                values[model_field.attname] = model_field.get_default()
        return values

    def _value(self, model_field: Any, given: Any) -> Any:
        if not model_field.is_relation:
            return field_value(model_field, given)
        code, known = text_value(given), self.by_code[model_field.related_model]
        if code not in known:
            kind = model_field.related_model._meta.verbose_name
            raise Refusal(f"the file has no {kind} '{code}'.{suggest(code, known)}")
        return known[code].pk

    def _fill(self, section: Section, row: models.Model, values: dict[str, Any]) -> bool:
        """Sets the values, and says whether the row needs saving."""
        if row.pk and all(getattr(row, name) == value for name, value in values.items()):
            return False
        (self.report.changed if row.pk else self.report.created)[section.name] += 1
        for name, value in values.items():
            setattr(row, name, value)
        return True

    def _save(self, entry: Entry, row: models.Model) -> None:
        try:
            # References were looked up among this file's own rows, so the database need not be asked again.
            row.clean_fields(exclude=[field.name for field in row._meta.fields if field.is_relation])
            row.clean()
            row.validate_constraints()
        except ValidationError as error:
            by_field = error.message_dict if hasattr(error, "error_dict") else {NON_FIELD_ERRORS: error.messages}
            name, messages = next(iter(by_field.items()))
            raise entry.refusal(
                messages[0], None if name == NON_FIELD_ERRORS else KEY_OF_FIELD.get(name, name)
            ) from None
        row.save()

    def _remove(self, section: Section, row: models.Model) -> None:
        described = str(row)
        try:
            row.delete()
        except models.ProtectedError as error:
            if section.keep_if_used:
                return
            user = next(iter(error.protected_objects))._meta.verbose_name_plural
            retire = " Keep it, with a 'to' date if it is out of service." if "to" in section.field_of_key else ""
            raise Refusal(
                f"[[{section.name}]] leaves out {described}, which still has stored {user}.{retire}"
            ) from None
        self.report.removed.append(described)
