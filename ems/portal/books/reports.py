"""The strata's reports, for a month, a quarter, a financial year or any days."""

from datetime import date
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase

from billing.documents.figures import money, period
from billing.reports.catalogue import FORMATS, REPORTS, report_file
from billing.reports.spans import financial_year_of, quarter_of
from billing.reports.xero import xero_files
from ems.portal.forms import Form
from ems.portal.months import Month
from ems.portal.pages import BuildingPage
from ems.portal.saying import say
from ems.portal.tables import Column, Table, link
from ems.runs.archive import zipped
from ems.web.downloads import download
from tenants.errors import Refusal

XERO, OTHER_DAYS = "xero", "other"
FORMAT_NAMES = {"pdf": "PDF", "csv": "CSV", "xlsx": "Excel"}


def _spans(days: list[date]) -> list[tuple[str, list[tuple[str, str]]]]:
    """The financial years, quarters and months that hold these days, newest first."""

    def options(named: dict[tuple[date, date], str]) -> list[tuple[str, str]]:
        return [(f"{first}/{last}", name) for (first, last), name in sorted(named.items(), reverse=True)]

    years = {span: f"Financial year {span[0].year}–{span[1]:%y}" for span in map(financial_year_of, days)}
    quarters = {span: f"{span[0]:%B} to {span[1]:%B %Y}" for span in map(quarter_of, days)}
    months = {(month.first_day, month.last_day): str(month) for month in map(Month.of, days)}
    return [("Years", options(years)), ("Quarters", options(quarters)), ("Months", options(months))]


class ReportForm(Form):
    groups, folded = {"first_day": "Other days, and Xero"}, ("first_day",)

    report = forms.ChoiceField(choices=[*REPORTS.items(), (XERO, "Sales for Xero (always CSV)")])
    span = forms.ChoiceField(label="For", help_text="Arrears are as at its last day, or today if that is sooner.")
    format = forms.ChoiceField(choices=[(name, FORMAT_NAMES[name]) for name in FORMATS])
    first_day = forms.DateField(required=False)
    last_day = forms.DateField(required=False)
    account_code = forms.CharField(label="Xero's sales account", initial="200", max_length=10)

    def adapt(self) -> None:
        days = [
            day
            for row in self.strata.issued_periods.values_list("last_day", "issued_at")
            for day in (row[0], self.strata.local_day(row[1]))
        ]
        span: Any = self.fields["span"]
        span.choices = [*_spans(days), (OTHER_DAYS, "Other days, as below")]
        if days:
            self.initial["span"] = "{}/{}".format(*financial_year_of(days[-2]))

    def clean(self) -> None:
        given = self.cleaned_data
        if self.errors:
            return
        if given["span"] != OTHER_DAYS:
            given["first_day"], given["last_day"] = map(date.fromisoformat, given["span"].split("/"))
        elif not (given["first_day"] and given["last_day"] and given["first_day"] <= given["last_day"]):
            self.add_error("first_day", "Give a first day, and a last day that is not before it.")


class Reports(BuildingPage):
    tab, template, title = "reports", "portal/reports.html", "Reports"
    intro = "They are made from what was issued, so they agree with the invoices to the cent."

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        form = ReportForm(request.GET if "report" in request.GET else None, strata=self.strata)
        if form.is_valid():
            try:
                return download(*self._file(form.cleaned_data))
            except Refusal as refusal:
                form.add_error(None, say(refusal.message))
        columns = [
            Column("Days", lambda issued: period(issued.first_day, issued.last_day)),
            Column("Invoices", lambda issued: issued.run.invoice_count, "number minor"),
            Column("Billed", lambda issued: money(issued.run.billed), "number"),
            Column("", lambda issued: link("Statement", self.url("statement-pdf", issued.pk)), "number"),
        ]
        issued = self.strata.issued_periods.select_related("run").defer("statement_json").order_by("-first_day")
        return self.show(form=form, table=Table.of(columns, issued))

    def _file(self, given: dict[str, Any]) -> tuple[str, bytes]:
        days = (given["first_day"], given["last_day"])
        if given["report"] != XERO:
            return report_file(self.strata, given["report"], *days, given["format"], now=self.now)
        files = xero_files(self.strata, *days, account_code=given["account_code"])
        if not files:
            raise Refusal.because("nothing_issued", "Nothing was issued from {days}.", days=period(*days))
        return files[0] if len(files) == 1 else (f"xero-{days[0]}.zip", zipped(files))
