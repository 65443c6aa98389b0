"""Checks a building's readings. What it finds is only ever a warning: no reading and no bill changes."""

from datetime import date

from django.db.models import Max

from tenants.metering.anomalies import Anomaly, find_anomalies
from tenants.metering.series import Readings
from tenants.metering.store import load_readings
from tenants.metering.swaps import counted_once, find_swaps
from tenants.models import SolarArray, Strata
from tenants.roles import Role


def check_readings(strata: Strata, first_day: date, last_day: date) -> list[Anomaly]:
    return anomalies_in(strata, load_readings(strata, strata.timeline(first_day, last_day)))


def anomalies_in(strata: Strata, readings: Readings) -> list[Anomaly]:
    """`readings` hold every meter of the building."""
    battery_kw = strata.batteries.aggregate(most=Max("power_kw"))["most"]
    rating_of_role = {
        Role.SOLAR: SolarArray.objects.filter(strata=strata).values_list("capacity_kw", flat=True).first(),
        Role.BATTERY_CHARGE: battery_kw,
        Role.BATTERY_DISCHARGE: battery_kw,
    }
    meters = list(strata.meters.select_related("unit", "charger"))
    ratings_kw = {
        meter.code: rating
        for meter in meters
        if (rating := meter.charger.power_kw if meter.charger else rating_of_role.get(Role(meter.role)))
    }
    targets = [meter.as_target() for meter in meters]
    return find_anomalies(counted_once(readings, find_swaps(targets)), targets, ratings_kw)
