"""The grid of meters by days, and the files that the readings came from."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from django.db.models import Prefetch, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.html import format_html_join

from billing.documents.figures import kwh, period
from ems.portal.months import Month, month_picker
from ems.portal.pages import BuildingPage, Button
from ems.portal.readings.coverage import STATES, Cell, coverage, doubts, last_day_read
from ems.portal.tables import Column, ListPage, lines, link
from ems.web.downloads import download
from tenants.metering.models import ReadingBatch, SourceFile


class ReadingsGrid(BuildingPage):
    tab, template, title = "readings", "portal/grid.html", "Readings"
    intro = "A day can be billed once every meter has all of its readings."

    @cached_property
    def month(self) -> Month:
        latest = min(last_day_read(self.strata) or self.strata.billing_from, self.today)
        return Month.parse(self.request.GET.get("month", "")) or Month.of(latest)

    def buttons(self) -> Sequence[Button]:
        return [
            Button("Type in a read", self.url("register-read")),
            Button("Upload readings", self.url("upload-readings"), primary=True),
        ]

    def context(self) -> dict[str, Any]:
        grid = coverage(self.strata, self.month.first_day, self.month.last_day, today=self.today)
        return month_picker(self.strata, self.month, self.today) | {
            "days": range(1, self.month.last_day.day + 1),
            "rows": [(meter.code, self._cells(cells)) for meter, cells in grid.items()],
            "lacking": sum(any(cell.lacks for cell in cells) for cells in grid.values()),
            "states": STATES,
            "warnings": doubts(self.strata, self.month.first_day, self.month.last_day) if self.may_change else [],
        }

    def _cells(self, cells: list[Cell]) -> str:
        """Written here, since a template takes a second over the six thousand cells of a large building."""
        return format_html_join("", '<td class="day-{}" title="{}"></td>', [(c.state, self._tip(c)) for c in cells])

    def _tip(self, cell: Cell) -> str:
        # A home's use by the day shows when it stood empty, which is no business of the committee's.
        energy = f", {kwh(cell.energy_kwh, 1)} kWh" if self.may_change and cell.energy_kwh is not None else ""
        return f"{cell.day.day} {cell.day:%b}: {STATES[cell.state].lower()}{energy}"


class Batches(ListPage):
    tab, title = "batches", "Where the readings came from"
    intro = "Every change to the readings, newest first. Each file is kept as it was received."
    search = ("source",)
    empty = "No readings have been stored yet."

    def rows(self) -> QuerySet[ReadingBatch]:
        return ReadingBatch.objects.prefetch_related(Prefetch("files", SourceFile.objects.defer("packed"))).order_by(
            "-pk"
        )

    def columns(self) -> Sequence[Column]:
        return [
            Column("Stored", lambda batch: batch.stored_at, "tight"),
            Column("Source", self._source),
            Column("Days", lambda batch: period(batch.first_day, batch.last_day), "tight"),
        ]

    def _source(self, batch: ReadingBatch) -> str:
        files = batch.files.all() if self.may_change else []
        return lines(link(file.name, self.url("source-file", file.pk)) for file in files) or batch.source


class SourceDownload(BuildingPage):
    tab, managers_only = "batches", True

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        file = self.find(SourceFile)
        return download(file.name.rpartition("/")[2], file.content)
