"""The units and cars of an account."""

from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import QuerySet

from billing.periods.sessions import accepted_sessions
from tenants.lots import load_tenancy
from tenants.metering.models import ChargingSession
from tenants.models import Account, ChargingRequest, Vehicle, fields


@dataclass(frozen=True)
class UnitHeld:
    unit: str
    relation: str  # "occupant" or "owner"
    first_day: date | None
    last_day: date | None


def units_held(account: Account) -> list[UnitHeld]:
    """Past ones too. It says nothing of who came before or after, or of an owner's tenants."""
    tenancy = load_tenancy(account.strata)
    return [
        UnitHeld(tenure.of, relation, _unless(date.min, tenure.first_day), _unless(date.max, tenure.last_day))
        for relation, tenures in (("occupant", tenancy.stays_of), ("owner", tenancy.owned_by))
        for tenure in sorted(tenures(account.code), key=lambda tenure: tenure.first_day)
    ]


def _unless(open_end: date, day: date) -> date | None:
    return None if day == open_end else day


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
