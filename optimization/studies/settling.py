"""Puts a run through the real settlement, on readings that exist only in memory."""

from dataclasses import replace

import numpy as np

from billing.periods.sessions import sessions_within
from billing.settlement.settle import Settlement
from billing.settlement.terms import BatteryTerms, Inputs, MeterTerms, Session
from billing.tariffs.schedules import load_series
from optimization.model.problem import Kind
from optimization.plans.metered import Metered
from optimization.plans.playing import meter_energy
from optimization.plans.site import Site
from optimization.studies.simulation import Run
from tenants.metering.series import Quality, Readings
from tenants.roles import Role
from tenants.timeline import Floats, Timeline

KEPT_ROLES = (Role.UNIT, Role.COMMON, Role.GATE_IMPORT)


def settle_run(site: Site, metered: Metered, run: Run, fixed_charging_kwh: dict[str, Floats]) -> Settlement:
    """The equipment gets meters of the study's own, since the building may not have it yet."""
    timeline, battery = metered.timeline, site.batteries[0] if run.problem.battery else None
    terms = site.terms.between(timeline.first_day, timeline.last_day)
    meters = [meter for meter in terms.meters if meter.role in KEPT_ROLES]
    wanted = [(Role.SOLAR, "")] + [(role, each.code) for each in site.chargers for role in (Role.EV, Role.EV_DISCHARGE)]
    wanted += [(Role.BATTERY_CHARGE, ""), (Role.BATTERY_DISCHARGE, "")] if battery else []
    wanted += [(Role.GATE_EXPORT, "")] if any(meter.role == Role.GATE_IMPORT for meter in meters) else []
    # No real meter's code begins with a space.
    meters += [MeterTerms(code=f" {role} {serves}", role=role, serves=serves) for role, serves in wanted]
    batteries = [
        BatteryTerms(capacity_kwh=each.capacity_kwh, round_trip=each.round_trip, min_soc=each.min_soc)
        for each in ([battery] if battery else [])
    ]
    terms = replace(terms, meters=tuple(meters), batteries=tuple(batteries))
    moved_kwh = meter_energy(replace(site, terms=terms), timeline, run.problem, run.schedule, fixed_charging_kwh)
    energy_kwh = {
        meter.code: moved_kwh[meter.code] if meter.code in moved_kwh else metered.readings.kwh(meter.code)
        for meter in meters
    }
    return Settlement(
        Inputs(
            terms=terms,
            readings=Readings.from_kwh(timeline, energy_kwh, Quality.MODELLED),
            sessions=_sessions(site, timeline, run),
            series=load_series(site.strata, terms.schedules, timeline),
        )
    )


def _sessions(site: Site, timeline: Timeline, run: Run) -> tuple[Session, ...]:
    """A planned stay is its driver's session. A real session stays on the books unless a planned stay replaces it."""
    planned = [
        Session(
            store.device.code,
            store.account,
            int(timeline.starts[store.steps[0]]),
            int(timeline.starts[store.steps[-1]]) + timeline.interval_seconds,
            float(run.schedule.flows[store.key].charge_kwh.sum()),
        )
        for store in run.problem.stores
        if store.device.kind == Kind.CHARGER and store.account and len(store.steps)
    ]
    taken = {each.charger: np.zeros(len(timeline), bool) for each in planned}
    for each in planned:
        taken[each.charger][slice(*np.searchsorted(timeline.starts, [each.start, each.end]))] = True
    real = [
        each
        for each in sessions_within(site.strata, site.terms, timeline)
        if each.charger not in taken
        or not taken[each.charger][slice(*np.searchsorted(timeline.starts, [each.start, each.end]))].any()
    ]
    return (*planned, *real)
