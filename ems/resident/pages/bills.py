"""Invoices and payments, and the answer to 'why is my bill this much?'."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_safe

from billing.documents.charts import bar_chart
from billing.invoices.documents import pdf_of
from billing.invoices.models import Invoice
from billing.ledger.balances import balance
from billing.ledger.models import JournalEntry
from billing.settlement.lines import Line
from ems.access.rules import own_invoices
from ems.resident.comparison import compare_with_last
from ems.resident.pages.frame import account_view, asked_day, show
from ems.resident.pages.usage import CHART_HEIGHT
from ems.resident.working import Working, Workings, has_working
from ems.web.downloads import download, intervals_csv
from tenants.models import Account


@require_safe
@account_view
def bills(request: HttpRequest, account: Account, *, now: datetime) -> HttpResponse:
    return show(
        request,
        "bills",
        account,
        tab="bills",
        balance=balance(account),
        invoices=account.invoices.select_related("cancelled_by").defer("content_json").reverse(),
        # Their memos are the manager's own notes, and are not shown.
        movements=account.journal.exclude(kind__in=JournalEntry.DOCUMENT_KINDS).order_by("-day", "-pk"),
    )


def _own(request: HttpRequest, invoice: int) -> Invoice:
    return get_object_or_404(own_invoices(request.user), pk=invoice)


@require_safe
@login_required
def invoice(request: HttpRequest, invoice: int) -> HttpResponse:
    found = _own(request, invoice)
    lines = found.content.lines
    largest = max((abs(line.amount) for line in lines), default=0)
    return show(
        request,
        "invoice",
        found.account,
        tab="bills",
        invoice=found,
        content=found.content,
        lines=[(line, has_working(found, line), abs(line.amount)) for line in lines],
        largest=largest,
        comparison=compare_with_last(found),
        has_working=any(has_working(found, line) for line in lines),
    )


@require_safe
@login_required
def invoice_pdf(request: HttpRequest, invoice: int) -> HttpResponse:
    found = _own(request, invoice)
    return download(found.file_name, pdf_of(found))


def _working(found: Invoice, line: int) -> Working:
    if working := Workings(found).of_number(line):
        return working
    raise Http404


@require_safe
@login_required
def line(request: HttpRequest, invoice: int, line: int) -> HttpResponse:
    found, day = _own(request, invoice), asked_day(request, "day")
    working = _working(found, line)
    steps = working.intervals(day) if day else working.days()
    if day and not steps:
        raise Http404
    context: dict[str, Any] = {
        "steps": [(datetime.fromisoformat(step.start), step) for step in steps],
        "has_energy": working.energy_kwh is not None,
        "total_kwh": sum(step.energy_kwh or 0 for step in steps),
        "total_cents": sum(step.cents for step in steps),
    }
    if steps and not day:
        daily_cents = working.timeline.daily_sums(working.cents) * working.shown_days
        labels = [str(each.day) for each in working.timeline.days]
        context["chart"] = bar_chart(labels, {"Cents": daily_cents.tolist()}, unit="cents a day", height=CHART_HEIGHT)
    return show(
        request, "line", found.account, tab="bills", invoice=found, number=line, working=working, day=day, **context
    )


@require_safe
@login_required
def working_csv(request: HttpRequest, invoice: int, line: int | None = None) -> HttpResponse:
    """Of one line, or of all. The last column adds up to what was billed."""
    found = _own(request, invoice)
    workings = Workings(found)
    if line is not None and not workings.of_number(line):
        raise Http404
    lines = found.content.lines if line is None else [found.content.lines[line - 1]]
    name = found.number if line is None else f"{found.number}-line-{line}"
    rows = [row for each in lines for row in _csv_rows(each, workings.of(each))]
    return intervals_csv(f"{name}.csv", ["line", "start", "kwh", "rate_cents", "cents"], rows)


def _csv_rows(line: Line, working: Working | None) -> Iterator[list[Any]]:
    if working is None:
        yield [line.description, None, None, None, float(line.amount * 100)]
        return
    for step in working.intervals():
        yield [line.description, step.start, step.energy_kwh, step.rate_cents, step.cents]
    for note, cents in {"days no longer yours": working.withheld_cents, "rounding": working.rounding_cents}.items():
        if cents:
            yield [f"{line.description} ({note})", None, None, None, cents]
