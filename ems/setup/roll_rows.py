"""Brings a building into line with each row of its roll."""

from datetime import date
from decimal import Decimal
from typing import Any

from billing.documents.figures import day
from ems.setup import people
from ems.setup.edit import Edit
from ems.setup.snapshot import Row
from tenants.errors import Refusal
from tenants.lots import owner_of, stay_on
from tenants.messages import option
from tenants.metering.models import Meter
from tenants.models import Account, Entitlement, Sale, Unit
from tenants.roles import Role
from tenants.roll_table import Person, RollRow
from tenants.tables.table import fold
from tenants.timeline import ONE_DAY


class RowImporter:
    def __init__(self, edit: Edit, as_of: date | None) -> None:
        self.edit, self.strata, self.as_of = edit, edit.strata, as_of
        self.units = {fold(unit.code): unit for unit in self.strata.units.all()}
        self.accounts = {account.code: account for account in self.strata.accounts.all()}
        self.stated: dict[tuple[str, str], object] = {}
        self.gone_back: list[str] = []  # people and entitlements that it would bring back
        self._not_invoiced_from = self.strata.first_day_not_invoiced()
        self._stored: list[Any] = []
        self._leavers: list[Account] = []

    def add(self, row: RollRow) -> None:
        self._leavers = []
        unit = self._unit(row)
        if row.meter or row.nmi:
            self._meter(unit, row)
        if row.resident:
            self._stay(unit, row, self._account(row.resident, unit, is_owner=False))
        elif row.resident is not None:
            self._no_tenant(unit, row)
        if row.forwarding_address:
            self._forward(unit, row.forwarding_address)

    def take_stored(self) -> list[Any]:
        stored, self._stored = self._stored, []
        return stored

    def _save(self, row: Row, **values: Any) -> Row:
        if self.edit.state(row, **values):
            self._stored.append(row)
        return row

    def _warn(self, warning: str) -> None:
        self.edit.outcome.warnings.append(warning)

    def _state_once(self, row: RollRow, what: str, value: object) -> None:
        if self.stated.setdefault((fold(row.unit), what), value) != value:
            raise Refusal.because(
                "rows_disagree", "another row gives unit {unit} a different {what}.", unit=row.unit, what=what
            )

    def _unit(self, row: RollRow) -> Unit:
        unit = self.units.get(fold(row.unit))
        owner = self._account(row.owner, unit, is_owner=True) if row.owner else None
        unit = unit or self._new_unit(row, owner)
        if row.entitlement is not None:
            self._state_once(row, "entitlement", row.entitlement)
            self._entitlement(unit, row.entitlement)
        if owner:
            self._state_once(row, f"owner{f' from {row.bought_on}' if row.bought_on else ''}", owner.pk)
            self._owner(unit, row, owner)
        return unit

    def _new_unit(self, row: RollRow, owner: Account | None) -> Unit:
        if owner is None:
            raise Refusal.because("no_owner", "unit {unit} is new, so it needs an owner.", unit=row.unit)
        unit = Unit(strata=self.strata, code=row.unit, owner=owner)
        if row.entitlement is not None:
            unit.entitlement = row.entitlement
        if self._not_invoiced_from:
            unit.valid_from = self.as_of or max(self._not_invoiced_from, row.bought_on or date.min)
            self.edit.outcome.notes.append(f"Unit {unit.code} is new, and starts on {day(unit.valid_from)}.")
        self.units[fold(row.unit)] = self._save(unit)
        return unit

    def _entitlement(self, unit: Unit, entitlement: Decimal) -> None:
        """Once there are invoices, a different one is dated, so that they stay as they are."""
        later = list(unit.entitlements.all())
        *earlier, latest = [unit.entitlement, *(version.entitlement for version in later)]
        if entitlement == latest:
            return
        if entitlement in earlier:
            self.gone_back.append(
                f"Unit {unit.code}'s entitlement became {latest.normalize():f} on {day(later[-1].valid_from)}"
            )
        if not (later or self._not_invoiced_from):
            self._save(unit, entitlement=entitlement)
            return
        first_day = self.as_of or max([self._not_invoiced_from or date.min, *(each.valid_from for each in later)])
        version = next((each for each in later if each.valid_from == first_day), None)
        self._save(version or Entitlement(unit=unit, valid_from=first_day), entitlement=entitlement)
        self.edit.outcome.notes.append(f"Unit {unit.code}'s new entitlement holds from {day(first_day)}.")

    def _owner(self, unit: Unit, row: RollRow, owner: Account) -> None:
        sold_on = row.bought_on or self.as_of
        if row.bought_on and (same := _same_sale(unit, owner, row.bought_on)):
            self._save(same, valid_from=row.bought_on)
            return
        seller = owner_of(unit, sold_on or date.max)
        if owner == seller:
            return
        earlier_sales = unit.sales.filter(owner=owner, valid_from__lt=sold_on or date.max)
        if not row.bought_on and (owner == unit.owner or earlier_sales.exists()):
            self.gone_back.append(f"{owner} sold unit {unit.code}")
            if sold_on is None:
                raise Refusal.because(
                    "former_owner",
                    "it looks out of date: {owner} has sold unit {unit} to {seller}.",
                    owner=owner,
                    unit=unit.code,
                    seller=seller,
                )
        if sold_on is None:
            raise Refusal.because(
                "undated_sale",
                "unit {unit} is owned by {seller}, not {buyer}. "
                "Give the day of the sale in an 'Owner since' column, or with {as_of}.",
                unit=unit.code,
                seller=seller,
                buyer=owner.name,
                as_of=option("as-of"),
            )
        self._save(unit.sales.filter(valid_from=sold_on).first() or Sale(unit=unit, valid_from=sold_on), owner=owner)
        self._leavers.append(seller)

    def _account(self, person: Person, unit: Unit | None, *, is_owner: bool) -> Account:
        account = self.accounts.get(person.code) if person.code else self._namesake(person, unit, is_owner)
        if account is None:
            if not person.name:
                raise Refusal.because(
                    "no_such_account",
                    "there is no account '{account}', and the row gives no name for a new one.",
                    account=person.code,
                )
            code = person.code or people.free_code(person.name, self.strata.accounts.all(), "account")
            account = Account(strata=self.strata, code=code)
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
            self._leavers[:0] = [account] if ends else []
            return
        last = stays[-1] if stays else None
        if last and last.account == account and last.valid_to is None and not row.moved_out:
            self._save(last, valid_from=row.moved_in)  # a corrected date, not a move
            return
        first_day = row.moved_in or self.as_of or (None if last else people.first_day_of(unit))
        if first_day is None:
            template = (
                "unit {unit} has a new resident, {name}. Give the first day in a 'Move in' column, or with {as_of}."
            )
            raise Refusal.because("undated_move", template, unit=unit.code, name=account.name, as_of=option("as-of"))
        if not row.moved_in and any(stay.account == account for stay in stays):
            self.gone_back.append(f"{account} moved out of unit {unit.code}")
        self._move_in(unit, account, first_day, row.moved_out)

    def _move_in(self, unit: Unit, account: Account, first_day: date, last_day: date | None) -> None:
        if (leaving := stay_on(unit, first_day - ONE_DAY)) and leaving.account != account:
            self._leavers.insert(0, leaving.account)
        self._stored.append(people.move_in(self.edit, unit, account, first_day, last_day))

    def _no_tenant(self, unit: Unit, row: RollRow) -> None:
        """The unit is vacant, or its owner lives there."""
        owner, last = owner_of(unit, date.max), unit.occupancies.last()
        is_open = last is not None and last.valid_to is None
        has_sold = last is not None and last.account != owner and last.account == owner_of(unit, last.valid_from)
        if last and is_open and row.moved_out:
            self._save(last, valid_to=row.moved_out)
            self._leavers.insert(0, last.account)
        elif (
            last and is_open and last.account != owner and not has_sold and not (row.owner_lives_there and row.moved_in)
        ):
            self._warn(
                f"The roll has no resident for unit {unit.code}, but {last.account} has not moved out. "
                "Give the last day in a 'Move out' column."
            )
            return
        if row.owner_lives_there and not (last and last.account == owner):
            self._stored.append(people.move_owner_in(self.edit, unit, row.moved_in))

    def _forward(self, unit: Unit, address: str) -> None:
        """To whoever this row moves out or buys out; or else to the last resident who left."""
        ended = unit.occupancies.exclude(valid_to=None).last()
        leavers = self._leavers or ([ended.account] if ended else [])
        if not leavers:
            self._warn(f"Nobody leaves unit {unit.code}, so its forwarding address is not used.")
        elif self._leavers or not any(account.postal_address == address for account in self.accounts.values()):
            people.forward_mail(self.edit, self.accounts[leavers[0].code], address)

    def _meter(self, unit: Unit, row: RollRow) -> None:
        own = list(unit.meters.all())
        named = self.strata.meters.filter(code=row.meter or row.nmi).first()
        if named and named not in own:
            raise Refusal.because(
                "foreign_meter", "meter {meter} is not unit {unit}'s.", meter=named.code, unit=unit.code
            )
        meter = named or next((one for one in own if row.nmi and (one.nmi == row.nmi or not row.meter)), None)
        if meter is None:
            meter = Meter(strata=self.strata, code=row.meter or row.nmi, role=Role.UNIT, unit=unit)
            if own:
                meter.valid_from = self.as_of or self._not_invoiced_from
                self._warn(f"Unit {unit.code} now has more than one meter. Give one that is gone a last day.")
        self._save(meter, nmi=row.nmi or meter.nmi)


def _same_sale(unit: Unit, buyer: Account, day: date) -> Sale | None:
    """The sale to this buyer that is next to the day, on either side. A roll that gives another day corrects it."""
    nearest = (unit.sales.filter(valid_from__lte=day).last(), unit.sales.filter(valid_from__gt=day).first())
    return next((sale for sale in nearest if sale and sale.owner == buyer), None)
