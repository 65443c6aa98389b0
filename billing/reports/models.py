from django.core.exceptions import ValidationError
from django.db import models

from billing.ledger.models import money_field
from tenants.models import Strata, fields


class RetailerBill(models.Model):
    """What the retailer really charged, typed in from its bill."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="retailer_bills", verbose_name="building")
    first_day = models.DateField("from")
    last_day = models.DateField("to", help_text="The last day, included.")
    charges = money_field(help_text="In dollars with GST, before export credits.")
    export_credit = money_field(default=0, help_text="What exports earned, as a positive amount.")
    import_kwh = models.FloatField("imports (kWh)", null=True, blank=True, validators=fields.NOT_NEGATIVE)
    export_kwh = models.FloatField("exports (kWh)", null=True, blank=True, validators=fields.NOT_NEGATIVE)
    reference = fields.line_field(max_length=100, blank=True, help_text="The retailer's invoice number.")

    class Meta:
        verbose_name = "retailer's bill"
        ordering = ["first_day"]
        constraints = [
            models.UniqueConstraint(fields=["strata", "first_day"], name="retailer_bill_once"),
            models.CheckConstraint(
                name="retailer_bill_ends_after_start",
                condition=models.Q(last_day__gte=models.F("first_day")),
                violation_error_message="'to' is before 'from'.",
            ),
        ]

    def __str__(self) -> str:
        return f"The retailer's bill for {self.first_day} to {self.last_day}"

    def clean(self) -> None:
        if self.strata_id and self.first_day and self.last_day:
            others = RetailerBill.objects.filter(
                strata_id=self.strata_id, first_day__lte=self.last_day, last_day__gte=self.first_day
            )
            if other := others.exclude(pk=self.pk).first():
                raise ValidationError(f"These days overlap the bill for {other.first_day} to {other.last_day}.")
