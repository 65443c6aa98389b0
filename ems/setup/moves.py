"""Records a move or a sale, with what was agreed with whoever leaves. leavers.py does whatever else follows."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from billing.documents.figures import day
from ems.setup.edit import Edit
from ems.setup.people import forward_mail, move_in
from tenants.errors import Refusal
from tenants.lots import owner_of, stay_on
from tenants.models import Account, ChargerDriver, Occupancy, Sale, Unit, fields
from tenants.timeline import ONE_DAY


class Charging(StrEnum):
    """What becomes of a leaver's charger."""

    ENDS = "ends"
    PASSES_ON = "passes-on"
    GOES_ON = "goes-on"


@dataclass(frozen=True)
class Parting:
    forwarding_address: str = ""
    charging: Charging = Charging.ENDS


def record_move(
    edit: Edit, unit: Unit, parting: Parting, *, last_day: date | None, first_day: date | None, newcomer: Account | None
) -> tuple[Occupancy | None, Occupancy | None]:
    """With one or both of the days. Returns the stay that ends, and the one that starts."""
    ends_on = last_day or (first_day or date.max) - ONE_DAY
    leaving, arriving = stay_on(unit, ends_on), None
    if leaving:
        edit.store(leaving, valid_to=ends_on)
    elif last_day:
        raise Refusal.because(
            "nobody_there", "Nobody lives in unit {unit} on {day}.", unit=unit.code, day=day(last_day)
        )
    if newcomer and first_day:
        arriving = edit.store(Occupancy(unit=unit, account=newcomer, valid_from=first_day))
    if leaving:
        _part(edit, leaving.account, ends_on, parting, (arriving.account, arriving.valid_from) if arriving else None)
    elif parting != Parting():
        edit.outcome.warnings.append(f"Nobody leaves unit {unit.code}, so no address or charger was changed.")
    return leaving, arriving


def record_sale(edit: Edit, sale: Sale, parting: Parting, *, buyer_moves_in: bool, seller_stays: bool) -> None:
    unit, last_day = sale.unit, sale.valid_from - ONE_DAY
    seller, resident = owner_of(unit, last_day), stay_on(unit, sale.valid_from)
    edit.store(sale)
    if resident and resident.account == seller and seller_stays:
        edit.keep(resident)
    if buyer_moves_in and not (resident and resident.account == sale.owner):
        if resident and (resident.account != seller or seller_stays):
            template = "{resident} still lives in unit {unit} on that day. Record their move first."
            raise Refusal.because("still_there", template, resident=resident.account.name, unit=unit.code)
        move_in(edit, unit, sale.owner, sale.valid_from)
    _part(edit, seller, last_day, parting, (sale.owner, sale.valid_from))


def _part(
    edit: Edit, leaver: Account, last_day: date, parting: Parting, successor: tuple[Account, date] | None
) -> None:
    forward_mail(edit, leaver, parting.forwarding_address)
    if parting.charging == Charging.GOES_ON:
        for row in (*leaver.own_chargers.all(), *leaver.vehicles.all()):
            edit.keep(row)
    elif parting.charging == Charging.PASSES_ON:
        if successor is None:
            raise Refusal.because("no_newcomer", "Nobody moves in, so there is nobody to whom the charger can pass.")
        _hand_over(edit, leaver, last_day, *successor)


def _hand_over(edit: Edit, leaver: Account, last_day: date, newcomer: Account, first_day: date) -> None:
    for theirs in leaver.own_chargers.filter(fields.overlapping(last_day, last_day)).exclude(valid_to=last_day):
        handed = ChargerDriver(charger=theirs.charger, account=newcomer, valid_from=first_day, valid_to=theirs.valid_to)
        edit.store(theirs, valid_to=last_day)
        edit.store(handed)
        edit.outcome.notes.append(f"Charger {theirs.charger.code} passes from {leaver.name} to {newcomer.name}.")
