"""The block of papers 2 and 3: twenty households in Sydney, each with solar, a battery and a two-way car."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from optimization.examples.parts import battery, dollars_of, hump, one_run
from optimization.forecasts.baseline import HISTORY_DAYS
from optimization.forecasts.forecaster import Forecaster
from optimization.forecasts.sun import USUAL_CLEARNESS, Array, clear_sky_kwh
from optimization.model.problem import Device, Kind, Problem, Store
from optimization.strategies import households
from optimization.strategies.decide import decide, equip
from optimization.strategies.names import Strategy
from tenants.errors import Refusal
from tenants.timeline import ONE_DAY, Floats, Timeline

HOUSEHOLDS, SOLAR_KW_EACH = 20, 2.29
CAR_KWH, CAR_FLOOR_KWH, CAR_KW, CAR_EFFICIENCY, KWH_PER_KM = 24.0, 4.8, 3.0, 0.9, 0.16
CAPITAL_DOLLARS = 140 * 525 + 20 * 8000

# These are ours: the papers show them only as pictures, or not at all.
DAY, STEP_MINUTES, NOON, STEPS = date(2018, 3, 21), 30, 24, 48
DAILY_KWH_EACH, MEAN_TRIP_KM, CAR_LEAVES_WITH_KWH = 20.0, 35.0, 19.2
PEAK_CENTS, SHOULDER_CENTS, OFF_PEAK_CENTS, EXPORT_CENTS = 54.0, 23.0, 14.0, 10.0
WEAR_CENTS, WEAR_CURVE = 4.0, ((1.0, 1.0), (2.0, 2.0))
RECONSTRUCTED = [
    "The tariff: 54 c from 14:00 to 20:00, 14 c from 22:00 to 07:00, else 23 c; exports earn 10 c.",
    "The loads: seeded, about 20 kWh a household, with a morning and an evening hump. The day runs from noon to noon.",
    "The solar: three quarters of a clear equinox in Sydney.",
    "The trips: one a day, of 35 km on average; each car leaves 80% full.",
    "The wear: 4 c a kWh discharged, with 1 c more above 1 kW and 2 c more above 2 kW, either way.",
]


@dataclass(frozen=True)
class Block:
    """The day, and the weeks before it."""

    timeline: Timeline
    unit_kwh: Floats
    solar_kwh: Floats

    @classmethod
    def seeded(cls) -> "Block":
        timeline = Timeline("+10:00", DAY - timedelta(HISTORY_DAYS), DAY + ONE_DAY, STEP_MINUTES)
        random, hour = np.random.default_rng(0), timeline.minute_of_day / 60
        mornings, evenings = random.normal(7.5, 1, HOUSEHOLDS), random.normal(18.5, 1.2, HOUSEHOLDS)
        shapes = np.array(
            [0.5 + 0.6 * hump(hour, a, 1.2) + 1.4 * hump(hour, b, 2) for a, b in zip(mornings, evenings, strict=True)]
        )
        unit_kwh = shapes * random.lognormal(0, 0.25, (HOUSEHOLDS, 1)) * random.gamma(6, 1 / 6, shapes.shape)
        unit_kwh *= DAILY_KWH_EACH / STEPS / unit_kwh.mean()
        clearness = random.beta(6, 2, len(timeline.days))
        clearness[-2:] = USUAL_CLEARNESS
        clear_kwh = clear_sky_kwh(Array(HOUSEHOLDS * SOLAR_KW_EACH, -33.87, 151.21, tilt_degrees=30), timeline)
        return cls(timeline, unit_kwh, clear_kwh * clearness[timeline.day_index])

    def problem(self, battery_kwh: float, battery_kw: float) -> Problem:
        """The sizes are each household's."""
        steps = slice(-NOON - STEPS, -NOON)
        hour = self.timeline.minute_of_day[steps] / 60
        cents = np.where((hour >= 14) & (hour < 20), PEAK_CENTS, SHOULDER_CENTS)
        shared = battery(
            STEPS,
            HOUSEHOLDS * battery_kwh,
            HOUSEHOLDS * battery_kw,
            HOUSEHOLDS * battery_kwh / 2,
            0.95,
            floor_kwh=HOUSEHOLDS * battery_kwh / 10,
            wear_cents=WEAR_CENTS,
            wear_curve=tuple((HOUSEHOLDS * above_kw, added) for above_kw, added in WEAR_CURVE),
        )
        return one_run(
            hour,
            STEP_MINUTES,
            self.unit_kwh[:, steps].sum(axis=0),
            self.solar_kwh[steps],
            import_cents=np.where((hour >= 22) | (hour < 7), OFF_PEAK_CENTS, cents),
            export_cents=np.full(STEPS, EXPORT_CENTS),
            stores=(shared, *two_way_cars(HOUSEHOLDS, wear_curve=WEAR_CURVE)),
            unit_load_kwh=self.unit_kwh[:, steps],
        )

    def expected(self, real: Problem, start: int) -> Problem:
        ahead, steps = self.timeline.between(DAY, DAY + ONE_DAY), slice(NOON, NOON + STEPS)
        load = Forecaster(self.timeline, self.unit_kwh.sum(axis=0), weekly=True).forecast(ahead)
        solar = Forecaster(self.timeline, self.solar_kwh, weekly=False).forecast(ahead)
        if load is None or solar is None:
            raise Refusal.because("no_history", "The example has too little history.")
        error_kwh = np.hypot(load.error_kwh, solar.error_kwh)[steps]
        return replace(real, load_kwh=load.energy_kwh[steps], solar_kwh=solar.energy_kwh[steps], error_kwh=error_kwh)


def two_way_cars(count: int, *, wear_curve: tuple[tuple[float, float], ...] = ()) -> list[Store]:
    """For 48 half-hours from noon."""
    random = np.random.default_rng(1)
    home, away = random.normal(17.5, 1.5, count).clip(13, 22), random.normal(8, 1, count).clip(6, 11) + 24
    used_kwh = (random.exponential(MEAN_TRIP_KM, count) * KWH_PER_KM).clip(max=CAR_LEAVES_WITH_KWH - CAR_FLOOR_KWH)
    return [
        Store(
            key=f"car {number}",
            device=Device(Kind.CHARGER, str(number)),
            steps=np.arange(round(home[number] * 2), round(away[number] * 2)) - NOON,
            charge_kw=CAR_KW,
            discharge_kw=CAR_KW,
            capacity_kwh=CAR_KWH,
            floor_kwh=CAR_FLOOR_KWH,
            initial_kwh=CAR_LEAVES_WITH_KWH - float(used_kwh[number]),
            target_kwh=CAR_LEAVES_WITH_KWH,
            most_at_end_kwh=CAR_LEAVES_WITH_KWH,
            charge_efficiency=CAR_EFFICIENCY,
            discharge_efficiency=CAR_EFFICIENCY,
            wear_cents=WEAR_CENTS,
            wear_curve=wear_curve,
            household=number,
        )
        for number in range(count)
    ]


def together_dollars(problem: Problem, strategy: Strategy) -> float:
    problem = equip(problem, strategy)
    return dollars_of(problem, decide(problem, strategy).schedule)


def alone_dollars(problem: Problem, strategy: Strategy) -> float:
    """Each household has its own meter with the retailer."""
    return sum(together_dollars(part, strategy) for part in households.split(problem))
