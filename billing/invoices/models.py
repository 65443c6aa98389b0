"""What was issued. JSON that is printed is kept as text, since PostgreSQL's own type would reorder it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from django.core.exceptions import ValidationError
from django.db import models

from billing.ledger.models import JournalEntry, money_field
from tenants.models import Account, Strata, fields
from tenants.models.log import Frozen

if TYPE_CHECKING:
    from billing.invoices.content import InvoiceContent


class Concession(models.Model):
    """A credit for each day on which the account pays for a unit's energy."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="concessions")
    name = fields.line_field(max_length=100, help_text="As the invoice prints it.")
    daily_cents = fields.cents_field("credit (c a day)")
    valid_from = models.DateField("from")
    valid_to = models.DateField("to", null=True, blank=True, help_text="The last day, included.")
    imported = fields.imported_field()

    class Meta:
        ordering = ["valid_from", "name"]
        constraints = [fields.ends_after_start("concession_ends_after_start")]

    def __str__(self) -> str:
        return f"{self.name} for {self.account.code} {fields.describe_validity(self.valid_from, self.valid_to)}"

    def clean(self) -> None:
        if self.account_id and self.valid_from:
            others = Concession.objects.filter(
                fields.overlapping(self.valid_from, self.valid_to), account_id=self.account_id, name=self.name
            )
            if other := others.exclude(pk=self.pk).first():
                raise ValidationError(f"This concession overlaps {other}. A concession includes its last day.")


class IssuedPeriod(Frozen):
    days_are_exclusive = True

    strata = models.ForeignKey(Strata, models.PROTECT, related_name="issued_periods", verbose_name="building")
    first_day = models.DateField()
    last_day = models.DateField()
    issued_at = models.DateTimeField()
    issued_by = models.CharField(max_length=254, blank=True)
    gst_registered = models.BooleanField(help_text="On any of its days, when it was issued.")
    overridden_holds = models.JSONField(default=list, blank=True)
    warnings = models.JSONField(default=list, blank=True)
    final_bills = models.JSONField(default=list, blank=True, help_text="The numbers of those issued ahead of it.")
    statement_json = models.TextField()

    class Meta:
        ordering = ["first_day"]
        constraints = [
            models.UniqueConstraint(fields=["strata", "first_day"], name="period_issued_once"),
            models.CheckConstraint(
                name="period_ends_after_start", condition=models.Q(last_day__gte=models.F("first_day"))
            ),
        ]

    def __str__(self) -> str:
        return f"{self.first_day} to {self.last_day}"


class PeriodCheck(models.Model):
    """Lets a run pass over a period without settling it again. Without one, the period is looked at afresh."""

    period = models.OneToOneField(IssuedPeriod, models.CASCADE, related_name="last_check")
    fingerprint = models.CharField(max_length=64, blank=True, help_text="Of every input up to the period's end.")
    is_open = models.BooleanField(help_text="Some account is yet to be billed for its latest calculation.")

    def __str__(self) -> str:
        return f"Check of {self.period}"


class BillingRun(models.Model):
    """A period on its way to being issued."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        APPROVED = "approved"
        ISSUED = "issued"

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="billing_runs", verbose_name="building")
    first_day = models.DateField()
    last_day = models.DateField()
    status = models.CharField(max_length=8, choices=Status, default=Status.DRAFT)
    drafts_json = models.TextField(blank=True)
    digest = models.CharField(max_length=64, blank=True, help_text="Of the drafts' lines, which an approval is for.")
    invoice_count = models.PositiveIntegerField(default=0)
    billed = money_field(default=0)
    holds = models.JSONField(default=list, blank=True)
    drafted_at = models.DateTimeField()
    approved_at = models.DateTimeField(null=True, blank=True)
    approved_by = models.CharField(max_length=254, blank=True)
    period = models.OneToOneField(IssuedPeriod, models.PROTECT, null=True, blank=True, related_name="run")

    class Meta:
        ordering = ["first_day"]
        constraints = [models.UniqueConstraint(fields=["strata", "first_day", "last_day"], name="billing_run_once")]

    def __str__(self) -> str:
        return f"{self.first_day} to {self.last_day}"


class Calculation(Frozen):
    """One settlement of some days, with all that is needed to make it again."""

    strata = models.ForeignKey(Strata, models.PROTECT, related_name="calculations")
    period = models.ForeignKey(
        IssuedPeriod, models.PROTECT, null=True, related_name="calculations", help_text="Empty for a final bill."
    )
    first_day = models.DateField()
    last_day = models.DateField()
    made_at = models.DateTimeField()
    inputs = models.JSONField()
    concessions = models.JSONField()
    account_ids = models.JSONField(help_text="By the code that each account had then.")
    owed = models.JSONField(help_text="By account id: the total of the charges, then that of the EV credits.")
    taxed = models.JSONField(
        default=dict, help_text="By account id: the part of what is owed that includes GST, if any."
    )
    reasons = models.JSONField(default=dict, help_text="By account id: why it differs from the calculation before.")
    statement_json = models.TextField()

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"Calculation of {self.first_day} to {self.last_day}"

    @property
    def version(self) -> int:
        """Of the arithmetic that made it, and that makes it again. Release 1.0.0 recorded none."""
        return self.inputs.get("version", 1)

    def code_of(self, account_id: int) -> str:
        """The code that an account had then."""
        return next((code for code, pk in self.account_ids.items() if pk == account_id), "")


class Invoice(Frozen):
    """An invoice or a note. All kinds share one gapless series of numbers."""

    class Kind(models.TextChoices):
        INVOICE = "invoice"
        FINAL = "final", "Final bill"
        ADJUSTMENT_NOTE = "adjustment_note", "Adjustment note"
        CREDIT_NOTE = "credit_note", "Credit note"

    PRINTED = ("number", "kind", "first_day", "last_day", "issued_on", "due_on", "total", "gst")

    strata = models.ForeignKey(Strata, models.PROTECT, related_name="invoices", verbose_name="building")
    account = models.ForeignKey(Account, models.PROTECT, related_name="invoices")
    sequence = models.PositiveIntegerField()
    number = models.CharField(max_length=20)
    kind = models.CharField(max_length=16, choices=Kind)
    period = models.ForeignKey(
        IssuedPeriod,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="invoices",
        help_text="The run that issued it.",
    )
    calculation = models.ForeignKey(
        Calculation, models.PROTECT, null=True, blank=True, related_name="invoices", help_text="Empty for a note."
    )
    cancels = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="cancelled_by")
    replaces = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="replaced_by")
    entry = models.OneToOneField(JournalEntry, models.PROTECT, related_name="invoice")
    first_day = models.DateField()
    last_day = models.DateField()
    issued_on = models.DateField()
    due_on = models.DateField(null=True, blank=True)
    total = money_field()
    gst = money_field("GST")
    content_json = models.TextField()

    class Meta:
        ordering = ["sequence"]
        constraints = [
            models.UniqueConstraint(fields=["strata", "sequence"], name="invoice_sequence_once"),
            models.UniqueConstraint(fields=["strata", "number"], name="invoice_number_once"),
        ]

    def __str__(self) -> str:
        return self.number

    @cached_property
    def content(self) -> "InvoiceContent":
        from billing.invoices.content import InvoiceContent  # late: every command loads the models
        from billing.periods.snapshots import adapter

        return adapter(InvoiceContent).validate_json(self.content_json)

    @classmethod
    def of(cls, content: "InvoiceContent", account: Account, **links: Any) -> "Invoice":
        """Unsaved, with the columns that repeat its content."""
        invoice = cls(account=account, **{name: getattr(content, name) for name in cls.PRINTED}, **links)
        invoice.content = content
        return invoice

    @property
    def file_name(self) -> str:
        return f"{self.number}.pdf"


class Coverage(Frozen):
    """How much of an account's charges for some days a document bills.

    The rows of an account and period add up to what its latest calculation says is owed.
    """

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="coverage")
    calculation = models.ForeignKey(Calculation, models.PROTECT, related_name="coverage")
    strata = models.ForeignKey(Strata, models.PROTECT, related_name="coverage", db_index=False)
    day = models.DateField(help_text="The calculation's first day. The row belongs to the period that holds it.")
    taxable = models.BooleanField(help_text="It is for charges, and not for EV credits, which never have GST.")
    amount = money_field()
    written_off = money_field(help_text="The part of the amount that was too old to recover.")
    taxed = money_field(default=0, help_text="Of the amount less what was written off, the part that includes GST.")

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["strata", "day"])]

    def __str__(self) -> str:
        return f"${self.amount} for the days from {self.day}"


class Reminder(Frozen):
    strata = models.ForeignKey(Strata, models.PROTECT, related_name="reminders", verbose_name="building")
    account = models.ForeignKey(Account, models.PROTECT, related_name="reminders")
    issued_on = models.DateField()
    overdue = money_field()
    content_json = models.TextField()

    class Meta:
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["account", "issued_on"], name="reminder_once_a_day")]

    def __str__(self) -> str:
        return f"Reminder of ${self.overdue} on {self.issued_on}"

    @property
    def file_name(self) -> str:
        return f"reminder-{self.issued_on}-{self.pk}.pdf"


class Document(Frozen):
    """The PDF of an invoice, a period's statement or a reminder. It is here so that every process can reach it."""

    invoice = models.OneToOneField(Invoice, models.PROTECT, null=True, related_name="document")
    period = models.OneToOneField(IssuedPeriod, models.PROTECT, null=True, related_name="document")
    reminder = models.OneToOneField(Reminder, models.PROTECT, null=True, related_name="document")
    pdf = models.BinaryField()
    sha256 = models.CharField(max_length=64)
    source_sha256 = models.CharField(max_length=64, help_text="Of the JSON that it was printed from.")

    def __str__(self) -> str:
        return f"PDF of {self.invoice or self.period or self.reminder}"
