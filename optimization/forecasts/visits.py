"""When a car will be at its charger, and what it will need, from its past visits."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from optimization.forecasts.baseline import is_weekend
from tenants.timeline import MINUTES_PER_DAY, Floats, Timeline

LEAST_VISITS = 4
LEAST_CHARGING_KW = 0.5


@dataclass(frozen=True)
class Visit:
    day: date
    arrival_minute: int
    minutes: int
    drawn_kwh: float


def visits_in(timeline: Timeline, energy_kwh: Floats) -> list[Visit]:
    """Each unbroken run of charging on a meter. A meter cannot show how much longer the car stayed."""
    charging = np.nan_to_num(energy_kwh) > LEAST_CHARGING_KW * timeline.interval_hours
    edges = np.flatnonzero(np.diff(np.concatenate([[0], charging, [0]]))).tolist()
    return [
        Visit(
            timeline.days[timeline.day_index[start]],
            int(timeline.minute_of_day[start]),
            (stop - start) * timeline.interval_minutes,
            float(energy_kwh[start:stop].sum()),
        )
        for start, stop in zip(edges[::2], edges[1::2], strict=True)
    ]


def usual_visit(visits: Sequence[Visit], watched: Sequence[date], day: date) -> Visit | None:
    """The median visit, if the car came on at least half of the watched days of this kind."""
    weekend = is_weekend(day.toordinal())
    alike = {each for each in watched if is_weekend(each.toordinal()) == weekend}
    by_day = {visit.day: visit for visit in sorted(visits, key=lambda visit: visit.drawn_kwh) if visit.day in alike}
    if len(by_day) < max(LEAST_VISITS, len(alike) / 2):
        return None
    arrivals = np.array([visit.arrival_minute for visit in by_day.values()])
    # Times are counted from the far side of the clock, so that 23:50 and 00:10 are neighbours.
    centre = np.angle(np.exp(2j * np.pi * arrivals / MINUTES_PER_DAY).sum()) / (2 * np.pi) * MINUTES_PER_DAY
    arrival = centre + np.median((arrivals - centre + MINUTES_PER_DAY / 2) % MINUTES_PER_DAY - MINUTES_PER_DAY / 2)
    minutes = min(int(np.median([visit.minutes for visit in by_day.values()])), MINUTES_PER_DAY)
    drawn_kwh = float(np.median([visit.drawn_kwh for visit in by_day.values()]))
    return Visit(day, round(arrival) % MINUTES_PER_DAY, minutes, drawn_kwh)
