"""Turns equipment, routines and requests into the model's stores and cycles. Their steps may overhang the timeline."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from optimization.forecasts.visits import Visit
from optimization.model.problem import BATTERY, Cycle, Device, Kind, Store
from optimization.plans.site import Site
from tenants.hours import parse_hours
from tenants.models import Appliance, ApplianceRun, Battery, Charger, Vehicle
from tenants.models.routines import Routine
from tenants.timeline import MINUTES_PER_DAY, ONE_DAY, Ints, Timeline, days_between


@dataclass(frozen=True)
class Span:
    """Seconds since the epoch."""

    start: int
    end: int

    @classmethod
    def between(cls, start: datetime, end: datetime) -> "Span":
        return cls(int(start.timestamp()), int(end.timestamp()))

    @classmethod
    def on(cls, day: date, minute: int, minutes: int, timeline: Timeline) -> "Span":
        """By the wall clock."""
        start = datetime.combine(day, time.min, timeline.zone) + timedelta(minutes=minute)
        return cls.between(start, start + timedelta(minutes=minutes))

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end

    def edges(self, timeline: Timeline) -> tuple[int, int]:
        """The first step that lies wholly inside, and the step after the last."""
        seconds = timeline.interval_seconds
        return -((timeline.start - self.start) // seconds), (self.end - timeline.start) // seconds

    def steps(self, timeline: Timeline) -> Ints:
        return np.arange(*self.edges(timeline))


@dataclass(frozen=True)
class _Stay:
    name: str
    span: Span
    charger: Charger
    vehicle: Vehicle | None
    account: str | None
    need_kwh: float
    arrival_soc: float | None = None
    two_way: bool = False


def battery_store(battery: Battery, size: int) -> Store:
    """It starts and ends at `initial_soc`."""
    efficiency, floor_kwh = math.sqrt(battery.round_trip), battery.min_soc * battery.capacity_kwh
    usual_kwh = battery.initial_soc * battery.capacity_kwh
    return Store(
        key="battery",
        device=BATTERY,
        steps=np.arange(size),
        charge_kw=battery.power_kw,
        discharge_kw=battery.power_kw,
        capacity_kwh=battery.capacity_kwh,
        floor_kwh=floor_kwh,
        initial_kwh=usual_kwh,
        target_kwh=max(usual_kwh, floor_kwh),
        most_at_end_kwh=max(usual_kwh, floor_kwh),
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        wear_cents=float(battery.wear_cents),
        wear_curve=_wear_curve(battery.wear_curve),
        on_off=battery.on_off,
        grid_charging=battery.grid_charging,
    )


def car_stores(site: Site, timeline: Timeline, expected: Mapping[str, list[Visit]]) -> list[Store]:
    """A request takes the place of the routine or expected stay that it overlaps."""
    start, end = (datetime.fromtimestamp(instant, UTC) for instant in (timeline.start, timeline.end))
    requests = site.strata.charging_requests.standing(start - ONE_DAY, end + ONE_DAY)
    asked = [
        _Stay(
            f"request {each.pk}",
            Span.between(each.arrives_at, each.departs_at),
            each.charger,
            each.vehicle,
            each.account.code,
            each.energy_kwh,
            each.arrival_soc,
            each.two_way,
        )
        for each in requests.select_related("charger", "vehicle", "account")
    ]

    def is_replaced(stay: _Stay) -> bool:
        return any(
            stay.span.overlaps(other.span)
            and (stay.vehicle == other.vehicle if stay.vehicle and other.vehicle else stay.charger == other.charger)
            for other in asked
        )

    usual = [stay for stay in _usual_stays(site, timeline, expected) if not is_replaced(stay)]
    stays = [stay for stay in (*usual, *asked) if stay.span.overlaps(Span(timeline.start, timeline.end))]
    return [store for stay in stays if (store := _car_store(site, stay, timeline))]


def flexible_stores(site: Site, timeline: Timeline) -> list[Store]:
    return [
        _filling(
            Store(
                key=f"load {load.code}@{span.start}",
                device=Device(Kind.FLEXIBLE_LOAD, load.code),
                steps=span.steps(timeline),
                charge_kw=load.power_kw,
                capacity_kwh=load.daily_kwh,
                initial_kwh=0,
                target_kwh=load.daily_kwh,
                on_off=load.on_off,
            ),
            timeline,
        )
        for load in site.flexible_loads
        for _, span in _spans(load, load.hours, timeline)
    ]


def cycles(site: Site, timeline: Timeline, *, metered_only: bool) -> list[Cycle]:
    """On a day that has happened, an appliance with no meter of its own is already in the metered load."""
    appliances = {each.pk: each for each in site.appliances if not metered_only or each.meter in site.planned_meters}
    if not appliances:
        return []
    start, end = (datetime.fromtimestamp(instant, UTC) for instant in (timeline.start, timeline.end))
    runs = ApplianceRun.objects.filter(appliance__in=list(appliances), ready_at__lt=end, finish_by__gt=start - ONE_DAY)
    found, asked = [], []
    for run in runs:
        span = Span.between(run.ready_at, run.finish_by)
        asked.append((run.appliance_id, span))
        cycle = _cycle(site, appliances[run.appliance_id], f"run {run.pk}", span, timeline)
        if run.started_at and not metered_only:
            step = (int(run.started_at.timestamp()) - timeline.start) // timeline.interval_seconds
            cycle = replace(cycle, earliest=step, latest=step, started=True)
        found.append(cycle)
    for pk, appliance in appliances.items():
        for _, span in _spans(appliance, appliance.hours, timeline):
            if not any(pk == other_pk and span.overlaps(other) for other_pk, other in asked):
                found.append(_cycle(site, appliance, f"appliance {appliance.code}@{span.start}", span, timeline))
    return found


def _spans(routine: Routine, hours: str, timeline: Timeline) -> Iterator[tuple[date, Span]]:
    """A routine's hours on each of its days, where they touch the timeline."""
    if not hours:
        return
    start, end = parse_hours(hours)
    for day in days_between(timeline.first_day - ONE_DAY, timeline.last_day):
        span = Span.on(day, start, (end - start) % MINUTES_PER_DAY or MINUTES_PER_DAY, timeline)
        if routine.begins_on(day) and span.end > timeline.start:
            yield day, span


def _usual_stays(site: Site, timeline: Timeline, expected: Mapping[str, list[Visit]]) -> Iterator[_Stay]:
    for charger in site.chargers:
        name = f"charger {charger.code}"
        for day, span in _spans(charger, charger.plugged_in, timeline):
            if not any(vehicle.plugged_in for vehicle in site.vehicles_at(charger, day)):
                yield _Stay(name, span, charger, None, site.driver_of(charger, day), charger.daily_kwh or 0)
        for visit in expected.get(charger.code, []):
            span = Span.on(visit.day, visit.arrival_minute, visit.minutes, timeline)
            reach_kwh = (charger.power_kw or 0) * len(span.steps(timeline)) * timeline.interval_hours
            need_kwh = min(visit.drawn_kwh, reach_kwh) * charger.efficiency
            yield _Stay(name, span, charger, None, site.driver_of(charger, visit.day), need_kwh)
    for car in site.vehicles:
        need_kwh = car.daily_kwh or (car.daily_km or 0) * car.kwh_per_km
        if car.arrival_soc is not None:
            need_kwh = max(car.target_soc - car.arrival_soc, 0) * (car.capacity_kwh or 0)
        for day, span in _spans(car, car.plugged_in, timeline):
            if car.charger and car in site.vehicles_at(car.charger, day):
                name = f"vehicle {car.code}"
                yield _Stay(name, span, car.charger, car, car.account.code, need_kwh, car.arrival_soc, car.two_way)


def _car_store(site: Site, stay: _Stay, timeline: Timeline) -> Store | None:
    charger, car = stay.charger, stay.vehicle
    powers_kw = [power_kw for power_kw in (charger.power_kw, car and car.power_kw) if power_kw]
    if not powers_kw:  # its power has been taken off the books since the request was made
        return None
    efficiency = (car and car.efficiency) or charger.efficiency
    store = Store(
        key=f"{stay.name}@{stay.span.start}",
        device=Device(Kind.CHARGER, charger.code),
        steps=stay.span.steps(timeline),
        charge_kw=min(powers_kw),
        capacity_kwh=stay.need_kwh,
        initial_kwh=0,
        target_kwh=stay.need_kwh,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        wear_cents=float(car.wear_cents) if car else 0,
        wear_curve=_wear_curve(car.wear_curve) if car else (),
        on_off=charger.on_off,
        account=stay.account or "",
        household=site.household_of(stay.account, datetime.fromtimestamp(stay.span.start, timeline.zone).date()),
    )
    if not (car and car.capacity_kwh):
        return _filling(store, timeline)
    if stay.arrival_soc is None:
        initial_kwh = max(car.target_soc * car.capacity_kwh - stay.need_kwh, 0)
    else:
        initial_kwh = stay.arrival_soc * car.capacity_kwh
    target_kwh = initial_kwh + stay.need_kwh
    discharge_kw = min(charger.discharge_kw or 0, car.power_kw or math.inf) if stay.two_way else 0
    return replace(
        store,
        discharge_kw=discharge_kw,
        capacity_kwh=car.capacity_kwh,
        floor_kwh=min(car.min_soc * car.capacity_kwh, target_kwh),
        initial_kwh=initial_kwh,
        target_kwh=target_kwh,
        most_at_end_kwh=target_kwh,  # the driver pays for every kWh, so gets no more than was asked for
    )


def _filling(store: Store, timeline: Timeline) -> Store:
    """One that cannot run at part power finishes its last step."""
    if not store.on_off:
        return store
    step_kwh = store.charge_kw * timeline.interval_hours * store.charge_efficiency
    return replace(
        store, capacity_kwh=max(math.ceil(round(store.target_kwh / step_kwh, 6)) * step_kwh, store.target_kwh)
    )


def _cycle(site: Site, appliance: Appliance, key: str, span: Span, timeline: Timeline) -> Cycle:
    by_minute = np.repeat(np.array(appliance.profile_kw, dtype=float), appliance.step_minutes) / 60
    profile_kwh = np.add.reduceat(by_minute, np.arange(0, len(by_minute), timeline.interval_minutes))
    earliest, deadline = span.edges(timeline)
    household = site.terms.units.index(appliance.unit.code) if appliance.unit else None
    latest = max(deadline - len(profile_kwh), earliest)
    return Cycle(key, Device(Kind.APPLIANCE, appliance.code), profile_kwh, earliest, latest, deadline, household)


def _wear_curve(steps: Any) -> tuple[tuple[float, float], ...]:
    return tuple((float(step["above_kw"]), float(step["cents"])) for step in steps)
