"""Hours of the day as people write them: '15:00-21:00', or across midnight, '23:00-06:00'."""

import re

import numpy as np

from tenants.timeline import MINUTES_PER_DAY, Mask

_TIME = r"\s*([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)\s*"


def parse_hours(text: str) -> tuple[int, int]:
    """The first minute and the minute after the last. The same time twice is the whole day."""
    match = re.fullmatch(f"{_TIME}[-–]{_TIME}", text)
    if not match:
        raise ValueError(f"'{text}' is not a range of hours such as 15:00-21:00")
    start, end = (int(match[group]) * 60 + int(match[group + 1]) for group in (1, 3))
    return start % MINUTES_PER_DAY, end % MINUTES_PER_DAY


def minutes_within(text: str) -> Mask:
    """For each minute of the day, whether the range holds it."""
    start, end = parse_hours(text)
    minutes = np.arange(MINUTES_PER_DAY)
    return (minutes >= start) & (minutes < end) if start < end else (minutes >= start) | (minutes < end)


def describe_minutes(mask: Mask) -> str:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], mask, [0]])))
    times = [f"{minute // 60:02}:{minute % 60:02}" for minute in edges]
    return ", ".join(f"{start}-{end}" for start, end in zip(times[::2], times[1::2], strict=True))
