"""Turns wall times into instants, through the hours that daylight saving skips and repeats."""

from datetime import UTC, tzinfo

import numpy as np

from tenants.tables.dates import wall_datetime
from tenants.timeline import SECONDS_PER_DAY, Ints, Mask, parse_clock

# One zone for each common calendar of clock changes.
CHANGING_CLOCKS = ("Australia/Sydney", "Europe/Berlin", "Europe/London", "America/New_York", "Pacific/Auckland")


def both_instants(wall: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Each time read by the offset before a clock change, and by the one after.

    They are equal for most times. The first is the earlier in a repeated hour, and the later in a skipped one.
    """

    def offset(time: int, fold: int = 0) -> int:
        delta = zone.utcoffset(wall_datetime(time).replace(fold=fold))
        return int(delta.total_seconds()) if delta else 0

    if zone.utcoffset(None) is not None:
        return wall - offset(0), wall - offset(0)
    days, day_of = np.unique(wall // SECONDS_PER_DAY, return_inverse=True)
    opening = np.array([offset(day * SECONDS_PER_DAY) for day in days.tolist()], np.int64)
    closing = np.array([offset((day + 1) * SECONDS_PER_DAY - 1, 1) for day in days.tolist()], np.int64)
    before, after = wall - opening[day_of], wall - opening[day_of]
    for index in np.flatnonzero((opening != closing)[day_of]).tolist():
        time = int(wall[index])
        before[index], after[index] = time - offset(time), time - offset(time, 1)
    return before, after


def instants(wall: Ints, zone: tzinfo) -> tuple[Ints, Mask]:
    """A series' instants, and which of its times the clock skips. A repeated hour is told apart by its order."""
    before, after = both_instants(wall, zone)
    skipped = before > after
    twice = np.flatnonzero(before < after).tolist()
    newest_first = (np.diff(wall) < 0).sum() > (np.diff(wall) > 0).sum()
    seen: set[int] = set()
    for index in reversed(twice) if newest_first else twice:
        if wall[index] in seen:
            before[index] = after[index]
        seen ^= {wall[index]}
    return before, skipped


def misfits(wall: Ints, zone: tzinfo) -> int:
    """How many of a series' times the clock cannot explain: skipped ones, and repeats."""
    found, skipped = instants(wall, zone)
    return int(skipped.sum()) + len(found) - len(np.unique(found))


def likely_clock(wall: Ints) -> tzinfo:
    """For a file that is read for no building: a zone whose changes explain its repeated times, or else UTC."""
    if len(np.unique(wall)) == len(wall):
        return UTC
    zones = [zone for zone in map(parse_clock, CHANGING_CLOCKS) if not instants(wall, zone)[1].any()]
    return min([UTC, *zones], key=lambda zone: misfits(wall, zone))
