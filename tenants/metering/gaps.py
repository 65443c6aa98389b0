"""Finds a building's missing readings, and fills them with estimates when asked to."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import numpy as np
from django.db import transaction

from tenants.dated import within
from tenants.metering.estimating import AVERAGED_WEEKS, Estimator, Method
from tenants.metering.matching import Target
from tenants.metering.models import Meter, ReadingBatch
from tenants.metering.series import Quality, Readings
from tenants.metering.store import load_readings, store_readings
from tenants.metering.swaps import counted_once, find_swaps
from tenants.models import Strata
from tenants.public_holidays import holidays_in
from tenants.timeline import Mask


@dataclass
class FillReport:
    filled: dict[str, Counter[Method]] = field(default_factory=dict)  # intervals, by meter and method
    unfilled: dict[str, list[date]] = field(default_factory=dict)  # days that no method could estimate
    batch: ReadingBatch | None = None


def find_gaps(strata: Strata, first_day: date, last_day: date, *, now: datetime) -> dict[str, list[date]]:
    """The days on which each meter lacks a reading that it should have by now."""
    readings = load_readings(strata, strata.timeline(first_day, last_day))
    gaps = _due_and_missing(strata, readings, first_day, last_day, now)
    return {
        meter: readings.timeline.days_where(gap) for meter, gap in zip(readings.meters, gaps, strict=True) if gap.any()
    }


def gaps_on_swap_days(
    strata: Strata, meters: Sequence[Target], first_day: date, last_day: date
) -> dict[tuple[str, date], Mask]:
    """By meter and day, the intervals that lack a reading. A swapped meter needs only its own part of the day."""
    gaps = {}
    for swap in within(find_swaps(meters), first_day, last_day):
        stored = load_readings(strata, strata.timeline(swap.first_day, swap.last_day), meters=[*swap.old, *swap.new])
        for code, quality in zip(stored.meters, counted_once(stored, [swap]).quality, strict=True):
            gaps[code, swap.first_day] = quality == Quality.MISSING
    return gaps


@transaction.atomic
def fill_gaps(
    strata: Strata,
    first_day: date,
    last_day: date,
    *,
    now: datetime,
    meters: Sequence[str] | None = None,
    preview: bool = False,
) -> FillReport:
    """Stores estimates, which any later actual reading replaces."""
    strata.lock()
    margin = timedelta(weeks=AVERAGED_WEEKS)
    timeline = strata.timeline(first_day - margin, last_day + margin)
    stored = load_readings(strata, timeline, meters=meters and list(dict.fromkeys(meters)))
    gaps = _due_and_missing(strata, stored, first_day, last_day, now)
    holidays = holidays_in(strata.holidays_of)
    estimator = Estimator(timeline, () if holidays is None else holidays)
    estimates = Readings(timeline, stored.meters, np.zeros_like(stored.energy_mwh), np.zeros_like(stored.quality))
    report = FillReport()
    for row in np.flatnonzero(gaps.any(axis=1)).tolist():
        estimates.energy_mwh[row], filled, methods = estimator.estimate(
            stored.energy_mwh[row], stored.quality[row], gaps[row]
        )
        estimates.quality[row, filled] = Quality.ESTIMATED
        if methods:
            report.filled[stored.meters[row]] = methods
        if days := timeline.days_where(gaps[row] & ~filled):
            report.unfilled[stored.meters[row]] = days
    if report.filled:
        source = "; ".join(f"{meter} by {' and '.join(methods)}" for meter, methods in report.filled.items())
        report.batch = store_readings(strata, estimates, source=f"Estimates: {source}", now=now, preview=preview).batch
    return report


def _due_and_missing(strata: Strata, readings: Readings, first_day: date, last_day: date, now: datetime) -> Mask:
    timeline = readings.timeline
    due = np.zeros(readings.quality.shape, bool)
    meters = Meter.targets(strata)
    for meter in meters:
        if meter.code in readings.row_of:
            days = max(meter.valid_from or first_day, first_day), min(meter.valid_to or last_day, last_day)
            due[readings.row_of[meter.code], timeline.span(*days)] = True
    for (code, day), lacks in gaps_on_swap_days(strata, meters, first_day, last_day).items():
        if code in readings.row_of:
            due[readings.row_of[code], timeline.span(day, day)] = lacks
    has_ended = timeline.starts + timeline.interval_seconds <= now.timestamp()
    return due & has_ended & (readings.quality == Quality.MISSING)
