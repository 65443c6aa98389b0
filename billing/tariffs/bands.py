"""The parts of a tariff: bands, blocks and demand charges, and when each applies."""

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from tenants.errors import Refusal, suggest
from tenants.hours import describe_minutes, minutes_within, parse_hours
from tenants.timeline import Mask, days_between

DAY_TYPES = ("mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday")
HOLIDAY = DAY_TYPES.index("holiday")
DAY_GROUPS = {"weekday": DAY_TYPES[:5], "weekend": DAY_TYPES[5:7]}
LEAP_YEAR = days_between(date(2024, 1, 1), date(2024, 12, 31))

DayName = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "weekday", "weekend", "holiday"]
Cents = Annotated[Decimal, Field(allow_inf_nan=False, ge=-100_000, le=100_000)]


def _parse_season(text: str) -> tuple[tuple[int, int], tuple[int, int]]:
    try:
        first, last = (date.fromisoformat(f"2024-{end}") for end in re.split(r"\s*/\s*", text))
    except ValueError:
        raise ValueError(f"'{text}' is not a season such as 11-01/03-31 (month-day, both included)") from None
    return (first.month, first.day), (last.month, last.day)


def _valid_hours(text: str) -> str:
    parse_hours(text)
    return text


def _valid_season(text: str) -> str:
    _parse_season(text)
    return text


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'.{suggest(key, cls.model_fields)}")
        return given


class Window(Part):
    """Some hours of some days. What is left out means all."""

    name: Annotated[str, Field(min_length=1, max_length=60)]
    hours: Annotated[tuple[Annotated[str, AfterValidator(_valid_hours)], ...], Field(min_length=1)] = ("00:00-24:00",)
    days: tuple[DayName, ...] = ()
    seasons: tuple[Annotated[str, AfterValidator(_valid_season)], ...] = ()

    @property
    def minutes(self) -> Mask:
        return np.logical_or.reduce([minutes_within(hours) for hours in self.hours])

    @cached_property
    def day_types(self) -> frozenset[int]:
        names = [name for group in self.days for name in DAY_GROUPS.get(group, (group,))]
        return frozenset(DAY_TYPES.index(name) for name in names or DAY_TYPES)

    def in_season(self, day: date) -> bool:
        at = (day.month, day.day)
        return not self.seasons or any(
            first <= at <= last if first <= last else at >= first or at <= last
            for first, last in map(_parse_season, self.seasons)
        )

    def applies_on(self, day: date, day_type: int) -> bool:
        return day_type in self.day_types and self.in_season(day)


class Block(Part):
    """A step of a band's price. Only the last has no size."""

    cents: Cents
    kwh_per_day: Annotated[Decimal, Field(gt=0, allow_inf_nan=False)] | None = None


class Band(Window):
    """Priced by one of: `cents`; `blocks`; or a stored price `series` plus `margin_cents`."""

    cents: Cents | None = None
    blocks: tuple[Block, ...] = ()
    series: Annotated[str, Field(max_length=64)] = ""
    margin_cents: Cents = Decimal(0)
    add_gst: bool = True

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.cents is not None) + bool(self.blocks) + bool(self.series) != 1:
            raise ValueError("give exactly one of cents, blocks and series")
        if self.margin_cents and not self.series:
            raise ValueError("margin_cents goes with series")
        open_ended = [block.kwh_per_day is None for block in self.blocks]
        if self.blocks and open_ended != [False] * (len(self.blocks) - 1) + [True]:
            raise ValueError("every block but the last needs kwh_per_day, and the last must have none")
        return self

    @cached_property
    def steps(self) -> tuple[Block, ...]:
        """The fixed prices in order; a plain band has one, and a series has none."""
        return self.blocks if self.cents is None else (Block(cents=self.cents),)


class DemandCharge(Window):
    """Charged on each calendar month's highest import within the window."""

    cents_per_kw_per_day: Annotated[Cents, Field(ge=0)]


WindowT = TypeVar("WindowT", bound=Window)


def names_holidays(windows: Sequence[Window]) -> bool:
    """Until one of them names holidays, a public holiday is its ordinary day of the week."""
    return any("holiday" in window.days for window in windows)


def parse_windows(kind: type[WindowT], given: object) -> tuple[WindowT, ...]:
    if not isinstance(given, list | tuple):
        raise Refusal.because("not_a_list", "must be a list.")
    windows = []
    for number, entry in enumerate(given, start=1):
        try:
            windows.append(kind.model_validate(entry))
        except ValidationError as error:
            problem = error.errors()[0]
            key = "".join(f", {part}" for part in problem["loc"] if isinstance(part, str))
            message = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "tuple_type":
                message = "must be a list, in square brackets"
            raise Refusal.because(
                "bad_entry",
                "entry {number}{key}: {problem}{stop}",
                number=number,
                key=key,
                problem=message,
                stop="" if message[-1] in ".?" else ".",
            ) from None
    return tuple(windows)


def check_coverage(bands: Sequence[Band]) -> None:
    """Refuses bands that leave any minute of any day with no price, or with two."""
    seasons = {tuple(band.in_season(day) for band in bands): day for day in reversed(LEAP_YEAR)}
    by_day_type = any(band.days for band in bands)
    day_types = range(len(DAY_TYPES) if names_holidays(bands) else HOLIDAY if by_day_type else 1)
    for day in sorted(seasons.values()):
        for day_type in day_types:
            active = [band for band in bands if band.applies_on(day, day_type)]
            cover = sum(
                (minutes_within(hours).astype(int) for band in active for hours in band.hours), np.zeros(1440, int)
            )
            when = (f" on {DAY_TYPES[day_type]}" if by_day_type else "") + (
                f" in the season from {day:%m-%d}" if len(seasons) > 1 else ""
            )
            if (cover > 1).any():
                names = " and ".join(f"'{band.name}'" for band in active if (band.minutes & (cover > 1)).any())
                raise Refusal.because(
                    "bands_overlap",
                    "the bands {names} overlap at {hours}{when}.",
                    names=names,
                    hours=describe_minutes(cover > 1),
                    when=when,
                )
            if (cover == 0).any():
                raise Refusal.because(
                    "bands_leave_gap",
                    "the bands leave a gap at {hours}{when}.",
                    hours=describe_minutes(cover == 0),
                    when=when,
                )
