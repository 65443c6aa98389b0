"""A change to a building's set-up while it is being made. Doors store and remove rows only through this."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import Model, ProtectedError

from ems.setup.reach import Reach
from ems.setup.snapshot import Row, Snapshot, stored_values
from tenants.errors import Refusal
from tenants.log import Change
from tenants.messages import Message, key, placed
from tenants.models import Strata


class InvalidRow(Refusal):
    """A row fails its own checks. Each door can point at the place from which the row came."""

    row: Any
    error: ValidationError
    field: str | None
    problem: str

    @classmethod
    def of(cls, row: Model, error: ValidationError) -> "InvalidRow":
        by_field = getattr(error, "error_dict", None) or {NON_FIELD_ERRORS: error.error_list}
        name, (first, *_) = next(iter(by_field.items()))
        problem = first.message if isinstance(first.message, Message) else first.messages[0]
        field = None if name == NON_FIELD_ERRORS else name
        refusal = cls(placed(str(row), placed(key(field), problem) if field else problem))
        refusal.row, refusal.error, refusal.field, refusal.problem = row, error, field, problem
        return refusal


class StillInUse(Refusal):
    """Other rows rest on one that was to be removed."""


@dataclass
class Outcome:
    """What a change did, or would do."""

    changes: list[Change] = field(default_factory=list)
    reach: Reach = field(default_factory=Reach)
    slips: list[str] = field(default_factory=list)  # values that were probably not meant
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what followed from it, such as the end of a leaver's charger

    @property
    def cautions(self) -> list[str]:
        return [*self.reach.told, *self.slips, *self.warnings]


class Edit:
    def __init__(self, strata: Strata, *, now: datetime, is_file: bool) -> None:
        self.strata, self.now, self.is_file = strata, now, is_file
        self.before = Snapshot(strata)
        self.summary = ""  # for the log, as is the next
        self.origin = ""
        self.is_always_logged = False
        self.outcome = Outcome()
        self._stated: set[tuple[type, int]] = set()

    def store(self, row: Row, **values: Any) -> Row:
        """Checks the row's own fields now. Checks against other rows wait until the whole change is made."""
        for name, value in values.items():
            setattr(row, name, value)
        earlier = self.before.get(type(row), row.pk)
        is_changed = earlier is None or stored_values(earlier) != stored_values(row)
        if is_changed and hasattr(row, "imported") and not self.is_file:
            row.imported = True
        try:
            # References were found among this building's rows, so the database need not be asked again.
            row.clean_fields(exclude=[each.name for each in row._meta.fields if each.is_relation])
            if isinstance(row, Strata):
                row.clean()  # which compares it with what is stored
            row.validate_constraints()
        except ValidationError as error:
            raise InvalidRow.of(row, error) from None
        row.save()
        self.keep(row)
        return row

    def state(self, row: Model, **values: Any) -> bool:
        """For a source that repeats what is stored: it writes only a row that is new or differs, and says if it did."""
        differs = row.pk is None or any(getattr(row, name) != value for name, value in values.items())
        if differs:
            self.store(row, **values)
        self.keep(row)
        return differs

    def keep(self, row: Model) -> None:
        """Says that the row is meant to be as it is, so that nothing which follows from the change alters it."""
        self._stated.add((type(row), row.pk))

    def is_stated(self, row: Model) -> bool:
        return (type(row), row.pk) in self._stated

    def remove(self, row: Model) -> None:
        try:
            type(row)._default_manager.filter(pk=row.pk).delete()
        except ProtectedError as error:
            users = " and ".join(sorted({str(user._meta.verbose_name_plural) for user in error.protected_objects}))
            hint = " Give it a last day instead." if hasattr(row, "valid_to") else ""
            template = "It cannot be removed, since it still has {users}.{hint}"
            raise StillInUse.because("still_in_use", template, users=users, hint=hint) from None

    def changes(self) -> list[Change]:
        """So far."""
        return Snapshot(self.strata).changes_since(self.before)
