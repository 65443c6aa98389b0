"""The span of time that each row of a table stands for."""

import re
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np

from tenants.messages import Message, option
from tenants.metering.formats.clocks import both_instants, instants, misfits
from tenants.metering.formats.columns import INTERVALS_A_DAY, Columns, When
from tenants.tables.dates import DateOrder, Stamp, describe_wall, parse_stamp, parse_time, wall_datetime
from tenants.tables.numbers import is_blank
from tenants.tables.table import Table, quote
from tenants.timeline import SECONDS_PER_DAY, Ints, Mask

HOUR = 3600
NO_OFFSET = 2**40
FEWEST_STEPS = 3


@dataclass(frozen=True)
class Times:
    """Wall times, each with its offset or NO_OFFSET, and the index of its row in the table."""

    wall: Ints
    offsets: Ints
    has_time: Mask
    index: Ints

    def take(self, chosen: Ints | Mask) -> "Times":
        return Times(self.wall[chosen], self.offsets[chosen], self.has_time[chosen], self.index[chosen])

    def shifted(self, seconds: Ints | int) -> "Times":
        return Times(self.wall + seconds, self.offsets, self.has_time, self.index)

    @property
    def is_local(self) -> Mask:
        return self.offsets == NO_OFFSET

    def on(self, clock: tzinfo) -> tuple[Ints, Mask]:
        """The instants, and which of the times the clock skips."""
        found, skipped, local = self.wall - self.offsets, np.zeros(len(self.wall), bool), self.is_local
        found[local], skipped[local] = instants(self.wall[local], clock)
        return found, skipped


def date_order(table: Table, column: int, *, usual: DateOrder = "day-first", is_series: bool = True) -> DateOrder:
    """The usual order, unless the dates rule it out. A series that only the other order makes unbroken is ambiguous."""
    if table.options.dates:
        return table.options.dates
    other: DateOrder = "month-first" if usual == "day-first" else "day-first"
    cells = {cell.partition(" ")[0] if ":" in cell else cell for cell in set(table.cells(column))}
    days = {
        order: [stamp.wall // SECONDS_PER_DAY for cell in cells if (stamp := parse_stamp(cell, order))]
        for order in (usual, other)
    }
    if len(days[other]) != len(days[usual]):
        return max(days, key=lambda order: len(days[order]))
    unbroken = {order: bool(found) and max(found) - min(found) < len(set(found)) for order, found in days.items()}
    if not (is_series and unbroken[other] and not unbroken[usual]):
        return usual
    if other == "day-first":
        return other
    first, last = (wall_datetime(pick(days[other]) * SECONDS_PER_DAY).date() for pick in (min, max))
    raise table.refusal(_either_way(first, last), 0, column)


def _either_way(first: date, last: date) -> str:
    return Message(
        "unclear_date_order",
        "read month first, the dates run from {first} to {last}; read day first, they are a month apart. "
        "Give {dates} month-first or {dates} day-first.",
        first=first,
        last=last,
        dates=option("dates"),
    )


def read_stamps(table: Table, when: When, order: DateOrder) -> list[Stamp | None]:
    """A heading such as 'Start (UTC)' gives the offset of the times that have none."""
    stamps = table.stamps(when.date, order)
    if when.time is not None:
        stamps = _with_times(table, stamps, when.time)
    heading = table.heading(when.date if when.time is None else when.time)
    zone = re.search(r"(?:UTC|GMT|(?<![a-z])utc(?![a-z])) ?([-+]\d\d?(?::?\d\d)?)?", heading)
    midnight = zone and parse_time(f"0:00{zone[1] or 'Z'}")
    if not midnight:
        return stamps
    return [stamp._replace(offset=midnight.offset) if stamp and stamp.offset is None else stamp for stamp in stamps]


def _with_times(table: Table, days: list[Stamp | None], column: int) -> list[Stamp | None]:
    cells = table.cells(column)
    times = {cell: _time_of_day(cell) for cell in set(cells)}
    stamps: list[Stamp | None] = []
    for index, (day, cell) in enumerate(zip(days, cells, strict=True)):
        time = times[cell]
        if time is None and not is_blank(cell):
            raise table.refusal(Message("not_a_time", "{cell} is not a time of day.", cell=quote(cell)), index, column)
        stamps.append(Stamp(day.wall - day.wall % SECONDS_PER_DAY + time.wall, time.offset) if day and time else None)
    return stamps


def _time_of_day(cell: str) -> Stamp | None:
    if span := re.fullmatch(r"(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d", cell):
        return parse_time(span[1])
    if re.fullmatch(r"[0-9]{1,4}", cell):  # 0030, or 30 once a spreadsheet has seen it
        return parse_time(f"{int(cell) // 100}:{int(cell) % 100:02}")
    if re.fullmatch(r"0[.,][0-9]{3,}|0[.,](25|5|75)", cell):  # a spreadsheet's fraction of a day
        return Stamp(round(float(cell.replace(",", ".")) * SECONDS_PER_DAY))
    return parse_time(cell)


def read_times(table: Table, when: When, order: DateOrder) -> Times:
    """To the nearest minute, which makes 00:29:59 and 00:30:01 the same edge."""
    stamps = read_stamps(table, when, order)
    if None in stamps:
        raise table.refusal(Message("no_time", "it has no date and time."), stamps.index(None), when.date)
    found = [stamp for stamp in stamps if stamp]
    return Times(
        (np.array([stamp.wall for stamp in found], np.int64) + 30) // 60 * 60,
        np.array([NO_OFFSET if stamp.offset is None else stamp.offset for stamp in found], np.int64),
        np.array([stamp.has_time for stamp in found], bool),
        np.arange(len(found)),
    )


def numbered_intervals(table: Table, columns: Columns, days: Times) -> tuple[Times, int | None]:
    """The starts and the length of intervals that are given as a day and a number from 1."""
    if columns.interval_number is None:
        return days, None
    numbers = table.floats(columns.interval_number)
    wrong = ~np.isin(numbers, np.arange(1, INTERVALS_A_DAY[-1] + 1))
    if wrong.any():
        raise table.refusal(
            Message("not_an_interval", "it is not an interval's number."), int(wrong.argmax()), columns.interval_number
        )
    count = next(count for count in INTERVALS_A_DAY[1:] if numbers.max() <= count) if numbers.max() != 24 else 24
    seconds = SECONDS_PER_DAY // count
    return days.shifted((numbers.astype(np.int64) - 1) * seconds), seconds


def interval_seconds(table: Table, times: Times, usual_seconds: int) -> int:
    """The commonest step between rows. Rows too few or too scattered to show one are of the building's length."""
    wall, first = np.unique(np.where(times.is_local, times.wall, times.wall - times.offsets), return_index=True)
    steps = np.diff(wall)
    sizes, counts = np.unique(steps, return_counts=True)
    step = int(sizes[counts.argmax()]) if steps.size else usual_seconds
    at_midnight = not (times.wall % SECONDS_PER_DAY).any()
    if not times.has_time.any() or (at_midnight and step == SECONDS_PER_DAY and steps.size >= FEWEST_STEPS):
        if steps.size and step != SECONDS_PER_DAY:
            raise table.refusal(
                Message(
                    "rows_days_apart",
                    "its rows are more than a day apart, so what each covers is unknown. Add a column for the last "
                    "day, or give {values} register if these are a register's reads, or {interval} 1440 if each is "
                    "one day.",
                    values=option("values"),
                    interval=option("interval"),
                )
            )
        return SECONDS_PER_DAY
    is_regular = steps.size >= FEWEST_STEPS and counts.max() * 2 > steps.size and step < SECONDS_PER_DAY
    if step > usual_seconds and not is_regular:
        step = usual_seconds
    uneven = np.flatnonzero(steps % min(step, HOUR))
    if uneven.size:
        at = int(first[uneven[0] + 1])
        problem = Message(
            "uneven_times",
            "{time} does not fit the other rows' {minutes}-minute intervals. "
            "Correct it, split the file, or give {interval}.",
            time=describe_wall(times.wall[at]),
            minutes=step // 60,
            interval=option("interval"),
        )
        raise table.refusal(problem, int(times.index[at]))
    return step


def spans_from_starts(starts: Times, seconds: int, clock: tzinfo) -> tuple[Ints, Ints, Mask]:
    first, skipped = starts.on(clock)
    if seconds <= HOUR:
        return first, first + seconds, skipped
    return first, starts.shifted(seconds).on(clock)[0], np.zeros_like(skipped)


def spans_from_ends(ends: Times, seconds: int, clock: tzinfo) -> tuple[Ints, Ints, Mask]:
    """At a clock change some files write the end as the clock then shows it, and others as if it had not changed."""
    starts = ends.shifted(-seconds)
    if seconds > HOUR or misfits(starts.wall, clock) < misfits(ends.wall, clock):
        return spans_from_starts(starts, seconds, clock)
    last, skipped = ends.on(clock)
    return last - seconds, last, skipped


def spans_between(starts: Times, ends: Times, clock: tzinfo, *, same_date: bool) -> tuple[Ints, Ints, Mask]:
    length = ends.wall - starts.wall
    if same_date:
        ends = ends.shifted(np.where((length <= 0) & (ends.wall % SECONDS_PER_DAY < HOUR), SECONDS_PER_DAY, 0))
    elif not ends.has_time.any() and not ((length > 0).all() and np.isin(ends.wall, starts.wall).any()):
        ends = ends.shifted(SECONDS_PER_DAY)  # the last day is included, unless the next row starts on it
    ends = ends.shifted(np.where((ends.wall - starts.wall) % 300 == 240, 60, 0))  # 00:29 is the last minute
    length = ends.wall - starts.wall
    first, skipped = starts.on(clock)
    before, after = both_instants(ends.wall, clock)
    local = np.where((length > 0) & (length <= HOUR), first + length, np.where(before > first, before, after))
    return first, np.where(ends.is_local, local, ends.wall - ends.offsets), skipped
