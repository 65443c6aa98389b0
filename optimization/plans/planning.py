"""Plans a building: a day ahead, a day in hindsight, or the next 24 hours from now."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from optimization.model.horizon import look_ahead_stop, window
from optimization.model.problem import Problem
from optimization.models import Plan
from optimization.plans.metered import Metered, read_meters
from optimization.plans.outlook import Outlook, as_metered, forecast, read_history
from optimization.plans.problems import closed_day, whole_problem
from optimization.plans.records import decide_and_store
from optimization.plans.site import Site
from optimization.plans.state import starting_state
from optimization.plans.tariffs import has_demand_charge, plan_prices
from optimization.strategies.names import Strategy
from tenants.models import Strata
from tenants.timeline import MINUTES_PER_DAY, ONE_DAY, Floats, Timeline, day_start

ERROR_HALF_LIFE_SECONDS = 3600
ROLLING_PLANS_KEPT = timedelta(hours=24)


def plan_day(strata: Strata, day: date, *, now: datetime, hindsight: bool = False) -> Plan:
    """Plans a local day and stores the plan. A forecast reads nothing from that day on, whatever is stored."""
    site, midnight = Site.of(strata).around(day, day), datetime.fromtimestamp(day_start(day, strata.zone), UTC)
    if hindsight:
        return _plan_in_hindsight(site, day, midnight, now)
    problem, outlook, notes = day_ahead_problem(site, day, midnight)
    steps = problem.days[0].stop
    strategy = Strategy(strata.strategy)
    return decide_and_store(
        strata, problem, strategy, kind=Plan.Kind.DAY, steps=steps, outlook=outlook, notes=notes, now=now
    )


def day_ahead_problem(site: Site, day: date, midnight: datetime) -> tuple[Problem, Outlook, tuple[str, ...]]:
    history, ahead = read_history(site, midnight), site.strata.timeline(day, day + ONE_DAY)
    prices, outlook = plan_prices(site, ahead, history), forecast(site, history, ahead)
    whole = whole_problem(site, ahead, outlook, prices, Strategy(site.strata.strategy), battery_day=day)
    stop = look_ahead_stop(whole, whole.days[0].stop)
    return _open_ended(window(whole, 0, stop, starting_state(site, history, whole, 0))), outlook, prices.notes


def replan(strata: Strata, *, now: datetime) -> Plan:
    """Plans the 24 hours from the step that holds `now`, starting from the equipment's measured state."""
    day, strategy = strata.local_day(now), Strategy(strata.strategy)
    site = Site.of(strata).around(day, day)
    step_minutes = strata.replan_minutes or strata.interval_minutes
    if strata.interval_minutes % step_minutes:
        step_minutes = strata.interval_minutes
    ahead = strata.timeline(day, day + ONE_DAY)
    start = (int(now.timestamp()) - ahead.start) // (step_minutes * 60)
    history = read_history(site, datetime.fromtimestamp(ahead.start + start * step_minutes * 60, UTC))
    prices, outlook = plan_prices(site, ahead, history), forecast(site, history, ahead)
    outlook = _corrected(outlook, history, ahead)
    whole = whole_problem(site, ahead, outlook, prices, strategy, battery_day=day, step_minutes=step_minutes)
    stop = min(start + MINUTES_PER_DAY // step_minutes, len(whole))
    problem = _open_ended(window(whole, start, stop, starting_state(site, history, whole, start)))
    plan = decide_and_store(
        strata,
        problem,
        strategy,
        kind=Plan.Kind.ROLLING,
        steps=len(problem),
        outlook=outlook,
        notes=prices.notes,
        now=now,
    )
    strata.plans.filter(kind=Plan.Kind.ROLLING, starts_at__lt=now - ROLLING_PLANS_KEPT).delete()
    return plan


def _plan_in_hindsight(site: Site, day: date, midnight: datetime, now: datetime) -> Plan:
    timeline, strategy = site.strata.timeline(day, day), Strategy.HINDSIGHT
    outlook = as_metered(site, read_meters(site, timeline), "A plan in hindsight")
    prices = plan_prices(site, timeline, read_history(site, midnight) if has_demand_charge(site) else None)
    problem = closed_day(whole_problem(site, timeline, outlook, prices, strategy, battery_day=day))
    kind, steps = Plan.Kind.HINDSIGHT, len(problem)
    return decide_and_store(
        site.strata, problem, strategy, kind=kind, steps=steps, outlook=outlook, notes=prices.notes, now=now
    )


def _open_ended(problem: Problem) -> Problem:
    """The battery's life goes on after the horizon."""
    battery = problem.battery
    stores = (replace(store, most_at_end_kwh=None) if store is battery else store for store in problem.stores)
    return replace(problem, stores=tuple(stores))


def _corrected(outlook: Outlook, history: Metered, ahead: Timeline) -> Outlook:
    """The next hours are likely to miss the forecast as the last metered interval did."""
    today = history.timeline.span(ahead.first_day, ahead.first_day)

    def corrected(expected_kwh: Floats, metered_kwh: Floats) -> Floats:
        known = np.flatnonzero(~np.isnan(metered_kwh[today]))
        if not len(known):
            return expected_kwh
        last = int(known[-1])
        fading = 0.5 ** (np.abs(ahead.starts - ahead.starts[last]) / ERROR_HALF_LIFE_SECONDS)
        return np.maximum(expected_kwh + (metered_kwh[today][last] - expected_kwh[last]) * fading, 0) * (
            expected_kwh > 0
        )

    load_kwh = corrected(outlook.load_kwh, history.load_kwh)
    return replace(
        outlook,
        load_kwh=load_kwh,
        unit_kwh=outlook.unit_kwh * load_kwh / np.maximum(outlook.load_kwh, 1e-9),
        solar_kwh=corrected(outlook.solar_kwh, history.solar_kwh),
    )
