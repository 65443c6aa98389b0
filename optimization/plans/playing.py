"""Plays a plan out against the real load and solar, as the readings that the equipment's meters would then show."""

from dataclasses import dataclass, replace

import numpy as np

from billing.settlement.flows import in_force
from billing.settlement.terms import MeterTerms
from optimization.control.play import play
from optimization.model.horizon import window
from optimization.model.physics import check_physics
from optimization.model.problem import BATTERY, Device, Kind, Problem
from optimization.model.schedule import Flow, Schedule, device_flows, levels_kwh
from optimization.models import Plan
from optimization.plans.metered import read_meters
from optimization.plans.outlook import as_metered
from optimization.plans.packing import unpack
from optimization.plans.problems import fixed_charging
from optimization.plans.site import Site
from optimization.strategies.decide import Decision, equip
from optimization.strategies.names import Strategy
from tenants.errors import Refusal
from tenants.metering.series import Quality, Readings
from tenants.roles import Role
from tenants.timeline import Floats, Timeline


@dataclass(frozen=True)
class PlayedDay:
    readings: Readings
    battery_soc: float | None  # at the day's end


def play_out(plan: Plan, real: Readings | None = None) -> PlayedDay:
    """`real` holds the day's load and solar, where they are not the stored readings. Nothing is stored."""
    if plan.kind == Plan.Kind.ROLLING:
        raise Refusal.because("not_a_day_plan", "Only a whole day's plan can be played out.")
    site, timeline = Site.of(plan.strata).around(plan.day, plan.day), plan.strata.timeline(plan.day, plan.day)
    outlook = as_metered(site, read_meters(site, timeline, real), "Playing a plan out")
    planned, decision = unpack(Problem, plan.inputs), unpack(Decision, plan.decision)
    if plan.kind == Plan.Kind.HINDSIGHT:
        problem, schedule = planned, decision.schedule
        fixed_kwh = fixed_charging(dict(outlook.charger_kwh), problem.stores)
    else:
        problem = window(planned, 0, len(timeline))
        fixed_kwh = fixed_charging(dict(outlook.charger_kwh), problem.stores)
        own_meter = {each.code for each in site.appliances if each.meter in site.planned_meters}
        problem = replace(
            problem,
            load_kwh=outlook.load_kwh,
            solar_kwh=outlook.solar_kwh,
            fixed_ev_kwh=sum(fixed_kwh.values(), np.zeros(len(timeline))),
            cycles=tuple(cycle for cycle in planned.cycles if cycle.device.code in own_meter),
        )
        problem = equip(problem, Strategy(plan.strategy))
        schedule = play(problem, decision.orders)
        check_physics(problem, schedule)

    battery = problem.battery
    energy_kwh = meter_energy(site, timeline, problem, schedule, fixed_kwh)
    return PlayedDay(
        readings=Readings.from_kwh(timeline, energy_kwh, Quality.MODELLED),
        battery_soc=float(np.clip(levels_kwh(problem, schedule)[battery.key][-1] / battery.capacity_kwh, 0, 1))
        if battery
        else None,
    )


def meter_energy(
    site: Site, timeline: Timeline, problem: Problem, schedule: Schedule, fixed_kwh: dict[str, Floats]
) -> dict[str, Floats]:
    """For each meter that a schedule moves, its kWh, and NaN while it is out of service."""
    nothing, flows = np.zeros(len(timeline)), device_flows(problem, schedule)
    energy_kwh: dict[str, Floats] = {}

    def put(meters: list[MeterTerms], total_kwh: Floats) -> None:
        """Meters of one role add up, so the first in service takes it all."""
        for meter in meters:
            if (serving := in_force([meter], timeline)).any():
                energy_kwh[meter.code] = np.where(serving, np.maximum(total_kwh, 0), np.nan)
                total_kwh = np.where(serving, 0, total_kwh)

    def moved(device: Device) -> Flow:
        return flows.get(device, Flow(nothing, nothing))

    put(site.meters(Role.SOLAR), problem.solar_kwh - schedule.curtailed_kwh)
    put(site.meters(Role.GATE_IMPORT), schedule.import_kwh)
    put(site.meters(Role.GATE_EXPORT), schedule.export_kwh)
    put(site.meters(Role.BATTERY_CHARGE), moved(BATTERY).charge_kwh)
    put(site.meters(Role.BATTERY_DISCHARGE), moved(BATTERY).discharge_kwh)
    for charger in site.chargers:
        flow = moved(Device(Kind.CHARGER, charger.code))
        put(site.meters(Role.EV, charger.code), flow.charge_kwh + fixed_kwh.get(charger.code, nothing))
        put(site.meters(Role.EV_DISCHARGE, charger.code), flow.discharge_kwh)
    devices = [(each.meter, Device(Kind.FLEXIBLE_LOAD, each.code)) for each in site.flexible_loads]
    devices += [(each.meter, Device(Kind.APPLIANCE, each.code)) for each in site.appliances]
    for meter in site.terms.meters:
        if meter.code in site.planned_meters:
            put([meter], sum((moved(device).charge_kwh for code, device in devices if code == meter.code), nothing))
    return energy_kwh
