"""Paper 4: a rolling 24 hours in five-minute steps, with a peak charge, cars, washers and dishwashers."""

from dataclasses import replace

import numpy as np

from optimization.control.orders import Orders
from optimization.control.play import play
from optimization.examples.parts import battery, clock_hours, hump, one_run
from optimization.examples.report import Figure, Report, percent_below
from optimization.model.horizon import window
from optimization.model.physics import check_physics, shortfalls
from optimization.model.problem import Cycle, Demand, Device, Kind, Problem, Store
from optimization.model.schedule import Schedule, cost_of, levels_kwh
from optimization.strategies.names import Strategy
from optimization.studies.simulation import roll

STEP_MINUTES, STEPS, FIRST_HOUR = 5, 288, 7
HOURS = STEP_MINUTES / 60
# Charge on arrival and on leaving, kW, kWh, arrival and departure.
CARS = (
    (0.30, 0.80, 4.0, 24, "08:52", "13:35"),
    (0.23, 0.87, 6.6, 24, "12:26", "20:35"),
    (0.34, 0.79, 4.0, 28, "22:01", "06:25"),
    (0.20, 0.84, 4.0, 22, "14:32", "21:40"),
)
WASHES = (("08:03", "12:35"), ("12:08", "19:00"), ("17:29", "23:35"), ("23:41", "06:05"))
DISHES = (("08:02", "12:05"), ("12:31", "18:00"), ("21:32", "06:05"))
UNMANAGED_CAR_KW, UNMANAGED_BATTERY_KW = 3.0, 2.5

# These are ours, but for the cycles' lengths: the paper shows them only as pictures, or not at all.
WASHER_KW = [0.2] * 2 + [2.0] * 5 + [0.2] * 21 + [0.5] * 4
DISHWASHER_KW = [0.1] * 2 + [2.0] * 4 + [0.1] * 5 + [2.0] * 4 + [0.1] * 2
PEAK_CENTS_PER_KW = 15.0


def run(steps: int = STEPS) -> Report:
    """`steps` shortens the run, for a quick look."""
    two_days = _problem()
    day = window(two_days, 0, steps)
    rolled = roll(two_days, Strategy.LEAST_COST, _as_known, [(step, step + 1, step + STEPS) for step in range(steps)])
    ours, theirs = rolled.schedule, _unmanaged(day)
    unmet_kwh = sum(each.kwh for each in shortfalls(rolled.problem, ours))
    return Report(
        "Paper 4: the HSB Living Lab, re-planned every five minutes",
        [
            Figure("Peak lower by (%)", percent_below(ours.import_kwh.max(), theirs.import_kwh.max()), 24.5, "higher"),
            Figure("Cost lower by (%)", percent_below(_cents(day, ours), _cents(day, theirs)), 4.3, "higher"),
            Figure("Peak, unmanaged (kW)", theirs.import_kwh.max() / HOURS),
            Figure("Peak, planned (kW)", ours.import_kwh.max() / HOURS),
            Figure("Needs left unmet (kWh)", unmet_kwh),
        ],
        [
            "The fixed load: about 15 kW, with humps at 08:00 and 19:00. Its battery rule turns at 14 and 17 kW.",
            "The solar: a bell that reaches 8 kW. Forecasts are perfect, but cars and cycles come unannounced.",
            "The prices: 11 to 14 c by the hour, and 15 c for each kW of the day's peak.",
            "The power profiles of the washer and the dishwasher. Their lengths are the paper's.",
            "A battery that ends the day emptier is charged for the difference at the mean price.",
        ],
    )


def _step(clock: str) -> float:
    hour, minute = map(int, clock.split(":"))
    return ((hour - FIRST_HOUR) % 24 * 60 + minute) / STEP_MINUTES


def _problem() -> Problem:
    size = 2 * STEPS
    hour = clock_hours(size, STEP_MINUTES, FIRST_HOUR)
    noise_kw = np.tile(np.random.default_rng(0).normal(0, 0.8, STEPS), 2)
    cents = 11 + 3 * hump(np.floor(hour), 9, 2.5) + 2.5 * hump(np.floor(hour), 19, 2.5)
    cars = [
        Store(
            key=f"EV{number}",
            device=Device(Kind.CHARGER, f"EV{number}"),
            steps=np.arange(int(np.ceil(_step(arrives))), int(_step(leaves))),
            charge_kw=power_kw,
            capacity_kwh=target * capacity_kwh,
            initial_kwh=arrival * capacity_kwh,
            target_kwh=target * capacity_kwh,
            charge_efficiency=0.9,
        )
        for number, (arrival, target, power_kw, capacity_kwh, arrives, leaves) in enumerate(CARS, start=1)
    ]
    cycles = []
    for name, profile_kw, windows in (("WM", WASHER_KW, WASHES), ("DW", DISHWASHER_KW, DISHES)):
        for number, (ready, done) in enumerate(windows, start=1):
            code, earliest, deadline = f"{name}{number}", int(np.ceil(_step(ready))), int(_step(done))
            profile_kwh = np.array(profile_kw) * HOURS
            cycles.append(
                Cycle(code, Device(Kind.APPLIANCE, code), profile_kwh, earliest, deadline - len(profile_kw), deadline)
            )
    return one_run(
        hour,
        STEP_MINUTES,
        (13 + 4 * hump(hour, 8, 1.5) + 7 * hump(hour, 19, 2.5) + noise_kw) * HOURS,
        8 * hump(hour, 13, 2.8).round(2) * HOURS,
        import_cents=cents,
        export_cents=np.zeros(size),
        stores=(battery(size, 7.2, 3.5, 3, 0.92, floor_kwh=0.5), *cars),
        cycles=tuple(cycles),
        demand=(Demand(np.ones(size, dtype=bool), PEAK_CENTS_PER_KW),),
    )


def _as_known(real: Problem, start: int) -> Problem:
    """A car is known once it is plugged in, and a cycle once its machine is loaded."""
    stores = tuple(store for store in real.stores if store.steps[0] == 0)
    return replace(real, stores=stores, cycles=tuple(cycle for cycle in real.cycles if cycle.earliest <= 0))


def _unmanaged(day: Problem) -> Schedule:
    """The paper's first case. Everything starts at once, and the battery follows the clock."""
    shared, *cars = day.stores
    levels = {
        car.key: np.minimum(
            car.initial_kwh + UNMANAGED_CAR_KW * HOURS * car.charge_efficiency * np.arange(1, len(car.steps) + 1),
            car.capacity_kwh,
        )
        for car in cars
    }
    starts, unlimited = {cycle.key: cycle.earliest for cycle in day.cycles}, np.full(len(day), np.inf)

    def played(battery_kwh: list[float]) -> Schedule:
        return play(
            day, Orders(levels | {shared.key: np.array(battery_kwh)}, starts, None, unlimited, 0 * day.load_kwh, False)
        )

    level_kwh, battery_kwh, step_kwh = shared.initial_kwh, [], UNMANAGED_BATTERY_KW * HOURS
    load_kw = (played([level_kwh] * len(day)).import_kwh + day.solar_kwh) / HOURS
    for hour, power_kw in zip(day.minute_of_day / 60, load_kw, strict=True):
        if 12 <= hour < 17 and power_kw > 17:
            level_kwh = max(level_kwh - step_kwh / shared.discharge_efficiency, shared.floor_kwh)
        elif hour < 5 and power_kw < 14 and level_kwh < shared.initial_kwh:
            level_kwh += step_kwh * shared.charge_efficiency
        battery_kwh.append(level_kwh)
    schedule = played(battery_kwh)
    check_physics(day, schedule)
    return schedule


def _cents(day: Problem, schedule: Schedule) -> float:
    shared = day.stores[0]
    drawn_down_kwh = shared.initial_kwh - levels_kwh(day, schedule)[shared.key][-1]
    return float(cost_of(day, schedule).total_cents + drawn_down_kwh * day.import_cents.mean())
