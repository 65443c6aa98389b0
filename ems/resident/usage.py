"""An account's energy by source, for each interval, day or month. Only its own days are ever in it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from billing.periods.usage import BILLED_SOURCES, MonthUsage, account_usage
from billing.settlement.lines import Line
from billing.settlement.money import dollars
from ems.resident.freshness import keep_fresh
from tenants.models import Account
from tenants.timeline import Floats, Timeline

STEPS = ("interval", "day", "month")
ENERGY_COLUMNS = (*(f"{source}_kwh" for source in BILLED_SOURCES), "total_kwh", "ev_kwh")
KWH_PLACES = 6


@dataclass(frozen=True)
class UsageTable:
    """Kept as columns, so that a page of a long run of intervals builds only its own rows."""

    starts: NDArray[np.object_]  # ISO 8601, on the building's clock
    energy_kwh: Floats  # by ENERGY_COLUMNS and row
    costs: list[Decimal | None]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice) -> list[dict[str, Any]]:
        columns = (self.starts[rows].tolist(), *self.energy_kwh[:, rows].round(KWH_PLACES).tolist(), self.costs[rows])
        # Spelt out, since dict(zip(...)) takes three times as long.
        return [
            {
                "start": start,
                "solar_kwh": solar,
                "battery_kwh": battery,
                "v2g_kwh": v2g,
                "grid_kwh": grid,
                "total_kwh": total,
                "ev_kwh": ev,
                "cost": cost,
            }
            for start, solar, battery, v2g, grid, total, ev, cost in zip(*columns, strict=True)
        ]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self[:])


@dataclass(frozen=True)
class MonthSoFar:
    first_day: date  # of the account's own days
    last_day: date
    lines: tuple[Line, ...]
    total: Decimal
    gst: Decimal
    grid_only_total: Decimal
    saving: Decimal


def settled_months(account: Account, first_day: date, last_day: date, *, now: datetime) -> list[MonthUsage]:
    """The only way by which pages and routes read the stored months."""
    keep_fresh(account.strata, now=now)
    return account_usage(account, first_day, last_day)


def month_names(account: Account, *, now: datetime) -> list[date]:
    """The first of each calendar month in which the account has something to show, in order."""
    keep_fresh(account.strata, now=now)
    return sorted(first.replace(day=1) for first in account.months.values_list("month__first_day", flat=True))


def own_days(month: MonthUsage) -> list[date]:
    return [day for day, is_own in zip(month.timeline.days, month.own_days, strict=True) if is_own]


def month_so_far(month: MonthUsage) -> MonthSoFar:
    bill, days = month.bill, own_days(month) or month.timeline.days
    return MonthSoFar(days[0], days[-1], bill.lines, bill.total, bill.gst, bill.grid_only_total, bill.saving)


def tabulate(months: list[MonthUsage], first_day: date, last_day: date, step: str) -> UsageTable:
    parts = [_tabulate_month(month, first_day, last_day, step) for month in months]
    return UsageTable(
        np.concatenate([np.array([], dtype=object), *(part.starts for part in parts)]),
        np.concatenate([np.zeros((len(ENERGY_COLUMNS), 0)), *(part.energy_kwh for part in parts)], axis=1),
        [cost for part in parts for cost in part.costs],
    )


def _tabulate_month(month: MonthUsage, first_day: date, last_day: date, step: str) -> UsageTable:
    timeline, by_source = month.timeline, month.home_kwh + month.ev_kwh
    energy_kwh = np.vstack([by_source, by_source.sum(axis=0), month.ev_kwh.sum(axis=0)])
    days, asked = np.zeros_like(month.own_days), timeline.day_span(first_day, last_day)
    days[asked] = month.own_days[asked]
    if step == "interval":
        shown = days[timeline.day_index]
        return UsageTable(iso_starts(timeline)[shown], energy_kwh[:, shown], [None] * int(shown.sum()))

    starts, daily_kwh = iso_starts(timeline)[timeline.day_offsets[:-1]][days], timeline.daily_sums(energy_kwh)[:, days]
    if step == "day" or not days.any():
        return UsageTable(starts, daily_kwh, [dollars(cents) for cents in month.daily_cents[days].tolist()])
    # A whole month costs what its bill says, where each line is rounded by itself.
    cost = month.bill.total if (days == month.own_days).all() else dollars(float(month.daily_cents[days].sum()))
    return UsageTable(starts[:1], daily_kwh.sum(axis=1, keepdims=True), [cost])


@lru_cache(maxsize=64)
def iso_starts(timeline: Timeline) -> NDArray[np.object_]:
    return np.array([start.isoformat() for start in timeline.datetimes()], dtype=object)
