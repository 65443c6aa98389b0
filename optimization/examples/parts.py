"""Pieces from which the examples build their problems."""

from typing import Any

import numpy as np

from optimization.model.problem import BATTERY, Problem, Store
from optimization.model.schedule import Schedule, cost_of
from tenants.timeline import Floats


def clock_hours(size: int, step_minutes: int, first_hour: int = 0) -> Floats:
    return (first_hour + np.arange(size) * step_minutes / 60) % 24


def hump(hour: Floats, at: float, width: float) -> Floats:
    return np.exp(-0.5 * (((hour - at + 12) % 24 - 12) / width) ** 2)


def one_run(hour: Floats, step_minutes: int, load_kwh: Floats, solar_kwh: Floats, **others: Any) -> Problem:
    """A problem with no calendar and no export cap."""
    size = len(hour)
    return Problem(
        starts=np.arange(size) * step_minutes * 60,
        step_minutes=step_minutes,
        day_index=np.zeros(size, dtype=np.int64),
        minute_of_day=np.rint(hour * 60).astype(np.int64),
        load_kwh=load_kwh,
        fixed_ev_kwh=np.zeros(size),
        solar_kwh=solar_kwh,
        export_cap_kwh=np.array([np.inf]),
        **others,
    )


def battery(
    size: int, capacity_kwh: float, power_kw: float, level_kwh: float, efficiency: float, **others: Any
) -> Store:
    """It ends as it began."""
    return Store(
        key="battery",
        device=BATTERY,
        steps=np.arange(size),
        capacity_kwh=capacity_kwh,
        initial_kwh=level_kwh,
        target_kwh=level_kwh,
        most_at_end_kwh=level_kwh,
        charge_kw=power_kw,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        discharge_kw=others.pop("discharge_kw", power_kw),
        **others,
    )


def dollars_of(problem: Problem, schedule: Schedule) -> float:
    return cost_of(problem, schedule).total_cents / 100
