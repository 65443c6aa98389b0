"""The month's run as one flow: check the data, review the drafts, issue, send, download."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.conf import settings
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponseBase
from django.utils.html import format_html

from billing.documents.figures import count, kwh, money, period
from billing.documents.files import safe_name
from billing.invoices.content import InvoiceContent
from billing.invoices.models import BillingRun, Invoice
from billing.invoices.period_drafts import PeriodBills
from billing.invoices.printing import print_invoice
from billing.invoices.runs import approve, bills_of, invoices_of, month_period, next_period
from billing.invoices.unusual import unusual_bills
from billing.outbox.documents import unmailed
from ems.portal.forms import Form
from ems.portal.months import Month, month_picker
from ems.portal.pages import Action, BuildingPage, Button, Done
from ems.portal.readings.coverage import coverage, doubts
from ems.portal.setup.changes import first_problem
from ems.portal.setup.checklist import can_be_paid
from ems.portal.tables import Column, Table, badge, lines, link
from ems.web.downloads import download
from tenants.errors import Refusal
from tenants.models import Account
from tenants.timeline import ONE_DAY

MONTH_WORK = ("draft", "issue", "send_invoices", "archive")


class AboutMonth(BuildingPage):
    tab = "month"

    @cached_property
    def month(self) -> Month:
        asked = Month.parse(self.request.GET.get("month", ""))
        if asked and asked.last_day >= self.strata.billing_from:
            return asked
        first_day, last_day = next_period(self.strata)
        still_running = last_day >= self.today and first_day > self.strata.billing_from
        return Month.of(first_day - ONE_DAY if still_running else first_day)

    @cached_property
    def days(self) -> tuple[date, date]:
        """The month's days, unless it was issued as part of another period, or in part."""
        first_day, last_day = month_period(self.strata, self.month.last_day)
        issued = self.strata.issued_periods.filter(first_day__lte=last_day, last_day__gte=first_day)
        if latest := issued.values_list("first_day", "last_day").last():
            return latest if latest[1] >= last_day else (latest[1] + ONE_DAY, last_day)
        return first_day, last_day

    @cached_property
    def run(self) -> BillingRun | None:
        return self.strata.billing_runs.filter(first_day=self.days[0], last_day=self.days[1]).first()

    def month_url(self, route: str, *arguments: object) -> str:
        return f"{self.url(route, *arguments)}?month={self.month.key}"


class MonthPage(AboutMonth):
    template = "portal/month.html"

    def context(self) -> dict[str, Any]:
        context = month_picker(self.strata, self.month, self.today) | {
            "title": f"Billing for {self.month}",
            "intro": f"{period(*self.days)}.",
            "has_ended": self.days[1] < self.today,
            "billing_run": self.run,
            "has_mail_server": bool(settings.EMAIL_HOST),
            "working": self.strata.runs.unfinished().filter(kind__in=MONTH_WORK).first(),
        }
        issued = self.run and self.run.period
        if self.run:
            context |= self._bills(self.run, bills_of(self.run))
        if issued:
            return context | {"issued": issued, "delivery": _delivery(invoices_of(issued))}
        return context | self._data()

    def _data(self) -> dict[str, Any]:
        grid = coverage(self.strata, *self.days, today=self.today)
        lacking = [meter.code for meter, cells in grid.items() if any(cell.lacks for cell in cells)]
        estimated = sum(any(cell.state == "estimated" for cell in cells) for cells in grid.values())
        problem = first_problem(self.strata) or ("" if grid else "There are no meters.")
        ready = self.days[1] < self.today and not (lacking or problem)
        return {
            "problem": problem,
            "lacking": lacking,
            "estimated": estimated,
            "meters": len(grid),
            "ready": ready,
            "can_be_paid": can_be_paid(self.strata),
            "doubts": doubts(self.strata, *self.days) if self.may_change else [],
        }

    def _bills(self, run: BillingRun, bills: PeriodBills) -> dict[str, Any]:
        flags = unusual_bills(self.strata, bills.invoices, before=run.first_day)
        numbered = dict(self.strata.invoices.filter(first_day__lte=run.last_day).values_list("number", "pk"))
        accounts = dict(self.strata.accounts.values_list("code", "pk"))

        def name(bill: InvoiceContent) -> str:
            if bill.number in numbered:
                return link(bill.buyer.name, self.url("invoice", numbered[bill.number]))
            if bill.buyer.account not in accounts or not self.may_change:
                return bill.buyer.name
            return link(bill.buyer.name, self.month_url("draft", accounts[bill.buyer.account]))

        flagged = Column("Worth a look", lambda b: lines(badge(f, "warn") for f in flags.get(b.buyer.account, [])))
        columns = [
            Column(
                "Account", lambda b: format_html('{} <span class="soft small whole">{}</span>', name(b), b.number or "")
            ),
            Column("Unit", lambda bill: ", ".join(dict.fromkeys(stay.unit for stay in bill.stays))[:40], "minor"),
            *([flagged] if flags else []),
            Column("kWh", lambda bill: kwh(sum(map(sum, bill.daily_kwh.values())), 0), "number minor"),
            Column("Saving", lambda bill: money(bill.saving), "number minor"),
            Column("Total", lambda bill: money(bill.total), "number"),
        ]
        figures = bills.statement.figures
        return {
            "bills": bills,
            "flagged": len(flags),
            "table": Table.of(columns, sorted(bills.invoices, key=lambda bill: bill.buyer.account not in flags)),
            "tiles": [
                ("Invoices", len(bills.invoices)),
                ("Billed", money(figures.billed)),
                ("Exports", money(figures.export_revenue)),
                ("Retailer's expected bill", money(figures.supply_cost)),
                ("Net to the strata", money(figures.net)),
            ],
        }


def _delivery(invoices: QuerySet[Invoice]) -> dict[str, Any]:
    waiting = unmailed(invoices)
    mailed = Counter(invoices.exclude(message=None).values_list("message__status", flat=True))
    to_post = list(waiting.filter(account__email="").values_list("account__name", flat=True))
    return {**mailed, "total": invoices.count(), "to_post": to_post, "unsent": waiting.count() - len(to_post)}


class MonthAction(AboutMonth, Action):
    def back_url(self) -> str:
        return self.month_url("month")

    def start_work(self, kind: str, summary: str, **arguments: Any) -> Done:
        return self.start(kind, summary, first_day=self.days[0], last_day=self.days[1], **arguments)


class DraftMonth(MonthAction):
    title, submit = "Draft the invoices", "Draft the invoices"

    def act(self, form: Form) -> Done:
        return self.start_work("draft", f"Asked for the drafts of {period(*self.days)}.")


class IssueForm(Form):
    digest = forms.CharField(widget=forms.HiddenInput, max_length=64)
    override_holds = forms.BooleanField(label="Issue them in spite of this")


class IssueMonth(MonthAction):
    form_class, submit = IssueForm, "Issue the invoices"
    intro = "Once issued, an invoice never changes. A mistake is put right by an adjustment or a credit note."

    def make_form(self, *sent: Any) -> IssueForm:
        self.title = f"Issue {self.month}?"
        form = IssueForm(*sent, strata=self.strata, initial={"digest": self.drafts.digest})
        if not self.drafts.holds:
            del form.fields["override_holds"]
        return form

    @property
    def drafts(self) -> BillingRun:
        if self.run is None:
            raise Refusal.because(
                "no_drafts", "There are no drafts for {month}. Draft the invoices first.", month=self.month
            )
        return self.run

    def context(self) -> dict[str, Any]:
        tiles = [("Invoices", self.drafts.invoice_count), ("Billed", money(self.drafts.billed))]
        return {"tiles": tiles, "warnings": self.drafts.holds}

    def act(self, form: IssueForm) -> Done:
        override = form.cleaned_data.get("override_holds", False)
        summary = f"Approved {count(self.drafts.invoice_count, 'invoice')} for {period(*self.days)}, to be issued."
        summary += " The holds were overridden." if override else ""
        seen = copy(self.drafts)
        seen.digest = form.cleaned_data["digest"]  # of the drafts that were on the screen
        approve(seen, by=self.user.get_username(), now=self.now, override_holds=override)
        return self.start_work("issue", summary)


class SendMonth(MonthAction):
    title, submit = "Send the invoices", "Send the invoices"

    def act(self, form: Form) -> Done:
        return self.start_work("send_invoices", f"Asked to mail the invoices of {period(*self.days)}.")


class ArchiveMonth(MonthAction):
    title, submit = "Download all", "Gather the PDFs"

    def act(self, form: Form) -> Done:
        return self.start_work("archive", f"Gathered the PDFs of {period(*self.days)}.")


class AboutDraft(AboutMonth):
    managers_only = True

    @cached_property
    def draft(self) -> InvoiceContent:
        code = self.find(Account).code
        for bill in bills_of(self.run).invoices if self.run else ():
            if bill.buyer.account == code and bill.number is None:
                return bill
        raise Http404


class DraftPage(AboutDraft):
    template = "portal/invoice.html"

    def buttons(self) -> Sequence[Button]:
        return [
            Button("Back to the month", self.month_url("month")),
            Button("Download PDF", self.month_url("draft-pdf", self.kwargs["pk"])),
        ]

    def context(self) -> dict[str, Any]:
        return {"title": f"{self.draft.title} for {self.draft.buyer.name}", "bills": [self.draft]}


class DraftPdf(AboutDraft):
    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        return download(f"draft-{self.days[0]}-{safe_name(self.draft.buyer.account)}.pdf", print_invoice(self.draft))
