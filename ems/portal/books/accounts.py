"""Balances, each account's ledger, and what a person enters in it."""

import uuid
from collections.abc import Sequence
from datetime import date
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

from django import forms
from django.db.models import Case, QuerySet, When
from django.utils import timezone
from django.utils.html import format_html
from django.utils.text import Truncator

from billing.documents.figures import count, day, money, period
from billing.invoices.printing import door_order
from billing.invoices.reminders import due_for_reminder
from billing.ledger import payments
from billing.ledger.arrears import Arrears, aged_arrears
from billing.ledger.models import JournalEntry, Payment
from billing.ledger.references import payment_reference
from billing.settlement.money import ZERO
from ems.portal.forms import Form
from ems.portal.pages import Action, BuildingPage, Button, Done
from ems.portal.tables import Column, ListPage, Table, badge, link
from tenants.lots import load_tenancy
from tenants.models import Account
from tenants.tenancy import Tenancy


def units_of(tenancy: Tenancy, today: date, account: Account) -> str:
    """What they live in or own, or else last did: managers know people by the door as often as by the name."""
    held = tenancy.held_by(account.code)
    if held and (last := max(held, key=lambda tenure: tenure.last_day)).last_day < today:
        return f"{last.of} (until {day(last.last_day)})"
    homes = {stay.of for stay in tenancy.stays_of(account.code) if stay.last_day >= today}
    owned = {tenure.of for tenure in tenancy.owned_by(account.code) if tenure.last_day >= today}
    units = [f"{unit} (owner, living there)" if unit in owned else unit for unit in sorted(homes, key=door_order)]
    if others := sorted(owned - homes, key=door_order):
        units.append(f"{Truncator(', '.join(others)).chars(30)} (owner)")
    return ", ".join(units)


class Balances(ListPage):
    tab, title = "balances", "Balances"
    intro = "What each account owes today. Open one for its ledger, a credit, a refund or a final bill."
    search = ("code", "name", "occupancies__unit__code", "owned_units__code", "purchases__unit__code")
    empty = "There are no accounts yet."

    def buttons(self) -> Sequence[Button]:
        return [
            Button("Send reminders", self.url("remind")),
            Button("Record a payment", self.url("payment-add"), primary=True),
        ]

    @cached_property
    def arrears(self) -> dict[int, Arrears]:
        return {arrears.account.pk: arrears for arrears in aged_arrears(self.strata, self.today)}

    def rows(self) -> QuerySet[Account]:
        overdue = [pk for pk, arrears in self.arrears.items() if arrears.overdue]
        return Account.objects.order_by(Case(When(pk__in=overdue, then=0), default=1), "name", "pk").distinct()

    def columns(self) -> Sequence[Column]:
        return [
            Column("Account", lambda account: link(account.name, self.url("account", account.pk))),
            Column("Unit", partial(units_of, load_tenancy(self.strata), self.today)),
            Column("Payment reference", payment_reference, "minor"),
            Column("Overdue", self._overdue, "number"),
            Column("Balance", lambda a: money(self.arrears[a.pk].balance if a.pk in self.arrears else ZERO), "number"),
        ]

    def _overdue(self, account: Account) -> str:
        arrears = self.arrears.get(account.pk)
        if not (arrears and arrears.overdue):
            return ""
        return format_html("{} {}", badge(count(arrears.days_overdue, "day"), "warn"), money(arrears.overdue))

    def context(self) -> dict[str, Any]:
        everyone = self.arrears.values()
        return super().context() | {
            "tiles": [
                ("Owed", money(sum((max(each.balance, ZERO) for each in everyone), ZERO))),
                ("Of that, overdue", money(sum((each.overdue for each in everyone), ZERO))),
                ("In credit", money(sum((max(-each.balance, ZERO) for each in everyone), ZERO))),
            ]
        }


class AccountPage(BuildingPage):
    tab, template = "balances", "portal/list.html"

    @cached_property
    def account(self) -> Account:
        return self.find(Account)

    def buttons(self) -> Sequence[Button]:
        pk = self.account.pk
        return [
            Button("Final bill", self.url("final-bill", pk)),
            Button("Credit, refund or write off", self.url("account-entry", pk)),
            Button("Record a payment", f"{self.url('payment-add')}?account={pk}", primary=True),
        ]

    def context(self) -> dict[str, Any]:
        account = self.account
        entries = account.journal.select_related("invoice", "reversed_by").defer("invoice__content_json")
        entries = entries.order_by("day", "pk")
        balances = dict(zip(entries, accumulate(entry.amount for entry in entries), strict=True))
        arrears = aged_arrears(self.strata, self.today, account=account)
        columns = [
            Column("Day", lambda entry: entry.day, "tight"),
            Column("What", self._what),
            Column("Amount", lambda entry: money(entry.amount), "number"),
            Column("Balance", lambda entry: money(balances[entry]), "number minor"),
            Column("", lambda entry: _reversal(self, entry), "number"),
        ]
        return {
            "title": account.name,
            "intro": " · ".join(filter(None, [f"Code {account.code}", account.email])),
            "tiles": [
                ("Balance", money(arrears[0].balance if arrears else ZERO)),
                ("Overdue", money(arrears[0].overdue if arrears else ZERO)),
                ("Payment reference", payment_reference(account)),
            ],
            "table": Table.of(columns, reversed(balances)),
            "empty": "Nothing has been invoiced or paid.",
        }

    def _what(self, entry: JournalEntry) -> str:
        kind = entry.get_kind_display()
        if invoice := getattr(entry, "invoice", None):
            number, days = (
                link(invoice.number, self.url("invoice", invoice.pk)),
                period(invoice.first_day, invoice.last_day),
            )
            return format_html('{} {} <span class="soft">{}</span>', kind, number, days)
        return format_html('{} <span class="soft">{}</span>', kind, entry.memo)


def _reversal(page: BuildingPage, entry: JournalEntry) -> str:
    if hasattr(entry, "reversed_by"):
        return badge("Reversed", "bad")
    can_reverse = page.may_change and entry.kind not in (JournalEntry.Kind.REVERSAL, *JournalEntry.DOCUMENT_KINDS)
    return link("Reverse", page.url("entry-reverse", entry.pk)) if can_reverse else ""


class Payments(ListPage):
    tab, title = "payments", "Payments"
    intro = "Money received, newest first. A refund is negative."
    search = ("account__name", "account__code", "note")
    empty = "No payments yet. Upload a bank statement, or record one by hand."

    def buttons(self) -> Sequence[Button]:
        return [
            Button("Upload a bank statement", self.url("upload-bank")),
            Button("Record a payment", self.url("payment-add"), primary=True),
        ]

    def rows(self) -> QuerySet[Payment]:
        return Payment.objects.select_related("account", "entry__reversed_by").order_by("-received_on", "-pk")

    def columns(self) -> Sequence[Column]:
        return [
            Column("Received", lambda payment: payment.received_on, "tight"),
            Column("From", lambda payment: link(payment.account.name, self.url("account", payment.account_id))),
            Column("Note", lambda payment: payment.note, "minor"),
            Column("Amount", lambda payment: money(payment.amount), "number"),
            Column("", lambda payment: _reversal(self, payment.entry), "number"),
        ]


class OnceForm(Form):
    """Sent twice, as by a double click or a reload, it makes one entry."""

    key = forms.UUIDField(widget=forms.HiddenInput, initial=uuid.uuid4)
    amount = forms.DecimalField(label="Amount ($)", min_value=0, max_digits=10, decimal_places=2)


class PayerField(forms.ModelChoiceField):
    tenancy: Tenancy

    def label_from_instance(self, account: Account) -> str:
        return (
            f"{account.name}, unit {units}"
            if (units := units_of(self.tenancy, timezone.localdate(), account))
            else str(account)
        )


class PaymentForm(OnceForm):
    field_order = ["account"]
    account = PayerField(Account.objects.order_by("name"), label="From")
    received_on = forms.DateField()
    note = forms.CharField(required=False, max_length=payments.LONGEST_MEMO)

    def adapt(self) -> None:
        payer: Any = self.fields["account"]
        payer.tenancy = load_tenancy(self.strata)


class RecordPayment(Action):
    tab, title, form_class, submit = "payments", "Record a payment", PaymentForm, "Record the payment"
    intro = "For money that is not in a bank statement that you upload."

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"account": self.request.GET.get("account"), "received_on": self.today}}

    def act(self, form: PaymentForm) -> Done:
        given, by = form.cleaned_data, self.user.get_username()
        account, key = given["account"], str(given["key"])
        payment = payments.record_payment(
            account, given["amount"], received_on=given["received_on"], note=given["note"], key=key, by=by, now=self.now
        )
        summary = f"Recorded {money(payment.amount)} from {account.name}, received on {day(payment.received_on)}."
        return Done(summary, self.url("account", account.pk))


class EntryForm(OnceForm):
    field_order = ["kind"]
    kind = forms.ChoiceField(
        label="What is it?",
        widget=forms.RadioSelect,
        choices=[
            ("credit", "A goodwill credit, which lowers what they owe"),
            ("refund", "A refund of their credit, which you have paid to them"),
            ("write_off", "A write-off of a debt that will not be paid"),
        ],
    )
    reason = forms.CharField(max_length=payments.LONGEST_MEMO)


class EnterInAccount(Action):
    tab, form_class, submit = "balances", EntryForm, "Enter it"

    def form_options(self) -> dict[str, Any]:
        self.account = self.find(Account)
        self.title = f"An entry for {self.account.name}"
        return {}

    def back_url(self) -> str:
        return self.url("account", self.account.pk)

    def act(self, form: EntryForm) -> Done:
        kind, amount, reason = (form.cleaned_data[name] for name in ("kind", "amount", "reason"))
        how = {"now": self.now, "key": str(form.cleaned_data["key"]), "by": self.user.get_username()}
        if kind == "refund":
            entry = payments.record_refund(self.account, amount, paid_on=self.today, note=reason, **how).entry
        else:
            enter = payments.give_credit if kind == "credit" else payments.write_off
            entry = enter(self.account, amount, reason=reason, **how)
        summary = f"Entered a {entry.get_kind_display().lower()} of {money(amount)} for {self.account.name}."
        return Done(summary)


class ReasonForm(Form):
    reason = forms.CharField(max_length=payments.LONGEST_MEMO)


class ReverseEntry(Action):
    tab, form_class, submit, dangerous = "balances", ReasonForm, "Reverse it", True
    intro = "The entry stays in the books, and an opposite one undoes it."

    def form_options(self) -> dict[str, Any]:
        self.entry = entry = self.find(JournalEntry)
        self.what = f"{entry.account.name}'s {entry.get_kind_display().lower()} of {money(abs(entry.amount))}"
        self.title = f"Reverse {self.what}?"
        return {}

    def back_url(self) -> str:
        return self.url("account", self.entry.account_id)

    def act(self, form: ReasonForm) -> Done:
        reason = form.cleaned_data["reason"]
        payments.reverse_entry(self.entry, reason=reason, now=self.now, by=self.user.get_username())
        return Done(f"Reversed {self.what}.")


class Remind(Action):
    tab, title, submit = "balances", "Send reminders", "Send the reminders"

    def context(self) -> dict[str, Any]:
        due = due_for_reminder(self.strata, now=self.now)
        return {
            "intro": "To those who are a week or more overdue and have not been reminded in the last fortnight.",
            "tiles": [("Accounts", len(due)), ("Overdue", money(sum((each.overdue for each in due), ZERO)))],
        }

    def act(self, form: Form) -> Done:
        return self.start("remind", "Asked to send reminders.")
