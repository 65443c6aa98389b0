"""Takes in a driver's request for charging."""

import math
from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q

from tenants import log
from tenants.errors import Refusal
from tenants.models import Account, Charger, ChargerDriver, ChargingRequest, Vehicle, fields


@transaction.atomic
def request_charging(
    account: Account,
    *,
    departs_at: datetime,
    energy_kwh: float,
    now: datetime,
    arrives_at: datetime | None = None,
    vehicle: Vehicle | None = None,
    arrival_soc: float | None = None,
    two_way: bool = False,
) -> ChargingRequest:
    """Stores a request, and cancels the car's earlier ones that it overlaps."""
    strata, arrives_at = account.strata, arrives_at or now
    if departs_at <= max(now, arrives_at):
        raise Refusal.because("leaves_too_soon", "The car must leave in the future, and after it arrives.")
    if not (math.isfinite(energy_kwh) and math.isfinite(arrival_soc or 0)):
        raise Refusal.because("not_a_number", "The energy and the charge on arrival must be numbers.")
    strata.lock()
    current = fields.overlapping(strata.local_day(arrives_at), strata.local_day(arrives_at))
    vehicles = list(account.vehicles.filter(current))
    if vehicle is None and len(vehicles) > 1:
        raise Refusal.because(
            "which_vehicle",
            "Say which vehicle this is for: {vehicles}.",
            vehicles=", ".join(each.code for each in vehicles),
        )
    vehicle = vehicle or next(iter(vehicles), None)

    overlapping = ChargingRequest.objects.filter(strata=strata).standing(arrives_at, departs_at)
    for replaced in overlapping.filter(account=account, vehicle=vehicle):
        cancel_request(replaced, now=now)
    request = ChargingRequest(
        strata=strata,
        account=account,
        charger=_charger_for(account, vehicle, current, taken=set(overlapping.values_list("charger", flat=True))),
        vehicle=vehicle,
        arrives_at=arrives_at,
        departs_at=departs_at,
        energy_kwh=energy_kwh,
        arrival_soc=arrival_soc,
        two_way=two_way,
        created_at=now,
    )
    try:
        request.full_clean()
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        refusal = Refusal.because("bad_request", "{problem}", problem=messages[0])
        raise (refusal if name == "__all__" else refusal.at(name)) from None
    request.save()
    change = log.Change(str(request), None, _values(request), id=request.pk)
    log.record(strata, log.Kind.CHARGING, f"{account} asked for {request}.", [change], now=now)
    return request


@transaction.atomic
def cancel_request(request: ChargingRequest, *, now: datetime) -> None:
    if request.cancelled_at is None:
        request.cancelled_at = now
        request.save(update_fields=["cancelled_at"])
        change = log.Change(str(request), _values(request), None, id=request.pk)
        log.record(request.strata, log.Kind.CHARGING, f"Cancelled {request} for {request.account}.", [change], now=now)


def _values(request: ChargingRequest) -> dict[str, object]:
    asked = {name: getattr(request, name) for name in ("arrives_at", "departs_at", "energy_kwh", "two_way")}
    return {"charger": request.charger.code} | asked


def _charger_for(account: Account, vehicle: Vehicle | None, current: Q, *, taken: set[int]) -> Charger:
    """The car's usual charger, else the driver's own, else a shared one, free if possible."""
    if vehicle and vehicle.charger:
        return vehicle.charger
    drivers = ChargerDriver.objects.filter(current, charger__strata=account.strata)
    if own := drivers.filter(account=account).first():
        return own.charger
    if vehicle is None:
        raise Refusal.because(
            "no_vehicle", "This account has no vehicle or charger on the books. Ask the strata manager to add one."
        )
    shared = account.strata.chargers.exclude(pk__in=drivers.values("charger"))
    if not shared:
        raise Refusal.because("no_shared_charger", "The building has no shared charger.")
    return min(shared, key=lambda charger: (charger.power_kw is None, charger.pk in taken))
