"""What a resident's energy costs on one day."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from django.db.models import Q

from billing.tariffs.bands import Block
from billing.tariffs.schedules import tariff_prices
from tenants.errors import Refusal
from tenants.models import Strata


@dataclass(frozen=True)
class GridPrice:
    start: datetime
    end: datetime
    band: str
    cents: Decimal
    blocks: tuple[Block, ...]  # where the price steps with use; `cents` is then the first block's


@dataclass(frozen=True)
class DayPrices:
    day: date
    solar_cents: Decimal | None
    battery_cents: Decimal | None
    v2g_cents: Decimal | None
    daily_cents: Decimal
    grid: list[GridPrice]
    has_gst: bool


def prices_on(strata: Strata, day: date) -> DayPrices:
    rule = strata.sharing_rules.filter(Q(valid_from=None) | Q(valid_from__lte=day)).last()
    if rule is None:
        raise Refusal.because("no_sharing_rule", "The building has no sharing rule for {day}.", day=day)
    timeline = strata.timeline(day, day)
    prices = tariff_prices(strata, strata.resident_tariff, timeline)
    edges = [*timeline.datetimes(), datetime.fromtimestamp(timeline.end, timeline.zone)]
    grid = []
    for (index, cents), run in groupby(range(len(timeline)), lambda at: (prices.band_index[at], prices.cents[at])):
        band, intervals = prices.bands[index], list(run)
        grid.append(
            GridPrice(edges[intervals[0]], edges[intervals[-1] + 1], band.name, Decimal(f"{cents:.6f}"), band.blocks)
        )
    return DayPrices(
        day, rule.solar_cents, rule.battery_cents, rule.v2g_cents, rule.daily_cents, grid, strata.is_registered_on(day)
    )
