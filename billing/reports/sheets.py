"""Tables as CSV and xlsx. Text stays text in both: no cell can become a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

Cell = str | int | float | Decimal | date | None  # a Decimal is dollars and a float is kWh
FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
WIDEST_COLUMN = 60


@dataclass(frozen=True)
class Sheet:
    name: str  # at most 31 characters, as a worksheet's
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    total: Sequence[Cell] = ()
    note: str = ""

    @property
    def all_rows(self) -> list[Sequence[Cell]]:
        return [*self.rows, *([self.total] if self.total else [])]

    @property
    def is_text(self) -> list[bool]:
        """For each column: whether it holds words or days, not figures."""
        return [any(isinstance(row[at], str | date) for row in self.all_rows) for at in range(len(self.header))]


def column_sums(rows: Sequence[Sequence[Cell]], columns: Iterable[int]) -> list[Cell]:
    """A column with no figure in it is taken for dollars."""
    figures: list[list[Any]] = [[row[column] for row in rows if row[column] is not None] for column in columns]
    return [sum(column) if column else Decimal("0.00") for column in figures]


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def sheets_as_csv(sheets: Sequence[Sheet], notes: Sequence[str] = ()) -> bytes:
    """Several tables stand one below another, each under its name. The mark in front tells Excel that it is UTF-8."""
    rows: list[Sequence[Cell]] = []
    for sheet in sheets:
        rows += [*([[]] if rows else []), *([[sheet.name]] if len(sheets) > 1 else []), sheet.header, *sheet.all_rows]
    return "\ufeff".encode() + csv_bytes([*rows, *([[], *([note] for note in notes)] if notes else [])])


def sheets_as_xlsx(sheets: Sequence[Sheet], heading: Sequence[str]) -> bytes:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        numbers = {Decimal: "#,##0.00", float: "#,##0.000", date: "d mmm yyyy", int: "0", str: "@"}
        formats = {
            (kind, bold): book.add_format({"num_format": pattern, "bold": bold})
            for kind, pattern in numbers.items()
            for bold in (False, True)
        }
        for sheet in sheets:
            page, above = book.add_worksheet(sheet.name), [*heading, *filter(None, [sheet.note]), ""]
            rows = [*([text] for text in above), sheet.header, *sheet.all_rows]
            bold_rows = {0, len(above), *([len(rows) - 1] if sheet.total else [])}
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if cell not in (None, ""):
                        write = page.write_string if isinstance(cell, str) else page.write
                        write(number, column, cell, formats[type(cell), number in bold_rows])
            for column, cells in enumerate(zip(sheet.header, *sheet.all_rows, strict=True)):
                widest = max(len(_csv_cell(cell)) for cell in cells)
                page.set_column(column, column, min(max(widest + 3, 12), WIDEST_COLUMN))
            page.freeze_panes(len(above) + 1, 0)
    return file.getvalue()


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip().startswith(FORMULA_STARTS) or cell.startswith(("\t", "\r")) else cell
    return "" if cell is None else f"{cell:z.3f}" if isinstance(cell, float) else str(cell)
