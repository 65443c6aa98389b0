from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models

from tenants.models import fields
from tenants.models.strata import Strata


class Account(models.Model):
    """Someone who can be billed: an owner, a tenant or a driver."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="accounts", verbose_name="building")
    code = fields.code_field()
    name = fields.line_field()
    email = models.EmailField(blank=True)
    postal_address = models.TextField(max_length=300, blank=True, help_text="Empty: the unit's address.")
    imported = fields.imported_field()

    class Meta:
        ordering = ["code"]
        constraints = [fields.unique_code("account_code_once")]

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"


class Unit(models.Model):
    strata = models.ForeignKey(Strata, models.CASCADE, related_name="units", verbose_name="building")
    code = fields.code_field()
    entitlement = models.DecimalField(
        max_digits=14, decimal_places=6, default=Decimal(1), validators=[fields.validate_positive]
    )
    owner = models.ForeignKey(
        Account, models.PROTECT, related_name="owned_units", help_text="The first owner. Record a sale for later ones."
    )
    valid_from = models.DateField(
        "from", null=True, blank=True, help_text="The day on which the lot is created. Empty: with its first meter."
    )
    valid_to = models.DateField("to", null=True, blank=True, help_text="Its last day, if it is subdivided or merged.")
    imported = fields.imported_field()

    class Meta:
        ordering = ["code"]
        constraints = [fields.unique_code("unit_code_once"), fields.ends_after_start("unit_ends_after_start")]

    def __str__(self) -> str:
        return f"Unit {self.code}"

    def clean(self) -> None:
        fields.check_same_strata(self, "owner")


class Entitlement(models.Model):
    """A unit's entitlement from a day on. Before the first of these, the unit's own holds."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="entitlements")
    entitlement = models.DecimalField(max_digits=14, decimal_places=6, validators=[fields.validate_positive])
    valid_from = models.DateField("from")
    imported = fields.imported_field()

    class Meta:
        ordering = ["valid_from"]
        constraints = [
            models.UniqueConstraint(
                fields=["unit", "valid_from"],
                name="entitlement_once_a_day",
                violation_error_message="The unit already has an entitlement from that day.",
            )
        ]

    def __str__(self) -> str:
        return f"Entitlement of unit {self.unit.code} from {self.valid_from}"


class Sale(models.Model):
    """A unit changes hands. Days before it stay with the earlier owner."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="sales")
    owner = models.ForeignKey(Account, models.PROTECT, related_name="purchases", verbose_name="new owner")
    valid_from = models.DateField("from")
    imported = fields.imported_field()

    class Meta:
        ordering = ["valid_from"]
        constraints = [models.UniqueConstraint(fields=["unit", "valid_from"], name="sale_once_a_day")]

    def __str__(self) -> str:
        return f"{self.unit} sold on {self.valid_from}"

    def clean(self) -> None:
        fields.check_same_strata(self, "unit", "owner")


class Occupancy(models.Model):
    unit = models.ForeignKey(Unit, models.CASCADE, related_name="occupancies")
    account = models.ForeignKey(Account, models.PROTECT, related_name="occupancies")
    valid_from = models.DateField("from")
    valid_to = models.DateField("to", null=True, blank=True, help_text="The last day, included. Empty: still there.")
    imported = fields.imported_field()

    class Meta:
        verbose_name_plural = "occupancies"
        ordering = ["valid_from"]
        constraints = [fields.ends_after_start("occupancy_ends_after_start")]

    def __str__(self) -> str:
        return (
            f"{self.account.code} in unit {self.unit.code} {fields.describe_validity(self.valid_from, self.valid_to)}"
        )

    def clean(self) -> None:
        fields.check_same_strata(self, "unit", "account")
        if self.unit_id and self.valid_from:
            others = Occupancy.objects.filter(fields.overlapping(self.valid_from, self.valid_to), unit_id=self.unit_id)
            if other := others.exclude(pk=self.pk).first():
                raise ValidationError(f"This occupancy overlaps that of {other}. A stay includes its last day.")
