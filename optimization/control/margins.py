"""The battery's bounds for a least-cost plan, from what one more stored kWh is worth.

Keeping to a planned level goes wrong with the forecast: a cloudy noon leaves the battery short for the evening. So the
worth of a stored kWh is worked back from the horizon, at every level and over the forecast's usual errors, with the
other devices doing as planned. Each bound is the level at which that worth crosses a price.
"""

from dataclasses import replace

import numpy as np

from optimization.control.orders import Bounds, Orders
from optimization.model.problem import TOLERANCE_KWH, Problem, Store
from optimization.model.schedule import Schedule, first_kwh
from tenants.timeline import MINUTES_PER_DAY, Floats

LEVELS = 61
# In standard deviations, with their chances. Load has a long upper tail, and one spike can set a month's demand charge.
ERRORS = np.array([-1.3, -0.55, 0.0, 0.55, 1.3, 2.5, 4.5])
CHANCES = np.array([0.21, 0.2, 0.2, 0.2, 0.16, 0.025, 0.005])
PRICELESS_CENTS = 1e4
MARGIN_CENTS = 0.01  # the battery does not trade for less


def with_margins(problem: Problem, schedule: Schedule, orders: Orders) -> Orders:
    battery = problem.battery
    if battery is None or orders.bounds is None or problem.error_kwh is None or battery.wear_curve:
        return orders
    levels = np.linspace(battery.floor_kwh, battery.capacity_kwh, LEVELS)
    gains, cents = _choices(problem, schedule, orders, battery)
    open_cents = np.where(np.diff(gains, axis=1) > 0, cents[:, :, None], np.inf)
    end_cents = problem.reserve_cents(battery) if battery.target_is_a_wish else PRICELESS_CENTS
    steps = _with_rest_of_day(problem, battery)
    worth = np.empty((len(steps), LEVELS))
    worth[-1] = np.where(levels <= battery.target_kwh, end_cents, 0)
    for at, step in reversed(list(enumerate(steps))[1:]):
        reached = levels + gains[step, :, :, None]
        later = np.interp(reached, levels, worth[at], left=PRICELESS_CENTS, right=-PRICELESS_CENTS)
        # The best move stops either at a corner between two choices, or where the worth meets a choice's price.
        moved = np.maximum(later[1:], open_cents[step, :, :, None]).min(axis=0)
        worth[at - 1] = CHANCES @ np.minimum(later[0], moved)
    worth = worth[: len(problem)]

    def level_at(price_cents: Floats) -> Floats:
        return np.array([np.interp(-price, -row, levels) for price, row in zip(price_cents, worth, strict=True)])

    # Where selling beats buying, or buying is paid for, the choices have no order and the schedule's bounds stand.
    ordered = (problem.import_cents >= 0) & (problem.export_cents <= problem.import_cents)
    sell, serve, _, soak, buy, _ = cents.T
    planned = orders.bounds
    return replace(
        orders,
        bounds=Bounds(
            buy_below_kwh=np.where(ordered, level_at(buy + MARGIN_CENTS), planned.buy_below_kwh),
            soak_below_kwh=np.where(ordered, level_at(soak - MARGIN_CENTS), planned.soak_below_kwh),
            serve_above_kwh=np.where(ordered, level_at(serve + MARGIN_CENTS), planned.serve_above_kwh),
            sell_above_kwh=np.where(ordered, level_at(sell - MARGIN_CENTS), planned.sell_above_kwh),
        ),
    )


def _with_rest_of_day(problem: Problem, battery: Store) -> list[int]:
    """The problem's steps and then, up to midnight, those of the day before in place of the ones past the horizon.

    Whether to sell this evening turns on whether tomorrow afternoon's sun will fill the battery again.
    """
    size, steps_a_day = len(problem), MINUTES_PER_DAY // problem.step_minutes
    if not battery.target_is_a_wish or size < steps_a_day:
        return [*range(size)]
    steps_left = steps_a_day - 1 - int(problem.minute_of_day[-1]) // problem.step_minutes
    return [*range(size), *range(size - steps_a_day, size - steps_a_day + steps_left)]


def _choices(problem: Problem, schedule: Schedule, orders: Orders, battery: Store) -> tuple[Floats, Floats]:
    """Six choices from full discharge to full charge: sell, serve, shave the peak; soak, buy, buy past the peak.

    Returns the gain in charge at their seven corners (step, corner, error), and each one's cents for a stored kWh.
    """
    flow, hours = schedule.flows[battery.key], problem.step_hours
    gate_kwh = schedule.import_kwh - schedule.export_kwh - schedule.curtailed_kwh
    error_kwh = np.zeros(len(problem)) if problem.error_kwh is None else problem.error_kwh
    net = (gate_kwh - flow.charge_kwh + flow.discharge_kwh)[:, None] + error_kwh[:, None] * ERRORS
    headroom = orders.import_ceiling_kwh[:, None] - net
    spare = np.maximum(-net, 0)
    most_in = np.minimum(battery.charge_kw * hours, np.inf if battery.grid_charging else spare) + 0 * net
    export_cents, sellable_kwh = _exports(problem, schedule)
    most_out = np.clip(net + sellable_kwh[:, None], 0, battery.discharge_kw * hours)
    into, out_of = battery.charge_efficiency, battery.discharge_efficiency
    corners = [
        -most_out / out_of,
        -np.clip(net, 0, most_out) / out_of,
        -np.clip(-headroom, 0, most_out) / out_of,
        0 * net,
        np.minimum(spare, most_in) * into,
        np.clip(headroom, 0, most_in) * into,
        most_in * into,
    ]

    buy_cents = problem.import_cents
    sell_cents = np.minimum(np.maximum(export_cents, 0), buy_cents)
    peak_cents = buy_cents + sum(demand.cents_per_kw / hours * demand.steps for demand in problem.demand)
    peak_cents = np.where(orders.import_ceiling_kwh < problem.import_limit_kwh, peak_cents, PRICELESS_CENTS)
    earned = [(price - battery.wear_cents) * out_of for price in (sell_cents, buy_cents, peak_cents)]
    paid = [price / into for price in (sell_cents, buy_cents, peak_cents)]
    return np.stack(corners, axis=1), np.stack(earned + paid, axis=1)


def _exports(problem: Problem, schedule: Schedule) -> tuple[Floats, Floats]:
    """What one more exported kWh earns in each step, and how many kWh may go.

    Once a day's cap is full, an export only displaces the cheapest one. If none is cheaper, the planned ones are all.
    """
    cents, sellable_kwh = problem.export_cents.copy(), np.full(len(problem), problem.export_limit_kwh)
    for day, cap_kwh in zip(problem.days, problem.export_cap_kwh.tolist(), strict=True):
        paid_kwh = first_kwh(schedule.export_kwh[day], cap_kwh)
        if paid_kwh.sum() >= cap_kwh - TOLERANCE_KWH:
            cheapest = cents[day][paid_kwh > TOLERANCE_KWH].min(initial=np.inf)
            if cheapest < cents[day].max():
                cents[day] -= cheapest
            else:
                cents[day], sellable_kwh[day] = cents[day] * (cents[day] >= cheapest), paid_kwh
    at_limit = schedule.export_kwh >= problem.export_limit_kwh - TOLERANCE_KWH
    return np.where(at_limit & (schedule.curtailed_kwh > TOLERANCE_KWH), 0, cents), sellable_kwh
