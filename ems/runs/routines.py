"""What the schedule does for each building, and when, on that building's clock."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery

from ems.runs.models import Run
from tenants.metering.models import ReadingBatch
from tenants.models import Appliance, Battery, Charger, FlexibleLoad, SolarArray, Strata
from tenants.timeline import ONE_DAY

TRY_AGAIN_AFTER = timedelta(hours=1)

Appointment = Callable[[Strata, datetime], datetime]


def daily_at(*hours: int) -> Appointment:
    def latest(strata: Strata, now: datetime) -> datetime:
        today = strata.local_day(now)
        times = (datetime.combine(day, time(hour), strata.zone) for day in (today - ONE_DAY, today) for hour in hours)
        return max(instant for local in times if (instant := local.astimezone(UTC)) <= now)

    return latest


def each_planning_step(strata: Strata, now: datetime) -> datetime:
    minutes, local = strata.replan_minutes or 60, now.astimezone(strata.zone)
    return local.replace(minute=local.minute // minutes * minutes, second=0, microsecond=0).astimezone(UTC)


@dataclass(frozen=True)
class Routine:
    kind: str
    appointment: Appointment  # the last time that it fell due. However many were missed, one run catches up.
    wanted_by: Q = Q()  # noqa: RUF009 - never changed
    follows_readings: bool = False

    def is_due(self, strata: Strata, last: Run | None, readings_at: datetime | None, now: datetime) -> bool:
        if last is None:
            return True
        if last.finished_at is None:
            return False
        began_at = last.started_at or last.queued_at
        if began_at < self.appointment(strata, now):
            return True
        new_readings = self.follows_readings and readings_at is not None and readings_at > began_at
        rested = now - last.finished_at >= TRY_AGAIN_AFTER
        return (new_readings and rested) if last.status == Run.Status.DONE else (new_readings or rested)


def _has(*tables: type[Appliance | Battery | Charger | FlexibleLoad | SolarArray]) -> Q:
    return Q(*(Exists(table.objects.filter(strata=OuterRef("pk"))) for table in tables), _connector=Q.OR)


_HAS_EQUIPMENT = _has(Appliance, Battery, Charger, FlexibleLoad, SolarArray)

# Plans come first, since equipment is waiting for them.
ROUTINES = [
    Routine("replan", each_planning_step, Q(replan_minutes__isnull=False)),
    Routine("plan", daily_at(0, 18), _HAS_EQUIPMENT),
    Routine("settle", daily_at(0), follows_readings=True),
    Routine("bill", daily_at(0), follows_readings=True),
    Routine("remind", daily_at(9), Q(auto_remind=True)),
]


def with_latest(buildings: QuerySet[Strata], runs: QuerySet[Run]) -> QuerySet[Strata]:
    """Adds `last_run`, the newest of `runs`, and `readings_at`, when readings last came in."""
    batches = ReadingBatch.objects.filter(strata=OuterRef("pk")).order_by("-pk")
    return buildings.annotate(
        last_run=Subquery(runs.filter(strata=OuterRef("pk")).order_by("-pk").values("pk")[:1]),
        readings_at=Subquery(batches.values("stored_at")[:1]),
    )
