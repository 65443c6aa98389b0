"""An account's usage and running cost, read from the settled months."""

import zlib
from dataclasses import dataclass
from datetime import date

import numpy as np

from billing.periods.models import AccountMonth
from billing.periods.snapshots import adapter
from billing.settlement.allocation import Source
from billing.settlement.settle import Bill
from tenants.models import Account
from tenants.timeline import Floats, Mask, Timeline

BILLED_SOURCES = ("solar", "battery", "v2g", "grid")
PACKED_KWH = np.dtype("<f4")


@dataclass(frozen=True)
class MonthUsage:
    timeline: Timeline  # as far as the month is settled
    own_days: Mask  # for each day; the others are not this account's to see, and hold zeros
    home_kwh: Floats  # by BILLED_SOURCES and interval
    ev_kwh: Floats
    daily_cents: Floats
    bill: Bill  # the month so far, before any adjustment or concession


def as_billed(usage_kwh: Floats) -> Floats:
    """In the order of BILLED_SOURCES: battery energy past the allowance counts as grid, as it does on the invoice."""
    grid_kwh = usage_kwh[Source.GRID] + usage_kwh[Source.BATTERY_REST]
    return np.stack([usage_kwh[Source.SOLAR], usage_kwh[Source.BATTERY], usage_kwh[Source.EV], grid_kwh])


def evenly_by_day(timeline: Timeline, values: Floats) -> Floats:
    """For a share of the other drivers' charging, whose intervals would tell when a neighbour's car was home."""
    return (timeline.daily_sums(values) / np.diff(timeline.day_offsets))[..., timeline.day_index]


def account_usage(account: Account, first_day: date, last_day: date) -> list[MonthUsage]:
    """Each settled month that touches these days, in order and whole."""
    rows = (
        AccountMonth.objects.filter(account=account, month__last_day__gte=first_day, month__first_day__lte=last_day)
        .order_by("month__first_day")
        .values_list("month__first_day", "month__last_day", "days", "energy_kwh", "daily_cents", "bill")
    )
    months = []
    for first, last, days, packed, daily_cents, bill in rows:
        timeline = account.strata.timeline(first, last or first)
        home_kwh, ev_kwh = (
            np.frombuffer(zlib.decompress(packed), PACKED_KWH).astype(float).reshape(2, -1, len(timeline))
        )
        months.append(
            MonthUsage(
                timeline, np.array(days), home_kwh, ev_kwh, np.array(daily_cents), adapter(Bill).validate_python(bill)
            )
        )
    return months
