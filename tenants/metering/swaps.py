"""A meter that is replaced in the middle of a day: the old one's last day is the new one's first.

The readings show when the new one took over, so each interval of that day is needed, and counted, once.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tenants.dated import Dated
from tenants.metering.matching import Target
from tenants.metering.series import Qualities, Quality, Readings
from tenants.roles import Role
from tenants.timeline import Ints, Mask

Side = tuple[Ints, Qualities]  # the old meters of a swap taken together, or the new ones, through its day
Place = tuple[date, str, str]  # a day, a role, and the unit or charger that is served


@dataclass(frozen=True, kw_only=True)
class Swap(Dated):
    """It lasts one day. The meters go by their codes."""

    old: tuple[str, ...]
    new: tuple[str, ...]


def find_swaps(meters: Iterable[Target]) -> tuple[Swap, ...]:
    ending: dict[Place, list[str]] = {}
    starting: dict[Place, list[str]] = {}
    for meter in sorted(meters, key=lambda meter: meter.code):
        for day, found in ((meter.valid_to, ending), (meter.valid_from, starting)):
            if day:
                found.setdefault((day, meter.role, meter.serves), []).append(meter.code)
    _join_chargers(ending, starting)
    swaps = []
    for place in sorted(ending.keys() & starting.keys()):
        # A meter that serves for this one day is the new one, unless it is itself replaced.
        old = [code for code in ending[place] if code not in starting[place]] or ending[place]
        if new := [code for code in starting[place] if code not in old]:
            swaps.append(Swap(first_day=place[0], last_day=place[0], old=tuple(old), new=tuple(new)))
    return tuple(swaps)


def _join_chargers(ending: dict[Place, list[str]], starting: dict[Place, list[str]]) -> None:
    """A new `ev` meter that names no charger is a new charger. If just one ends as just one starts, that is a swap."""
    for day, role in {place[:2] for place in ending if place[1] in (Role.EV, Role.EV_DISCHARGE)}:
        old = [place for place in ending if place[:2] == (day, role) and place not in starting]
        new = [place for place in starting if place[:2] == (day, role) and place not in ending]
        if len(old) == len(new) == 1:
            starting[old[0]] = starting.pop(new[0])


def counted_once(readings: Readings, swaps: Iterable[Swap]) -> Readings:
    """With an actual zero wherever a swapped meter was not on the wall."""
    swaps = [swap for swap in swaps if _is_within(swap, readings)]
    if not swaps:
        return readings
    counted = replace(readings, energy_mwh=readings.energy_mwh.copy(), quality=readings.quality.copy())
    for swap in swaps:
        span = readings.timeline.span(swap.first_day, swap.last_day)
        for code, is_off in _off_the_wall(readings, swap).items():
            counted.energy_mwh[readings.row_of[code], span][is_off] = 0
            counted.quality[readings.row_of[code], span][is_off] = Quality.ACTUAL
    return counted


def intervals_read_twice(counted: Readings, swap: Swap) -> int:
    """In how many intervals both the old and the new meters count energy. One is the moment of the swap."""
    (old_mwh, _), (new_mwh, _) = _side(counted, swap, swap.old), _side(counted, swap, swap.new)
    return int(((old_mwh > 0) & (new_mwh > 0)).sum())


def _off_the_wall(readings: Readings, swap: Swap) -> dict[str, Mask]:
    """For each of a swap's meters, the intervals of its day in which it is neither needed nor counted."""
    old, new = _side(readings, swap, swap.old), _side(readings, swap, swap.new)
    (old_mwh, old_quality), (new_mwh, new_quality) = old, new
    is_after = np.arange(len(old_mwh)) >= _takeover(old, new)
    is_estimated_by_new = (old_quality == Quality.MISSING) & ~np.isin(new_quality, [Quality.MISSING, Quality.ACTUAL])
    is_new = is_after | is_estimated_by_new

    # What the old meter measured still counts, as in the interval of the swap itself, unless it is a copy.
    is_same = (old_mwh == new_mwh) & (old_mwh > 0)
    is_copy = is_same if is_same.sum() > 1 or np.array_equal(old_mwh, new_mwh) else np.zeros_like(is_same)
    old_is_off = is_new & ((old_quality != Quality.ACTUAL) | is_copy)
    return dict.fromkeys(swap.old, old_is_off) | dict.fromkeys(swap.new, ~is_new)


def _is_within(swap: Swap, readings: Readings) -> bool:
    has_day = readings.timeline.first_day <= swap.first_day <= readings.timeline.last_day
    return has_day and all(code in readings.row_of for code in (*swap.old, *swap.new))


def _side(readings: Readings, swap: Swap, meters: Sequence[str]) -> Side:
    at = ([readings.row_of[code] for code in meters], readings.timeline.span(swap.first_day, swap.last_day))
    return readings.energy_mwh[at].sum(axis=0), readings.quality[at].min(axis=0)


def _takeover(old: Side, new: Side) -> int:
    """The new meter's first interval: that of its first actual reading, or else the one after the old meter's last."""
    (old_mwh, old_quality), (new_mwh, new_quality) = old, new
    starts = _without_padding(new_mwh, new_quality == Quality.ACTUAL)
    if starts.any():
        return int(starts.argmax())
    for is_read in (old_quality == Quality.ACTUAL, old_quality != Quality.MISSING):
        ends = _without_padding(old_mwh[::-1], is_read[::-1])
        if ends.any():
            return len(ends) - int(ends.argmax())
    return 0


def _without_padding(energy_mwh: Ints, is_read: Mask) -> Mask:
    """Providers fill a meter's day with zeros from midnight until it was fitted. Those say nothing."""
    return is_read & (np.cumsum(energy_mwh * is_read) > 0) if is_read[0] else is_read
