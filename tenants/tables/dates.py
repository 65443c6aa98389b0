"""Dates and times as people write them. A wall time is seconds since 1970-01-01 00:00 on the writer's own clock."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

from tenants.timeline import SECONDS_PER_DAY

DateOrder = Literal["day-first", "month-first"]

EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 - wall times have no zone
YEARS = range(1970, 2200)
SPREADSHEET_DAYS_TO_EPOCH = 25_569
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11}

_FLAGS = re.IGNORECASE | re.ASCII
_TIME = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    rf" ?(?P<zone>{'|'.join(ZONE_HOURS)})? ?(?:(?P<sign>[-+])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?",
    _FLAGS,
)
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>(?:\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/. ]{1,2}(?:\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-/., ]{1,2}\d{1,4}|\d{8})(?:(?:T|,? (?:at |- )?)(?P<time>.+))?",
    _FLAGS,
)


class Stamp(NamedTuple):
    wall: int
    offset: int | None = None  # from UTC, in seconds, where the text gives one
    has_time: bool = True


def wall_datetime(wall: int) -> datetime:
    return EPOCH + timedelta(seconds=int(wall))


def describe_wall(wall: int) -> str:
    return f"{wall_datetime(wall):%Y-%m-%d %H:%M}"


def is_date(text: str) -> bool:
    """Written as a date, and not as a bare number that might be one."""
    return not text.isdigit() and bool(_written(text, "day-first") or _written(text, "month-first"))


def parse_stamp(text: str, order: DateOrder = "day-first") -> Stamp | None:
    return _written(text, order) or _counted(text)


@lru_cache(maxsize=4096)
def parse_time(text: str) -> Stamp | None:
    """A time of day, as seconds after midnight. 24:00 is the day's end."""
    parts = _TIME.fullmatch(" ".join(text.split()))
    if not parts:
        return None
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if parts["half"] in "pP" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or seconds > SECONDS_PER_DAY:
        return None
    if parts["sign"]:
        size = int(parts["hours"]) * 3600 + int(parts["minutes"] or 0) * 60
        return Stamp(seconds, size if parts["sign"] == "+" else -size)
    return Stamp(seconds, int(ZONE_HOURS[parts["zone"].lower()] * 3600) if parts["zone"] else None)


def _written(text: str, order: DateOrder) -> Stamp | None:
    parts = _DATE.fullmatch(" ".join(text.split()))
    midnight = _midnight(parts["date"].lower(), order) if parts else None
    if not parts or midnight is None:
        return None
    if not parts["time"]:
        return Stamp(midnight, has_time=False)
    time = parse_time(re.sub(r"^(\d\d)(\d\d)(\d\d)?(?!\d)", lambda m: f"{m[1]}:{m[2]}:{m[3] or '00'}", parts["time"]))
    return Stamp(midnight + time.wall, time.offset) if time else None


@lru_cache(maxsize=4096)
def _midnight(text: str, order: DateOrder) -> int | None:
    parts = [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+|[a-z]{3,}", text)
    if len(parts) != 3:
        return None
    if parts[0].isdigit() and len(parts[0]) == 4:
        year, month, day = parts
    elif parts[0].isalpha() or (order == "month-first" and parts[1].isdigit()):
        month, day, year = parts
    else:
        day, month, year = parts
    try:
        number = MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = (2000 if year < "70" else 1900) if len(year) == 2 else 0
        found = date(century + int(year), number, int(day))
    except ValueError:
        return None
    return (found - EPOCH.date()).days * SECONDS_PER_DAY if found.year in YEARS else None


def _counted(text: str) -> Stamp | None:
    """A spreadsheet's day number, Unix seconds or milliseconds, or digits run together as in 202502031430."""
    if re.fullmatch(r"[3-6][0-9]{4}([.,][0-9]+)?", text):
        days = float(text.replace(",", ".")) - SPREADSHEET_DAYS_TO_EPOCH
        return Stamp(round(days * SECONDS_PER_DAY), has_time=not text.isdigit())
    if re.fullmatch(r"1[0-9]{9}([0-9]{3}|\.[0-9]+)?", text):
        return Stamp(int(text[:10]), 0)
    if re.fullmatch(r"[0-9]{12}([0-9]{2})?", text):
        return _written(f"{text[:8]} {text[8:]}", "day-first")
    return None
