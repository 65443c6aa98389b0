"""Puts a building's equipment, prices and outlook together as the model's problem."""

from dataclasses import replace
from datetime import date

import numpy as np

from optimization.model.horizon import window
from optimization.model.problem import InternalPrices, Kind, Problem, Store
from optimization.plans import equipment
from optimization.plans.outlook import Outlook
from optimization.plans.site import Site
from optimization.plans.tariffs import GatePrices
from optimization.strategies.names import Strategy
from tenants.dated import within
from tenants.timeline import Floats, Timeline


def whole_problem(
    site: Site,
    timeline: Timeline,
    outlook: Outlook,
    prices: GatePrices,
    strategy: Strategy,
    *,
    battery_day: date,
    step_minutes: int | None = None,
) -> Problem:
    """Stays and cycles still overhang the ends, until `window` cuts them. A step divides the building's interval."""
    strata, steps = site.strata, replace(timeline, interval_minutes=step_minutes or timeline.interval_minutes)
    parts = timeline.interval_minutes // steps.interval_minutes

    def spread(energy_kwh: Floats) -> Floats:
        return energy_kwh.repeat(parts, axis=-1) / parts

    battery = site.battery_on(battery_day)
    cars = equipment.car_stores(site, steps, outlook.visits)
    has_happened = outlook.error_kwh is None
    cycles = equipment.cycles(site, steps, metered_only=has_happened)
    return Problem(
        starts=steps.starts,
        step_minutes=steps.interval_minutes,
        day_index=steps.day_index,
        minute_of_day=steps.minute_of_day,
        load_kwh=spread(outlook.load_kwh),
        fixed_ev_kwh=sum(
            fixed_charging({code: spread(kwh) for code, kwh in outlook.charger_kwh.items()}, cars).values(),
            np.zeros(len(steps)),
        ),
        solar_kwh=spread(outlook.solar_kwh),
        import_cents=prices.import_cents.repeat(parts),
        export_cents=prices.export_cents.repeat(parts),
        export_cap_kwh=prices.export_cap_kwh,
        stores=(
            *([equipment.battery_store(battery, len(steps))] if battery else []),
            *cars,
            *equipment.flexible_stores(site, steps),
        ),
        cycles=tuple(cycle for cycle in cycles if not has_happened or cycle.earliest >= 0),
        demand=tuple(replace(each, steps=each.steps.repeat(parts)) for each in prices.demand),
        import_limit_kw=np.inf if strata.import_limit_kw is None else strata.import_limit_kw,
        export_limit_kw=np.inf if strata.export_limit_kw is None else strata.export_limit_kw,
        error_kwh=None if outlook.error_kwh is None else spread(outlook.error_kwh),
        unit_load_kwh=spread(outlook.unit_kwh) if strategy.needs_unit_loads else None,
        internal_prices=_internal_prices(site, battery_day) if strategy.needs_unit_loads else None,
    )


def fixed_charging(charger_kwh: dict[str, Floats], stores: list[Store] | tuple[Store, ...]) -> dict[str, Floats]:
    """What chargers draw outside the stays that are planned on them."""
    fixed = {code: energy_kwh.copy() for code, energy_kwh in charger_kwh.items()}
    for store in stores:
        if store.device.kind == Kind.CHARGER and (energy_kwh := fixed.get(store.device.code)) is not None:
            energy_kwh[store.steps[(store.steps >= 0) & (store.steps < len(energy_kwh))]] = 0
    return fixed


def closed_day(whole: Problem) -> Problem:
    """A day by itself. A routine that runs past midnight gets the day's own morning for the rest of its hours."""
    size, cut = len(whole), window(whole, 0, len(whole))

    def routine(store: Store) -> str:
        return store.key.rpartition("@")[0]

    placed = [store for store in whole.stores if len(store.steps)]
    mornings = {routine(store): store for store in placed if store.steps[0] < 0}
    stores = {store.key: store for store in cut.stores}
    for evening in placed:
        morning = mornings.get(routine(evening))
        if evening.steps[-1] >= size and morning and morning is not evening:
            halves = [stores.pop(each.key).steps for each in (evening, morning) if each.key in stores]
            stores[evening.key] = replace(evening, steps=np.concatenate(halves))
    return replace(cut, stores=tuple(stores.values()))


def _internal_prices(site: Site, day: date) -> InternalPrices:
    rule = next(iter(within(site.terms.rules, day, day)), site.terms.rules[0])
    battery, entitlements = site.battery_on(day), site.terms.entitlements_on(day)
    allowance_kwh = None
    if battery and entitlements.any() and rule.battery_allowance != "none":
        shares = entitlements if rule.battery_allowance == "entitlement" else np.sign(entitlements)
        allowance_kwh = tuple((battery.capacity_kwh * shares / shares.sum()).tolist())
    return InternalPrices(float(rule.solar_cents or 0), float(rule.battery_cents or 0), allowance_kwh)
