"""Estimates missing readings by AEMO's methods, from measured values alone."""

from collections import Counter
from collections.abc import Container
from datetime import date
from enum import StrEnum

import numpy as np

from tenants.metering.series import Qualities, Quality
from tenants.timeline import MINUTES_PER_DAY, Ints, Mask, Timeline

LONGEST_INTERPOLATION_MINUTES = 120
AVERAGED_WEEKS = 4
# For each day of the week, its like days in order of choice, as days from it. Tuesday to Thursday are alike.
LIKE_DAYS = {1: (-7, -6, -5, 1, 2), 2: (-7, -1, -6, 1, -8), 3: (-7, -1, -2, -8, -9)}


class Method(StrEnum):
    INTERPOLATION = "linear interpolation (17)"
    LIKE_DAY = "like day (14)"
    AVERAGE = "average like day (15)"


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


class Estimator:
    def __init__(self, timeline: Timeline, holidays: Container[date]) -> None:
        self.timeline = timeline
        self.is_holiday = [day in holidays for day in timeline.days]
        self.slot = timeline.minute_of_day // timeline.interval_minutes
        # The interval at each day and time of day. Where the clock skips the time, the one before stands in.
        at = np.zeros((len(timeline.days), MINUTES_PER_DAY // timeline.interval_minutes), np.int64)
        at[timeline.day_index, self.slot] = np.arange(len(timeline))
        self.interval_at = np.maximum.accumulate(at.ravel()).reshape(at.shape)

    def estimate(self, energy_mwh: Ints, quality: Qualities, wanted: Mask) -> tuple[Ints, Mask, Counter[Method]]:
        """Estimates for one meter's `wanted` gaps, which of them could be made, and how many by each method."""
        measured, missing = quality >= Quality.SUBSTITUTED, quality == Quality.MISSING
        estimates, filled = np.zeros_like(energy_mwh), np.zeros_like(wanted)
        methods: Counter[Method] = Counter()
        for first, stop in runs(missing):
            is_short = (stop - first) * self.timeline.interval_minutes <= LONGEST_INTERPOLATION_MINUTES
            if is_short and first > 0 and stop < len(missing) and measured[[first - 1, stop]].all():
                edges = [first - 1, stop]
                estimates[first:stop] = np.rint(np.interp(np.arange(first, stop), edges, energy_mwh[edges]))
                filled[first:stop] = wanted[first:stop]
        methods[Method.INTERPOLATION] = int(filled.sum())

        left = wanted & missing & ~filled
        for day in np.unique(self.timeline.day_index[left]).tolist():
            start, stop = self.timeline.day_offsets[day : day + 2]
            gap = start + np.flatnonzero(left[start:stop])
            for method, days in self._sources(day):
                usable = [at for other in days if measured[at := self.interval_at[other, self.slot[gap]]].all()]
                if usable:
                    chosen = usable[:1] if method == Method.LIKE_DAY else usable
                    estimates[gap], filled[gap] = np.rint(energy_mwh[np.array(chosen)].mean(axis=0)), True
                    methods[method] += len(gap)
                    break
        return np.where(filled, estimates, 0), filled, +methods

    def _sources(self, day: int) -> list[tuple[Method, list[int]]]:
        """A public holiday is like the Sunday before it, and is itself like no other day."""
        weekday = self.timeline.days[day].weekday()
        week_before = -(weekday + 1) if self.is_holiday[day] else -7
        like = (week_before,) if self.is_holiday[day] else LIKE_DAYS.get(weekday, (-7,))
        earlier = [week_before - 7 * weeks for weeks in range(AVERAGED_WEEKS)]
        # A meter's first weeks have no earlier ones, so the weeks after are the last resort.
        later = [week_before + 7 * weeks for weeks in range(1, AVERAGED_WEEKS + 2)]
        days = range(len(self.is_holiday))
        return [
            (method, [day + step for step in steps if day + step in days and not self.is_holiday[day + step]])
            for method, steps in ((Method.LIKE_DAY, like), (Method.AVERAGE, earlier), (Method.AVERAGE, later))
        ]
