"""An invoice as JSON, for the API and for the command line."""

from rest_framework import serializers

from billing.invoices.models import Invoice
from ems.api.fields import Exact, Fixed, Money, Shape


class LineSerializer(Shape):
    kind = serializers.CharField()
    description = serializers.CharField()
    kwh = Fixed(source="energy_kwh", allow_null=True)
    days = serializers.IntegerField(allow_null=True)
    rate_cents = Exact(allow_null=True, help_text="For each kWh or day.")
    rate_is_average = serializers.BooleanField()
    taxable = serializers.BooleanField(help_text="Whether the amount includes GST.")
    amount = Money()


class InvoiceSummarySerializer(Shape):
    id = serializers.IntegerField()
    number = serializers.CharField()
    kind = serializers.ChoiceField(Invoice.Kind.values)
    account = serializers.CharField(source="account.code")
    first_day = serializers.DateField()
    last_day = serializers.DateField()
    issued_on = serializers.DateField()
    due_on = serializers.DateField(allow_null=True)
    total = Money()
    gst = Money()
    cancelled_by = serializers.CharField(source="cancelled_by.number", allow_null=True, help_text="A credit note.")


class InvoiceSerializer(InvoiceSummarySerializer):
    payment_reference = serializers.CharField(source="content.payment_reference")
    previous_balance = Money(
        source="content.brought_forward.previous_balance", help_text="After the document before it."
    )
    brought_forward = Money(source="content.brought_forward.total", help_text="What was still owed when it was issued.")
    amount_due = Money(source="content.amount_due", help_text="As printed. The account has today's balance.")
    grid_only_total = Money(source="content.grid_only_total")
    saving = Money(source="content.saving")
    lines = LineSerializer(source="content.lines_as_taxed", many=True)
    notes = serializers.ListField(source="content.notes", child=serializers.CharField())
