"""Energy by source for a month or a day, and the day's prices."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from billing.documents.charts import COLOURS, BarChart, bar_chart
from billing.invoices.drafts import CHART_NAMES
from ems.resident.pages.frame import account_view, asked_day, show
from ems.resident.prices import prices_on
from ems.resident.usage import (
    ENERGY_COLUMNS,
    UsageTable,
    month_names,
    month_so_far,
    own_days,
    settled_months,
    tabulate,
)
from ems.web.downloads import intervals_csv
from tenants.errors import Refusal
from tenants.models import Account
from tenants.timeline import ONE_DAY, month_end

CHART_HEIGHT = 280


@dataclass(frozen=True)
class Share:
    name: str
    colour: str
    energy_kwh: float
    percent: float


def month_figures(account: Account, first_day: date, *, now: datetime) -> dict[str, Any]:
    last_day = month_end(first_day)
    if not (months := settled_months(account, first_day, last_day, now=now)):
        raise Http404
    table = tabulate(months, first_day, last_day, "day")
    return _figures(table, "kWh a day", lambda start: str(start.day)) | {
        "first_day": first_day,
        "so_far": month_so_far(months[0]),
        "is_whole": months[0].timeline.last_day == last_day,
    }


def _figures(table: UsageTable, unit: str, label: Callable[[datetime], str]) -> dict[str, Any]:
    rows = [row | {"start": datetime.fromisoformat(row["start"])} for row in table]
    totals = dict(zip(ENERGY_COLUMNS, table.energy_kwh.sum(axis=1).tolist(), strict=True))
    series, total_kwh = dict(zip(CHART_NAMES, table.energy_kwh.tolist(), strict=False)), totals["total_kwh"]
    chart: BarChart | None = None
    if total_kwh:
        chart = bar_chart([label(row["start"]) for row in rows], series, unit=unit, height=CHART_HEIGHT)
    shares = [
        Share(name, COLOURS[name], sum(kwh), 100 * sum(kwh) / total_kwh) for name, kwh in series.items() if any(kwh)
    ]
    return totals | {"rows": rows, "chart": chart, "shares": shares}


def _neighbours(options: list[date], current: date) -> dict[str, date | None]:
    return {
        "earlier": max((each for each in options if each < current), default=None),
        "later": min((each for each in options if each > current), default=None),
    }


@require_safe
@account_view
def month(request: HttpRequest, account: Account, *, now: datetime) -> HttpResponse:
    months = month_names(account, now=now)
    first_day = asked_day(request, "month", "%Y-%m") or max(months, default=None)
    if first_day is None:
        return show(request, "usage_month", account, tab="usage")
    figures = month_figures(account, first_day, now=now)
    return show(request, "usage_month", account, tab="usage", month=figures, **_neighbours(months, first_day))


@require_safe
@account_view
def day(request: HttpRequest, account: Account, *, now: datetime) -> HttpResponse:
    asked = asked_day(request, "day") or account.strata.local_day(now) - ONE_DAY
    nearby = settled_months(account, asked - ONE_DAY, asked + ONE_DAY, now=now)
    days = [own for each in nearby for own in own_days(each)]
    if asked not in days:
        raise Http404
    figures = _figures(tabulate(nearby, asked, asked, "interval"), "kWh an interval", _hour_label)
    cost = tabulate(nearby, asked, asked, "day").costs[0]
    return show(
        request, "usage_day", account, tab="usage", day=asked, usage=figures, cost=cost, **_neighbours(days, asked)
    )


def _hour_label(start: datetime) -> str:
    return "" if start.minute else f"{start.hour % 12 or 12}{'am' if start.hour < 12 else 'pm'}"


@require_safe
@account_view
def month_csv(request: HttpRequest, account: Account, *, now: datetime) -> HttpResponse:
    first_day = asked_day(request, "month", "%Y-%m") or account.strata.local_day(now).replace(day=1)
    months = settled_months(account, first_day, month_end(first_day), now=now)
    columns = ["start", *ENERGY_COLUMNS]
    rows = [[row[name] for name in columns] for row in tabulate(months, first_day, month_end(first_day), "interval")]
    return intervals_csv(f"usage-{first_day:%Y-%m}.csv", columns, rows)


@require_safe
@account_view
def prices(request: HttpRequest, account: Account, *, now: datetime) -> HttpResponse:
    try:
        found = prices_on(account.strata, account.strata.local_day(now))
    except Refusal:
        return show(request, "prices", account, tab="prices")
    dearest = max(price.cents for price in found.grid)
    return show(request, "prices", account, tab="prices", prices=found, dearest=dearest, now=now)
