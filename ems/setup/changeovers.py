"""Keeps the two sides of a sale or a move together: as one starts, is corrected or is removed, the other follows."""

from datetime import date

from billing.documents.figures import day
from ems.setup.edit import Edit
from ems.setup.leavers import set_last_day, whose
from tenants.lots import owner_of, stay_on
from tenants.models import Account, ChargerDriver, Occupancy, Sale, Unit, fields
from tenants.timeline import ONE_DAY


def follow_changeovers(edit: Edit) -> None:
    """It alters no row that the change itself states."""
    _follow_sales(edit)
    _follow_stays(edit)
    _warn_of_ended_units(edit)


def _follow_sales(edit: Edit) -> None:
    sales = {sale.pk: sale for sale in Sale.objects.filter(unit__strata=edit.strata).select_related("unit")}
    for sale in sales.values():
        earlier = edit.before.get(Sale, sale.pk)
        if earlier is None:
            _end_seller_s_stay(edit, sale)
        elif earlier.valid_from != sale.valid_from:
            for stay in sale.unit.occupancies.filter(account=sale.owner_id, valid_from=earlier.valid_from):
                _set_first_day(edit, stay, sale.valid_from)
            _move_chargers(edit, sale.owner, earlier.valid_from, sale.valid_from)
            _move_seller_s_last_day(edit, earlier, sale.valid_from - ONE_DAY)
    for removed in edit.before.of(Sale):
        if removed.pk not in sales:
            _take_back_from_buyer(edit, removed)
            _move_seller_s_last_day(edit, removed, None)


def _follow_stays(edit: Edit) -> None:
    """Where a stay adjoined another and now runs into it, the other gives way."""
    for stay in list(Occupancy.objects.filter(unit__strata=edit.strata)):
        earlier = edit.before.get(Occupancy, stay.pk)
        if earlier is None or (earlier.valid_from, earlier.valid_to) == (stay.valid_from, stay.valid_to):
            continue
        others = stay.unit.occupancies.exclude(pk=stay.pk)
        if stay.valid_from != earlier.valid_from:
            _move_chargers(edit, stay.account, earlier.valid_from, stay.valid_from)
        if stay.valid_from < earlier.valid_from:
            for before in others.filter(valid_to=earlier.valid_from - ONE_DAY, valid_from__lt=stay.valid_from):
                if not edit.is_stated(before):
                    set_last_day(edit, before, stay.valid_from - ONE_DAY)
        if earlier.valid_to and stay.valid_to and stay.valid_to > earlier.valid_to:
            for after in others.filter(valid_from=earlier.valid_to + ONE_DAY):
                _move_chargers(edit, after.account, after.valid_from, stay.valid_to + ONE_DAY)
                _set_first_day(edit, after, stay.valid_to + ONE_DAY)


def _move_chargers(edit: Edit, newcomer: Account, old_day: date, new_day: date) -> None:
    """Those that became theirs on the day on which they came."""
    for theirs in newcomer.own_chargers.filter(valid_from=old_day):
        _set_first_day(edit, theirs, new_day)


def _set_first_day(edit: Edit, row: Occupancy | ChargerDriver, first_day: date) -> None:
    if not edit.is_stated(row) and first_day <= (row.valid_to or date.max):
        edit.store(row, valid_from=first_day)
        edit.outcome.notes.append(f"{whose(row)} starts on {day(first_day)}.")


def _take_back_from_buyer(edit: Edit, sale: Sale) -> None:
    """The stay and the charger that began with a sale go with it. A file says for itself which rows it keeps."""
    began = {"account": sale.owner_id, "valid_from": sale.valid_from}
    rows = (*Occupancy.objects.filter(unit=sale.unit_id, **began), *ChargerDriver.objects.filter(**began))
    for row in () if edit.is_file else rows:
        edit.outcome.notes.append(f"{whose(row)} is removed too.")
        edit.remove(row)


def _warn_of_ended_units(edit: Edit) -> None:
    for unit in edit.strata.units.exclude(valid_to=None):
        earlier = edit.before.get(Unit, unit.pk)
        if unit.valid_to and earlier and earlier.valid_to is None and (stay := stay_on(unit, unit.valid_to + ONE_DAY)):
            edit.outcome.warnings.append(
                f"{stay.account.name}'s stay ends with unit {unit.code}, on {day(unit.valid_to)}. "
                "If they live on in a lot that replaces it, record their move into that lot."
            )


def _end_seller_s_stay(edit: Edit, sale: Sale) -> None:
    last_day = sale.valid_from - ONE_DAY
    stay = stay_on(sale.unit, last_day)
    if not stay or stay.valid_to or stay.account == sale.owner or stay.account != owner_of(sale.unit, last_day):
        return
    if not edit.is_stated(stay):
        set_last_day(edit, stay, last_day)
    elif edit.is_file:
        edit.outcome.warnings.append(
            f"{stay.account} sells unit {sale.unit.code} on {day(sale.valid_from)} but has no last day in it, "
            "so they go on paying for its energy. Give their stay a last day, unless they stay on."
        )


def _move_seller_s_last_day(edit: Edit, as_it_was: Sale, last_day: date | None) -> None:
    """Only if it was the day before the sale, and nobody has moved in since."""
    stays = Occupancy.objects.filter(unit=as_it_was.unit_id)
    stay = stays.filter(valid_to=as_it_was.valid_from - ONE_DAY).first()
    if not stay or edit.is_stated(stay) or stay.account != owner_of(stay.unit, stay.valid_from):
        return
    if not stays.filter(fields.overlapping(stay.valid_from, last_day)).exclude(pk=stay.pk).exists():
        set_last_day(edit, stay, last_day)
