"""A building's own clock: local days cut into intervals, daylight saving included."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, cached_property
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from tenants.errors import Refusal

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

ONE_DAY = timedelta(days=1)
SECONDS_PER_DAY = 86_400
MINUTES_PER_DAY = 1_440


@cache
def parse_clock(name: str) -> tzinfo:
    """A zone name such as Australia/Perth, or a fixed offset such as +10:00."""
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name.strip()):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    try:
        return ZoneInfo(name.strip())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        template = "'{name}' is not a clock. Give a zone such as Australia/Perth, or an offset such as +10:00."
        raise Refusal.because("no_such_clock", template, name=name) from None


def day_start(day: date, zone: tzinfo) -> int:
    """The first instant of a local day, in seconds since the epoch."""
    return int(datetime.combine(day, time.min, zone).timestamp())


def days_between(first: date, last: date) -> list[date]:
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]


def month_end(day: date) -> date:
    return (day.replace(day=28) + timedelta(days=4)).replace(day=1) - ONE_DAY


def months_between(first: date, last: date) -> Iterator[tuple[date, date]]:
    """The first and last day of each calendar month's part in a run of days."""
    while first <= last:
        end = min(month_end(first), last)
        yield first, end
        first = end + ONE_DAY


def describe_days(days: Iterable[date], *, most: int = 6) -> str:
    """Days as short runs, for a message: '2025-02-01 to 2025-02-03, 2025-02-09'."""
    runs: list[list[date]] = []
    for day in sorted(set(days)):
        if runs and runs[-1][1] + ONE_DAY == day:
            runs[-1][1] = day
        else:
            runs.append([day, day])
    shown = ", ".join(str(first) if first == last else f"{first} to {last}" for first, last in runs[:most])
    return shown if len(runs) <= most else f"{shown} and {len(runs) - most} more runs of days"


@dataclass(frozen=True)
class Timeline:
    """The intervals of the local days from `first_day` to `last_day`, both included."""

    zone_name: str
    first_day: date
    last_day: date
    interval_minutes: int

    def __len__(self) -> int:
        return int(self.day_offsets[-1])

    @property
    def zone(self) -> tzinfo:
        return parse_clock(self.zone_name)

    @property
    def interval_seconds(self) -> int:
        return self.interval_minutes * 60

    @property
    def interval_hours(self) -> float:
        return self.interval_minutes / 60

    @cached_property
    def days(self) -> list[date]:
        return days_between(self.first_day, self.last_day)

    @cached_property
    def start(self) -> int:
        return day_start(self.first_day, self.zone)

    @property
    def end(self) -> int:
        return self.start + len(self) * self.interval_seconds

    @cached_property
    def day_offsets(self) -> Ints:
        """The index of each day's first interval, and last the number of intervals."""
        edges = np.array([day_start(day, self.zone) for day in [*self.days, self.last_day + ONE_DAY]]) - self.start
        offsets, spare = np.divmod(edges, self.interval_seconds)
        if spare.any():
            day = self.days[int(np.flatnonzero(spare)[0]) - 1]
            template = "{day} in {zone} is not a whole number of {minutes}-minute intervals. Use a shorter interval."
            raise Refusal.because(
                "interval_misfits", template, day=day, zone=self.zone_name, minutes=self.interval_minutes
            )
        return offsets

    @cached_property
    def starts(self) -> Ints:
        """Each interval's start, in seconds since the epoch."""
        return self.start + np.arange(len(self), dtype=np.int64) * self.interval_seconds

    @cached_property
    def day_index(self) -> Ints:
        return np.repeat(np.arange(len(self.days)), np.diff(self.day_offsets))

    @cached_property
    def minute_of_day(self) -> Ints:
        return self.wall_seconds(self.zone) % SECONDS_PER_DAY // 60

    def wall_seconds(self, zone: tzinfo) -> Ints:
        """What a clock in `zone` shows at each start, as seconds since 1970-01-01 00:00 on that clock."""

        def offset_at(instant: int) -> int:
            return int((datetime.fromtimestamp(instant, zone).utcoffset() or timedelta()).total_seconds())

        wall = self.starts.copy()
        for first, stop in zip(self.day_offsets[:-1], self.day_offsets[1:], strict=True):
            day = wall[first:stop]
            opening, closing = offset_at(int(day[0])), offset_at(int(day[-1]))
            day += opening if opening == closing else np.array([offset_at(start) for start in day.tolist()])
        return wall

    def datetimes(self) -> list[datetime]:
        zone = self.zone
        return [datetime.fromtimestamp(start, zone) for start in self.starts.tolist()]

    def day_span(self, first: date | None, last: date | None) -> slice:
        """The positions in `days` of a run of days, cut to this timeline. None is an open end."""
        count = len(self.days)
        start = 0 if first is None else min(max((first - self.first_day).days, 0), count)
        stop = count if last is None else min(max((last - self.first_day).days + 1, start), count)
        return slice(start, stop)

    def span(self, first: date | None, last: date | None) -> slice:
        """The intervals of a run of days, cut to this timeline. None is an open end."""
        days = self.day_span(first, last)
        return slice(int(self.day_offsets[days.start]), int(self.day_offsets[days.stop]))

    def between(self, first: date, last: date) -> "Timeline":
        return Timeline(self.zone_name, first, last, self.interval_minutes)

    def daily_sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """Adds up the last axis by local day."""
        return np.add.reduceat(values, self.day_offsets[:-1], axis=-1)

    def days_where(self, mask: Mask) -> list[date]:
        return [self.days[index] for index in np.unique(self.day_index[mask])]
