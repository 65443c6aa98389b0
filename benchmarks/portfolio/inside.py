"""The steps that run inside an installation's own process."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from benchmarks.measuring import seconds
from benchmarks.portfolio.buildings import FIRST_DAY, ZONE, building_file, energy_kwh
from billing.invoices.runs import draft_period, issue_period, next_period
from ems.building_file.loading import load_building
from ems.runs.starting import start_run
from tenants.metering.series import Quality, Readings
from tenants.metering.store import store_readings
from tenants.models import Strata
from tenants.timeline import Timeline

REPEATS = 5


def write_files(folder: str, code: str, units: int, last_day: str) -> None:
    timeline = Timeline(ZONE, FIRST_DAY, date.fromisoformat(last_day), 30)
    starts = pd.date_range(FIRST_DAY, periods=len(timeline), freq="30min", name="start")
    pd.DataFrame(energy_kwh(timeline, units, seed=0), index=starts).to_csv(Path(folder, "readings.csv"))
    Path(folder, "building.toml").write_text(building_file(code, units))


def add_buildings(numbers: list[int], units: int, days: int) -> None:
    for number in numbers:
        _meter(_load(f"b{number}", units), FIRST_DAY, FIRST_DAY + timedelta(days - 1), seed=number)


def start_everywhere(kind: str, arguments: dict[str, Any]) -> None:
    now = timezone.now()
    for strata in Strata.objects.all():
        start_run(kind, strata, arguments, now=now)


def time_drafts(units: int, days: int) -> float:
    """Start-up is left out, since it would flatter the larger case."""
    strata, last_day = _load(f"u{units}-d{days}", units), FIRST_DAY + timedelta(days - 1)
    _meter(strata, FIRST_DAY, last_day)
    return _quickest(lambda: draft_period(strata, FIRST_DAY, last_day, now=timezone.now()))


def time_months(units: int, months: int) -> list[dict[str, float]]:
    """Issuing a young building's second month and an old one's last, turn about, so that a slow spell meets both."""
    issues = [partial(_undone, _ready_to_issue(units, month)) for month in (2, months)]
    queries = []
    for issue in issues:
        with CaptureQueriesContext(connection) as captured:
            issue()
        queries.append(len(captured))
    rounds = [[seconds(issue) for issue in issues] for _ in range(3 * REPEATS)]
    quickest = map(min, zip(*rounds, strict=True))
    return [{"seconds": best, "queries": count} for best, count in zip(quickest, queries, strict=True)]


def _ready_to_issue(units: int, month: int) -> Callable[[], object]:
    """Meters and issues every month before this one."""
    strata = _load(f"aged-{month}", units)
    for number in range(1, month + 1):
        first_day, last_day = next_period(strata)
        _meter(strata, first_day, last_day)
        now = datetime.combine(last_day + timedelta(2), datetime.min.time(), UTC)
        issue = partial(issue_period, strata, first_day, last_day, now=now)
        if number < month:
            issue()
    return issue


@transaction.atomic
def _undone(work: Callable[[], object]) -> None:
    work()
    transaction.set_rollback(True)


def _quickest(work: Callable[[], object]) -> float:
    return min(seconds(work) for _ in range(REPEATS))


def _load(code: str, units: int) -> Strata:
    return load_building(building_file(code, units).encode(), name=f"{code}.toml").strata


def _meter(strata: Strata, first_day: date, last_day: date, seed: int = 0) -> None:
    timeline = strata.timeline(first_day, last_day)
    readings = Readings.from_kwh(timeline, energy_kwh(timeline, strata.units.count(), seed), Quality.ACTUAL)
    store_readings(strata, readings, source="the benchmark", now=timezone.now())
