"""Works out what each column of a table of readings holds, from its heading and its cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

from tenants.messages import Message, option
from tenants.metering.formats.options import ReadOptions, Site
from tenants.metering.formats.units import find_unit, split_heading
from tenants.tables.dates import is_date, parse_stamp, parse_time
from tenants.tables.numbers import is_blank, is_number
from tenants.tables.table import Table, fold
from tenants.timeline import SECONDS_PER_DAY

SERIALS = ("meter serial number", "meter serial", "meter serial no", "serial number", "serial", "device number")
METERS = ("meter", "meter code", "meter id", "meter number", "meter no", "meter name")
SOURCES = ("nmi", *METERS, "channel identifier", "entity id", "customer", "customer id", "site", "site id", *SERIALS)
SUFFIXES = (
    *("nmi suffix", "suffix", "register code", "channel type", "register", "register id", "channel", "con/gen"),
    *("usage type", "meter type", "consumption category", "direction", "stream", "data stream"),
)
QUALITIES = (
    *("quality", "quality flag", "quality method", "read quality", "row quality", "data quality", "estimated"),
    *("meter reading status", "read type", "status"),
)
UNIT_HEADINGS = ("unit of measure", "uom", "units", "unit", "read unit")
DESCRIPTIONS = ("read type", "reading type", "type", "measurement", "description")
INTERVAL_NUMBERS = ("interval", "interval number", "period", "trading interval")
INTERVALS_A_DAY = (24, 48, 96, 144, 288)
PROVIDER_OF_HEADING = {
    "Usage already billed": "Synergy",
    "Usage not yet billed": "Synergy",
    "ProfileReadValue": "AGL",
    "Channel Identifier": "Amber",
    "NEM Time": "Amber",
}

SAYS_END = re.compile(r"\b(end|ends|ending|to|until|finish|stop)\b")
SAYS_TIME = re.compile(r"time|date|\b(day|start|from|when|period|interval)\b")
SAYS_ASIDE = re.compile(r"\b(updated?|created|loaded|modified|received|next)\b")
SAYS_ENERGY = re.compile(r"usage|consum|energy|generat|import|export|value|read|amount|quantity|power|^[ebqk]\w?$")
SAYS_OTHER = re.compile(
    r"[$%°€£]|\((v|a|hz|c|f)\)|\b(cost|price|cents|rate|tariff|temp|temperature|voltage|current|frequency|soc|"
    r"duration|length|postcode|account|pf)\b|^(total|daily total|sum|id|row|index|unnamed.*|year|month|quarter|hour|"
    r"notes?|comments?|remarks?)$"
)
ENPHASE = re.compile(r"(Energy (Produced|Consumed|Delivered)|Exported to Grid|Imported from Grid) \(", re.IGNORECASE)


@dataclass(frozen=True)
class When:
    """A date, perhaps with its time of day in another column."""

    date: int
    time: int | None = None


@dataclass
class Columns:
    provider: str = ""
    start: When | None = None
    end: When | None = None
    market_end: When | None = None  # the end again, on the market's clock, which is surer than an unnamed zone
    interval_number: int | None = None
    source: int | None = None
    suffix: int | None = None
    serial: int | None = None
    unit: int | None = None
    quality: int | None = None
    values: list[int] = field(default_factory=list)
    day_slots: dict[int, int] = field(default_factory=dict)  # in a row for each day: each column's start, in seconds
    ignored: list[int] = field(default_factory=list)

    @property
    def when(self) -> When:
        when = self.start or self.end
        if when is None:
            raise LookupError("The columns were found without a time.")
        return when


def words(heading: str) -> str:
    """'StartDate' and 'start_date' are both 'start date'."""
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", heading).lower()


def find_columns(table: Table, options: ReadOptions, site: Site) -> Columns:
    return _Finder(table, options, site).find()


class _Finder:
    def __init__(self, table: Table, options: ReadOptions, site: Site) -> None:
        self.table, self.options, self.site = table, options, site
        self.columns = Columns()
        self.samples = [
            list(islice((row[column] for row in table.rows if not is_blank(row[column])), 40))
            for column in range(table.width)
        ]
        self.free = list(range(table.width))

    def find(self) -> Columns:
        table, columns = self.table, self.columns
        columns.provider = next(
            (provider for heading, provider in PROVIDER_OF_HEADING.items() if table.find(heading) is not None),
            "Enphase" if any(map(ENPHASE.match, table.header)) else "",
        )
        chosen = [self._take(self._named(name)) for name in self.options.value_columns]
        self._find_times()
        self._find_labels()
        self._find_day_slots()
        if not columns.day_slots:
            columns.values = chosen or self._values()
            if not columns.values:
                template = "it has no column of readings. Name one with {column}."
                raise table.refusal(Message("no_value_column", template, column=option("value-column")))
        return columns

    def _take(self, column: int) -> int:
        if column in self.free:
            self.free.remove(column)
        return column

    def _named(self, name: str) -> int:
        """A column by its heading, or else by its position."""
        if self.table.find(name) is None and name in map(str, range(1, self.table.width + 1)):
            return int(name) - 1
        return self.table.require(name)

    def _words(self, column: int) -> str:
        return words(self.table.header[column]) if self.table.header else ""

    def _is_meter(self, column: int) -> bool:
        heading = self.table.heading(column)
        return not self.site.meter_names.isdisjoint({fold(heading), fold(split_heading(heading)[0])})

    def _mostly(self, column: int, test: Callable[[str], object]) -> bool:
        sample = self.samples[column]
        return sum(bool(test(cell)) for cell in sample) * 2 >= len(sample) > 0

    def _find_times(self) -> None:
        if self.options.time_column:
            dates = [self._named(self.options.time_column)]
        else:
            dates = [column for column in self.free if self._mostly(column, is_date)]
            counted = [column for column in self.free if self._mostly(column, parse_stamp) and column not in dates]
            dates += [column for column in counted if SAYS_TIME.search(self._words(column))]
            dates = dates or [column for column in counted if column == 0]
        if not dates:
            template = "it is neither NEM12, NEM13 nor a table with a column of dates. If it has one, give {column}."
            raise self.table.refusal(Message("no_time_column", template, column=option("time-column")))
        times = [
            column
            for column in self.free
            if column not in dates
            and (
                self._mostly(column, lambda cell: ":" in cell and parse_time(re.split(" ?- ", cell)[0]))
                or self._mostly(column, lambda cell: re.fullmatch(r"\d\d?:\d\d-\d\d?:\d\d", cell))
                or (re.fullmatch(r"((start|end) ?)?time", self._words(column)) and self.samples[column])
            )
        ]
        for column in dates + times:
            self._take(column)
        dates = [column for column in dates if not SAYS_ASIDE.search(self._words(column))] or dates
        self._pair(dates, times)

    def _pair(self, dates: list[int], times: list[int]) -> None:
        def has_time(column: int) -> bool:
            stamps = [parse_stamp(cell) or parse_stamp(cell, "month-first") for cell in self.samples[column]]
            return any(stamp and stamp.wall % SECONDS_PER_DAY for stamp in stamps)

        def first(candidates: list[int], *, end: bool) -> int | None:
            return next((at for at in candidates if bool(SAYS_END.search(self._words(at))) == end), None)

        market_time = self.table.find("NEM Time")
        dates = sorted(dates, key=lambda column: (column == market_time, not has_time(column)))
        start_date, end_date = first(dates, end=False), first(dates, end=True)
        start_time, end_time = first(times, end=False), first(times, end=True)
        columns = self.columns
        if start_date is not None and (has_time(start_date) or start_time is not None or end_time is None):
            columns.start = When(start_date, None if has_time(start_date) else start_time)
        if end_date is not None:
            columns.end = When(end_date, None if has_time(end_date) else start_time if end_time is None else end_time)
        elif start_date is not None and end_time is not None:
            columns.end = When(start_date, end_time)
        if market_time in dates and not self.options.clock and has_time(market_time):
            if columns.start and columns.end:
                columns.market_end = When(market_time)
            elif not columns.end:
                columns.start, columns.end = None, When(market_time)
        if columns.start and columns.start.time is None and not has_time(columns.start.date):
            if columns.end and (columns.end.time is not None or has_time(columns.end.date)):
                is_day_of_end = self._words(columns.start.date) in ("date", "day")
                columns.start = None if is_day_of_end else columns.start
            elif not columns.end:
                columns.interval_number = self._label(INTERVAL_NUMBERS)
        if self.options.stamps and not (columns.start and columns.end):
            when = columns.when
            columns.start, columns.end = (when, None) if self.options.stamps == "start" else (None, when)

    def _label(self, names: tuple[str, ...], *, longest_number: int = 30) -> int | None:
        """The first of these columns that holds names or codes, and not readings."""
        others = sum(self._mostly(column, is_number) for column in self.free) > 1 or self.options.value_columns
        for column in (self.table.find(name) for name in names):
            if column in self.free and (sample := self.samples[column]):
                are_codes = all(re.fullmatch(rf"\d{{1,{longest_number}}}(\.0)?", cell) for cell in sample)
                are_names = self._words(column) == "nmi" or not self._mostly(column, is_number)
                if are_names or (are_codes and others and not self._is_meter(column)):
                    return self._take(column)
        return None

    def _find_labels(self) -> None:
        table, columns = self.table, self.columns
        for column in map(table.find, UNIT_HEADINGS):
            if column in self.free and any(map(find_unit, self.samples[column])):
                columns.unit = self._take(column)
                break
        described = self._description_with_unit() if columns.unit is None else None
        columns.quality = self._label(QUALITIES, longest_number=1)
        if self.options.meter_column:
            columns.source = self._take(self._named(self.options.meter_column))
        else:
            columns.source = self._label((*SOURCES, "unit", "apartment", "lot"))
        columns.suffix = self._label(SUFFIXES, longest_number=3)
        if described is not None:
            columns.unit, columns.suffix = described, described if columns.suffix is None else columns.suffix
        if columns.source is None and columns.suffix is None:
            columns.source = self._unnamed_source()
        columns.serial = self._label((*SERIALS, *METERS))
        while self._label((*SOURCES, *SERIALS)) is not None or self._label(SUFFIXES, longest_number=3) is not None:
            pass  # further labels say nothing new, and must not be taken for readings

    def _description_with_unit(self) -> int | None:
        """A column that gives each row's stream and its unit together, as 'Active Import (kW)' does."""
        for column in map(self.table.find, DESCRIPTIONS):
            if column in self.free and self._mostly(column, lambda cell: split_heading(cell)[1]):
                return self._take(column)
        return None

    def _unnamed_source(self) -> int | None:
        """A column of text that names the building's meters, or that tells apart rows of the same time."""
        when = self.columns.when
        rows = self.table.rows
        times = [(row[when.date], when.time is not None and row[when.time]) for row in rows]
        for column in self.free:
            if self.samples[column] and not any(map(is_number, self.samples[column])):
                pairs = set(zip(times, self.table.cells(column), strict=True))
                names_meters = self._mostly(column, lambda cell: fold(cell) in self.site.meter_names)
                if names_meters or len(pairs) >= 1.5 * len(set(times)):
                    return self._take(column)
        return None

    def _find_day_slots(self) -> None:
        columns = self.columns
        if columns.start is None or columns.start.time is not None or not self.table.header:
            return
        headings = {column: self.table.header[column] for column in self.free}
        openings = {column: re.split(r" ?(?:-|–|to) ?| +(?=\d\d?:)", text)[0] for column, text in headings.items()}
        slots = {column: time.wall for column, text in openings.items() if ":" in text and (time := parse_time(text))}
        if len(slots) >= INTERVALS_A_DAY[0] - 1:
            order, times = list(slots.values()), sorted(slots.values())
            step = times[2] - times[1]
            beside_midnight = order[-2] if order[-1] == 0 else order[1] if order[0] == 0 else step
            are_ends = times[-1] == SECONDS_PER_DAY or beside_midnight > SECONDS_PER_DAY / 2
            are_single = all(openings[column] == headings[column] for column in slots)
            if are_single and (self.options.stamps == "end" if self.options.stamps else are_ends):
                slots = {column: (time - step) % SECONDS_PER_DAY for column, time in slots.items()}
            columns.day_slots = slots
            return
        numbered = re.compile(r"(?:interval(?:value)?|period|value|hh|kwh)?0*([0-9]{1,3})")
        numbers = {
            column: int(found[1]) for column, text in headings.items() if (found := numbered.fullmatch(fold(text)))
        }
        count = len(numbers)
        stamps = map(parse_stamp, self.samples[columns.start.date])
        is_daily = not any(stamp and stamp.wall % SECONDS_PER_DAY for stamp in stamps)
        are_meters = columns.source is None and all(map(self._is_meter, numbers))
        if (
            count in INTERVALS_A_DAY
            and sorted(numbers.values()) == [*range(1, count + 1)]
            and is_daily
            and not are_meters
        ):
            columns.day_slots = {column: (number - 1) * SECONDS_PER_DAY // count for column, number in numbers.items()}

    def _values(self) -> list[int]:
        table, columns = self.table, self.columns
        if columns.provider == "AGL":
            return [table.require("ProfileReadValue")]
        found: list[int] = []
        for column in self.free:
            heading, sample = self._words(column), self.samples[column]
            if table.header and not heading and not (sample and column):
                continue  # an empty column, or the rows' numbers
            is_other = SAYS_OTHER.search(heading) or (sample and not any(map(is_number, sample)))
            (found if self._is_meter(column) or not is_other else columns.ignored).append(column)
        if columns.source is None and columns.suffix is None:
            return found
        columns.ignored = []
        units = {column: split_heading(table.heading(column))[1] for column in found}
        named = [column for column in found if units[column] or SAYS_ENERGY.search(self._words(column))]
        # A meter's demand beside its energy is the same energy again.
        energy = [column for column in named if not ((unit := units[column]) and unit.is_power)]
        return energy or named or [column for column in found if self.samples[column]]
