"""A plan as instructions that still make sense when the forecast turns out wrong."""

from dataclasses import dataclass

import numpy as np

from optimization.model.problem import TOLERANCE_KWH, Problem, Store
from optimization.model.schedule import Schedule, first_kwh, levels_kwh
from tenants.timeline import Floats


@dataclass(frozen=True, eq=False)
class Bounds:
    """For each step, the levels of charge between which the battery follows the real load."""

    buy_below_kwh: Floats  # charge from the grid up to this
    soak_below_kwh: Floats  # take spare solar up to this
    serve_above_kwh: Floats  # cover the building's load down to this
    sell_above_kwh: Floats  # export down to this


@dataclass(frozen=True, eq=False)
class Orders:
    levels_kwh: dict[str, Floats]  # what each store should hold after each of its steps
    cycle_starts: dict[str, int]
    bounds: Bounds | None  # without them the battery keeps to its levels too
    import_ceiling_kwh: Floats  # the battery holds imports under this if it can
    cap_reserve_kwh: Floats  # how much of the day's export cap is kept for dearer steps
    curtails_for_price: bool


def orders_from(problem: Problem, schedule: Schedule) -> Orders:
    """Orders that repeat the schedule if the forecast holds."""
    levels, battery = levels_kwh(problem, schedule), problem.battery
    ceiling_kwh = np.full(len(problem), problem.import_limit_kwh)
    for demand in problem.demand:
        peak_kwh = schedule.import_kwh[demand.steps].max(initial=demand.peak_so_far_kw * problem.step_hours)
        ceiling_kwh[demand.steps] = np.minimum(ceiling_kwh[demand.steps], peak_kwh)
    bounds = _bounds_around(battery, schedule, levels[battery.key]) if battery and not battery.on_off else None
    return Orders(levels, schedule.cycle_starts, bounds, ceiling_kwh, _cap_reserve(problem, schedule), True)


def _bounds_around(battery: Store, schedule: Schedule, level_kwh: Floats) -> Bounds:
    """Where the schedule trades with the grid the battery keeps to its level, and elsewhere it takes up the error."""
    flow = schedule.flows[battery.key]
    buys, sells = schedule.import_kwh > TOLERANCE_KWH, schedule.export_kwh + schedule.curtailed_kwh > TOLERANCE_KWH
    charges, discharges = flow.charge_kwh > TOLERANCE_KWH, flow.discharge_kwh > TOLERANCE_KWH
    return Bounds(
        buy_below_kwh=np.where(buys & charges, level_kwh, battery.floor_kwh),
        soak_below_kwh=np.where(sells, level_kwh, battery.capacity_kwh),
        serve_above_kwh=np.where(buys | charges, np.maximum(level_kwh, battery.floor_kwh), battery.floor_kwh),
        sell_above_kwh=np.where(sells & discharges, level_kwh, battery.capacity_kwh),
    )


def _cap_reserve(problem: Problem, schedule: Schedule) -> Floats:
    """The dearer exports that are planned, and more for a sunnier day the less that keeping it costs."""
    reserve_kwh = np.zeros(len(problem))
    error_kwh = (0 if problem.error_kwh is None else problem.error_kwh) * (problem.solar_kwh > 0)
    for day, cap_kwh in zip(problem.days, problem.export_cap_kwh.tolist(), strict=True):
        if np.isfinite(cap_kwh):
            cents = problem.export_cents[day]
            later_and_dearer = np.triu(cents[None, :] > cents[:, None])
            gain = np.clip(1 - cents[:, None] / np.maximum(cents[None, :], 1e-9), 0, 1) * later_and_dearer
            reserve_kwh[day] = later_and_dearer @ first_kwh(schedule.export_kwh[day], cap_kwh) + gain @ error_kwh[day]
    return reserve_kwh
