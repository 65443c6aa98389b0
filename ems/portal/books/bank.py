"""The lines of uploaded bank statements, and matching those that wait."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.db.models import Case, QuerySet, When
from django.utils.html import format_html

from billing.documents.figures import day, money
from billing.ledger.bank import assign_line, ignore_line
from billing.ledger.models import BankLine
from ems.portal.forms import Form
from ems.portal.pages import Action, Button, Done
from ems.portal.tables import Column, ListPage, badge, link
from tenants.models import Account


class BankLines(ListPage):
    tab, title = "bank", "Bank statements"
    intro = "Deposits from the statements that were uploaded. Those that wait for you come first."
    search = ("description", "payment__account__name")
    empty = "No statements yet. Upload the bank's CSV, and payments are matched by their references."

    def buttons(self) -> Sequence[Button]:
        return [Button("Upload a bank statement", self.url("upload-bank"), primary=True)]

    def rows(self) -> QuerySet[BankLine]:
        waiting_first = Case(When(status=BankLine.Status.WAITING, then=0), default=1)
        return BankLine.objects.select_related("payment__account").order_by(waiting_first, "-day", "-pk")

    def columns(self) -> Sequence[Column]:
        return [
            Column("Day", lambda line: line.day, "tight"),
            Column("The bank's description", lambda line: line.description),
            Column("Account", self._account),
            Column("Amount", lambda line: money(line.amount), "number"),
        ]

    def _account(self, line: BankLine) -> str:
        if line.payment:
            return link(line.payment.account.name, self.url("account", line.payment.account_id))
        state = badge("Waiting", "warn") if line.status == BankLine.Status.WAITING else badge("Ignored")
        return format_html("{} {}", state, link("Match", self.url("bank-line", line.pk)) if self.may_change else "")


class MatchForm(Form):
    account = forms.ModelChoiceField(Account.objects.order_by("name"), label="Who paid it", required=False)
    ignore = forms.BooleanField(label="It is not for energy: ignore it", required=False)

    def clean(self) -> None:
        if not self.errors and bool(self.cleaned_data["account"]) == self.cleaned_data["ignore"]:
            raise forms.ValidationError("Either choose who paid it, or ignore it.")


class MatchLine(Action):
    tab, form_class = "bank", MatchForm

    def form_options(self) -> dict[str, Any]:
        self.line = self.find(BankLine)
        self.what = f"{money(self.line.amount)} on {day(self.line.day)}"
        self.title, self.intro = f"Match {self.what}", self.line.description
        return {}

    def context(self) -> dict[str, Any]:
        return {"warnings": [self.line.problem] if self.line.problem else []}

    def act(self, form: MatchForm) -> Done:
        if account := form.cleaned_data["account"]:
            assign_line(self.line, account, now=self.now, by=self.user.get_username())
            return Done(f"Matched the deposit of {self.what} to {account.name}.")
        ignore_line(self.line)
        return Done(f"Ignored the deposit of {self.what}.")
