"""A table's cells, and their values by column. A cell that cannot be read is refused with its row and column."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from tenants.errors import Refusal, suggest
from tenants.messages import Message, option, placed
from tenants.tables.dates import DateOrder, Stamp, parse_stamp, wall_datetime
from tenants.tables.numbers import decimal_mark_shown, is_blank, plain_number
from tenants.timeline import Floats

LARGEST_NUMBER = 1e12
SAMPLE_CELLS = 4_000
# By separator: the marks that say nothing by themselves in 1,234 or 1.234. For any other it is the comma.
DOUBTFUL_MARKS = {",": "", ";": ",."}


@lru_cache(maxsize=8192)
def fold(name: str) -> str:
    """A name without its letter case, spaces and punctuation. Digits stay apart, so 1/12 is not 11/2."""
    spaced = re.sub(r"[\W_]+", "-", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"(?<!\d)-|-(?!\d)", "", spaced)


def quote(cell: str) -> str:
    return repr(cell if len(cell) <= 60 else f"{cell[:57]}...")


@dataclass(frozen=True)
class TableOptions:
    """What settles a file that is ambiguous. Messages name them as --encoding, --sheet, --dates and --decimal."""

    encoding: str | None = None
    sheet: str | None = None
    dates: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None


@dataclass(frozen=True)
class Table:
    """Every row has the same number of cells. `header` is empty where the file has none."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    row_numbers: Sequence[int]
    title: Sequence[Sequence[str]] = ()  # the rows above the header
    units: Sequence[str] = ()  # a row of units below it
    separator: str = ","
    options: TableOptions = TableOptions()

    @property
    def width(self) -> int:
        return len(self.header or self.rows[0])

    def heading(self, column: int) -> str:
        return (self.header[column] if self.header else "") or f"column {column + 1}"

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the header has, in any case or spelling."""
        folded = [fold(heading) for heading in self.header]
        return next((folded.index(fold(name)) for name in names if fold(name) in folded), None)

    def require(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            raise self.refusal(
                Message(
                    "no_such_column",
                    "it has no column '{heading}'.{hint}",
                    heading=names[0],
                    hint=suggest(names[0], self.header),
                )
            )
        return column

    def refusal(self, problem: str, index: int | None = None, column: int | None = None) -> Refusal:
        """`index` counts within `rows`; the message gives the row's number in the file."""
        place = [self.name]
        if index is not None:
            place.append(f"row {self.row_numbers[index]}")
        if column is not None:
            place.append(f"column '{self.header[column]}'" if self.header else self.heading(column))
        return Refusal(placed(", ".join(place), problem))

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def labels(self, column: int) -> list[str]:
        """Names and codes. A blank is empty, and whole numbers lose the .0 that some programs give them all."""
        cells = self.cells(column)
        labels = {cell: " ".join(cell.split()) for cell in set(cells) if not is_blank(cell)}
        if all(re.fullmatch(r"[0-9]+\.0", label) for label in labels.values()):
            labels = {cell: label.removesuffix(".0") for cell, label in labels.items()}
        return [labels.get(cell, "") for cell in cells]

    def decimals(self, column: int) -> list[Decimal | None]:
        """Exact numbers, for money. A blank is None."""
        cells = self.cells(column)
        plain = self._plain_numbers(column, cells)
        return [Decimal(plain[cell]) if cell in plain else None for cell in cells]

    def floats(self, column: int) -> Floats:
        """A blank is NaN."""
        cells = self.cells(column)
        has_points = self._decimal_mark == "." or (self._decimal_mark is None and self.separator != ";")
        if has_points and "_" not in "".join(cells):
            try:
                values = np.array([cell or "nan" for cell in cells], dtype=np.float64)
                if not (np.abs(values) > LARGEST_NUMBER).any():
                    return values
            except ValueError:
                pass
        plain = self._plain_numbers(column, cells)
        return np.array([plain.get(cell, "nan") for cell in cells], dtype=np.float64)

    def dates(self, column: int) -> list[date | None]:
        """Day first, unless the column can only be month first. A blank is None."""
        return [wall_datetime(stamp.wall).date() if stamp else None for stamp in self.stamps(column)]

    def stamps(self, column: int, order: DateOrder | None = None) -> list[Stamp | None]:
        """Dates with their times, in the order that the options or else `order` give, or else as for `dates`."""
        cells = self.cells(column)
        distinct = [cell for cell in dict.fromkeys(cells) if not is_blank(cell)]
        order = self.options.dates or order
        orders: list[DateOrder] = [order] if order else ["day-first", "month-first"]
        failures = []
        for candidate in orders:
            parsed = {cell: parse_stamp(cell, candidate) for cell in distinct}
            failures.append([cell for cell, stamp in parsed.items() if stamp is None])
            if not failures[-1]:
                return [parsed.get(cell) for cell in cells]
        cell = min(failures, key=len)[0]
        problem = Message("not_a_date", "{cell} is not a date.", cell=quote(cell))
        if parse_stamp(cell, "day-first") or parse_stamp(cell, "month-first"):
            template = "{cell} has its day and month the other way round (see {dates})."
            problem = Message("swapped_date", template, cell=quote(cell), dates=option("dates"))
        raise self.refusal(problem, cells.index(cell), column)

    @cached_property
    def _decimal_mark(self) -> str | None:
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        sample = self.rows[:: 1 + len(self.rows) * self.width // SAMPLE_CELLS]
        return decimal_mark_shown({cell for row in sample for cell in row})

    def _plain_numbers(self, column: int, cells: list[str]) -> dict[str, str]:
        distinct = [cell for cell in dict.fromkeys(cells) if not is_blank(cell)]
        mark = self._decimal_mark
        if not self.options.decimal:
            mark = decimal_mark_shown(distinct) or mark
        plain = {}
        for cell in distinct:
            number = plain_number(cell, mark or ".")
            if number is None or abs(float(number)) > LARGEST_NUMBER:
                raise self.refusal(
                    Message("not_a_number", "{cell} is not a number.", cell=quote(cell)), cells.index(cell), column
                )
            if mark is None and any(doubtful in cell for doubtful in DOUBTFUL_MARKS.get(self.separator, ",")):
                template = "the mark in {cell} may be for decimals or thousands. Give {decimal} comma or point."
                problem = Message("unclear_decimal_mark", template, cell=quote(cell), decimal=option("decimal"))
                raise self.refusal(problem, cells.index(cell), column)
            plain[cell] = number
        return plain
