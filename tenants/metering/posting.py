"""Stores a few intervals at a time, as a building's gateway sends them. A repeat changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time
from decimal import Decimal

import numpy as np

from tenants.errors import Refusal
from tenants.metering.formats.units import LARGEST_READING
from tenants.metering.models import Meter
from tenants.metering.series import MWH_PER_KWH, Quality, Readings
from tenants.metering.store import StoreReport, store_readings
from tenants.models import Strata
from tenants.models.fields import EARLIEST_DAY

MOST_DAYS = 400


@dataclass(frozen=True)
class PostedInterval:
    meter: str
    start: datetime
    energy_kwh: Decimal | float
    quality: Quality = Quality.ACTUAL


def post_intervals(strata: Strata, intervals: Sequence[PostedInterval], *, source: str, now: datetime) -> StoreReport:
    if not intervals:
        return StoreReport(0, 0, 0, 0, None)
    for number, posted in enumerate(intervals, start=1):
        if posted.start.utcoffset() is None:
            raise Refusal.because("no_offset", "Reading {number}: its start needs an offset from UTC.", number=number)
        if not datetime.combine(EARLIEST_DAY, time.min, UTC) <= posted.start <= now:
            raise Refusal.because(
                "impossible_time",
                "Reading {number}: {time} is in the future or before {earliest_day}.",
                number=number,
                time=posted.start.isoformat(),
                earliest_day=EARLIEST_DAY,
            )
        if not 0 <= float(posted.energy_kwh) <= LARGEST_READING:
            raise Refusal.because(
                "bad_energy", "Reading {number}: its energy must be a number of kWh, and not negative.", number=number
            )
    days = [strata.local_day(posted.start) for posted in intervals]
    if (max(days) - min(days)).days >= MOST_DAYS:
        raise Refusal.because(
            "too_many_days",
            "The readings run from {first_day} to {last_day}. Send at most {most_days} days at once.",
            first_day=min(days),
            last_day=max(days),
            most_days=MOST_DAYS,
        )

    timeline = strata.timeline(min(days), max(days))
    meters = tuple(sorted({posted.meter for posted in intervals}))
    for code in sorted(set(meters).difference(strata.meters.values_list("code", flat=True))):
        Meter.named(strata, code)  # refuses, before any memory is taken for unknown meters
    shape = (len(meters), len(timeline))
    readings = Readings(timeline, meters, np.zeros(shape, np.int64), np.zeros(shape, np.uint8))
    for number, posted in enumerate(intervals, start=1):
        index, spare = divmod(posted.start.timestamp() - timeline.start, timeline.interval_seconds)
        if spare:
            problem = f"{posted.start.isoformat()} is not the start of a {strata.interval_minutes}-minute interval"
            raise Refusal.because("not_an_interval", "Reading {number}: {problem}.", number=number, problem=problem)
        at, energy_mwh = (readings.row_of[posted.meter], int(index)), round(posted.energy_kwh * MWH_PER_KWH)
        if readings.quality[at] and (readings.energy_mwh[at], readings.quality[at]) != (energy_mwh, posted.quality):
            raise Refusal.because(
                "readings_clash",
                "Reading {number}: an earlier one gives another value for the same meter and interval.",
                number=number,
            )
        readings.energy_mwh[at], readings.quality[at] = energy_mwh, posted.quality
    return store_readings(strata, readings, source=source, now=now)
