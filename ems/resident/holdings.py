"""The units and cars of an account."""

from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Q, QuerySet

from billing.periods.sessions import accepted_sessions
from tenants.metering.models import ChargingSession
from tenants.models import Account, ChargingRequest, Unit, Vehicle, fields
from tenants.timeline import ONE_DAY


@dataclass(frozen=True)
class UnitHeld:
    unit: str
    relation: str  # "occupant" or "owner"
    first_day: date | None
    last_day: date | None


def units_held(account: Account) -> list[UnitHeld]:
    """Past ones too. It says nothing of who came before or after, or of an owner's tenants."""
    stays = account.occupancies.values_list("unit__code", "valid_from", "valid_to")
    held = [UnitHeld(unit, "occupant", first, last) for unit, first, last in stays]
    owned = Unit.objects.filter(Q(owner=account) | Q(sales__owner=account), strata=account.strata_id)
    for unit in owned.distinct().prefetch_related("sales"):
        owners = [(unit.owner_id, None), *((sale.owner_id, sale.valid_from) for sale in unit.sales.all())]
        last_days = [*(sale.valid_from - ONE_DAY for sale in unit.sales.all()), None]
        held += [
            UnitHeld(unit.code, "owner", first, last)
            for (owner, first), last in zip(owners, last_days, strict=True)
            if owner == account.pk
        ]
    return held


def current_vehicles(account: Account, today: date) -> QuerySet[Vehicle]:
    return account.vehicles.filter(fields.overlapping(today, today)).select_related("charger")


def is_driver(account: Account, today: date) -> bool:
    return current_vehicles(account, today).exists() or (
        account.own_chargers.filter(fields.overlapping(today, today)).exists()
    )


def billed_sessions(account: Account) -> QuerySet[ChargingSession]:
    """Newest first. One that waits for review may yet turn out to be a neighbour's."""
    return accepted_sessions(account.strata).filter(account=account).select_related("charger").order_by("-started_at")


def coming_requests(account: Account, *, now: datetime) -> QuerySet[ChargingRequest]:
    return account.charging_requests.filter(cancelled_at=None, departs_at__gt=now).select_related("vehicle", "charger")
