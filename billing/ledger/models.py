from decimal import Decimal
from typing import Any

from django.db import models

from billing.documents.figures import money
from tenants.models import Account, Strata, fields
from tenants.models.log import Frozen


def money_field(verbose_name: str | None = None, **options: Any) -> "models.DecimalField[Any, Decimal]":
    return models.DecimalField(verbose_name, max_digits=14, decimal_places=2, **options)


class Book(models.TextChoices):
    """The chart of accounts."""

    RECEIVABLE = "receivable", "Owed by residents"
    BANK = "bank", "Bank"
    GST = "gst", "GST payable"
    SALES = "sales", "Energy sales"
    EV_PURCHASES = "ev_purchases", "Energy bought from EVs"
    CONCESSIONS = "concessions", "Concessions"
    CREDITS = "credits", "Goodwill credits"
    WRITE_OFFS = "write_offs", "Written off"


class JournalEntry(Frozen):
    class Kind(models.TextChoices):
        INVOICE = "invoice"
        ADJUSTMENT_NOTE = "adjustment_note", "Adjustment note"
        CREDIT_NOTE = "credit_note", "Credit note"
        PAYMENT = "payment"
        REFUND = "refund"
        CREDIT = "credit"
        WRITE_OFF = "write_off", "Write-off"
        REVERSAL = "reversal"

    DOCUMENT_KINDS = (Kind.INVOICE, Kind.ADJUSTMENT_NOTE, Kind.CREDIT_NOTE)

    strata = models.ForeignKey(Strata, models.PROTECT, related_name="journal", verbose_name="building")
    account = models.ForeignKey(Account, models.PROTECT, related_name="journal")
    kind = models.CharField(max_length=16, choices=Kind)
    day = models.DateField()
    amount = money_field(help_text="What it adds to the account's balance.")
    due_on = models.DateField(null=True, blank=True)
    memo = fields.line_field(max_length=300, blank=True)
    reverses = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="reversed_by")
    key = models.CharField(max_length=100, blank=True, help_text="Chosen by the sender, so that a retry is harmless.")
    posted_at = models.DateTimeField()
    posted_by = models.CharField(max_length=254, blank=True)

    class Meta:
        verbose_name_plural = "journal entries"
        ordering = ["pk"]
        indexes = [models.Index(fields=["account", "kind"])]
        constraints = [
            models.UniqueConstraint(fields=["strata", "key"], condition=~models.Q(key=""), name="journal_key_once")
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {money(abs(self.amount))} on {self.day}"


class JournalLine(Frozen):
    entry = models.ForeignKey(JournalEntry, models.PROTECT, related_name="lines")
    book = models.CharField(max_length=16, choices=Book)
    amount = money_field(help_text="A debit is positive and a credit negative. An entry's lines add up to zero.")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.get_book_display()} {self.amount}"


class Payment(Frozen):
    """Money that came in. A refund is a negative one."""

    strata = models.ForeignKey(Strata, models.PROTECT, related_name="payments", verbose_name="building")
    account = models.ForeignKey(Account, models.PROTECT, related_name="payments")
    amount = money_field()
    received_on = models.DateField()
    note = fields.line_field(max_length=300, blank=True)
    entry = models.OneToOneField(JournalEntry, models.PROTECT, related_name="payment")

    class Meta:
        ordering = ["received_on", "pk"]

    def __str__(self) -> str:
        return f"{money(self.amount)} on {self.received_on}"

    @property
    def is_reversed(self) -> bool:
        """In a list, use select_related("entry__reversed_by")."""
        return hasattr(self.entry, "reversed_by")


class BankLine(models.Model):
    """A row of a bank statement."""

    class Status(models.TextChoices):
        WAITING = "waiting", "Waiting for a person"
        MATCHED = "matched"
        IGNORED = "ignored"

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="bank_lines", verbose_name="building")
    day = models.DateField()
    amount = money_field()
    description = models.TextField(blank=True)
    bank_balance = money_field(null=True, blank=True)
    source = models.TextField(help_text="The file and row that it came from.")
    imported_at = models.DateTimeField()
    status = models.CharField(max_length=8, choices=Status, default=Status.WAITING)
    problem = models.TextField(blank=True, help_text="Why it was not matched.")
    payment = models.OneToOneField(Payment, models.PROTECT, null=True, blank=True, related_name="bank_line")

    class Meta:
        ordering = ["day", "pk"]
        indexes = [models.Index(fields=["strata", "day"])]
        constraints = [
            models.CheckConstraint(
                name="matched_bank_line_has_payment",
                condition=models.Q(status="matched", payment__isnull=False)
                | (~models.Q(status="matched") & models.Q(payment__isnull=True)),
            )
        ]

    def __str__(self) -> str:
        return f"{money(self.amount)} on {self.day}"
