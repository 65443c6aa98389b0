"""Lays a plan's rates out over the week, and writes them as bands."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from billing.tariffs.bands import DAY_GROUPS, DAY_TYPES, HOLIDAY
from billing.tariffs.cdr.schema import Rate, Times
from tenants.errors import Refusal
from tenants.hours import describe_minutes, minutes_within
from tenants.timeline import MINUTES_PER_DAY, Mask

Keys = dict[str, Any]

LONGEST_NAME = 60
DAYS_OF_PERIOD = {"D": Decimal(1), "W": Decimal(7), "M": Decimal(365) / 12, "Y": Decimal(365)}


def figure(number: Decimal) -> str:
    """As the building file stores a decimal."""
    return f"{round(number, 6).normalize():f}"


def period_days(rate: Rate) -> Decimal:
    count, unit = rate.period[1:-1], rate.period[-1:]
    if not (count.isascii() and count.isdigit() and len(count) < 4 and int(count) and unit in DAYS_OF_PERIOD):
        raise Refusal.because(
            "bad_rate_period",
            "the period '{period}' of '{rate}' is not one such as P1D or P3M.",
            period=rate.period,
            rate=rate.label,
        )
    return int(count) * DAYS_OF_PERIOD[unit]


def week_of(times: Sequence[Times]) -> Mask:
    """A row for each type of day and a column for each minute. What names no day means Monday to Sunday."""
    week = np.zeros((len(DAY_TYPES), MINUTES_PER_DAY), bool)
    for window in times or [Times()]:
        hours = "-".join(f"{minute // 60}:{minute % 60:02}" for minute in (window.start_time, window.end_time))
        week[[DAY_TYPES.index(day) for day in window.days or DAY_TYPES[:HOLIDAY]]] |= minutes_within(hours)
    return week


def settle_holidays(weeks: Sequence[Mask], notes: list[str]) -> None:
    """Public holidays stay apart only if the rates price each minute of them once."""
    cover = np.sum([week[HOLIDAY] for week in weeks], axis=0)
    if cover.any() and (cover != 1).any():
        notes.append("Public holidays: the plan prices only part of them, so they are taken as ordinary days.")
        for week in weeks:
            week[HOLIDAY] = False


def windows(name: str, week: Mask) -> list[Keys]:
    """One for each set of days that have the same hours."""
    days_of_hours: dict[str, list[str]] = {}
    for day, minutes in zip(DAY_TYPES, week, strict=True):
        if minutes.any():
            days_of_hours.setdefault(describe_minutes(minutes), []).append(day)
    return [
        {"name": name[:LONGEST_NAME].strip(), "hours": hours.split(", "), "days": _grouped(days)}
        for hours, days in days_of_hours.items()
    ]


def _grouped(days: list[str]) -> list[str]:
    for group, members in DAY_GROUPS.items():
        if set(members) <= set(days):
            days = [day for day in days if day not in members] + [group]
    return days


def simplified(bands: list[Keys]) -> list[Keys]:
    """Without what goes without saying."""
    every_day = {"weekday", "weekend"} | {day for band in bands for day in band["days"] if day == "holiday"}
    return [
        {
            key: value
            for key, value in band.items()
            if value not in ([], ["00:00-24:00"]) and not (key == "days" and set(value) == every_day)
        }
        for band in bands
    ]
