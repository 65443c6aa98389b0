"""The prices that a plan is made on."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import numpy as np

from billing.tariffs.bands import Band
from billing.tariffs.pricing import Prices, Schedule, no_earnings, price
from billing.tariffs.schedules import load_series
from optimization.forecasts.baseline import as_table
from optimization.model.problem import Demand
from optimization.plans.metered import Metered
from optimization.plans.site import Site
from tenants.errors import Refusal
from tenants.timeline import Floats, Timeline, month_end, months_between

_UNPRICED = (Band(name="Unpriced", cents=Decimal(0)),)


@dataclass(frozen=True)
class GatePrices:
    import_cents: Floats
    export_cents: Floats
    export_cap_kwh: Floats
    demand: tuple[Demand, ...] = ()
    notes: tuple[str, ...] = ()


def period_prices(site: Site, timeline: Timeline) -> GatePrices:
    """As a bill for just these days would have them."""
    supply, export = priced(site, site.terms.supply, timeline), priced(site, site.terms.export, timeline)
    demand = tuple(Demand(window.intervals, window.cents_per_kw) for window in supply.demand)
    return GatePrices(supply.cents, export.cents, export.daily_cap_kwh, demand)


def plan_prices(site: Site, timeline: Timeline, history: Metered | None) -> GatePrices:
    """The first day must have prices. A later one is only looked ahead to, so it may borrow the first's."""
    try:
        prices = period_prices(site, timeline)
    except Refusal:
        first = timeline.between(timeline.first_day, timeline.first_day)
        known = period_prices(site, first)
        slots = timeline.minute_of_day // timeline.interval_minutes

        def repeated(cents: Floats) -> Floats:
            by_slot = np.nan_to_num(as_table(first, cents)[0], nan=float(cents.mean()))
            return np.concatenate([cents, by_slot[slots[len(first) :]]])

        prices = GatePrices(
            repeated(known.import_cents),
            repeated(known.export_cents),
            known.export_cap_kwh.repeat(len(timeline.days)),
            notes=(f"There are no prices after {first.last_day} yet, so the plan looks ahead on that day's.",),
        )
    demand, notes = _monthly_demand(site.terms.supply, timeline, history)
    return replace(prices, demand=demand, notes=prices.notes + notes)


def has_demand_charge(site: Site) -> bool:
    return any(version.demand_charges for version in site.terms.supply.versions)


def priced(site: Site, schedule: Schedule | None, timeline: Timeline) -> Prices:
    if schedule is None:
        return no_earnings(timeline)
    return price(schedule, timeline, load_series(site.strata, [schedule], timeline))


def _monthly_demand(
    supply: Schedule, timeline: Timeline, history: Metered | None
) -> tuple[tuple[Demand, ...], tuple[str, ...]]:
    """A new peak costs the whole month's rate, on what it adds to the peak that the meters have seen so far."""
    found, notes = [], []
    for day, _ in months_between(timeline.first_day, timeline.last_day):
        versions = supply.between(day.replace(day=1), month_end(day)).versions
        if not any(version.demand_charges for version in versions):
            continue
        month = timeline.between(versions[0].first_day, versions[-1].last_day or date.max)
        # Only the demand windows are wanted, so days without energy prices must not stop this.
        filler = replace(versions[0], last_day=month.last_day, demand_charges=())
        bare = tuple(replace(version, bands=_UNPRICED) for version in (filler, *versions))
        seen_kwh = _moved(history.gate_kwh, history.timeline, month, np.nan) if history else np.full(len(month), np.nan)
        for window in price(replace(supply, versions=bare), month).demand:
            peak_kw = float(np.nan_to_num(seen_kwh[window.intervals]).max(initial=0)) / month.interval_hours
            steps = _moved(window.intervals.astype(float), month, timeline, 0) > 0
            found.append(Demand(steps, window.cents_per_kw, peak_kw))
        if np.isnan(seen_kwh[month.starts < timeline.start]).any():
            notes.append(
                "Some of this month's readings are missing, so its peak so far may be higher than planned for."
            )
    return tuple(found), tuple(notes)


def _moved(values: Floats, source: Timeline, target: Timeline, elsewhere: float) -> Floats:
    at = (target.starts - source.start) // source.interval_seconds
    return np.where((at >= 0) & (at < len(source)), values[at.clip(0, len(source) - 1)], elsewhere)
