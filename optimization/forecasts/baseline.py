"""The seasonal baseline: each time of day is like the same time on recent days, and most like days of its kind.

A table has a row for each local day and a column for each interval of the wall clock, with NaN where nothing is known.
"""

from datetime import date

import numpy as np

from tenants.timeline import MINUTES_PER_DAY, Floats, Ints, Timeline

HISTORY_DAYS = 56
HALF_LIFE_DAYS = 7
OTHER_KIND_OF_DAY = 0.35  # how much a weekday says about a weekend, and the reverse


def as_table(timeline: Timeline, energy_kwh: Floats) -> Floats:
    """Any leading axes are kept."""
    slots = MINUTES_PER_DAY // timeline.interval_minutes
    table = np.full((*energy_kwh.shape[:-1], len(timeline.days), slots), np.nan)
    table[..., timeline.day_index, timeline.minute_of_day // timeline.interval_minutes] = energy_kwh
    return table


def is_weekend(ordinals: Ints | int) -> Floats:
    return np.asarray((np.asarray(ordinals) - 1) % 7 >= 5, dtype=float)


def baseline(past: Floats, first_day: date, day: date, *, weekly: bool) -> Floats:
    """`past` begins on `first_day`. NaN where no day has that interval."""
    ordinals = first_day.toordinal() + np.arange(past.shape[-2])
    weights = 0.5 ** ((day.toordinal() - ordinals) / HALF_LIFE_DAYS)
    if weekly:
        weights = weights * np.where(is_weekend(ordinals) == is_weekend(day.toordinal()), 1, OTHER_KIND_OF_DAY)
    known = ~np.isnan(past)
    total, weight = weights @ np.where(known, past, 0), weights @ known
    return np.divide(total, weight, out=np.full(total.shape, np.nan), where=weight > 0)


def spread(past: Floats, first_day: date, day: date) -> Floats:
    """The standard deviation of each interval over recent days."""
    mean = baseline(past, first_day, day, weekly=False)
    return np.sqrt(np.nan_to_num(baseline((past - mean) ** 2, first_day, day, weekly=False)))


def bridge_gaps(profile: Floats) -> Floats | None:
    """Fills a day's unknown intervals from their neighbours, unless more than a quarter are unknown."""
    known = ~np.isnan(profile)
    if known.mean() < 0.75:
        return None
    slots = np.arange(len(profile))
    return np.interp(slots, slots[known], profile[known], period=len(profile))


def fill_units(timeline: Timeline, unit_kwh: Floats) -> Floats:
    """Where most units have a reading, gives the others their usual one: a dead meter should not blind the forecast."""
    missing = np.isnan(unit_kwh)
    if not missing.any():
        return unit_kwh
    usual = baseline(as_table(timeline, unit_kwh), timeline.first_day, timeline.last_day, weekly=False)
    guess = usual[:, timeline.minute_of_day // timeline.interval_minutes]
    neighbours = np.nansum(unit_kwh, axis=0) / np.maximum((~missing).sum(axis=0), 1)
    return np.where(missing & (missing.mean(axis=0) <= 0.5), np.where(np.isnan(guess), neighbours, guess), unit_kwh)
