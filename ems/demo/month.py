"""Runs the sample building through its month: each day is planned on forecasts, played out and stored."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta

import numpy as np
from django.db import transaction

from ems.building_file.loading import load_building
from ems.demo.building import CODE, FIRST_DAY, LAST_DAY, NAME, UNITS, building_file
from optimization.examples import joondalup as paper
from optimization.plans.planning import plan_day
from optimization.plans.playing import play_out
from tenants.battery_charge import record_battery_charge
from tenants.errors import Refusal
from tenants.hours import parse_hours
from tenants.metering.series import Quality, Readings
from tenants.metering.store import load_readings, store_readings
from tenants.models import Strata
from tenants.timeline import ONE_DAY, Timeline, day_start, days_between

SOURCE = "Modelled for the demo"
SEED = 2025
HISTORY = timedelta(days=14)  # for the first forecasts


def run_month(*, now: datetime, progress: Callable[[int, int], None] = lambda done, days: None) -> Strata:
    """Loads the building and fills its month with modelled readings. A repeat does only the days still missing."""
    strata = Strata.objects.filter(code=CODE).first()
    if strata and (strata.name, strata.billing_from) != (NAME, FIRST_DAY):
        raise Refusal.because(
            "demo_code_taken",
            "There is already a building with the code '{code}', and it is not the demo's.",
            code=CODE,
        )
    strata = strata or load_building(building_file().encode(), name="the demo's building").strata
    store_readings(
        strata, _unplanned(strata.timeline(FIRST_DAY - HISTORY, FIRST_DAY - ONE_DAY)), source=SOURCE, now=now
    )
    days = days_between(FIRST_DAY, LAST_DAY)
    for done, day in enumerate(days, start=1):
        if not strata.reading_batches.filter(source=SOURCE, first_day=day).exists():
            _run_day(strata, day, now)
        progress(done, len(days))
    _record_sessions(strata)
    return strata


def _unplanned(timeline: Timeline) -> Readings:
    energy_kwh = dict(zip((f"U{unit}" for unit in UNITS), paper.apartment_kwh(timeline, SEED), strict=True)) | {
        "COMMON": paper.running_kwh(timeline, paper.LOOP_KWH / 24, 0, 24),
        "SOLAR": paper.solar_kwh(timeline, paper.SUMMER_SOLAR_KWH, weather_seed=SEED),
    }
    return Readings.from_kwh(timeline, energy_kwh, Quality.MODELLED)


@transaction.atomic
def _run_day(strata: Strata, day: date, now: datetime) -> None:
    real = _unplanned(strata.timeline(day, day))
    played = play_out(plan_day(strata, day, now=now), real)
    energy_kwh = {meter: each.kwh(meter) for each in (real, played.readings) for meter in each.meters}
    store_readings(strata, Readings.from_kwh(real.timeline, energy_kwh, Quality.MODELLED), source=SOURCE, now=now)
    if played.battery_soc is not None:
        midnight = datetime.fromtimestamp(real.timeline.end, UTC)
        record_battery_charge(strata, measured_at=midnight, soc=played.battery_soc, now=midnight)


@transaction.atomic
def _record_sessions(strata: Strata) -> None:
    """The chargers are shared, so a session for each night says whose charging it was."""
    strata.lock()
    if strata.charging_sessions.exists():
        return
    month = strata.timeline(FIRST_DAY, LAST_DAY)
    readings = load_readings(strata, month)
    for car in strata.vehicles.select_related("charger"):
        if car.charger is None:
            continue
        arrives, leaves = parse_hours(car.plugged_in)
        for day in days_between(FIRST_DAY - ONE_DAY, LAST_DAY):
            start = max(day_start(day, month.zone) + arrives * 60, month.start)
            end = min(day_start(day + ONE_DAY, month.zone) + leaves * 60, month.end)
            stay = slice(*np.searchsorted(month.starts, [start, end]))
            strata.charging_sessions.create(
                charger=car.charger,
                account_id=car.account_id,
                started_at=datetime.fromtimestamp(start, UTC),
                ended_at=datetime.fromtimestamp(end, UTC),
                energy_mwh=int(readings.energy_mwh[readings.row_of[car.charger.code], stay].sum()),
            )
