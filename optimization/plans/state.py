"""Where the equipment stands when a plan begins: by its meters where they have reported, else by earlier plans."""

from datetime import UTC, datetime, timedelta
from functools import cached_property

import numpy as np

from billing.settlement.flows import metered_kwh
from optimization.model.horizon import State
from optimization.model.problem import BATTERY, Device, Kind, Problem, Store
from optimization.models import Plan
from optimization.plans.metered import Metered
from optimization.plans.site import Site
from tenants.roles import Role
from tenants.timeline import Floats, Ints

STALE_CHARGE = timedelta(hours=48)


def starting_state(site: Site, history: Metered, whole: Problem, start: int) -> State:
    past, state = _Past(site, history, int(whole.starts[start])), State()
    origin, seconds = int(whole.starts[0]), whole.step_minutes * 60
    for store in whole.stores:
        if store.device == BATTERY:
            if (level_kwh := past.battery_kwh(store)) is not None:
                state.stored_kwh[store.key] = level_kwh
        elif len(store.steps) and store.steps[0] < start <= store.steps[-1]:
            state.stored_kwh[store.key] = past.level_kwh(
                store, origin + int(store.steps[0]) * seconds, store.initial_kwh
            )
    planned_starts = past.previous.cycle_starts if past.previous else {}
    for cycle in whole.cycles:
        if not cycle.started and planned_starts.get(cycle.key, past.now) < past.now:
            state.cycle_starts[cycle.key] = (planned_starts[cycle.key] - origin) // seconds
    today = history.timeline.span(history.timeline.last_day, None)
    state.exported_kwh[0] = float(np.maximum(-np.nan_to_num(history.gate_kwh[today]), 0).sum())
    return state


class _Past:
    def __init__(self, site: Site, history: Metered, now: int) -> None:
        self.site, self.history, self.now = site, history, now
        self.instant = datetime.fromtimestamp(now, UTC)
        self.plans = site.strata.plans.followed().filter(starts_at__lt=self.instant).order_by("-starts_at", "-pk")

    @cached_property
    def previous(self) -> Plan | None:
        return self.plans.filter(ends_at__gte=self.instant).defer("inputs", "decision").first()

    def battery_kwh(self, battery: Store) -> float | None:
        recent = self.site.strata.battery_charges.filter(measured_at__range=(self.instant - STALE_CHARGE, self.instant))
        if measured := recent.last():
            return self.level_kwh(battery, int(measured.measured_at.timestamp()), measured.soc * battery.capacity_kwh)
        if self.previous and any(each["kind"] == Kind.BATTERY for each in self.previous.set_points):
            steps = (self.instant - self.previous.starts_at) / timedelta(minutes=self.previous.step_minutes)
            return float(self.previous.intervals[int(np.ceil(steps)) - 1]["battery_stored_kwh"])
        return None

    def level_kwh(self, store: Store, since: int, then_kwh: float) -> float:
        """What it held then, with all that has gone in and out since. With no record, nothing has."""
        minutes = np.arange(-(-since // 60) * 60, self.now, 60)
        net_kwh = self._metered(store.device, minutes)
        unknown = np.isnan(net_kwh)
        if unknown.any():
            first = datetime.fromtimestamp(int(minutes[unknown][0]), UTC)
            for plan in self.plans.filter(ends_at__gt=first).only("starts_at", "step_minutes", "set_points").iterator():
                net_kwh = np.where(np.isnan(net_kwh), _planned(plan, store.device, minutes), net_kwh)
                if plan.starts_at <= first:
                    break
        net_kwh = np.nan_to_num(net_kwh)
        gain_kwh = np.where(net_kwh > 0, net_kwh * store.charge_efficiency, net_kwh / store.discharge_efficiency).sum()
        return float(np.clip(then_kwh + gain_kwh, min(store.floor_kwh, then_kwh), store.capacity_kwh))

    def _metered(self, device: Device, minutes: Ints) -> Floats:
        site, timeline, readings = self.site, self.history.timeline, self.history.readings
        if device == BATTERY:
            into, out_of = site.meters(Role.BATTERY_CHARGE), site.meters(Role.BATTERY_DISCHARGE)
        elif device.kind == Kind.CHARGER:
            into, out_of = site.meters(Role.EV, device.code), site.meters(Role.EV_DISCHARGE, device.code)
        else:
            codes = [load.meter for load in site.flexible_loads if load.code == device.code]
            into, out_of = [meter for meter in site.terms.meters if meter.code in codes], []
        net_kwh = metered_kwh(into, readings) - (metered_kwh(out_of, readings) if out_of else 0)
        return _by_minute(net_kwh, timeline.start, timeline.interval_minutes, minutes)


def _planned(plan: Plan, device: Device, minutes: Ints) -> Floats:
    for each in plan.set_points:
        if (each["kind"], each["code"]) == (device.kind, device.code):
            net_kwh = np.array(each["power_kw"]) * plan.step_minutes / 60
            return _by_minute(net_kwh, int(plan.starts_at.timestamp()), plan.step_minutes, minutes)
    return np.full(len(minutes), np.nan)


def _by_minute(energy_kwh: Floats, start: int, step_minutes: int, minutes: Ints) -> Floats:
    at = (minutes - start) // (step_minutes * 60)
    inside = (at >= 0) & (at < len(energy_kwh))
    return np.where(inside, energy_kwh[at.clip(0, len(energy_kwh) - 1)] / step_minutes, np.nan)
