"""Tables of readings: a column for each meter, a row for each reading, or a row for each day."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone
from functools import cached_property

import numpy as np

from tenants.messages import Message, option
from tenants.metering.formats import table_times
from tenants.metering.formats.channels import Channel, Flow, Stream, flagged, flow_of, merge
from tenants.metering.formats.clocks import both_instants, likely_clock
from tenants.metering.formats.columns import find_columns
from tenants.metering.formats.contents import Contents
from tenants.metering.formats.options import EASTERN_MARKET, ReadOptions, Site
from tenants.metering.formats.registers import Register
from tenants.metering.formats.table_times import HOUR, Times
from tenants.metering.formats.table_values import column_unit, is_register, row_qualities
from tenants.metering.formats.units import KWH, LARGEST_READING, Unit, split_heading
from tenants.metering.series import Qualities, Quality, to_mwh
from tenants.tables.dates import describe_wall
from tenants.tables.table import Table, fold
from tenants.timeline import Floats, Ints, Mask, parse_clock

SYNERGY_USAGE = ("Usage already billed", "Usage not yet billed")
# What idle inverters draw, which some show as negative production.
STANDBY_KWH = 0.05


@dataclass(frozen=True)
class _Key:
    source: str
    suffix: str
    unit: str


def layout_of(table: Table) -> str:
    return ",".join(sorted(map(fold, table.header))) or f"{table.width} columns"


def read_tabular(table: Table, options: ReadOptions, site: Site) -> Contents:
    return _Reader(table, options, site).read()


class _Reader:
    def __init__(self, table: Table, options: ReadOptions, site: Site) -> None:
        self.table, self.options, self.site = table, options, site
        self.columns = columns = find_columns(table, options, site)
        self.is_keyed = columns.source is not None or columns.suffix is not None
        shape = "day" if columns.day_slots else "reading" if self.is_keyed else ""
        self.contents = Contents(
            table.name,
            columns.provider or (f"a row for each {shape}" if shape else "a column for each meter"),
            UTC,
            layout_of(table),
            names_meters=not (columns.provider or columns.day_slots) and table.find("nmi") is None,
        )
        self.warned_of_clock = False

    def read(self) -> Contents:
        table, columns = self.table, self.columns
        order = table_times.date_order(
            table,
            columns.when.date,
            usual="month-first" if columns.provider == "Enphase" else "day-first",
            is_series=bool(
                columns.day_slots or columns.when.time is not None or ":" in table.rows[-1][columns.when.date]
            ),
        )
        self.times = table_times.read_times(table, columns.when, order)
        self.ends = table_times.read_times(table, columns.end, order) if columns.start and columns.end else None
        self.market_ends = columns.market_end and table_times.read_times(table, columns.market_end, order)
        self.times, self.seconds = table_times.numbered_intervals(table, columns, self.times)
        self.quality = row_qualities(table, columns, self.contents)
        groups = self._groups()
        self._choose_clock(max(groups.values(), key=len))

        if columns.day_slots:
            self._read_days(groups)
        else:
            self._read_columns(groups)
        for column in columns.ignored:
            self.contents.warn(f"the column '{table.heading(column)}' is not energy, and is left out.")
        return self.contents

    def _choose_clock(self, rows: Ints) -> None:
        is_market_time = self.columns.market_end or self.columns.when.date == self.table.find("NEM Time")
        name = self.options.clock or (EASTERN_MARKET if is_market_time else self.site.zone_name)
        if name:
            self.contents.clock = parse_clock(name)
        elif not self.times.is_local.any():
            self.contents.clock = timezone(timedelta(seconds=int(self.times.offsets[0])))
        elif not self.columns.day_slots:
            self.contents.clock = likely_clock(self.times.wall[rows])
            if self.contents.clock != UTC:
                template = "its clock changes as that of {zone} does. See {clock}."
                self.contents.warn(Message("clock_guessed", template, zone=self.contents.clock, clock=option("clock")))

    def _groups(self) -> dict[_Key, Ints]:
        """The rows of each meter and stream."""
        table, columns = self.table, self.columns
        blank = [""] * len(table.rows)
        sources, suffixes, units, serials = (
            blank if column is None else table.labels(column)
            for column in (columns.source, columns.suffix, columns.unit, columns.serial)
        )
        if columns.source is not None and "" in sources:
            raise table.refusal(Message("no_meter_named", "it names no meter."), sources.index(""), columns.source)
        if len(set(serials)) > 1:
            # Two meters behind one NMI are two channels; a meter and its replacement are one.
            readings = list(zip(sources, suffixes, self.times.wall.tolist(), strict=True))
            if len(set(zip(readings, serials, strict=True))) > len(set(readings)) + 1:
                suffixes = [
                    f"{suffix.rpartition('#')[2]} {serial}" for suffix, serial in zip(suffixes, serials, strict=True)
                ]
        groups: dict[tuple[str, str, str], list[int]] = {}
        for index, key in enumerate(zip(sources, suffixes, units, strict=True)):
            groups.setdefault(key, []).append(index)
        # The first spelling of a name stands for the others.
        spelt: dict[tuple[str, str, str], _Key] = {}
        merged: dict[_Key, list[int]] = {}
        for (source, suffix, unit), rows in groups.items():
            suffix = suffix.rpartition("#")[2].strip()  # AGL writes 12345#E1
            first = spelt.setdefault((source.lower(), fold(suffix), fold(unit)), _Key(source, suffix, unit))
            merged.setdefault(first, []).extend(rows)
        return {key: np.sort(rows) for key, rows in merged.items()}

    @cached_property
    def _title_nmi(self) -> str:
        title = " ".join(cell for row in self.table.title for cell in row)
        found = re.search(r"\bNMI\b\W*([0-9A-Z]{10,11})\b", title, re.IGNORECASE)
        return found[1] if found else ""

    def _split(self, heading: str) -> tuple[str, Unit | None]:
        """A meter's own code names no unit, though it may look as if it did: WH is a water heater."""
        is_code = heading in self.site.meter_codes and not self.is_keyed
        return (heading, None) if is_code else split_heading(heading)

    def _unit(self, column: int, key: _Key, stream: Stream) -> Unit:
        headed = self._split(self.table.heading(column))[1]
        return column_unit(self.table, column, key.unit, headed, self.options, stream)

    def _stream(self, key: _Key, heading: str | None) -> Stream:
        """`heading` is that of the column, where it is needed to tell channels apart."""
        name = self._split(heading)[0] if heading else ""
        if not self.is_keyed:
            named = Stream.of(self._title_nmi, name or "Energy")
            return replace(named, name=name or named.name, aliases=(heading or name, named.name))
        suffix = f"{key.suffix} {name}".strip()
        stream = Stream.of(key.source, suffix, aliases=(suffix,) if self.columns.provider == "Amber" else ())
        # A meter's streams are added up, so a column must say by its own name that it is one of them.
        return replace(stream, flow=flow_of(name)) if name else stream

    def _read_days(self, groups: dict[_Key, Ints]) -> None:
        slots = self.columns.day_slots
        offsets = np.array(list(slots.values()))
        steps = np.diff(np.unique(offsets))
        seconds = int(steps.min()) if steps.size else HOUR
        values = np.column_stack([self.table.floats(column) for column in slots])
        for key, rows in groups.items():
            times = self.times.take(np.repeat(rows, len(slots))).shifted(np.tile(offsets, len(rows)))
            spans = table_times.spans_from_starts(times, seconds, self.contents.clock)
            stream = self._stream(key, None)
            unit = self._unit(next(iter(slots)), key, stream)
            self._add_channel(stream, unit, times, spans, values[rows].ravel(), None)

    def _read_columns(self, groups: dict[_Key, Ints]) -> None:
        table = self.table
        spans: dict[_Key, tuple[Ints, Ints, Mask]] = {}
        series = self._series()
        for column, (heading, values) in series.items():
            for key, rows in groups.items():
                times = self.times.take(rows)
                stream = self._stream(key, heading if len(series) > 1 or not self.is_keyed else None)
                unit = self._unit(column, key, stream)
                in_order = values[rows][np.argsort(times.wall, kind="stable")]
                if not self.columns.provider and is_register(table, column, in_order, unit, self.options):
                    self._add_register(stream, unit, times, values[rows], column)
                    continue
                if key not in spans:
                    spans[key] = self._spans(rows)
                self._add_channel(stream, unit, times, spans[key], values[rows], column)

    def _series(self) -> dict[int, tuple[str, Floats]]:
        series = {column: (self.table.heading(column), self.table.floats(column)) for column in self.columns.values}
        if usage := [column for column in map(self.table.find, SYNERGY_USAGE) if column in series]:
            parts = np.array([series.pop(column)[1] for column in usage])
            total = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
            series = {usage[0]: ("Usage", total)} | series
        return series

    def _spans(self, rows: Ints) -> tuple[Ints, Ints, Mask]:
        times, clock, columns = self.times.take(rows), self.contents.clock, self.columns
        if self.ends and self.market_ends:
            last, skipped = self.market_ends.take(rows).on(clock)
            lengths = (self.ends.wall[rows] - times.wall - 1) % HOUR + 1  # less any change of the local clock
            return last - lengths, last, skipped
        if self.ends and columns.start and columns.end:
            same_date = columns.start.date == columns.end.date
            return table_times.spans_between(times, self.ends.take(rows), clock, same_date=same_date)
        minutes = self.options.interval_minutes
        seconds = minutes * 60 if minutes else self.seconds
        seconds = seconds or table_times.interval_seconds(self.table, times, self.site.interval_minutes * 60)
        if columns.start or not times.has_time.any():
            return table_times.spans_from_starts(times, seconds, clock)
        return table_times.spans_from_ends(times, seconds, clock)

    def _checked(self, stream: Stream, unit: Unit, times: Times, values: Floats, column: int | None) -> Floats:
        if stream.flow == Flow.GENERATED and not self.contents.names_meters and not (values > 0).any():
            values = np.abs(values)  # some providers show what is exported as negative
        standby = (values < 0) & (values * unit.scale >= -STANDBY_KWH)
        if self.columns.provider == "Enphase" and "produced" in fold(stream.name) and standby.any():
            self.contents.warn(f"{standby.sum()} readings of {stream.name} are just below zero, and are taken as zero.")
            values = np.where(standby, 0, values)
        wrong = (np.abs(values) > LARGEST_READING) | ((values < 0) & (unit.name == KWH))
        if wrong.any():
            value = values[wrong][0]
            fault = "negative" if value < 0 else "too large"
            problem = Message("bad_reading", "the reading {value} is {problem}.", value=f"{value:g}", problem=fault)
            raise self.table.refusal(problem, int(times.index[wrong][0]), column)
        return values

    def _check_clock(self, times: Times, skipped: Mask, values: Floats) -> None:
        clock = self.contents.clock
        if (lost := skipped & ~np.isnan(values)).any():
            raise self.table.refusal(
                Message(
                    "time_skipped",
                    "{time} does not exist in {zone}, whose clocks go forward then. "
                    "If the file keeps one offset all year, give it: {clock} +10:00, for example.",
                    time=describe_wall(times.wall[lost][0]),
                    zone=clock,
                    clock=option("clock"),
                ),
                int(times.index[lost][0]),
            )
        if not self.warned_of_clock:
            self.warned_of_clock = True
            local = times.take(times.is_local)
            before, after = both_instants(local.wall, clock)
            twice, counts = np.unique(local.wall[before < after], return_counts=True)
            if twice.size and counts.max() == 1:
                self.contents.warn(
                    Message(
                        "time_repeated",
                        "{time} comes twice in {zone} and once in the file, which leaves a gap. "
                        "If the file keeps one offset all year, give it with {clock}.",
                        time=describe_wall(twice[0]),
                        zone=clock,
                        clock=option("clock"),
                    )
                )

    def _rows(self, times: Times) -> np.ndarray:
        return self._row_numbers[times.index]

    @cached_property
    def _row_numbers(self) -> np.ndarray:
        return np.array(self.table.row_numbers, np.int32)

    def _quality(self, times: Times, values: Floats) -> Qualities:
        return flagged(self.quality[times.index], values)

    def _add_channel(
        self,
        stream: Stream,
        unit: Unit,
        times: Times,
        spans: tuple[Ints, Ints, Mask],
        values: Floats,
        column: int | None,
    ) -> None:
        starts, ends, skipped = spans
        values = self._checked(stream, unit, times, values, column)
        self._check_clock(times, skipped, values)
        if (backwards := (ends <= starts) & ~skipped).any():
            raise self.table.refusal(
                Message("ends_before_start", "it does not end after it starts."), int(times.index[backwards][0])
            )
        amounts = to_mwh(unit.convert(np.nan_to_num(values), ends - starts))
        quality, never = self._quality(times, values), np.zeros(len(starts), np.uint32)
        channel = Channel(stream, unit.name, starts, ends, amounts, quality, never, self._rows(times))
        parts = [channel.take(~skipped) if skipped.any() else channel]
        # Rows in Wh and rows in kWh, or one heading twice, are still one channel.
        channels = self.contents.channels
        twins = [at for at, other in enumerate(channels) if (other.stream.name, other.unit) == (stream.name, unit.name)]
        merged = merge([channels.pop(at) for at in twins] + parts)
        if merged.clash:
            first, second = sorted(merged.clash.rows.tolist())
            other = "another column" if first == second else f"row {first}"
            raise self.table.refusal(
                Message(
                    "rows_clash",
                    "it covers the same time as {other}, with another reading of {channel}. Remove one of them; or "
                    "give {meter_column} if they are two meters, or {clock} if the clocks went back then.",
                    other=other,
                    channel=stream.name,
                    meter_column=option("meter-column"),
                    clock=option("clock"),
                ),
                self.table.row_numbers.index(second),
            )
        channels.append(merged.channel)
        self.contents.repeated += merged.repeated

    def _add_register(self, stream: Stream, unit: Unit, times: Times, values: Floats, column: int) -> None:
        """Two different reads at one time are a meter change: the old meter's last, and the new one's first."""
        values = self._checked(stream, unit, times, values, column)
        at, skipped = times.on(self.contents.clock)
        self._check_clock(times, skipped, values)
        quality = self._quality(times, values)
        read = np.flatnonzero(quality != Quality.MISSING)
        read = read[::-1] if at[0] > at[-1] else read
        read = read[np.argsort(at[read], kind="stable")]
        moments, firsts, counts = np.unique(at[read], return_index=True, return_counts=True)
        closing, opening = read[firsts], read[firsts + counts - 1]
        amounts = to_mwh(np.nan_to_num(values) * unit.scale)
        rows = self._rows(times)[closing]
        self.contents.registers.append(
            Register(stream, unit.name, moments, amounts[closing], amounts[opening], quality[closing], rows)
        )
