"""Things that hold for a run of days."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import TypeVar

from tenants.timeline import ONE_DAY


@dataclass(frozen=True, kw_only=True)
class Dated:
    """Holds from `first_day` to `last_day`, both included."""

    first_day: date = date.min
    last_day: date = date.max

    def holds_on(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day


DatedT = TypeVar("DatedT", bound=Dated)


def days(first: date | None, last: date | None) -> dict[str, date]:
    """A stored row's `from` and `to`, as the arguments of a Dated."""
    return {"first_day": first or date.min, "last_day": last or date.max}


def within(items: Iterable[DatedT], first: date, last: date) -> tuple[DatedT, ...]:
    """The items that hold on any of these days, cut to them."""
    return tuple(
        replace(item, first_day=max(item.first_day, first), last_day=min(item.last_day, last))
        for item in items
        if max(item.first_day, first) <= min(item.last_day, last)
    )


def without(item: DatedT, holes: Iterable[Dated]) -> Iterator[DatedT]:
    """What is left of an item once the days of the holes are taken out."""
    first = item.first_day
    for hole in sorted(within(holes, item.first_day, item.last_day), key=lambda hole: hole.first_day):
        if hole.first_day > first:
            yield replace(item, first_day=first, last_day=hole.first_day - ONE_DAY)
        if hole.last_day == item.last_day:
            return
        first = max(first, hole.last_day + ONE_DAY)
    yield replace(item, first_day=first)


def each_until_next(versions: Sequence[DatedT]) -> tuple[DatedT, ...]:
    """Versions in order of their first days, each ended by the next. Of two that start together, the later stands."""
    ended = (
        replace(version, last_day=following.first_day - ONE_DAY)
        for version, following in pairwise(versions)
        if following.first_day > version.first_day
    )
    return (*ended, *versions[-1:])
