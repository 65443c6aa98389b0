"""NEM12: a 200 row for each channel, a 300 row for each day, and 400 rows for quality by interval."""

import re
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import lru_cache

import numpy as np

from tenants.messages import Message, option
from tenants.metering.formats.channels import QUALITY_OF_FLAG, Channel, Stream, flagged, merge
from tenants.metering.formats.clocks import instants
from tenants.metering.formats.contents import Contents
from tenants.metering.formats.nem_records import NEM_LAYOUT, NemFile, fields, nem_unit, update_time
from tenants.metering.formats.units import KWH, LARGEST_READING, Unit
from tenants.metering.series import Quality, to_mwh
from tenants.tables.dates import describe_wall, parse_stamp
from tenants.tables.numbers import is_blank, plain_number
from tenants.tables.table import quote
from tenants.timeline import MINUTES_PER_DAY, SECONDS_PER_DAY, Floats

VARIES = 254
UNSTATED = 255
# A flag may be followed by the number of the method that made the value.
DAY_FLAGS = {
    flag + method: int(quality)
    for flag, quality in [*QUALITY_OF_FLAG.items(), ("V", VARIES)]
    for method in ["", *(f"{number:02}" for number in range(100))]
}


@dataclass
class _Days:
    """The rows of one channel that share a unit and an interval length. Values stay text until all are found."""

    stream: Stream
    unit: Unit
    count: int
    rows: list[int] = field(default_factory=list)
    midnights: list[int] = field(default_factory=list)
    values: list[str] = field(default_factory=list)
    flags: list[int] = field(default_factory=list)
    updates: list[int] = field(default_factory=list)
    events: dict[int, list[tuple[int, int, int]]] = field(default_factory=dict)


def read_nem12(nem: NemFile, clock: tzinfo) -> Contents:
    return _Reader(nem, clock).read()


@lru_cache(maxsize=8192)
def _midnight(text: str) -> int | None:
    stamp = parse_stamp(text.strip())
    return stamp.wall if stamp and stamp.wall % SECONDS_PER_DAY == 0 else None


class _Reader:
    def __init__(self, nem: NemFile, clock: tzinfo) -> None:
        self.nem = nem
        self.refusal = nem.file.refusal
        self.contents = Contents(nem.file.name, "NEM12", clock, NEM_LAYOUT)
        self.blocks: dict[tuple[Stream, Unit, int], _Days] = {}

    def read(self) -> Contents:
        days, latest_day = None, None
        for row, kind, rest in self.nem.records(("200", "300", "400", "500")):
            if kind == "300":
                if days is None:
                    raise self.refusal(
                        Message("no_200_row", "a 300 row comes before any 200 row, so its meter is unknown."), row
                    )
                self._add_day(days, row, rest)
                latest_day = days
            elif kind == "200":
                days, latest_day = self._block(row, rest), None
            elif kind == "400":
                if latest_day is None:
                    raise self.refusal(Message("no_300_row", "a 400 row must follow a 300 row."), row)
                self._add_event(latest_day, row, rest)

        parts: dict[tuple[Stream, str], list[Channel]] = {}
        for block in self.blocks.values():
            if block.rows:
                parts.setdefault((block.stream, block.unit.name), []).append(self._channel(block))
        for channels in parts.values():
            merged = merge(channels)
            self.contents.channels.append(merged.channel)
            self.contents.repeated += merged.repeated
            if merged.clash:
                dropped, used = merged.clash.rows
                self.contents.warn(f"it gives other values than row {dropped} for the same day, and is used.", used)
        return self.contents

    def _block(self, row: int, rest: str) -> _Days:
        nmi, _, register, suffix, _, _, unit_text, length, *_ = fields(rest, 8)
        suffix = (suffix or register).upper()
        if not nmi or not suffix:
            raise self.refusal(Message("no_nmi", "a 200 row needs an NMI and a suffix."), row)
        minutes = int(length) if re.fullmatch(r"[0-9]{1,4}", length) else 0
        if not minutes or MINUTES_PER_DAY % minutes:
            raise self.refusal(
                Message(
                    "bad_interval_length",
                    "{length} is not an interval length in minutes that divides a day.",
                    length=quote(length),
                ),
                row,
            )
        unit = nem_unit(unit_text, suffix)
        if not unit_text and unit.name == KWH:
            self.contents.warn("it gives no unit, so kWh is taken.", row)
        key = (Stream.of(nmi.upper(), suffix), unit, MINUTES_PER_DAY // minutes)
        return self.blocks.setdefault(key, _Days(*key))

    def _add_day(self, days: _Days, row: int, rest: str) -> None:
        day, _, rest = rest.partition(",")
        midnight = _midnight(day)
        if midnight is None:
            raise self.refusal(Message("not_a_date", "{day} is not a date such as 20250203.", day=quote(day)), row)
        # In nearly every row the quality flag stands where it should, and the values need not be cut apart.
        values, *after = rest.rsplit(",", max(rest.count(",") + 1 - days.count, 0))
        if not after or after[0] not in DAY_FLAGS:
            values, after = self._split_day(days, row, rest)
        days.rows.append(row)
        days.midnights.append(midnight)
        days.values.append(values)
        days.flags.append(DAY_FLAGS.get(after[0], UNSTATED) if after else UNSTATED)
        days.updates.append(update_time(after[3]) if len(after) > 3 else 0)

    def _split_day(self, days: _Days, row: int, rest: str) -> tuple[str, list[str]]:
        cells = fields(rest, 0)
        found = next((at for at, cell in enumerate(cells) if cell.upper() in DAY_FLAGS), None)
        if found is None:
            found = max((at + 1 for at, cell in enumerate(cells) if cell), default=0)
            if found > days.count and not cells[days.count]:
                found = days.count
            elif found == days.count == len(cells) and days.flags and days.flags[-1] != UNSTATED:
                raise self.refusal(
                    Message("no_quality_flag", "it ends without a quality flag. Was the file cut short?"), row
                )
            elif found == days.count + 1 or (found > days.count and cells[days.count].isalpha()):
                raise self.refusal(
                    Message("bad_quality_flag", "{cell} is not a quality flag.", cell=quote(cells[days.count])), row
                )
        elif found > days.count and not any(cells[days.count : found]):
            del cells[days.count : found]  # padded out to the width of a file's longest day
            found = days.count
        if found != days.count:
            minutes = MINUTES_PER_DAY // days.count
            raise self.refusal(
                Message(
                    "wrong_interval_count",
                    "it has {found} values, and a day of {minutes}-minute intervals has {intervals}.",
                    found=found,
                    minutes=minutes,
                    intervals=days.count,
                ),
                row,
            )
        return ",".join(cells[:found]), [cell.upper() for cell in cells[found:]]

    def _add_event(self, days: _Days, row: int, rest: str) -> None:
        first, last, flag, *_ = fields(rest, 3)
        if not (
            re.fullmatch(r"[0-9]{1,4},[0-9]{1,4}", f"{first},{last}") and 1 <= int(first) <= int(last) <= days.count
        ):
            raise self.refusal(
                Message(
                    "interval_outside_day",
                    "{first} to {last} is not within the day's {intervals} intervals.",
                    first=quote(first),
                    last=quote(last),
                    intervals=days.count,
                ),
                row,
            )
        quality = QUALITY_OF_FLAG.get(flag[:1].upper())
        if quality is None:
            raise self.refusal(
                Message(
                    "bad_quality_flag", "{flag} is not the quality of an interval: A, E, F, N or S.", flag=quote(flag)
                ),
                row,
            )
        days.events.setdefault(len(days.rows) - 1, []).append((int(first) - 1, int(last), quality))

    def _channel(self, days: _Days) -> Channel:
        values = self._values(days)
        seconds = SECONDS_PER_DAY // days.count
        wall = (np.array(days.midnights)[:, None] + np.arange(days.count) * seconds).ravel()
        rows = np.repeat(np.array(days.rows, np.int32), days.count)
        starts, skipped = instants(wall, self.contents.clock)
        wrong = (np.abs(values) > LARGEST_READING) | ((values < 0) & (days.unit.name == KWH))
        if wrong.any():
            at = int(wrong.argmax())
            problem = "negative" if values[at] < 0 else "too large"
            raise self.refusal(
                Message(
                    "bad_reading",
                    "the reading of interval {interval} is {problem}.",
                    interval=at % days.count + 1,
                    problem=problem,
                ),
                int(rows[at]),
            )
        if (lost := skipped & (values > 0)).any():
            skips = Message(
                "time_skipped",
                "{zone} skips {time}. NEM12 keeps standard time: leave {clock} out, or give an offset.",
                zone=self.contents.clock,
                time=describe_wall(wall[lost][0]),
                clock=option("clock"),
            )
            raise self.refusal(skips, int(rows[lost][0]))
        channel = Channel(
            days.stream,
            days.unit.name,
            starts,
            starts + seconds,
            to_mwh(days.unit.convert(np.where(np.isnan(values), 0, values), seconds)),
            flagged(self._quality(days).ravel(), values),
            np.repeat(np.array(days.updates, np.uint32), days.count),
            rows,
        )
        return channel.take(~skipped) if skipped.any() else channel

    def _values(self, days: _Days) -> Floats:
        try:
            if all(days.values):  # an empty line would be passed over
                return np.loadtxt(days.values, delimiter=",", comments=None).ravel()
        except ValueError:
            pass
        return np.concatenate([self._day_values(row, text) for row, text in zip(days.rows, days.values, strict=True)])

    def _day_values(self, row: int, text: str) -> Floats:
        cells = text.split(",")
        if "_" not in text:
            try:
                return np.array([cell or "nan" for cell in cells], np.float64)
            except ValueError:
                pass
        numbers = ["nan" if is_blank(cell) else plain_number(cell, ".") for cell in cells]
        if None in numbers:
            at = numbers.index(None)
            raise self.refusal(
                Message(
                    "not_a_number",
                    "{cell} in interval {interval} is not a number.",
                    cell=quote(cells[at]),
                    interval=at + 1,
                ),
                row,
            )
        return np.array(numbers, np.float64)

    def _quality(self, days: _Days) -> np.ndarray:
        quality = np.repeat(np.array(days.flags, np.uint8)[:, None], days.count, axis=1)
        for index, events in days.events.items():
            for first, stop, flag in events:
                quality[index, first:stop] = flag
            if (left := np.flatnonzero(quality[index] == VARIES)).size:
                template = "its 400 rows give no quality for interval {interval} of {intervals}."
                problem = Message("interval_without_quality", template, interval=left[0] + 1, intervals=days.count)
                raise self.refusal(problem, days.rows[index])
        if (vague := np.flatnonzero(quality[:, 0] == VARIES)).size:
            warning = f"days flagged V with no 400 rows are taken as estimated ({vague.size} of {days.stream.name})."
            self.contents.warn(warning, days.rows[vague[0]])
            quality[vague] = Quality.ESTIMATED
        quality[quality == UNSTATED] = Quality.ACTUAL
        return quality
