"""Which meters have readings on which days, and which readings look wrong."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Count, F, Max, Q, QuerySet
from django.db.models.functions import Length

from tenants.metering.checks import check_readings
from tenants.metering.models import Meter, MeterDay
from tenants.metering.series import MWH_PER_KWH
from tenants.models import Strata
from tenants.timeline import ONE_DAY, days_between

MOST_DOUBTS = 12
STATES = {
    "whole": "Complete",
    "estimated": "Some estimated",
    "part": "Some missing",
    "missing": "Missing",
    "idle": "Not in service, or not yet due",
}


@dataclass(frozen=True)
class Cell:
    day: date
    state: str
    energy_kwh: float | None = None

    @property
    def lacks(self) -> bool:
        return self.state in ("part", "missing")


def current_days(strata: Strata) -> QuerySet[MeterDay]:
    return MeterDay.objects.filter(meter__strata=strata, replaced_by=None)


def last_day_read(strata: Strata) -> date | None:
    return strata.reading_batches.aggregate(last=Max("last_day"))["last"]


def coverage(strata: Strata, first_day: date, last_day: date, *, today: date) -> dict[Meter, list[Cell]]:
    counts = current_days(strata).filter(day__range=(first_day, last_day)).annotate(size=Length("quality"))
    stored = {
        (meter, day): Cell(day, _state(missing, estimated, size), total_mwh / MWH_PER_KWH)
        for meter, day, total_mwh, missing, estimated, size in counts.values_list(
            "meter", "day", "total_mwh", "missing_intervals", "estimated_intervals", "size"
        )
    }

    def cell(meter: Meter, day: date) -> Cell:
        in_service = max(meter.valid_from or date.min, strata.billing_from) <= day <= (meter.valid_to or date.max)
        found = stored.get((meter.pk, day), Cell(day, "missing"))
        return Cell(day, "idle") if found.lacks and not (in_service and day < today) else found

    days = days_between(first_day, last_day)
    meters = strata.meters.order_by("-role", Length("code"), "code")
    return {meter: [cell(meter, day) for day in days] for meter in meters}


def doubts(strata: Strata, first_day: date, last_day: date) -> list[str]:
    found = [anomaly.message for anomaly in check_readings(strata, first_day, last_day)]
    more = len(found) - MOST_DOUBTS
    return found[:MOST_DOUBTS] + ([f"There are {more} more like these."] if more > 0 else [])


def _state(missing: int, estimated: int, intervals: int) -> str:
    if missing:
        return "missing" if missing == intervals else "part"
    return "estimated" if estimated else "whole"


def first_gaps(strata: Strata, since: date, *, today: date) -> dict[str, date]:
    """By meter, its first day from `since` that lacks a reading. Yesterday's are not yet expected."""
    until = today - 2 * ONE_DAY
    whole = current_days(strata).filter(
        Q(meter__valid_from=None) | Q(day__gte=F("meter__valid_from")),
        Q(meter__valid_to=None) | Q(day__lte=F("meter__valid_to")),
        day__range=(since, until),
        missing_intervals=0,
    )
    spans = {row["meter"]: row for row in whole.values("meter").annotate(days=Count("pk"), last=Max("day"))}
    starts = {meter: max(since, meter.valid_from or since) for meter in strata.meters.all()}
    # Most meters are whole from their start to their last reading, so only the others' days are looked through.
    holed = [
        m for m, start in starts.items() if m.pk in spans and spans[m.pk]["days"] <= (spans[m.pk]["last"] - start).days
    ]
    have = set(whole.filter(meter__in=holed).values_list("meter", "day"))
    gaps = {}
    for meter, gap in starts.items():
        if meter.pk in spans and (meter.pk, spans[meter.pk]["last"]) not in have:
            gap = spans[meter.pk]["last"] + ONE_DAY
        while (meter.pk, gap) in have:
            gap += ONE_DAY
        if gap <= min(until, meter.valid_to or until):
            gaps[meter.code] = gap
    return gaps
