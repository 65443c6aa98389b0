"""The strata's reports, each as PDF, CSV or xlsx."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from billing.documents.figures import day, period
from billing.documents.parties import Seller
from billing.documents.pdf import render_pdf
from billing.invoices.statements import print_statement
from billing.reports.issued import statement_for
from billing.reports.ledger_sheets import arrears_sheet, journal_sheet, movements_sheet, trial_balance_sheet
from billing.reports.printed_sheets import printed_sheets
from billing.reports.retailer import retailer_sheet
from billing.reports.revenue_sheets import revenue_sheets
from billing.reports.sheets import Sheet, sheets_as_csv, sheets_as_xlsx
from tenants.errors import Refusal
from tenants.models import Strata

REPORTS = {
    "revenue": "Revenue statement",
    "arrears": "Arrears",
    "retailer": "Retailer's bills",
    "journal": "Journal",
}
FORMATS = {
    "pdf": "application/pdf",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


@dataclass(frozen=True)
class Report:
    days: str
    sheets: Sequence[Sheet]
    notes: Sequence[str] = ()


def report_file(
    strata: Strata, name: str, first_day: date, last_day: date, file_format: str, *, now: datetime
) -> tuple[str, bytes]:
    """The file's name and its content."""
    for given, known in ((name, REPORTS), (file_format, FORMATS)):
        if given not in known:
            raise Refusal.because(
                "not_a_choice", "'{given}' is not one of: {known}.", given=given, known=", ".join(known)
            )
    file_name = f"{strata.code}-{name}-{first_day}-to-{last_day}.{file_format}"
    if (name, file_format) == ("revenue", "pdf"):
        statement = statement_for(strata, first_day, last_day)
        return file_name, print_statement(statement, printed_sheets(_beside_revenue(strata, first_day, last_day)))
    report = make_report(strata, name, first_day, last_day, now=now, is_printed=file_format == "pdf")
    if file_format == "csv":
        return file_name, sheets_as_csv(report.sheets, report.notes)
    if file_format == "xlsx":
        return file_name, sheets_as_xlsx(report.sheets, [f"{strata.name}: {REPORTS[name]}", report.days, *report.notes])
    context = {"seller": Seller.of(strata), "title": REPORTS[name], "report": report}
    return file_name, render_pdf("documents/report.html", context | {"sheets": printed_sheets(report.sheets)})


def make_report(
    strata: Strata, name: str, first_day: date, last_day: date, *, now: datetime, is_printed: bool = False
) -> Report:
    if last_day < first_day:
        raise Refusal.because(
            "ends_before_start",
            "A report cannot end on {last_day}, before it starts on {first_day}.",
            last_day=last_day,
            first_day=first_day,
        )
    days = period(first_day, last_day)
    if name == "revenue":
        statement = statement_for(strata, first_day, last_day)
        sheets = [*revenue_sheets(statement), *_beside_revenue(strata, first_day, last_day)]
        draft = ["Draft: no issued period lies within these days."] if statement.is_draft else []
        return Report(period(statement.first_day, statement.last_day), sheets, [*draft, *statement.notes])
    if name == "arrears":
        as_of = min(last_day, strata.local_day(now))
        return Report(f"At the end of {day(as_of)}", [arrears_sheet(strata, as_of)])
    if name == "retailer":
        sheet, problems = retailer_sheet(strata, first_day, last_day)
        return Report(days, [sheet], problems)
    totals = [trial_balance_sheet(strata, first_day, last_day), movements_sheet(strata, first_day, last_day)]
    if is_printed:  # a large building's year would run to hundreds of pages
        return Report(days, totals, ["The CSV and xlsx forms of this report list every entry."])
    return Report(days, [journal_sheet(strata, first_day, last_day), *totals])


def _beside_revenue(strata: Strata, first_day: date, last_day: date) -> list[Sheet]:
    actual, _ = retailer_sheet(strata, first_day, last_day)
    # Days that were billed only after they ended would show no GST here, beside a statement that has some.
    has_entries = strata.journal.filter(day__lte=last_day).exists()
    movements = [movements_sheet(strata, first_day, last_day)] if has_entries else []
    return [*movements, *([actual] if actual.rows else [])]
