"""Adds the meters up into the flows that the rule speaks of, and refuses to go on without a reading."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from billing.settlement.sessions import Claim, place_sessions
from billing.settlement.terms import Inputs, MeterTerms, Terms
from tenants.dated import Dated
from tenants.errors import Refusal
from tenants.messages import listed
from tenants.metering.series import MWH_PER_KWH, Quality, Readings
from tenants.roles import Role
from tenants.timeline import Floats, Mask, Timeline, describe_days

MOST_METERS_NAMED = 40


class MissingReadings(Refusal):
    """The bill waits: a missing reading is never zero."""


@dataclass(frozen=True)
class Flows:
    """kWh in each interval. Two-way devices are netted, so only one direction is above zero."""

    chargers: list[str]
    units: Floats  # a row for each unit, in the order of their codes
    common: Floats
    common_is_unexplained: Mask
    solar: Floats
    battery_in: Floats
    battery_out: Floats
    ev_in: Floats  # a row for each charger
    ev_out: Floats
    ev_in_before_netting: Floats
    claims: list[Claim]
    gate_import: Floats  # NaN where there is no such meter
    gate_export: Floats


def in_force(items: Iterable[Dated], timeline: Timeline) -> Mask:
    mask = np.zeros(len(timeline), dtype=bool)
    for item in items:
        mask[timeline.span(item.first_day, item.last_day)] = True
    return mask


def missing_by_meter(meters: Iterable[MeterTerms], readings: Readings) -> dict[str, Mask]:
    """For each meter that lacks a reading while in service, the intervals."""
    missing = {}
    for meter in meters:
        lacking = in_force([meter], readings.timeline)
        if meter.code in readings.row_of:
            lacking &= readings.quality[readings.row_of[meter.code]] == Quality.MISSING
        if lacking.any():
            missing[meter.code] = lacking
    return missing


def require_readings(meters: Iterable[MeterTerms], readings: Readings) -> None:
    by_days: dict[str, list[str]] = {}
    for meter, lacking in sorted(missing_by_meter(meters, readings).items()):
        by_days.setdefault(describe_days(readings.timeline.days_where(lacking), most=12), []).append(meter)
    if by_days:
        gaps = listed(f"{_name_some(meters)}: {days}" for days, meters in by_days.items())
        template = "Readings are missing, so the bill waits. Import or estimate them:{gaps}"
        raise MissingReadings.because("missing_readings", template, gaps=gaps)


def metered_kwh(meters: Sequence[MeterTerms], readings: Readings) -> Floats:
    """Meters added up, with NaN where none is in service or a reading is missing."""
    timeline = readings.timeline
    total = np.zeros(len(timeline), dtype=np.int64)
    known = in_force(meters, timeline)
    for meter in meters:
        span, row = timeline.span(meter.first_day, meter.last_day), readings.row_of[meter.code]
        total[span] += readings.energy_mwh[row, span]
        known[span] &= readings.quality[row, span] != Quality.MISSING
    return np.where(known, total / MWH_PER_KWH, np.nan)


def gather_flows(inputs: Inputs, terms: Terms) -> Flows:
    readings, timeline = inputs.readings, inputs.readings.timeline
    require_readings(terms.meters, readings)
    groups: dict[tuple[Role, str], list[MeterTerms]] = {}
    for meter in terms.meters:
        groups.setdefault((meter.role, meter.serves), []).append(meter)

    def total(role: Role, serves: str = "") -> Floats:
        return metered_kwh(groups.get((role, serves), []), readings)

    def rows(role: Role, codes: list[str]) -> Floats:
        return np.array([total(role, code) for code in codes]).reshape(len(codes), len(timeline))

    units = rows(Role.UNIT, terms.units)
    if terms.lots:
        units[terms.daily_entitlements(timeline)[:, timeline.day_index] == 0] = 0
    for unit, unmetered in zip(terms.units, np.isnan(units), strict=True):
        if unmetered.any():
            raise Refusal.because(
                "unit_unmetered",
                "Unit {unit} has no meter in service on {days}.",
                unit=unit,
                days=describe_days(timeline.days_where(unmetered)),
            )

    chargers = sorted(
        {serves for role, serves in groups if role in (Role.EV, Role.EV_DISCHARGE)}
        | {session.charger for session in inputs.sessions}
    )
    ev_metered = rows(Role.EV, chargers)
    claims = place_sessions(inputs.sessions, timeline, dict(zip(chargers, ev_metered, strict=True)))
    ev_in = np.nan_to_num(ev_metered)
    for claim in claims:
        # Where a charger has no meter, its sessions are the record of what it drew.
        at = (chargers.index(claim.session.charger), claim.intervals)
        ev_in[at] += np.where(np.isnan(ev_metered[at]), claim.energy_kwh, 0)
    ev_net = ev_in - np.nan_to_num(rows(Role.EV_DISCHARGE, chargers))

    solar = np.nan_to_num(total(Role.SOLAR))
    battery_net = np.nan_to_num(total(Role.BATTERY_CHARGE)) - np.nan_to_num(total(Role.BATTERY_DISCHARGE))
    gate_import, gate_export, common = total(Role.GATE_IMPORT), total(Role.GATE_EXPORT), total(Role.COMMON)
    is_unexplained = np.isnan(common) & ~np.isnan(gate_import)
    sub_metered = units.sum(axis=0) + ev_net.sum(axis=0) + battery_net - solar
    if (blind := is_unexplained & np.isnan(gate_export) & (sub_metered < 0)).any():
        raise Refusal.because(
            "export_unknown",
            "On {days} the building made more than its sub-meters used, and there is no 'gate_export' or 'common' "
            "meter to say where that went. Add one of them.",
            days=describe_days(timeline.days_where(blind)),
        )
    unexplained = np.maximum(gate_import - np.nan_to_num(gate_export) - sub_metered, 0)
    return Flows(
        chargers=chargers,
        units=units,
        common=np.where(is_unexplained, unexplained, np.nan_to_num(common)),
        common_is_unexplained=is_unexplained,
        solar=solar,
        battery_in=np.maximum(battery_net, 0),
        battery_out=np.maximum(-battery_net, 0),
        ev_in=np.maximum(ev_net, 0),
        ev_out=np.maximum(-ev_net, 0),
        ev_in_before_netting=ev_in,
        claims=claims,
        gate_import=gate_import,
        gate_export=gate_export,
    )


def _name_some(meters: list[str]) -> str:
    more = len(meters) - MOST_METERS_NAMED
    return ", ".join(meters[:MOST_METERS_NAMED]) + (f" and {more} more meters" if more > 0 else "")
