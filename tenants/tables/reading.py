"""Finds the table within a file: its header under any title, and its rows above any total."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from tenants.messages import Message
from tenants.tables.dates import is_date, parse_stamp
from tenants.tables.files import InputFile, unpack
from tenants.tables.grid import SAMPLE_ROWS, read_grid
from tenants.tables.numbers import is_number, plain_number
from tenants.tables.table import Table, TableOptions, fold

Row = list[str]

UNIT_CELL = re.compile(r"[(\[]?(|-+|[kM]?(W|VA|VAr)h?|[$%]|AUD|UTC|units?|[dmyhs]+([-/:. ][dmyhs]+)+)[)\]]?", re.I)
TOTAL_CELL = re.compile(
    r"((grand |sub-?)?totals?|sum|average|closing balance)( (\(.*\)|k?Wh|usage|energy|amount|for .*))?:?", re.I
)


def read_table(file: InputFile, *, names: Collection[str] = (), options: TableOptions | None = None) -> Table:
    """The header is the row with most of `names`, if one has two; otherwise the row above the first dated one."""
    options = options or TableOptions()
    file, *others = unpack(file)
    if others:
        raise file.refusal(
            Message(
                "several_files",
                "it is one of {files} files in the archive. Give one table at a time.",
                files=len(others) + 1,
            )
        )
    grid = read_grid(file, encoding=options.encoding, sheet=options.sheet)
    sample = grid.rows[:SAMPLE_ROWS]
    date_column = _date_column(sample)
    header_at = _named_header(sample, names)
    if header_at is None:
        header_at = 0 if date_column is None else _header_above_dates(sample, date_column)

    header = [] if header_at is None else grid.rows[header_at]
    first = 0 if header_at is None else header_at + 1
    units = grid.rows[first] if header and first < len(grid.rows) and _is_units(grid.rows[first]) else []
    first += bool(units)
    stop = len(grid.rows)
    while header_at is None and first < stop and _is_note(grid.rows[first], date_column):
        first += 1
    while stop > first and _is_foot(grid.rows, first, stop - 1, date_column):
        stop -= 1
    # Files that were joined end to end repeat their header.
    kept = [at for at in range(first, stop) if grid.rows[at] != header]
    if not kept:
        raise file.refusal(Message("no_rows", "it has no rows below its header."))
    rows, row_numbers = [grid.rows[at] for at in kept], [grid.row_numbers[at] for at in kept]
    title = grid.rows[: first if header_at is None else header_at]
    return _squared(Table(file.name, header, rows, row_numbers, title, units, grid.separator, options))


def _squared(table: Table) -> Table:
    width = len(table.header) or max(map(len, table.rows))
    for index, row in enumerate(table.rows):
        if any(row[width:]):
            template = "it has {cells} cells, and the header has {width}. Is there a stray {separator}?"
            problem = Message("too_many_cells", template, cells=len(row), width=width, separator=repr(table.separator))
            raise table.refusal(problem, index)

    def square(row: Sequence[str]) -> Sequence[str]:
        return row if len(row) == width else [*row, *[""] * (width - len(row))][:width]

    return replace(table, rows=[square(row) for row in table.rows], units=table.units and square(table.units))


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _date_column(sample: list[Row]) -> int | None:
    """Bare numbers count as dates only where written ones are too few to be more than a title's."""

    def commonest(is_dated: Callable[[str], object]) -> tuple[int | None, int]:
        counts = Counter(column for row in sample[-30:] for column, cell in enumerate(row) if is_dated(cell))
        return counts.most_common(1)[0] if counts else (None, 0)

    (written, written_count), (counted, counted_count) = commonest(is_date), commonest(parse_stamp)
    return written if written_count * 4 >= counted_count else counted


def _named_header(sample: list[Row], names: Collection[str]) -> int | None:
    wanted = {fold(name) for name in names}
    hits = [len(wanted.intersection(map(fold, row))) for row in sample[:50]] if wanted else [0]
    return hits.index(max(hits)) if max(hits) >= 2 else None


def _header_above_dates(sample: list[Row], date_column: int) -> int | None:
    whens = [_cell(row, date_column) for row in sample]
    dated = [at for at, when in enumerate(whens) if parse_stamp(when) or is_date(when)]
    with_figures = (
        at for at in dated if any(is_number(cell) for column, cell in enumerate(sample[at]) if column != date_column)
    )
    first = next(with_figures, dated[0])
    columns = {column for at in dated if at >= first for column, cell in enumerate(sample[at]) if cell}

    def labels(at: int) -> int:
        """Whole numbers count, since a meter's code may be one."""
        row = sample[at]
        if _is_units(row) or at in dated:
            return 0
        cells = [row[column] for column in columns if _cell(row, column)]
        return sum(cell.isdigit() or not (is_number(cell) or is_date(cell)) for cell in cells)

    best = max(reversed(range(first)), key=labels, default=None)
    if best is None or labels(best) < max(len(columns) / 2, 1):
        return None
    # A lone cell heads a column only where the dates' heading is blank, as pandas writes it.
    return best if sum(map(bool, sample[best])) > 1 or not _cell(sample[best], date_column) else None


def _is_units(row: Row) -> bool:
    return all(UNIT_CELL.fullmatch(cell) for cell in row)


def _is_note(row: Row, date_column: int | None) -> bool:
    filled = [cell for cell in row if cell]
    if filled[0].startswith("#") and not re.match(r"#\w+[!?/]|#\d|##", filled[0]):
        return True
    return date_column is not None and len(filled) == 1 and filled[0][0].isalpha() and not is_date(filled[0])


def _is_foot(rows: list[Row], first: int, at: int, date_column: int | None) -> bool:
    row = rows[at]
    when = "" if date_column is None else _cell(row, date_column)
    if is_date(when):
        return False
    if _is_note(row, date_column) or any(TOTAL_CELL.fullmatch(cell) for cell in row):
        return True
    return date_column is not None and not when and at > first + 1 and _adds_up(rows[first:at], row)


def _adds_up(body: list[Row], foot: Row) -> bool:
    """Whether a row without a label is the sum of those above it."""

    def value(cell: str) -> float:
        return float(plain_number(cell, ".") or plain_number(cell, ",") or 0)

    column = next(column for column, cell in enumerate(foot) if cell)
    total = sum(value(_cell(row, column)) for row in body)
    return is_number(foot[column]) and math.isclose(total, value(foot[column]), rel_tol=1e-4, abs_tol=0.005)
