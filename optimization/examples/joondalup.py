"""Paper 1's nine apartments in Joondalup, made by seeded code from its appliance table and its kinds of occupant.

The powers, run times and daily totals are the paper's. The hours at which each kind of occupant does things are ours.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from tenants.timeline import MINUTES_PER_DAY, Floats, Timeline

ZONE = "Australia/Perth"
LATITUDE, LONGITUDE, TILT_DEGREES = -31.75, 115.77, 27
SOLAR_KW = 37.6
SUMMER_SOLAR_KWH, SPRING_SOLAR_KWH = 229.0, 206.0
BATTERY_KWH, BATTERY_KW, ROUND_TRIP, MIN_SOC = 40.0, 15.0, 0.9, 0.1
SOLAR_CENTS, BATTERY_CENTS = 7, 15
CHARGERS, CHARGER_KW, CHARGER_EFFICIENCY, NIGHTLY_KWH, CHARGING_HOURS = 4, 7.2, 0.9, 100.0, "18:00-06:00"

APARTMENTS_KWH = 68.95
COMMON_KWH, POOL_KWH, LOOP_KWH = 156.6, 11.76, 32.4  # the loop keeps hot water circulating all day
HEATING_KWH = round(COMMON_KWH - POOL_KWH - LOOP_KWH, 2)
POOL_KW, HEATER_KW = 1.9, 40.0

FRIDGE_KW, WASHER_KW, DRYER_KW, COOLING_KW, LIGHTS_KW = 0.175, 0.548, 0.55, 0.31, 5 * 0.011
WASHER_HOURS, DRYER_HOURS = 1.0, 0.603
SOLAR_NOON_HOUR = 12.4


@dataclass(frozen=True)
class Occupant:
    """When things are switched on, as (hour, for how many hours). Cooling adds up to 8 hours and lights to 4."""

    cooling: tuple[tuple[float, float], ...]
    lights: tuple[tuple[float, float], ...]
    laundry_hour: float


DAY_WORKER = Occupant(cooling=((5.5, 2), (17.5, 6)), lights=((6, 0.5), (19, 3.5)), laundry_hour=19)
NIGHT_WORKER = Occupant(cooling=((9, 8),), lights=((5, 1), (18.5, 3)), laundry_hour=13)
AT_HOME = Occupant(cooling=((10, 4), (16, 4)), lights=((18.5, 4),), laundry_hour=10)
OCCUPANTS = (DAY_WORKER, NIGHT_WORKER, AT_HOME) * 3


def apartment_kwh(timeline: Timeline, seed: int = 0) -> Floats:
    """A row for each apartment. A day's values depend only on its date and the seed."""
    return np.hstack([_by_interval(_apartments_kw(day, seed), timeline) for day in timeline.days])


def solar_kwh(timeline: Timeline, daily_kwh: float, *, weather_seed: int | None = None) -> Floats:
    """A half sine wave from sunrise to sunset that gives `daily_kwh`: every day, or with weather, on average."""
    days, hour = [], np.arange(MINUTES_PER_DAY) / 60
    for day in timeline.days:
        declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + day.timetuple().tm_yday) / 365)
        daylight_hours = 24 / np.pi * np.arccos(-np.tan(np.radians(LATITUDE)) * np.tan(declination))
        power_kw = np.cos(np.pi * ((hour - SOLAR_NOON_HOUR) / daylight_hours).clip(-0.5, 0.5)).round(9)
        power_kw *= daily_kwh * 60 / power_kw.sum()
        if weather_seed is not None:
            random = np.random.default_rng([weather_seed, day.toordinal(), 1])
            cloud = random.beta(1, 7) * np.interp(hour, range(25), random.uniform(0, 2, 25))
            power_kw *= (1 - cloud).clip(0.1) * 8 / 7  # clouds take an eighth on average
        days.append(_by_interval(power_kw, timeline))
    return np.concatenate(days)


def running_kwh(timeline: Timeline, power_kw: float, hour: float, hours: float) -> Floats:
    """A load that runs at the same time each day."""
    return np.tile(_by_interval(power_kw * _on(hour, hours), timeline), len(timeline.days))


def _apartments_kw(day: date, seed: int) -> Floats:
    random = np.random.default_rng([seed, day.toordinal()])
    rows = []
    for occupant in OCCUPANTS:
        occupant = AT_HOME if day.weekday() >= 5 and occupant is DAY_WORKER else occupant
        power_kw = np.full(MINUTES_PER_DAY, FRIDGE_KW)
        for appliance_kw, uses in ((COOLING_KW, occupant.cooling), (LIGHTS_KW, occupant.lights)):
            for hour, hours in uses:
                power_kw += appliance_kw * _on(hour + random.normal(0, 0.75), hours * random.uniform(0.6, 1.4))
        laundry_hour = occupant.laundry_hour + random.normal(0, 1.5)
        power_kw += WASHER_KW * _on(laundry_hour, WASHER_HOURS)
        rows.append(power_kw + DRYER_KW * _on(laundry_hour + WASHER_HOURS, DRYER_HOURS))
    return np.array(rows)


def _on(hour: float, hours: float) -> Floats:
    """For each minute of the day, the share of it that lies in a run of hours, which may pass midnight."""
    return np.clip(hours * 60 - (np.arange(MINUTES_PER_DAY) - round(hour * 60)) % MINUTES_PER_DAY, 0, 1)


def _by_interval(power_kw: Floats, timeline: Timeline) -> Floats:
    return power_kw.reshape(*power_kw.shape[:-1], -1, timeline.interval_minutes).sum(axis=-1) / 60
