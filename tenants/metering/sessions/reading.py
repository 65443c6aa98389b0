"""Reads a table of charging sessions, whatever its charger calls the columns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from tenants.errors import Refusal, suggest
from tenants.messages import Message
from tenants.metering.formats.columns import When, words
from tenants.metering.formats.table_times import date_order, read_stamps
from tenants.metering.formats.units import KWH, LARGEST_READING, UNITS, split_heading
from tenants.metering.series import MWH_PER_KWH
from tenants.tables.dates import Stamp, parse_stamp, parse_time, wall_datetime
from tenants.tables.numbers import is_blank
from tenants.tables.table import Table, fold, quote
from tenants.timeline import Floats

# For each field, patterns for its folded heading, in order of choice.
HEADINGS = {
    "reference": ("(charg(e|ing))?(session|transaction|plugin|cdr)(event)?(id|no|number)", "id|reference"),
    "charger": (
        "(charger|chargepoint|chargebox|chargingstation|station|evse|cp)(code|id)?",
        "(charger|chargepoint|chargebox|chargingstation|station|device)(name|serial|serialnumber)|deviceid",
    ),
    "site": ("(garage|site|location)(id|name)?",),
    "connector": ("(connector|port|socket|outlet)(id|no|number)?",),
    "tag": (
        ".*rfid(tag|card|key)?(id|uid|no|number)?|idtag|(start)?(tag|card|token|badge|chip)(id|uid|no|number)?|idchip",
    ),
    "driver": (
        "(account|driver|user)(code|id)?",
        "(driver|user)?email|(driver|user|account|customer|resident|vehicle)(name|fullname)?|name",
    ),
    "energy": (
        "(el|total|charged|delivered)?(energy|kwh|wh)(total|delivered|charged|consumed|added|used)?(in)?(k?wh)?",
        "(total)?(consumption|consumed|usage|volume)(k?wh)?|energy.*k?wh",
    ),
    "meter_start": ("(meter|register)(reading|value)?(start|begin)(k?wh)?|startmeter(reading|value)?(k?wh)?",),
    "meter_end": ("(meter|register)(reading|value)?(stop|end)(k?wh)?|(stop|end)meter(reading|value)?(k?wh)?",),
    "duration": ("(total|session|connection)?duration(h|hours|hrs|min|mins|minutes|s|sec|seconds|hhmmss|hhmm)?",),
}
FIELDS = ("start", "end", *HEADINGS)
SAYS_START = re.compile(r"start|begin|plug ?in|\bconnect|arriv|\bfrom\b|created")
SAYS_END = re.compile(r"\bend|stop|finish|plug ?out|unplug|disconnect|depart|\bto\b")
ONLY_A_DATE = re.compile(r"date|day|time|timestamp|date ?/? ?time")
LONGEST_SECONDS = 366 * 86_400


@dataclass(frozen=True)
class ReportedSession:
    """`index` is its row's, in the table. A `site` has several sockets that the file does not tell apart."""

    index: int
    reference: str
    charger: str
    site: str
    connector: str
    driver: str
    tag: str
    started_at: datetime
    ended_at: datetime | None
    energy_mwh: int | None


def read_sessions(table: Table, clock: tzinfo, named: Mapping[str, str]) -> list[ReportedSession]:
    """`named` gives the heading of any field whose column is not found by itself."""
    for field in named:
        if field not in FIELDS:
            raise Refusal.because(
                "not_a_choice",
                "'{field}' is not one of: {known}.{hint}",
                field=field,
                known=", ".join(FIELDS),
                hint=suggest(field, FIELDS),
            )
    columns = {field: _find(table, patterns) for field, patterns in HEADINGS.items()}
    columns |= {field: table.require(heading) for field, heading in named.items()}
    start = _when(table, SAYS_START, columns.get("start"), None) or _when(table, ONLY_A_DATE, None, None)
    if start is None:
        raise table.refusal(_no_column("start"))
    starts, ends = _times(table, start, _when(table, SAYS_END, columns.get("end"), start), columns["duration"], clock)

    def texts(field: str) -> list[str]:
        column = columns[field]
        return [""] * len(starts) if column is None else table.labels(column)

    labels = map(texts, ("reference", "charger", "site", "connector", "driver", "tag"))
    energies = [None if np.isnan(kwh) else round(kwh * MWH_PER_KWH) for kwh in _energy_kwh(table, columns).tolist()]
    return [ReportedSession(*row) for row in zip(range(len(starts)), *labels, starts, ends, energies, strict=True)]


def _no_column(field: str) -> Message:
    template = "no column holds the sessions' {field}. Name it with {how}."
    return Message("no_session_column", template, field=field, how=_naming(field))


def _naming(field: str) -> Message:
    return Message("column_option", "--column {field}=HEADING", field=field)


def _find(table: Table, patterns: tuple[str, ...]) -> int | None:
    folded = [fold(heading) for heading in table.header]
    return next((at for pattern in patterns for at, name in enumerate(folded) if re.fullmatch(pattern, name)), None)


def _when(table: Table, says: re.Pattern[str], named: int | None, start: When | None) -> When | None:
    """A column of dates and times, or a date and a time side by side. An end may borrow its start's date."""
    stamps: dict[int, Stamp] = {}
    times = []
    for column, heading in enumerate(table.header):
        text = words(heading)
        is_other_edge = says is SAYS_START and SAYS_END.search(text)
        if column == named or (named is None and says.search(text) and not is_other_edge and "meter" not in text):
            for cell in [cell for cell in table.cells(column) if not is_blank(cell)][:20]:
                if stamp := parse_stamp(cell) or parse_stamp(cell, "month-first"):
                    stamps[column] = stamps[column] if column in stamps and stamps[column].has_time else stamp
                elif ":" in cell and parse_time(cell):
                    times.append(column)
    if timed := [column for column, stamp in stamps.items() if stamp.has_time]:
        return When(timed[0])
    day = next(iter(stamps), start.date if start else table.find("date", "day"))
    if day is not None and times:
        return When(day, times[0])
    if stamps and says is not ONLY_A_DATE:
        raise table.refusal(Message("no_times", "it has dates but no times of day."), column=day)
    return None


def _times(
    table: Table, start: When, end: When | None, duration: int | None, clock: tzinfo
) -> tuple[list[datetime], list[datetime | None]]:
    def instant(stamp: Stamp, fold: int = 0) -> datetime:
        if stamp.offset is None:
            return wall_datetime(stamp.wall).replace(tzinfo=clock, fold=fold).astimezone(UTC)
        return wall_datetime(stamp.wall - stamp.offset).replace(tzinfo=UTC)

    order = date_order(table, start.date, is_series=False)
    stamps = read_stamps(table, start, order)
    if None in stamps:
        raise table.refusal(Message("no_start", "the session has no start."), stamps.index(None), start.date)
    starts = [instant(stamp) for stamp in stamps if stamp]
    if end is None:
        if duration is None:
            if any(SAYS_END.search(words(heading)) for heading in table.header):
                return starts, [None] * len(starts)  # every car is still plugged in
            raise table.refusal(_no_column("end"))
        lengths = _durations(table, duration)
        return starts, [None if length is None else at + length for at, length in zip(starts, lengths, strict=True)]

    def after(started_at: datetime, stamp: Stamp) -> datetime:
        if instant(stamp) <= started_at:
            stamp = stamp._replace(wall=stamp.wall + 86_400 * (end.date == start.date and instant(stamp) < started_at))
            return max(instant(stamp), instant(stamp, fold=1))  # in the hour that the clock repeats
        return instant(stamp)

    return starts, [
        stamp and after(at, stamp) for at, stamp in zip(starts, read_stamps(table, end, order), strict=True)
    ]


def _durations(table: Table, column: int) -> list[timedelta | None]:
    cells = table.cells(column)
    if any(":" in cell for cell in cells):
        seconds = []
        for index, cell in enumerate(cells):
            parts = re.fullmatch(r"([0-9]{1,4}):([0-5][0-9])(?::([0-5][0-9]))?", cell)
            if not parts and not is_blank(cell):
                raise table.refusal(
                    Message("not_a_duration", "{cell} is not a duration such as 2:30:00.", cell=quote(cell)),
                    index,
                    column,
                )
            seconds.append(int(parts[1]) * 3600 + int(parts[2]) * 60 + int(parts[3] or 0) if parts else np.nan)
    else:
        unit = fold(table.heading(column)).rpartition("duration")[2][:1]
        if unit not in ("h", "m", "s"):
            raise table.refusal(
                Message("no_duration_unit", "its heading must say hours, minutes or seconds."), column=column
            )
        seconds = (table.floats(column) * {"h": 3600, "m": 60, "s": 1}[unit]).tolist()
    return [timedelta(seconds=round(length)) if abs(length) < LONGEST_SECONDS else None for length in seconds]


def _energy_kwh(table: Table, columns: Mapping[str, int | None]) -> Floats:
    def kwh(column: int, usual: str) -> Floats:
        unit = split_heading(table.heading(column))[1] or UNITS[usual]
        if unit.name != KWH or unit.is_power:
            problem = Message(
                "not_energy", "it is not energy. Name the column of kWh with {how}.", how=_naming("energy")
            )
            raise table.refusal(problem, column=column)
        values = table.floats(column) * unit.scale
        if (huge := np.abs(values) > LARGEST_READING).any():
            raise table.refusal(Message("figure_too_large", "the figure is too large."), int(huge.argmax()), column)
        return values

    energy, first, last = columns["energy"], columns["meter_start"], columns["meter_end"]
    if energy is not None:
        return kwh(energy, "kwh")
    if first is None or last is None:
        raise table.refusal(_no_column("energy"))
    # Chargers count in whole Wh; a register with decimals has been turned into kWh.
    usual = "kwh" if (np.nan_to_num(table.floats(last)) % 1).any() else "wh"
    return kwh(last, usual) - kwh(first, usual)
