"""Changes to units and people that more than one door makes."""

from datetime import date
from itertools import count

from django.db.models import QuerySet
from django.utils.text import slugify

from ems.setup.edit import Edit
from tenants.lots import owner_of
from tenants.models import Account, Occupancy, Strata, Unit
from tenants.timeline import ONE_DAY


def free_code(name: str, rows: "QuerySet[Account] | QuerySet[Strata]", otherwise: str) -> str:
    """A code made from a name, which none of the rows has."""
    stem = slugify(name)[:56] or otherwise
    taken = set(rows.filter(code__startswith=stem).values_list("code", flat=True))
    return next(code for number in count(1) if (code := stem if number == 1 else f"{stem}-{number}") not in taken)


def add_person(edit: Edit, name: str, email: str) -> Account:
    if edit.strata.accounts.filter(name__iexact=name).exists():
        edit.outcome.warnings.append(f"There are now two people called {name}. Check that they are not the same one.")
    code = free_code(name, edit.strata.accounts.all(), "account")
    return edit.store(Account(strata=edit.strata, code=code, name=name, email=email))


def move_in(edit: Edit, unit: Unit, account: Account, first_day: date, last_day: date | None = None) -> Occupancy:
    """Whoever lives there with no last day moves out on the day before."""
    for leaving in unit.occupancies.filter(valid_from__lt=first_day, valid_to=None):
        edit.store(leaving, valid_to=first_day - ONE_DAY)
    return edit.store(Occupancy(unit=unit, account=account, valid_from=first_day, valid_to=last_day))


def first_day_of(unit: Unit) -> date:
    return max(unit.strata.billing_from, unit.valid_from or date.min)


def move_owner_in(edit: Edit, unit: Unit, first_day: date | None = None) -> Occupancy:
    """By default, from the first day since which the present owner has had the unit with nobody else in it."""
    bought, last = unit.sales.last(), unit.occupancies.last()
    since = [first_day_of(unit), bought.valid_from if bought else date.min]
    since.append(last.valid_to + ONE_DAY if last and last.valid_to else date.min)
    return move_in(edit, unit, owner_of(unit, date.max), first_day or max(since))


def forward_mail(edit: Edit, leaver: Account, address: str) -> None:
    """Their final bill and any later note go to it."""
    if address and address != leaver.postal_address:
        edit.store(leaver, postal_address=address)
