"""Cuts a text file or a spreadsheet into rows of trimmed text."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

from tenants.errors import suggest
from tenants.messages import Message, option
from tenants.tables.dates import YEARS
from tenants.tables.files import InputFile, check_sheet_sizes, decode, is_workbook

SEPARATORS = "\t;|,"
SAMPLE_CHARACTERS = 200_000
SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, each with the number that an editor or a spreadsheet shows for it."""

    rows: list[list[str]]
    row_numbers: list[int]
    separator: str  # empty for a spreadsheet


def read_grid(file: InputFile, *, encoding: str | None = None, sheet: str | None = None) -> Grid:
    if is_workbook(file):
        separator, numbered = "", _sheet_rows(file, sheet)
    else:
        text = decode(file, encoding)
        separator = find_separator(text)
        numbered = _text_rows(file, text, separator)
    grid = Grid([], [], separator)
    for number, cells in numbered:
        # Readings repeat a few thousand values, so sharing the strings saves most of a large file's memory.
        row = list(map(sys.intern, map(str.strip, cells)))
        if any(row) and not row[0].startswith("```"):
            grid.rows.append(row)
            grid.row_numbers.append(number)
    if not grid.rows:
        raise file.refusal(Message("empty_file", "it is empty."))
    return grid


def find_separator(text: str) -> str:
    """The one that cuts most rows into the same number of cells. A comma comes last, as it may be a decimal mark."""
    if declared := re.match(r'"?sep=(.)"?\n', text[:10], re.IGNORECASE):
        return declared[1] if declared[1] in SEPARATORS else ","
    sample = text[:SAMPLE_CHARACTERS]

    def fit(separator: str) -> int:
        try:
            rows = list(islice(csv.reader(io.StringIO(sample), delimiter=separator), SAMPLE_ROWS))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return widths.total() + max(widths.values(), default=0)

    best = max(SEPARATORS, key=fit)
    return best if fit(best) else ","


def _text_rows(file: InputFile, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    ran_out = False

    def watched_lines() -> Iterator[str]:
        nonlocal ran_out
        yield from lines
        ran_out = True

    reader = csv.reader(watched_lines(), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if ran_out:
                raise file.refusal(Message("unclosed_quote", "a quotation mark is never closed."), number)
            if not (number == 1 and cells and cells[0].lower().startswith("sep=")):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise file.refusal(
            Message("cell_too_long", "a cell is too long. Is a quotation mark left open?"), number
        ) from None


def _sheet_rows(file: InputFile, sheet: str | None) -> Iterator[tuple[int, list[str]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    check_sheet_sizes(file)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        if sheet is not None and sheet not in workbook.sheet_names:
            raise file.refusal(
                Message(
                    "no_such_sheet",
                    "it has no sheet '{sheet}'.{hint}",
                    sheet=sheet,
                    hint=suggest(sheet, workbook.sheet_names),
                )
            )
        visible = [meta.name for meta in workbook.sheets_metadata if meta.visible == SheetVisibleEnum.Visible]
        sheets = [workbook.get_sheet_by_name(name) for name in ([sheet] if sheet else visible)]
        # A cover or a page of notes is one column wide.
        tables = [found for found in sheets if found.width > 1]
        if len(tables) > 1:
            names = ", ".join(f"'{found.name}'" for found in tables)
            raise file.refusal(
                Message(
                    "several_sheets",
                    "it has several sheets: {names}. Choose one with {sheet}.",
                    names=names,
                    sheet=option("sheet"),
                )
            )
        rows = tables[0].to_python(skip_empty_area=False) if tables else []
    except BaseException as error:
        # A panic in the reader's Rust code is no Exception, and its class cannot be imported.
        if (
            not isinstance(error, CalamineError | ValueError | OverflowError)
            and type(error).__name__ != "PanicException"
        ):
            raise
        raise file.refusal(
            Message("damaged_spreadsheet", "the spreadsheet is damaged or locked with a password.")
        ) from None
    for number, cells in enumerate(rows, start=1):
        yield number, [_cell_text(cell) for cell in cells]


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if (
        isinstance(cell, datetime) and cell.year in YEARS
    ):  # kept as a fraction of a day, so often a hair short of its second
        return f"{cell + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return str(cell)
