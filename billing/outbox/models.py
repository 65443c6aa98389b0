import uuid

from django.db import models

from billing.invoices.models import Invoice, Reminder
from tenants.models import Strata


class Message(models.Model):
    """One mail to one address."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        SENT = "sent"
        FAILED = "failed"

    strata = models.ForeignKey(Strata, models.CASCADE, null=True, related_name="messages", verbose_name="building")
    kind = models.CharField(max_length=32, help_text="Such as invoice, reminder or invitation.")
    key = models.CharField(max_length=200, unique=True, help_text="A second message with this key is never queued.")
    invoice = models.OneToOneField(Invoice, models.PROTECT, null=True, related_name="message")
    reminder = models.OneToOneField(Reminder, models.PROTECT, null=True, related_name="message")
    uid = models.UUIDField(default=uuid.uuid4, help_text="The Message-ID, which is the same at every attempt.")
    to = models.EmailField()
    subject = models.CharField(max_length=250)
    text = models.TextField(blank=True)
    confidential = models.BooleanField(default=False, help_text="The text is erased when it is sent or given up.")
    status = models.CharField(max_length=16, choices=Status, default=Status.QUEUED)
    attempts = models.PositiveSmallIntegerField(default=0)
    problem = models.TextField(blank=True, help_text="Why the last attempt failed.")
    queued_at = models.DateTimeField()
    due_at = models.DateTimeField("next attempt")
    sent_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["due_at"], condition=models.Q(status="queued"), name="message_due")]

    def __str__(self) -> str:
        return f"{self.subject} to {self.to}"

    @property
    def document(self) -> Invoice | Reminder | None:
        """Its PDF is attached."""
        return self.invoice or self.reminder
