"""Lists of rows, with their search and their pages."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import reduce
from operator import or_
from typing import Any

from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from billing.documents.figures import day
from ems.portal.pages import BuildingPage
from tenants.scope import within

ROWS_A_PAGE = 100


@dataclass(frozen=True)
class Column:
    heading: str
    value: Callable[[Any], object]
    style: str = ""  # "number" aligns right; "minor" is left out on a phone


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    cells: list[list[tuple[object, str]]]

    @classmethod
    def of(cls, columns: Sequence[Column], rows: Iterable[Any]) -> "Table":
        return cls(columns, [[(written(column.value(row)), column.style) for column in columns] for row in rows])


def written(value: object) -> object:
    if isinstance(value, datetime):
        local = timezone.localtime(value)
        return f"{day(local)}, {local:%H:%M}"
    if isinstance(value, date):
        return day(value)
    if isinstance(value, float):
        return f"{value:,.10g}"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    return "" if value is None else value


def link(text: object, url: str) -> SafeString:
    return format_html('<a href="{}">{}</a>', url, written(text))


def badge(text: str, tone: str = "") -> SafeString:
    """The tones are good, warn and bad."""
    return format_html('<span class="badge {}">{}</span>', tone, text)


def lines(items: Iterable[object]) -> SafeString:
    return format_html_join("", "<div>{}</div>", [(item,) for item in items])


def days_covered(row: Any) -> str:
    first, last = day(row.valid_from), day(getattr(row, "valid_to", None))
    if last:
        return f"{first} to {last}" if first else f"Until {last}"
    return f"From {first or 'the start'}"


class ListPage(BuildingPage):
    template = "portal/list.html"
    search: tuple[str, ...] = ()
    empty = ""  # says what to do next

    def rows(self) -> QuerySet[Any]:
        raise NotImplementedError

    def columns(self) -> Sequence[Column]:
        raise NotImplementedError

    def context(self) -> dict[str, Any]:
        rows = within(self.strata, self.rows())
        query = self.request.GET.get("q", "").replace("\x00", "").strip()[:200] if self.search else ""
        if query:
            rows = rows.filter(reduce(or_, (Q(**{f"{name}__icontains": query}) for name in self.search)))
        page = Paginator(rows, ROWS_A_PAGE).get_page(self.request.GET.get("page"))
        return {
            "table": Table.of(self.columns(), page),
            "page": page,
            "query": query,
            "searchable": bool(self.search) and (bool(query) or page.paginator.count > 10),
            "empty": self.empty,
        }
