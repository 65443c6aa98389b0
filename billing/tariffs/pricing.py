"""Turns a dated tariff into a price for each interval. Prices are cents, GST included."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from billing.tariffs.bands import HOLIDAY, Band, DemandCharge, Window, names_holidays
from tenants.errors import Refusal
from tenants.public_holidays import holidays_in
from tenants.timeline import (
    ONE_DAY,
    SECONDS_PER_DAY,
    Floats,
    Ints,
    Mask,
    Timeline,
    days_between,
    describe_days,
    months_between,
    parse_clock,
)

WITH_GST = 1.1
EPOCH_DAY = date(1970, 1, 1)


@dataclass(frozen=True)
class TariffVersion:
    first_day: date
    last_day: date | None
    bands: tuple[Band, ...]
    daily_cents: Decimal = Decimal(0)
    demand_charges: tuple[DemandCharge, ...] = ()
    daily_cap_kwh: float | None = None
    clock: str = ""  # where the bands do not follow the building's own clock


@dataclass(frozen=True)
class Schedule:
    """A tariff through time. The versions are in order and do not overlap."""

    code: str
    versions: tuple[TariffVersion, ...]
    holiday_region: str = ""
    holidays: tuple[date, ...] | None = field(default=None, compare=False)  # as recorded, in place of the region's

    def between(self, first: date, last: date) -> "Schedule":
        """The same prices for these days, and nothing of any other day."""
        versions = tuple(
            replace(version, first_day=max(version.first_day, first), last_day=min(end, last))
            for version in self.versions
            if version.first_day <= last and (end := version.last_day or date.max) >= first
        )
        return replace(self, versions=versions)


@dataclass(frozen=True)
class DemandWindow:
    """One month's demand charge: `cents_per_kw` on the highest import among the `intervals`."""

    name: str
    first_day: date
    intervals: Mask
    cents_per_kw: float


@dataclass(frozen=True)
class Prices:
    timeline: Timeline
    cents: Floats  # for each interval; with blocks, the first block's
    cheapest_cents: Floats  # for each interval; with blocks, the cheapest block's
    bands: tuple[Band, ...]  # each distinct band that these days use
    band_index: Ints  # for each interval, into `bands`
    daily_cents: Floats  # for each day
    daily_cap_kwh: Floats  # for each day; infinite where there is no cap
    demand: tuple[DemandWindow, ...]

    def band_days(self, index: int) -> Mask:
        """The days on which a band applies."""
        return self.timeline.daily_sums(self.band_index == index) > 0


def no_earnings(timeline: Timeline) -> Prices:
    """The export prices of a building that has no export tariff."""
    unpaid = TariffVersion(timeline.first_day, None, (Band(name="Unpaid", cents=Decimal(0)),))
    return price(Schedule("", (unpaid,)), timeline)


def price(schedule: Schedule, timeline: Timeline, series: Mapping[str, Floats] | None = None) -> Prices:
    """`series` holds market prices for each interval, in cents without GST, and NaN where one is unknown."""
    band_index = np.full(len(timeline), -1)
    daily_cents, daily_cap_kwh = np.zeros(len(timeline.days)), np.full(len(timeline.days), np.inf)
    bands: dict[Band, int] = {}
    demand: dict[tuple[date, Window], DemandWindow] = {}
    for version in schedule.between(timeline.first_day, timeline.last_day).versions:
        days = timeline.day_span(version.first_day, version.last_day)
        daily_cents[days] = float(version.daily_cents)
        daily_cap_kwh[days] = np.inf if version.daily_cap_kwh is None else version.daily_cap_kwh
        for band, applies in zip(version.bands, _when(version.bands, version, schedule, timeline), strict=True):
            if applies.any():
                band_index[applies] = bands.setdefault(band, len(bands))
        _add_demand(demand, version, schedule, timeline)
    if (band_index < 0).any():
        days_without = describe_days(timeline.days_where(band_index < 0))
        raise Refusal.because(
            "tariff_unpriced",
            "The tariff '{tariff}' has no prices for {days_without}.",
            tariff=schedule.code,
            days_without=days_without,
        )

    cents, cheapest_cents = np.empty(len(timeline)), np.empty(len(timeline))
    for band, index in bands.items():
        applies = band_index == index
        if band.series:
            cents[applies] = cheapest_cents[applies] = _series_cents(band, applies, timeline, series or {})
        else:
            cents[applies] = float(band.steps[0].cents)
            cheapest_cents[applies] = float(min(step.cents for step in band.steps))
    return Prices(
        timeline, cents, cheapest_cents, tuple(bands), band_index, daily_cents, daily_cap_kwh, tuple(demand.values())
    )


def public_holidays(region: str) -> Container[date]:
    days = holidays_in(region)
    if days is None:
        raise Refusal.because(
            "holidays_unknown",
            "A tariff names public holidays, but those of '{region}' are not known. Set the building's holiday "
            "region, such as AU-WA.",
            region=region,
        )
    return days


def with_holidays(schedule: Schedule, timeline: Timeline) -> Schedule:
    """With these days' public holidays written out, if its prices turn on them."""
    if not any(names_holidays([*version.bands, *version.demand_charges]) for version in schedule.versions):
        return schedule
    days_off = _holidays_of(schedule)
    days = days_between(timeline.first_day - ONE_DAY, timeline.last_day + ONE_DAY)  # a tariff's clock may differ
    return replace(schedule, holidays=tuple(day for day in days if day in days_off))


def _holidays_of(schedule: Schedule) -> Container[date]:
    return public_holidays(schedule.holiday_region) if schedule.holidays is None else schedule.holidays


def _when(windows: Sequence[Window], version: TariffVersion, schedule: Schedule, timeline: Timeline) -> list[Mask]:
    """For each window, the intervals that start within it while the version holds."""
    span = timeline.span(version.first_day, version.last_day)
    if version.clock:
        day_numbers, seconds = np.divmod(timeline.wall_seconds(parse_clock(version.clock))[span], SECONDS_PER_DAY)
        minutes = seconds // 60
    else:
        day_numbers = timeline.day_index[span] + (timeline.first_day - EPOCH_DAY).days
        minutes = timeline.minute_of_day[span]
    distinct, day_of_interval = np.unique(day_numbers, return_inverse=True)
    days = [EPOCH_DAY + timedelta(days=number) for number in distinct.tolist()]
    days_off = _holidays_of(schedule) if names_holidays(windows) else ()
    day_types = [HOLIDAY if day in days_off else day.weekday() for day in days]

    masks = []
    for window in windows:
        on_day = np.array([window.applies_on(day, day_type) for day, day_type in zip(days, day_types, strict=True)])
        mask = np.zeros(len(timeline), dtype=bool)
        mask[span] = on_day[day_of_interval] & window.minutes[minutes]
        masks.append(mask)
    return masks


def _add_demand(
    found: dict[tuple[date, Window], DemandWindow], version: TariffVersion, schedule: Schedule, timeline: Timeline
) -> None:
    """A month has one peak for each window, even where its rate changes part of the way through."""
    charges = version.demand_charges
    for charge, applies in zip(charges, _when(charges, version, schedule, timeline), strict=True):
        window = Window(name=charge.name, hours=charge.hours, days=charge.days, seasons=charge.seasons)
        for first, last in months_between(version.first_day, version.last_day or timeline.last_day):
            intervals = np.zeros_like(applies)
            intervals[timeline.span(first, last)] = applies[timeline.span(first, last)]
            days = sum(charge.in_season(day) for day in timeline.days[timeline.day_span(first, last)])
            cents_per_kw = float(charge.cents_per_kw_per_day) * days
            key = (first.replace(day=1), window)
            if earlier := found.get(key):
                first, intervals = earlier.first_day, intervals | earlier.intervals
                cents_per_kw += earlier.cents_per_kw
            if days or earlier:
                found[key] = DemandWindow(charge.name, first, intervals, cents_per_kw)


def _series_cents(band: Band, applies: Mask, timeline: Timeline, series: Mapping[str, Floats]) -> Floats:
    market = series.get(band.series, np.full(len(timeline), np.nan))
    if (unknown := applies & np.isnan(market)).any():
        days = describe_days(timeline.days_where(unknown))
        raise Refusal.because(
            "series_unpriced", "The price series '{series}' has no prices for {days}.", series=band.series, days=days
        )
    return market[applies] * (WITH_GST if band.add_gst else 1) + float(band.margin_cents)
