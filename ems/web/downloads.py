"""Replies that a browser saves as a file."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import PurePath

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from billing.reports.catalogue import FORMATS
from billing.reports.sheets import Cell, Sheet, sheets_as_csv


def download(name: str, content: bytes) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, name)}
    content_type = FORMATS.get(PurePath(name).suffix[1:], "application/octet-stream")
    return HttpResponse(content, content_type=content_type, headers=headers)


def intervals_csv(name: str, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> HttpResponse:
    """With six places, since a month of intervals at three would no longer add up."""
    exact = [[Decimal(f"{cell:z.6f}") if isinstance(cell, float) else cell for cell in row] for row in rows]
    return download(name, sheets_as_csv([Sheet(name, header, exact)]))
