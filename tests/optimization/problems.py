"""Small problems for the model's tests, and a second statement of the optimisation to check it against."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from optimization.model.problem import BATTERY, Cycle, Device, Kind, Problem, Store


def problem(import_cents, *, load=0.0, solar=0.0, export_cents=0.0, cap=np.inf, step_minutes=60, **others):
    size = len(import_cents)
    minutes = np.arange(size) * step_minutes

    def each_step(values):
        return np.broadcast_to(np.array(values, dtype=float), size).copy()

    return Problem(
        starts=minutes * 60,
        step_minutes=step_minutes,
        day_index=minutes // 1440,
        minute_of_day=minutes % 1440,
        load_kwh=each_step(load),
        fixed_ev_kwh=each_step(0),
        solar_kwh=each_step(solar),
        import_cents=each_step(import_cents),
        export_cents=each_step(export_cents),
        export_cap_kwh=np.full(minutes[-1] // 1440 + 1, float(cap)),
        **others,
    )


def battery(size, *, capacity=10.0, power=5.0, initial=0.0, end=None, efficiency=1.0, **others):
    end = initial if end is None else end
    return Store(
        "battery",
        BATTERY,
        np.arange(size),
        power,
        capacity,
        initial,
        end,
        most_at_end_kwh=end,
        discharge_kw=power,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        **others,
    )


def car(steps, need, *, key="car", charger="A", power=7.0, initial=0.0, capacity=None, **others):
    target = initial + need
    device = Device(Kind.CHARGER, charger)
    return Store(key, device, np.array(steps, dtype=int), power, capacity or target, initial, target, target, **others)


def washer(profile, earliest, deadline, *, key="wash", **others):
    latest = max(deadline - len(profile), earliest)
    return Cycle(key, Device(Kind.APPLIANCE, key), np.array(profile, float), earliest, latest, deadline, **others)


def reference_cents(load, solar, buy, sell, *, cap, capacity, power_kwh, round_trip, floor, initial, wear=0.0):
    """One day with a battery, as dense matrices for SciPy. It has every binary from the start, and states the cap by
    the running total of exports."""
    size, big = len(load), 1000.0
    names = ["buy", "sell", "paid", "spill", "in", "out", "buying", "charging", "full"]
    eye, running, efficiency = np.eye(size), np.tri(size), round_trip**0.5

    def rows(low, high, **blocks):
        height = len(next(iter(blocks.values())))
        matrix = np.hstack([blocks.get(f"{name}_", np.zeros((height, size))) for name in names])
        return LinearConstraint(matrix, low, high)

    cap = min(cap, big)
    constraints = [
        rows(load - solar, load - solar, buy_=eye, sell_=-eye, spill_=-eye, in_=-eye, out_=eye),
        rows(floor - initial, capacity - initial, in_=running * efficiency, out_=-running / efficiency),
        rows(0, 0, in_=running[-1:] * efficiency, out_=-running[-1:] / efficiency),
        rows(-np.inf, 0, buy_=eye, buying_=-big * eye),
        rows(-np.inf, big, sell_=eye, buying_=big * eye),
        rows(-np.inf, 0, in_=eye, charging_=-power_kwh * eye),
        rows(-np.inf, power_kwh, out_=eye, charging_=power_kwh * eye),
        # What has been paid for so far is the lesser of the exports so far and the cap.
        rows(-np.inf, cap, paid_=running),
        rows(-np.inf, 0, paid_=eye, sell_=-eye),
        rows(0, np.inf, paid_=running, sell_=-running, full_=big * eye),
        rows(0, np.inf, paid_=running, full_=-cap * eye),
    ]
    zero, one = np.zeros(size), np.ones(size)
    result = milp(
        np.concatenate([buy, zero, -sell, zero, zero, wear * one, zero, zero, zero]),
        constraints=constraints,
        integrality=np.repeat([0, 0, 0, 0, 0, 0, 1, 1, 1], size),
        bounds=Bounds(0, np.concatenate([big * one] * 3 + [solar] + [power_kwh * one] * 2 + [one] * 3)),
        options={"mip_rel_gap": 1e-7},
    )
    assert result.success
    return result.fun
