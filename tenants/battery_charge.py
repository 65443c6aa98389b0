"""Takes in the battery's measured state of charge."""

from datetime import datetime, timedelta

from tenants.errors import Refusal
from tenants.models import BatteryCharge, Strata

CLOCK_SLACK = timedelta(minutes=5)


def record_battery_charge(strata: Strata, *, measured_at: datetime, soc: float, now: datetime) -> BatteryCharge:
    """A repeat changes nothing, and another value for the same instant replaces the first."""
    if not strata.batteries.exists():
        raise Refusal(f"{strata.code} has no battery.")
    if not 0 <= soc <= 1:
        raise Refusal(f"A state of charge runs from 0 to 1, and {soc} does not.")
    if measured_at > now + CLOCK_SLACK:
        raise Refusal(f"{measured_at.isoformat()} is in the future.")
    return strata.battery_charges.update_or_create(measured_at=measured_at, defaults={"soc": soc})[0]
