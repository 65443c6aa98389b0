"""Lays tables out for documents/sheets.html."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from billing.documents.figures import day, kwh, money
from billing.reports.sheets import Cell, Sheet

WIDEST_TEXT = 34  # longer text wraps


def printed_sheets(sheets: Sequence[Sheet]) -> list[dict[str, Any]]:
    return [_printed(sheet) for sheet in sheets]


def _printed(sheet: Sheet) -> dict[str, Any]:
    columns = list(zip(*sheet.all_rows, strict=True)) or [()] * len(sheet.header)
    is_text = sheet.is_text
    widths = [
        min(max([*map(len, heading.split()), *(len(cell_text(cell)) for cell in column)]), WIDEST_TEXT) + 3
        for heading, column in zip(sheet.header, columns, strict=True)
    ]

    def cells(row: Sequence[Cell]) -> list[tuple[str, bool]]:
        return list(zip(map(cell_text, row), is_text, strict=False))

    return {
        "name": sheet.name,
        "note": sheet.note,
        "is_short": len(sheet.rows) < 15,
        "header": list(zip(sheet.header, is_text, (f"{100 * w / sum(widths):.1f}" for w in widths), strict=True)),
        "rows": [cells(row) for row in sheet.rows],
        "total": cells(sheet.total),
    }


def cell_text(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return money(cell)
    if isinstance(cell, float):
        return kwh(cell, 1)
    return day(cell) if isinstance(cell, date) else "" if cell is None else str(cell)
