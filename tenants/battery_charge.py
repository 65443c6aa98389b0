"""Takes in the battery's measured state of charge."""

from datetime import datetime, timedelta
from typing import Any

from django.db import transaction

from tenants import log
from tenants.errors import Refusal
from tenants.models import BatteryCharge, Strata

CLOCK_SLACK = timedelta(minutes=5)


@transaction.atomic
def record_battery_charge(strata: Strata, *, measured_at: datetime, soc: float, now: datetime) -> BatteryCharge:
    """A repeat changes nothing, and another value for the same instant replaces the first."""
    if not strata.batteries.exists():
        raise Refusal.because("no_battery", "{building} has no battery.", building=strata.code)
    if not 0 <= soc <= 1:
        raise Refusal.because("bad_state_of_charge", "A state of charge runs from 0 to 1, and {soc} does not.", soc=soc)
    if measured_at > now + CLOCK_SLACK:
        raise Refusal.because("in_the_future", "{time} is in the future.", time=measured_at.isoformat())
    earlier: Any = strata.battery_charges.filter(measured_at=measured_at).values("soc").first()
    if earlier != {"soc": soc}:
        name = f"The battery's charge at {measured_at.astimezone(strata.zone):%Y-%m-%d %H:%M}"
        log.record(strata, log.Kind.READINGS, f"{name}.", [log.Change(name, earlier, {"soc": soc})], now=now)
    return strata.battery_charges.update_or_create(measured_at=measured_at, defaults={"soc": soc})[0]
