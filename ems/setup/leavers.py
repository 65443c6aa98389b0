"""What follows when someone leaves: their charger, car, tag and concession end too."""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Any

from billing.documents.figures import day
from billing.invoices.models import Concession
from billing.periods.renaming import Renames
from ems.setup.edit import Edit
from tenants.charging_requests import cancel_request
from tenants.lots import load_tenancy
from tenants.models import Account, ChargerDriver, Occupancy, Vehicle, fields
from tenants.tenancy import Tenancy
from tenants.timeline import ONE_DAY


def follow_leavers(edit: Edit, before: Tenancy, renames: Renames) -> None:
    """It alters no row that the change itself states. A corrected or withdrawn move takes these dates with it."""
    after = load_tenancy(edit.strata)
    old_codes = {new: old for old, new in renames.accounts.items()}
    for account in edit.strata.accounts.all():
        old_code = old_codes.get(account.code, account.code)
        was, now = before.departures_of(old_code), after.departures_of(account.code)
        if was != now:
            stays_after = {
                d for d in was - now if _ties(after, account.code, d + ONE_DAY) > _ties(before, old_code, d + ONE_DAY)
            }
            _follow_departure(edit, account, withdrawn=was - now, stays_after=stays_after, new=now - was)


def _ties(tenancy: Tenancy, account: str, on: date) -> int:
    """How many units it owns, lives in or pays for."""
    return sum(tenure.holds_on(on) for tenure in (*tenancy.held_by(account), *tenancy.paid_by(account)))


def _follow_departure(
    edit: Edit, account: Account, *, withdrawn: set[date], stays_after: set[date], new: set[date]
) -> None:
    """`stays_after` are the withdrawn days that were put off. The rest were brought forward, or it came back later."""
    for row in _belongings(account):
        if edit.is_stated(row):
            continue
        first, last = row.valid_from or date.min, row.valid_to or date.max
        leaves_on = min((last_day for last_day in new if last_day >= first), default=None)
        was_kept = any(first <= last_day < last for last_day in withdrawn)
        if last in stays_after:
            _extend(edit, row, leaves_on)
        elif leaves_on and leaves_on < last and not was_kept:
            set_last_day(edit, row, leaves_on)
    if stays_after and not new and account.postal_address and not edit.is_file:
        edit.outcome.warnings.append(
            f"{account.name} now stays on. If their postal address is a forwarding address, remove it."
        )
    if new:
        _cancel_requests(edit, account, min(new))


def _belongings(account: Account) -> Iterator[Any]:
    for rows in (account.own_chargers, account.vehicles, account.concessions):
        yield from rows.all()


def _extend(edit: Edit, row: Any, last_day: date | None) -> None:
    """A charger that has been handed on stays with its next driver, and a concession gives way to its next rate."""
    later = fields.overlapping(row.valid_to + ONE_DAY, last_day)
    if isinstance(row, ChargerDriver) and row.charger.drivers.filter(later).exists():
        edit.outcome.warnings.append(f"{row} stays as it is, since the charger has another driver after that.")
    elif not (isinstance(row, Concession) and row.account.concessions.filter(later, name=row.name).exists()):
        set_last_day(edit, row, last_day)


def set_last_day(edit: Edit, row: Any, last_day: date | None) -> None:
    edit.store(row, valid_to=last_day)
    when = f"ends on {day(last_day)}" if last_day else "no longer ends"
    edit.outcome.notes.append(f"{whose(row)} {when}.")


def whose(row: Any) -> str:
    """A stay, charger, vehicle or concession, as the subject of a sentence."""
    name = row.account.name
    if isinstance(row, ChargerDriver):
        return f"{name}'s use of charger {row.charger.code}"
    if isinstance(row, Vehicle):
        return f"{name}'s vehicle {row.code}" + (", with its tag," if row.rfid_tag else "")
    if isinstance(row, Occupancy):
        return f"{name}'s stay in unit {row.unit.code}"
    return f"{name}'s concession, {row.name},"


def _cancel_requests(edit: Edit, account: Account, last_day: date) -> None:
    """Those for days on which they have neither a charger nor a vehicle."""
    after = fields.overlapping(last_day + ONE_DAY, None)
    if not (account.own_chargers.filter(after).exists() or account.vehicles.filter(after).exists()):
        gone_at = datetime.combine(last_day + ONE_DAY, time.min, edit.strata.zone)
        requests = account.charging_requests.filter(cancelled_at=None, arrives_at__gte=gone_at, departs_at__gt=edit.now)
        for request in requests:
            cancel_request(request, now=edit.now)
