"""Who owns, lives in and pays for a unit on a day. Units and accounts go by their codes."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from tenants.dated import Dated, without
from tenants.timeline import ONE_DAY


@dataclass(frozen=True, kw_only=True)
class Tenure(Dated):
    """An account owns, occupies or drives something: `of` is the code of the unit, charger or vehicle."""

    account: str
    of: str


class Tenancy:
    def __init__(self, owners: Iterable[Tenure], occupants: Iterable[Tenure]) -> None:
        self.owners, self.occupants = tuple(owners), tuple(occupants)
        self._owners, self._occupants = _Index(self.owners), _Index(self.occupants)

    @cached_property
    def payers(self) -> tuple[Tenure, ...]:
        """Whoever lives in a unit pays for its energy, and its owner pays on all other days."""
        untenanted = (days for owner in self.owners for days in without(owner, self._occupants.of_unit(owner.of)))
        return (*self.occupants, *untenanted)

    def owner_on(self, unit: str, day: date) -> str | None:
        return _holder(self._owners.of_unit(unit), day)

    def resident_on(self, unit: str, day: date) -> str | None:
        return _holder(self._occupants.of_unit(unit), day)

    def stays_of(self, account: str) -> list[Tenure]:
        return self._occupants.of_account(account)

    def owned_by(self, account: str) -> list[Tenure]:
        return self._owners.of_account(account)

    def held_by(self, account: str) -> list[Tenure]:
        """Its stays, then what it owns or owned."""
        return [*self.stays_of(account), *self.owned_by(account)]

    def paid_by(self, account: str) -> list[Tenure]:
        return self._payers.of_account(account)

    def home_of(self, account: str, day: date) -> str:
        """The unit that it lives in; or else the one that it owns and has not let, if there is just one."""
        for tenures in (self.stays_of(account), self.paid_by(account)):
            units = [tenure.of for tenure in tenures if tenure.holds_on(day)]
            if len(units) == 1:
                return units[0]
        return ""

    def departures_of(self, account: str) -> set[date]:
        """The days on which it leaves the building: its last stay ends, or it gives up its last unit."""
        found = set()
        moves_out = max((stay.last_day for stay in self.stays_of(account)), default=date.max)
        if moves_out < date.max and not _holder(self.paid_by(account), moves_out + ONE_DAY):
            found.add(moves_out)
        goes = max((tenure.last_day for tenure in self.held_by(account)), default=date.max)
        if goes < date.max:
            found.add(goes)
        return found

    @cached_property
    def _payers(self) -> "_Index":
        return _Index(self.payers)


class _Index:
    def __init__(self, tenures: Iterable[Tenure]) -> None:
        self._by_unit: dict[str, list[Tenure]] = {}
        self._by_account: dict[str, list[Tenure]] = {}
        for tenure in tenures:
            self._by_unit.setdefault(tenure.of, []).append(tenure)
            self._by_account.setdefault(tenure.account, []).append(tenure)

    def of_unit(self, unit: str) -> list[Tenure]:
        return self._by_unit.get(unit, [])

    def of_account(self, account: str) -> list[Tenure]:
        return self._by_account.get(account, [])


def _holder(tenures: Iterable[Tenure], day: date) -> str | None:
    return next((tenure.account for tenure in tenures if tenure.holds_on(day)), None)
