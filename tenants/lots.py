"""Reads a stored building's units through time: when each exists, and who holds it."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any

from django.db.models import DateField, Min, QuerySet, Value
from django.db.models.functions import Coalesce

from tenants.dated import Dated, days, each_until_next, within
from tenants.models import Account, Occupancy, Sale, Strata, Unit, fields
from tenants.tenancy import Tenancy, Tenure


def unit_days(strata: Strata) -> dict[str, Dated]:
    """By code, in order. A unit with no first day of its own starts with its first meter."""
    first_metered = Min(Coalesce("meters__valid_from", Value(date.min, DateField())))
    units = strata.units.order_by().annotate(metered_from=first_metered)
    found = {}
    for code, first, last, metered_from in sorted(units.values_list("code", "valid_from", "valid_to", "metered_from")):
        if first is None and metered_from > strata.billing_from:
            first = metered_from
        found[code] = Dated(**days(first, last))
    return found


def load_tenancy(strata: Strata, units: Mapping[str, Dated] | None = None) -> Tenancy:
    """For all time, cut to the days on which each unit exists. `units` saves reading `unit_days` again."""
    units = unit_days(strata) if units is None else units
    owners = {code: [Tenure(account=owner, of=code)] for code, owner in strata.units.values_list("code", "owner__code")}
    sales = Sale.objects.filter(unit__strata=strata).values_list("unit__code", "owner__code", "valid_from")
    for code, buyer, day in sales:
        owners.setdefault(code, []).append(Tenure(account=buyer, of=code, first_day=day))
    owned = (tenure for code in units for tenure in each_until_next(owners.get(code, [])))
    stays = tenures_of(Occupancy.objects.filter(unit__strata=strata), "unit__code")
    return Tenancy(_while_it_exists(owned, units), _while_it_exists(stays, units))


def owner_of(unit: Unit, day: date) -> Account:
    """For one unit, as its rows stand now: the buyer in its latest sale up to that day, or else its first owner."""
    sale = unit.sales.filter(valid_from__lte=day).last()
    return sale.owner if sale else unit.owner


def stay_on(unit: Unit, day: date) -> Occupancy | None:
    return unit.occupancies.filter(fields.overlapping(day, day)).first()


def _while_it_exists(tenures: Iterable[Tenure], units: Mapping[str, Dated]) -> Iterator[Tenure]:
    for tenure in tenures:
        if exists := units.get(tenure.of):
            yield from within([tenure], exists.first_day, exists.last_day)


def tenures_of(rows: QuerySet[Any], of: str) -> tuple[Tenure, ...]:
    """From rows that have an account and dates, in a fixed order. `of` leads to the code of what is held."""
    tenures = (
        Tenure(account=account, of=code, **days(first, last))
        for account, code, first, last in rows.values_list("account__code", of, "valid_from", "valid_to")
    )
    return tuple(sorted(tenures, key=lambda tenure: (tenure.of, tenure.first_day)))
