"""Imports the roll of units, owners and residents. It adds and updates, and never removes."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import count
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.utils.text import slugify

from tenants.errors import Refusal
from tenants.metering.models import Meter
from tenants.metering.sources import keep_source
from tenants.models import Account, Occupancy, Sale, Strata, Unit
from tenants.roles import Role
from tenants.roll_table import Person, RollRow, read_roll
from tenants.tables.files import InputFile
from tenants.tables.table import TableOptions, fold
from tenants.timeline import ONE_DAY

RowT = TypeVar("RowT", bound=models.Model)


@dataclass
class RollReport:
    """Counts of rows, by their kind."""

    created: Counter[str] = field(default_factory=Counter)
    changed: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)


@transaction.atomic
def import_roll(
    strata: Strata,
    file: InputFile,
    *,
    now: datetime,
    as_of: date | None = None,
    options: TableOptions | None = None,
    preview: bool = False,
) -> RollReport:
    """`as_of` is the day of any move or sale for which the roll gives none."""
    strata.lock()
    rows, unread = read_roll(file, options)
    importer = _Importer(strata, as_of)
    # A unit's stays are taken in order, so that each can end the one before.
    for row in sorted(rows, key=lambda row: row.moved_in or date.max):
        try:
            importer.add(row)
        except Refusal as refusal:
            raise file.refusal(str(refusal), row.number) from None
    report = importer.report
    if unread:
        report.warnings.append(f"{file.name}: these columns are not used: {', '.join(unread)}.")
    if absent := sorted(set(importer.units) - {fold(row.unit) for row in rows}):
        codes = ", ".join(importer.units[key].code for key in absent)
        report.warnings.append(f"These units are not in the roll, and stay as they were: {codes}.")
    keep_source(strata, file, now)
    transaction.set_rollback(preview)
    return report


class _Importer:
    def __init__(self, strata: Strata, as_of: date | None) -> None:
        self.strata, self.as_of = strata, as_of
        self.units = {fold(unit.code): unit for unit in strata.units.all()}
        self.accounts = {account.code: account for account in strata.accounts.all()}
        self.stated: dict[tuple[str, str], object] = {}
        self.report = RollReport()

    def add(self, row: RollRow) -> None:
        unit = self._unit(row)
        if row.meter or row.nmi:
            self._meter(unit, row)
        if row.resident:
            self._stay(unit, row, self._account(row.resident, unit, is_owner=False))
        elif row.resident is not None and (stay := unit.occupancies.filter(valid_to__isnull=True).first()):
            if row.moved_out:
                self._save(stay, valid_to=row.moved_out)
            elif stay.account != self._owner(unit):
                self.report.warnings.append(
                    f"The roll has no resident for unit {unit.code}, but {stay.account} has not moved out. "
                    "Give the last day in a 'Move out' column."
                )

    def _save(self, row: RowT, **values: Any) -> RowT:
        if row.pk and all(getattr(row, name) == value for name, value in values.items()):
            return row
        (self.report.changed if row.pk else self.report.created)[str(row._meta.verbose_name_plural)] += 1
        for name, value in (values | {"imported": True}).items():
            setattr(row, name, value)
        try:
            row.full_clean()
        except ValidationError as error:
            name, messages = next(iter(error.message_dict.items()))
            part = "" if name.startswith("_") else f"'s {name.replace('_', ' ')}"
            raise Refusal(f"the {row._meta.verbose_name}{part}: {messages[0]}") from None
        row.save()
        return row

    def _state_once(self, row: RollRow, what: str, value: object) -> None:
        if self.stated.setdefault((fold(row.unit), what), value) != value:
            raise Refusal(f"another row gives unit {row.unit} a different {what}.")

    def _unit(self, row: RollRow) -> Unit:
        unit = self.units.get(fold(row.unit))
        owner = self._account(row.owner, unit, is_owner=True) if row.owner else None
        if unit is None:
            if owner is None:
                raise Refusal(f"unit {row.unit} is new, so it needs an owner.")
            unit = Unit(strata=self.strata, code=row.unit, owner=owner)
            unit.entitlement = unit.entitlement if row.entitlement is None else row.entitlement
            self.units[fold(row.unit)] = self._save(unit)
        if row.entitlement is not None:
            self._state_once(row, "entitlement", row.entitlement)
            self._save(unit, entitlement=row.entitlement)
        if owner:
            self._state_once(row, f"owner{f' from {row.bought_on}' if row.bought_on else ''}", owner.pk)
            day = row.bought_on or self.as_of
            if owner != self._owner(unit, day or date.max):
                if day is None:
                    raise Refusal(
                        f"unit {unit.code} is owned by {self._owner(unit)}, not {owner.name}. "
                        "Give the day of the sale in an 'Owner since' column, or with --as-of."
                    )
                self._save(unit.sales.filter(valid_from=day).first() or Sale(unit=unit, valid_from=day), owner=owner)
        return unit

    @staticmethod
    def _owner(unit: Unit, day: date = date.max) -> Account:
        sale = unit.sales.filter(valid_from__lte=day).last()
        return sale.owner if sale else unit.owner

    def _account(self, person: Person, unit: Unit | None, *, is_owner: bool) -> Account:
        account = self.accounts.get(person.code) if person.code else self._namesake(person, unit, is_owner)
        if account is None:
            if not person.name:
                raise Refusal(f"there is no account '{person.code}', and the row gives no name for a new one.")
            stem = slugify(person.name)[:56] or "account"
            codes = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
            account = Account(strata=self.strata, code=person.code or next(c for c in codes if c not in self.accounts))
        name = "" if account.pk and fold(person.name) == fold(account.code) else person.name
        given = {"name": name, "email": person.email, "postal_address": person.postal_address}
        values = {
            name: value for name, value in given.items() if value.lower() not in ("", getattr(account, name).lower())
        }
        self.accounts[account.code] = self._save(account, **values)
        return account

    def _namesake(self, person: Person, unit: Unit | None, is_owner: bool) -> Account | None:
        """A name is the same person on the same unit or with the same email. An owner may have several units."""
        namesakes = [one for one in self.accounts.values() if fold(person.name) in (fold(one.name), fold(one.code))]
        here = set()
        if unit and namesakes:
            here = {unit.owner_id, *unit.sales.values_list("owner", flat=True)}
            here |= set(unit.occupancies.values_list("account", flat=True))
        email = person.email.lower()
        likely = [
            *(account for account in namesakes if account.pk in here),
            *(account for account in namesakes if account.code == person.name),
            *(account for account in namesakes if email and account.email.lower() == email),
            *(account for account in namesakes if is_owner and not (email and account.email)),
        ]
        return likely[0] if likely else None

    def _stay(self, unit: Unit, row: RollRow, account: Account) -> None:
        stays = list(unit.occupancies.all())
        if not row.moved_in:
            self._state_once(row, "resident", account.pk)
        ends = {"valid_to": row.moved_out} if row.moved_out else {}
        same = [stay for stay in stays if stay.valid_from == row.moved_in] if row.moved_in else stays[-1:]
        if same and same[0].account == account:
            self._save(same[0], **ends)
            return
        last = stays[-1] if stays else None
        if last and last.account == account and last.valid_to is None and not row.moved_out:
            self._save(last, valid_from=row.moved_in)  # a corrected date, not a move
            return
        first_day = row.moved_in or self.as_of or (None if last else self.strata.billing_from)
        if first_day is None:
            raise Refusal(
                f"unit {unit.code} has a new resident, {account.name}. "
                "Give the first day in a 'Move in' column, or with --as-of."
            )
        if last and last.valid_to is None and last.valid_from < first_day:
            self._save(last, valid_to=first_day - ONE_DAY)
        self._save(Occupancy(unit=unit, account=account, valid_from=first_day), **ends)

    def _meter(self, unit: Unit, row: RollRow) -> None:
        own = list(unit.meters.all())
        named = self.strata.meters.filter(code=row.meter or row.nmi).first()
        if named and named not in own:
            raise Refusal(f"meter {named.code} is not unit {unit.code}'s.")
        meter = named or next((one for one in own if row.nmi and (one.nmi == row.nmi or not row.meter)), None)
        if meter is None and own:
            self.report.warnings.append(f"Unit {unit.code} now has more than one meter. Give one that is gone a 'to'.")
        meter = meter or Meter(strata=self.strata, code=row.meter or row.nmi, role=Role.UNIT, unit=unit)
        self._save(meter, nmi=row.nmi or meter.nmi)
