"""What the meters say of the energy that no plan controls."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from billing.periods.sessions import sessions_within
from billing.settlement.flows import MissingReadings, in_force, metered_kwh, missing_by_meter
from billing.settlement.sessions import place_sessions
from billing.settlement.terms import MeterTerms
from optimization.plans.site import Site
from tenants.dated import within
from tenants.metering.series import Readings
from tenants.metering.store import load_readings
from tenants.metering.swaps import counted_once
from tenants.roles import Role
from tenants.timeline import Floats, Mask, Timeline, describe_days

MOST_METERS_NAMED = 12


@dataclass(frozen=True)
class Metered:
    """kWh in each interval, and NaN where a reading is missing."""

    readings: Readings
    unit_kwh: Floats  # a row for each unit
    common_kwh: Floats
    solar_kwh: Floats  # NaN too where no solar meter is in service
    charger_kwh: dict[str, Floats]  # net of what a two-way charger gave back
    gate_kwh: Floats  # imports less exports
    needed: tuple[MeterTerms, ...]  # the meters behind the fixed load and the solar

    @property
    def timeline(self) -> Timeline:
        return self.readings.timeline

    @property
    def load_kwh(self) -> Floats:
        return self.unit_kwh.sum(axis=0) + self.common_kwh

    def require_whole(self, purpose: str) -> None:
        if not any(meter.role in (Role.UNIT, Role.COMMON, Role.GATE_IMPORT) for meter in self.needed):
            raise MissingReadings.because(
                "no_metered_load",
                "{purpose} needs metered load, but no unit, common or gate meter is in service.",
                purpose=purpose,
            )
        if missing := missing_by_meter(self.needed, self.readings):
            more = f" and {len(missing) - MOST_METERS_NAMED} more" if len(missing) > MOST_METERS_NAMED else ""
            days = describe_days(self.timeline.days_where(np.logical_or.reduce(list(missing.values()))))
            names = ", ".join(list(missing)[:MOST_METERS_NAMED]) + more
            raise MissingReadings.because(
                "missing_readings",
                "{purpose} needs readings that are missing. Meters: {names}. Days: {days}.",
                purpose=purpose,
                names=names,
                days=days,
            )


def read_meters(site: Site, timeline: Timeline, readings: Readings | None = None) -> Metered:
    """From the stored readings, unless others are given."""
    meters = within(site.terms.meters, timeline.first_day, timeline.last_day)
    readings = readings or load_readings(site.strata, timeline, meters=[meter.code for meter in meters])
    readings = counted_once(readings, site.terms.swaps)
    planned = site.planned_meters
    groups: dict[tuple[Role, str], list[MeterTerms]] = {}
    for meter in meters:
        groups.setdefault((meter.role, meter.serves), []).append(meter)

    def total(chosen: Iterable[MeterTerms]) -> Floats:
        """Zero where none is in service."""
        chosen = list(chosen)
        lacking = missing_by_meter(chosen, readings).values()
        energy_kwh = np.nan_to_num(metered_kwh([meter for meter in chosen if meter.code in readings.row_of], readings))
        return np.where(np.logical_or.reduce([*lacking, np.zeros(len(timeline), bool)]), np.nan, energy_kwh)

    def of(role: Role, serves: str = "") -> list[MeterTerms]:
        return groups.get((role, serves), [])

    def fixed(role: Role, serves: str = "") -> Floats:
        return total(meter for meter in of(role, serves) if meter.code not in planned)

    unit_kwh = np.array([fixed(Role.UNIT, unit) for unit in site.terms.units]).reshape(-1, len(timeline))
    charger_kwh = {
        each.code: total(of(Role.EV, each.code)) - total(of(Role.EV_DISCHARGE, each.code)) for each in site.chargers
    }
    unmetered = {code: ~in_force(of(Role.EV, code), timeline) for code in charger_kwh}
    if any(mask.any() for mask in unmetered.values()):
        for claim in place_sessions(sessions_within(site.strata, site.terms, timeline), timeline, {}):
            charger = claim.session.charger
            charger_kwh[charger][claim.intervals] += claim.energy_kwh * unmetered[charger][claim.intervals]

    solar_kwh, common_kwh = total(of(Role.SOLAR)), fixed(Role.COMMON)
    battery_kwh = total(of(Role.BATTERY_CHARGE)) - total(of(Role.BATTERY_DISCHARGE))
    planned_kwh = total(meter for meter in meters if meter.code in planned)
    sub_metered = unit_kwh.sum(axis=0) + common_kwh + planned_kwh + sum(charger_kwh.values()) + battery_kwh - solar_kwh
    gate_kwh = total(of(Role.GATE_IMPORT)) - total(of(Role.GATE_EXPORT))
    has_gate = in_force(of(Role.GATE_IMPORT), timeline)
    unexplained = has_gate & ~in_force(of(Role.COMMON), timeline)
    # With no export meter, a gate that reads zero says nothing of how much went out.
    blind = ~in_force(of(Role.GATE_EXPORT), timeline) & (gate_kwh == 0)
    has_load = in_force([meter for meter in meters if meter.role in (Role.UNIT, Role.COMMON)], timeline) | has_gate
    common_kwh = np.where(unexplained & ~blind, np.maximum(gate_kwh - sub_metered, 0), common_kwh)
    return Metered(
        readings=readings,
        unit_kwh=unit_kwh,
        common_kwh=np.where(has_load, common_kwh, np.nan),
        solar_kwh=np.where(in_force(of(Role.SOLAR), timeline), solar_kwh, np.nan),
        charger_kwh=charger_kwh,
        gate_kwh=np.where(has_gate & ~np.isnan(gate_kwh), gate_kwh, sub_metered),
        needed=meters if unexplained.any() else tuple(meter for meter in meters if _is_fixed(site, meter, timeline)),
    )


def unplanned_days(site: Site, code: str, timeline: Timeline) -> Mask:
    """The intervals of the days on which a charger has no routine, so that it is a fixed load."""
    charger = next(each for each in site.chargers if each.code == code)
    return np.array([not site.has_routine(charger, day) for day in timeline.days])[timeline.day_index]


def _is_fixed(site: Site, meter: MeterTerms, timeline: Timeline) -> bool:
    if meter.role in (Role.EV, Role.EV_DISCHARGE):
        return bool(unplanned_days(site, meter.serves, timeline).any())
    return meter.role in (Role.UNIT, Role.COMMON, Role.SOLAR) and meter.code not in site.planned_meters
