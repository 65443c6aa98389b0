"""Which meters have readings on which days, and which readings look wrong."""

from dataclasses import dataclass, replace
from datetime import date

from django.db.models import Count, Max, Min, QuerySet
from django.db.models.functions import Length

from tenants.metering.checks import check_readings
from tenants.metering.gaps import gaps_on_swap_days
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

    meters = {
        meter: meter.as_target()
        for meter in strata.meters.select_related("unit", "charger").order_by("-role", Length("code"), "code")
    }
    swapped = gaps_on_swap_days(strata, list(meters.values()), first_day, last_day)

    def cell(meter: Meter, day: date) -> Cell:
        served = meters[meter]
        in_service = max(served.valid_from or date.min, strata.billing_from) <= day <= (served.valid_to or date.max)
        found = stored.get((meter.pk, day), Cell(day, "missing"))
        if found.lacks and (meter.code, day) in swapped and not swapped[meter.code, day].any():
            return replace(found, state="whole")
        return Cell(day, "idle") if found.lacks and not (in_service and day < today) else found

    days = days_between(first_day, last_day)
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
    meters = {meter.pk: meter.as_target() for meter in strata.meters.select_related("unit", "charger")}
    swapped = gaps_on_swap_days(strata, list(meters.values()), since, until)
    whole = current_days(strata).filter(day__range=(since, until), missing_intervals=0)
    counts = whole.values("meter").annotate(days=Count("pk"), first=Min("day"), last=Max("day"))
    spans = {
        row["meter"]: (row["first"], row["last"]) for row in counts if row["days"] > (row["last"] - row["first"]).days
    }
    # Most meters are whole from their first reading to their last, so only the others' days are looked through.
    have = set(whole.exclude(meter__in=spans).values_list("meter", "day"))
    gaps = {}
    for pk, meter in meters.items():
        gap = max(since, meter.valid_from or since)
        while True:
            if pk in spans and spans[pk][0] <= gap <= spans[pk][1]:
                gap = spans[pk][1] + ONE_DAY
            elif (pk, gap) in have or ((meter.code, gap) in swapped and not swapped[meter.code, gap].any()):
                gap += ONE_DAY
            else:
                break
        if gap <= min(until, meter.valid_to or until):
            gaps[meter.code] = gap
    return gaps
