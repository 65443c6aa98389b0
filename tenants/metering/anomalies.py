"""Readings that look wrong: spikes, stuck meters, and a gate meter that disagrees with the others."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

import numpy as np

from tenants.metering.estimating import runs
from tenants.metering.matching import GENERATING_ROLES, Target
from tenants.metering.series import MWH_PER_KWH, Quality, Readings
from tenants.roles import Role
from tenants.timeline import describe_days

SPIKE_MULTIPLE = 8
SMALLEST_SPIKE_KW = 20
RATING_MARGIN = 1.25
STUCK_HOURS = 24
SILENT_HOURS = 72
# Batteries, chargers and the gate can rest at zero, or hold one power, for days.
EVER_CHANGING_ROLES = (Role.UNIT, Role.COMMON, Role.SOLAR)
GATE_ROLES = (Role.GATE_IMPORT, Role.GATE_EXPORT)
GATE_SHARE = 0.05
SMALLEST_GATE_KWH = 2


@dataclass(frozen=True)
class Anomaly:
    kind: Literal["spike", "stuck", "gate"]
    meter: str
    days: list[date]
    message: str


def find_anomalies(readings: Readings, meters: Sequence[Target], ratings_kw: Mapping[str, float]) -> list[Anomaly]:
    """`ratings_kw` is the most that the equipment behind a meter can take or give, where that is known."""
    found: list[Anomaly] = []
    for meter in meters:
        found += _spikes(readings, meter, ratings_kw.get(meter.code))
        found += _stuck(readings, meter)
    return [*found, *_gate(readings, meters)]


def _when(readings: Readings, index: int) -> str:
    return f"{datetime.fromtimestamp(int(readings.timeline.starts[index]), readings.timeline.zone):%Y-%m-%d %H:%M}"


def _spikes(readings: Readings, meter: Target, rating_kw: float | None) -> Iterator[Anomaly]:
    power_kw = readings.energy_mwh[readings.row_of[meter.code]] / MWH_PER_KWH / readings.timeline.interval_hours
    if not power_kw.any():
        return
    usual_kw = np.quantile(power_kw[power_kw > 0], 0.95, method="lower")
    spikes = power_kw > (rating_kw * RATING_MARGIN if rating_kw else max(usual_kw * SPIKE_MULTIPLE, SMALLEST_SPIKE_KW))
    if spikes.any():
        worst = int(power_kw.argmax())
        against = (
            f"its equipment is rated at {rating_kw:g} kW" if rating_kw else f"it is seldom above {usual_kw:.1f} kW"
        )
        others = f" {spikes.sum() - 1} more intervals are also high." if spikes.sum() > 1 else ""
        message = f"Meter {meter.code} has a spike of {power_kw[worst]:.1f} kW at {_when(readings, worst)}; {against}."
        yield Anomaly("spike", meter.code, readings.timeline.days_where(spikes), message + others)


def _stuck(readings: Readings, meter: Target) -> Iterator[Anomaly]:
    if meter.role not in EVER_CHANGING_ROLES:
        return
    timeline, row = readings.timeline, readings.row_of[meter.code]
    energy, actual = readings.energy_mwh[row], readings.quality[row] == Quality.ACTUAL
    stuck = np.zeros(len(timeline), bool)
    for first, stop in runs((energy[1:] == energy[:-1]) & actual[1:] & actual[:-1]):
        if (stop + 1 - first) * timeline.interval_hours >= (STUCK_HOURS if energy[first] else SILENT_HOURS):
            stuck[first : stop + 1] = True
    if stuck.any():
        days, value_kwh = timeline.days_where(stuck), energy[stuck][0] / MWH_PER_KWH
        message = f"Meter {meter.code} may be stuck: it repeats one value ({value_kwh:g} kWh) on {describe_days(days)}."
        yield Anomaly("stuck", meter.code, days, message)


def _gate(readings: Readings, meters: Sequence[Target]) -> Iterator[Anomaly]:
    gate = next((meter for meter in meters if meter.role == Role.GATE_IMPORT), None)
    if gate is None:
        return
    timeline, roles = readings.timeline, {meter.role for meter in meters}
    bought, used, moved = np.zeros((3, len(timeline)))
    for meter in meters:
        days = timeline.span(meter.valid_from, meter.valid_to)
        energy_kwh = readings.kwh(meter.code)[days]
        signed = -energy_kwh if meter.role in GENERATING_ROLES else energy_kwh
        (bought if meter.role in GATE_ROLES else used)[days] += signed
        moved[days] += 0 if meter.role in GATE_ROLES else energy_kwh
    gated = np.zeros(len(timeline), bool)
    for meter in meters:
        gated[timeline.span(meter.valid_from, meter.valid_to)] |= meter.role == Role.GATE_IMPORT
    unexplained = bought - (used if Role.GATE_EXPORT in roles else np.maximum(used, 0))
    known = gated & ~np.isnan(unexplained)
    daily_kwh = timeline.daily_sums(np.where(known, unexplained, 0))
    if Role.COMMON not in roles:
        daily_kwh = np.minimum(daily_kwh, 0)  # what the gate has over the others is the common load
    allowed_kwh = np.maximum(timeline.daily_sums(np.where(known, moved, 0)) * GATE_SHARE, SMALLEST_GATE_KWH)
    if days_off := [day for day, is_off in zip(timeline.days, np.abs(daily_kwh) > allowed_kwh, strict=True) if is_off]:
        worst = daily_kwh[np.abs(daily_kwh).argmax()]
        message = (
            f"The gate meter {gate.code} disagrees with the other meters on {describe_days(days_off)}: "
            f"it shows up to {abs(worst):.1f} kWh a day {'more' if worst > 0 else 'less'} than they account for."
        )
        yield Anomaly("gate", gate.code, days_off, message)
