"""Strategies that follow fixed rules."""

import numpy as np

from optimization.control.orders import Bounds, Orders
from optimization.model.problem import Kind, Problem, Store
from tenants.timeline import Floats, Mask

NIGHT_ENDS_MINUTE = 7 * 60
EVENING_MINUTES = (18 * 60, 22 * 60)


def uncoordinated(problem: Problem) -> Orders:
    """Papers 2 and 3: everything starts when it can. The battery fills from solar and cheap hours, for dear ones."""
    cheap, dear = np.zeros(len(problem), bool), np.zeros(len(problem), bool)
    for day in problem.days:
        cents = problem.import_cents[day]
        cheap[day] = (cents <= np.quantile(cents, 0.2, method="lower")) & (cents < cents.max())
        dear[day] = (cents >= np.quantile(cents, 0.8, method="higher")) & ~cheap[day]
    levels = {store.key: np.full(len(store.steps), _final_kwh(problem, store)) for store in problem.stores}
    return _orders(problem, levels, buys=cheap, serves=dear)


def night_charging(problem: Problem) -> Orders:
    """Paper 5's heuristic: cars fill after midnight and supply the evening; the battery fills while the sun is up."""
    levels = {}
    for store in problem.stores:
        final_kwh, minute = _final_kwh(problem, store), problem.minute_of_day[store.steps]
        wanted = np.full(len(store.steps), final_kwh)
        if store.device.kind == Kind.CHARGER:
            wanted = np.where(
                minute < NIGHT_ENDS_MINUTE, store.capacity_kwh if store.discharge_kw else final_kwh, np.nan
            )
            wanted[(minute >= EVENING_MINUTES[0]) & (minute < EVENING_MINUTES[1])] = store.floor_kwh
        levels[store.key] = _reaching(
            problem, store, wanted, final_kwh if final_kwh > store.initial_kwh else store.target_kwh
        )
    sunny = problem.solar_kwh > 0
    return _orders(problem, levels, buys=sunny, serves=~sunny)


def _orders(problem: Problem, levels: dict[str, Floats], *, buys: Mask, serves: Mask) -> Orders:
    size, bounds = len(problem), None
    if battery := problem.battery:
        floor, full = battery.floor_kwh, np.full(size, battery.capacity_kwh)
        if battery.on_off:
            fills = buys | (problem.fixed_net_kwh <= -battery.charge_kw * problem.step_hours)
            wanted = np.where(fills, full, np.where(serves, floor, np.nan))
            levels[battery.key] = _reaching(
                problem, battery, wanted, 0 if battery.target_is_a_wish else battery.target_kwh
            )
        else:
            bounds = Bounds(np.where(buys, full, floor), full, np.where(serves, floor, full), full)
    starts = {cycle.key: cycle.earliest for cycle in problem.cycles}
    return Orders(levels, starts, bounds, np.full(size, problem.import_limit_kwh), np.zeros(size), False)


def _final_kwh(problem: Problem, store: Store) -> float:
    """Its target, or for a device that cannot run at part power, the first level at or past it."""
    need_kwh = max(store.target_kwh - store.initial_kwh, 0)
    step_kwh = store.charge_kw * problem.step_hours * store.charge_efficiency
    return store.initial_kwh + (np.ceil(round(need_kwh / step_kwh, 6)) * step_kwh if store.on_off else need_kwh)


def _reaching(problem: Problem, store: Store, wanted_kwh: Floats, final_kwh: float) -> Floats:
    """The levels of a store that heads for what is wanted (NaN: rests) but keeps its final level within reach."""
    up_kwh = store.charge_kw * problem.step_hours * store.charge_efficiency
    down_kwh = store.discharge_kw * problem.step_hours / store.discharge_efficiency
    level, levels = store.initial_kwh, []
    for steps_left, wanted in zip(range(len(wanted_kwh) - 1, -1, -1), wanted_kwh.tolist(), strict=True):
        least = final_kwh - steps_left * up_kwh
        gain = min(max(max(level if np.isnan(wanted) else wanted, least) - level, -down_kwh), up_kwh)
        if store.on_off and -down_kwh < gain < up_kwh:
            gain = up_kwh if level < least - 1e-9 and level + up_kwh <= store.capacity_kwh + 1e-9 else 0
        level += gain
        levels.append(level)
    return np.array(levels)
