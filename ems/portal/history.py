"""The log of who did what."""

from collections.abc import Sequence

from django.db.models import QuerySet
from django.utils.html import format_html

from billing.documents.figures import count
from ems.portal.pages import Button
from ems.portal.tables import Column, ListPage, lines
from ems.setup.describing import details_of
from tenants.log import Kind, log_of
from tenants.models import Door, LogEntry

MOST_DETAILS = 200
SHOWN_UNFOLDED = 4
OF_ONE_HOME = (Kind.READINGS, Kind.CHARGING)  # these can tell when someone was in, so the committee does not see them


class History(ListPage):
    tab = "history"
    title = "History"
    intro = "Everything done to this building, here or by file, command or API, newest first. It cannot be edited."
    search = ("made_by", "summary")
    empty = "Nothing is logged yet."

    def buttons(self) -> Sequence[Button]:
        if "api" in self.request.GET:
            return [Button("Hide readings posted by the gateway", self.url("history"))]
        return [Button("Show readings posted by the gateway", f"{self.url('history')}?api")]

    def rows(self) -> QuerySet[LogEntry]:
        entries = log_of(self.strata)
        if not self.may_change:
            return entries.exclude(kind__in=OF_ONE_HOME)
        return entries if "api" in self.request.GET else entries.exclude(kind=Kind.READINGS, door=Door.API)

    def columns(self) -> Sequence[Column]:
        return [
            Column("When", lambda entry: entry.made_at, "tight"),
            Column("Through", lambda entry: entry.get_door_display(), "tight minor"),
            Column("Who", lambda entry: entry.made_by, "breaks"),
            Column("What", _what),
        ]


def _what(entry: LogEntry) -> str:
    details = details_of(entry)
    shown = lines(details[:MOST_DETAILS] + ["…"] * (len(details) > MOST_DETAILS))
    if len(details) > SHOWN_UNFOLDED:
        shown = format_html("<details><summary>{}</summary>{}</details>", count(len(details), "line"), shown)
    return format_html('{}<div class="soft small">{}</div>', entry.summary, shown)
