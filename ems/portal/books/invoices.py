"""Issued invoices, and the ways to put one right: adjustments, credit notes and final bills."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.html import format_html

from billing.documents.figures import money, period
from billing.invoices.adjustment_notes import issue_adjustments, pending_adjustments
from billing.invoices.content import digest_of
from billing.invoices.credit_notes import cancel_invoice, reissue_invoice
from billing.invoices.documents import pdf_of
from billing.invoices.final_bills import draft_final_bill, issue_final_bill, still_held
from billing.invoices.models import Invoice, IssuedPeriod
from billing.outbox.documents import unmailed
from billing.settlement.money import ZERO
from ems.portal.forms import Form
from ems.portal.pages import Action, BuildingPage, Button, Done
from ems.portal.tables import Column, ListPage, Table, badge, lines, link
from ems.runs.starting import start_run
from ems.web.downloads import download
from tenants.errors import Refusal
from tenants.models import Account


class Invoices(ListPage):
    tab, title = "invoices", "Invoices"
    intro = "Every invoice and note that was issued, newest first."
    search = ("number", "account__name", "account__code")
    empty = "Nothing is issued yet. Start from The month."

    def buttons(self) -> Sequence[Button]:
        waiting = unsent(self.strata.invoices.all()).count()
        return [Button(f"Mail the {waiting:,} not yet sent", self.url("invoices-mail"))] if waiting else []

    def rows(self) -> QuerySet[Invoice]:
        invoices = Invoice.objects.select_related("account", "cancelled_by").order_by("-sequence")
        return invoices.defer("content_json", "cancelled_by__content_json")

    def columns(self) -> Sequence[Column]:
        return [
            Column("Number", lambda invoice: link(invoice.number, self.url("invoice", invoice.pk)), "tight"),
            Column("To", lambda invoice: format_html("{} {}", invoice.account.name, _kind(invoice))),
            Column("Days", lambda invoice: period(invoice.first_day, invoice.last_day), "minor"),
            Column("Due", lambda invoice: invoice.due_on, "tight minor"),
            Column("Total", lambda invoice: money(invoice.total), "number"),
        ]


def _kind(invoice: Invoice) -> str:
    if hasattr(invoice, "cancelled_by"):
        return badge("Cancelled", "bad")
    return "" if invoice.kind == Invoice.Kind.INVOICE else badge(invoice.get_kind_display())


class AboutInvoice(BuildingPage):
    tab = "invoices"

    @cached_property
    def invoice(self) -> Invoice:
        return self.find(Invoice)

    def back_url(self) -> str:
        return self.url("invoice", self.invoice.pk)


class InvoicePage(AboutInvoice):
    template = "portal/invoice.html"

    def buttons(self) -> Sequence[Button]:
        pk = self.invoice.pk
        buttons = [Button("Account", self.url("account", self.invoice.account_id), changes=False)]
        if self.invoice.kind != Invoice.Kind.CREDIT_NOTE and not hasattr(self.invoice, "replaced_by"):
            label = "Issue again" if hasattr(self.invoice, "cancelled_by") else "Cancel or reissue"
            buttons.append(Button(label, self.url("invoice-cancel", pk)))
        if unsent(Invoice.objects.filter(pk=pk)).exists():
            buttons.append(Button("Mail it", self.url("invoice-mail", pk)))
        return [*buttons, Button("Download PDF", self.url("invoice-pdf", pk), primary=True)]

    def context(self) -> dict[str, Any]:
        invoice, content = self.invoice, self.invoice.content
        linked = {
            "Cancelled by": "cancelled_by",
            "Replaced by": "replaced_by",
            "Cancels": "cancels",
            "Replaces": "replaces",
        }
        return {
            "title": f"{content.title} {invoice.number}",
            "bills": [content],
            "linked": [(how, getattr(invoice, name)) for how, name in linked.items() if getattr(invoice, name, None)],
            "mailing": getattr(invoice, "message", None),
        }


class InvoicePdf(AboutInvoice):
    managers_only = True  # it charts a home's use by the day

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        return download(self.invoice.file_name, pdf_of(self.invoice))


class StatementPdf(BuildingPage):
    tab = "month"

    def get(self, request: HttpRequest, **route: Any) -> HttpResponseBase:
        issued = self.find(IssuedPeriod)
        return download(f"statement-{issued.first_day}.pdf", pdf_of(issued))


class MailInvoice(AboutInvoice, Action):
    submit = "Send"

    def context(self) -> dict[str, Any]:
        return {
            "title": f"Mail {self.invoice}",
            "intro": f"To {self.invoice.account.email or 'nobody: they have no email address'}.",
        }

    def act(self, form: Form) -> Done:
        return self.start("send_invoices", f"Asked to mail {self.invoice}.", number=self.invoice.number)


class MailUnsent(Action):
    tab, title, submit = "invoices", "Mail what has not gone out", "Send"

    def context(self) -> dict[str, Any]:
        return {"tiles": [("Invoices and notes", unsent(self.strata.invoices.all()).count())]}

    def act(self, form: Form) -> Done:
        return self.start("send_invoices", "Asked to mail every invoice and note that has not gone out.")


def unsent(invoices: QuerySet[Invoice]) -> QuerySet[Invoice]:
    return unmailed(invoices).exclude(account__email="")


def _override_field() -> forms.BooleanField:
    return forms.BooleanField(label="Override the holds", required=False)


class CancelForm(Form):
    reason = forms.CharField(max_length=300, help_text="It is printed on the credit note.")
    reissue = forms.BooleanField(
        label="Issue it again at once, from today's readings and details",
        required=False,
        initial=True,
        help_text="Otherwise its days come back as an adjustment. To forgive an amount, give a credit instead.",
    )
    override_holds = _override_field()


class CancelInvoice(AboutInvoice, Action):
    form_class, submit, dangerous = CancelForm, "Issue the credit note", True
    intro = "A credit note cancels it in full. A late reading needs none of this: it becomes an adjustment by itself."

    def form_options(self) -> dict[str, Any]:
        self.title = f"Cancel {self.invoice}?"
        return {}

    def act(self, form: CancelForm) -> Done:
        given = form.cleaned_data
        how = {"reason": given["reason"], "now": self.now, "by": self.user.get_username()}
        if given["reissue"]:
            note, *fresh = reissue_invoice(self.invoice, override_holds=given["override_holds"], **how)
        else:
            note, fresh = cancel_invoice(self.invoice, **how), []
        summary = f"Cancelled {self.invoice} with {note}." + (
            f" Issued {_numbers(fresh)} in its place." if fresh else ""
        )
        _print_soon([note, *fresh], self.now)
        return Done(summary, self.url("invoice", [note, *fresh][-1].pk), notes=[NOT_MAILED])


NOT_MAILED = "Nothing has been mailed yet."


def _print_soon(issued: Sequence[Invoice], now: datetime) -> None:
    start_run("print", issued[-1].strata, {"up_to": issued[-1].pk}, now=now)


def _numbers(invoices: Sequence[Invoice]) -> str:
    return ", ".join(map(str, invoices)) if len(invoices) < 4 else f"{invoices[0]} to {invoices[-1]}"


class Adjustments(BuildingPage):
    tab, template, title = "adjustments", "portal/list.html", "Adjustments to come"
    intro = (
        "When a reading, a price or a move is corrected on days that were invoiced, the difference goes on each "
        "account's next invoice by itself."
    )

    @cached_property
    def pending(self) -> tuple[list[Any], list[str]]:
        return pending_adjustments(self.strata, now=self.now)

    def buttons(self) -> Sequence[Button]:
        return [Button("Issue them now instead", self.url("adjustments-issue"))] if self.pending[0] else []

    def context(self) -> dict[str, Any]:
        columns = [
            Column("Account", lambda note: note.buyer.name),
            Column("Why", lambda note: lines(line.description for line in note.lines)),
            Column("Amount", lambda note: money(note.total), "number"),
            Column("GST in it", lambda note: money(note.gst), "number minor"),
        ]
        empty = "Every invoice agrees with today's readings and set-up."
        return {"table": Table.of(columns, self.pending[0]), "warnings": self.pending[1], "empty": empty}


class IssuesNow(Action):
    """Issues the drafts that were on the screen, or nothing. The box for holds is offered only where there are some."""

    def drafts(self) -> tuple[list[Any], list[str]]:
        raise NotImplementedError

    def make_form(self, *sent: Any) -> Form:
        form = Form(*sent, strata=self.strata)
        self.bills, self.holds = self.drafts()
        if self.holds:
            form.fields["override_holds"] = _override_field()
        return form

    def how(self, form: Form) -> dict[str, Any]:
        override = form.cleaned_data.get("override_holds", False)
        digest = self.request.POST.get("digest") or None
        return {"now": self.now, "override_holds": override, "digest": digest, "by": self.user.get_username()}

    def show(self, **context: Any) -> HttpResponse:
        if "form" in context:
            context["hidden"] = {"digest": digest_of(self.bills, self.holds)}
        return super().show(**context)


class IssueAdjustments(IssuesNow):
    tab, title, submit = "adjustments", "Issue adjustment notes now?", "Issue the notes"
    intro = "Each account with a difference gets a numbered note, and its next invoice carries no adjustment."

    def drafts(self) -> tuple[list[Any], list[str]]:
        return pending_adjustments(self.strata, now=self.now)

    def context(self) -> dict[str, Any]:
        total = money(sum((note.total for note in self.bills), ZERO))
        return {"tiles": [("Notes", len(self.bills)), ("In all", total)], "warnings": self.holds}

    def act(self, form: Form) -> Done:
        if not (notes := issue_adjustments(self.strata, **self.how(form))):
            raise Refusal.because("nothing_to_adjust", "There is nothing to adjust.")
        _print_soon(notes, self.now)
        return Done(f"Issued the adjustment notes {_numbers(notes)}.", self.url("invoices"), notes=[NOT_MAILED])


class FinalBill(IssuesNow):
    tab, template, submit = "balances", "portal/final_bill.html", "Issue the final bill"
    intro = "For someone who has left, without waiting for the month's end."

    @cached_property
    def account(self) -> Account:
        return self.find(Account)

    def drafts(self) -> tuple[list[Any], list[str]]:
        self.title = f"Final bill for {self.account.name}"
        bills, holds = draft_final_bill(self.account, now=self.now)
        return [bill for bill in bills if bill.number is None], holds

    def context(self) -> dict[str, Any]:
        warnings = [*self.holds, *still_held(self.account)]
        return {"bills": self.bills, "warnings": warnings, "submit": self.submit if self.bills else ""}

    def back_url(self) -> str:
        return self.url("account", self.account.pk)

    def act(self, form: Form) -> Done:
        if not self.bills:
            raise Refusal.because("nothing_to_bill", "All of their days have been invoiced already.")
        issued = issue_final_bill(self.account, **self.how(form))
        _print_soon(issued, self.now)
        summary = f"Issued the final bill {_numbers(issued)} to {self.account}."
        return Done(summary, self.url("invoice", issued[-1].pk), notes=[NOT_MAILED])
