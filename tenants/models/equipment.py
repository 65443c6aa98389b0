from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from tenants.models import fields
from tenants.models.people import Account
from tenants.models.strata import Strata


class SolarArray(models.Model):
    strata = models.OneToOneField(Strata, models.CASCADE, related_name="solar", verbose_name="building")
    capacity_kw = models.FloatField("capacity (kW)", validators=[fields.validate_positive])
    latitude = models.FloatField(null=True, blank=True, validators=[MinValueValidator(-90), MaxValueValidator(90)])
    longitude = models.FloatField(null=True, blank=True, validators=[MinValueValidator(-180), MaxValueValidator(180)])
    tilt_degrees = models.FloatField(default=25, validators=[MinValueValidator(0), MaxValueValidator(90)])
    azimuth_degrees = models.FloatField(
        default=0, validators=[MinValueValidator(0), MaxValueValidator(360)], help_text="0 faces north, 90 east."
    )

    def __str__(self) -> str:
        return f"{self.capacity_kw:g} kW of solar"


class Battery(models.Model):
    """The shared battery. A row holds until the next one's first day, so an upgrade leaves old bills alone."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="batteries", verbose_name="building")
    valid_from = models.DateField("from", null=True, blank=True, help_text="Empty: from the start.")
    capacity_kwh = models.FloatField("capacity (kWh)", validators=[fields.validate_positive])
    power_kw = models.FloatField("power (kW)", validators=[fields.validate_positive])
    round_trip = models.FloatField(default=0.9, validators=fields.EFFICIENCY)
    min_soc = models.FloatField("lowest charge", default=0, validators=fields.FRACTION)
    initial_soc = models.FloatField("charge when unknown", default=0.5, validators=fields.FRACTION)
    wear_cents = fields.cents_field("wear (c/kWh discharged)", default=Decimal(0))
    grid_charging = models.BooleanField("may charge from the grid", default=True)

    class Meta:
        verbose_name_plural = "batteries"
        ordering = [models.F("valid_from").asc(nulls_first=True)]
        constraints = fields.one_version_a_day("battery")

    def __str__(self) -> str:
        return f"{self.capacity_kwh:g} kWh battery"

    def clean(self) -> None:
        if self.min_soc == 1:
            raise ValidationError({"min_soc": "Must be less than 1."})


class Charger(models.Model):
    """An EV charger. It is shared on every day that has no driver of its own."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="chargers", verbose_name="building")
    code = fields.code_field()
    power_kw = models.FloatField("power (kW)", null=True, blank=True, validators=[fields.validate_positive])

    class Meta:
        ordering = ["code"]
        constraints = [fields.unique_code("charger_code_once")]

    def __str__(self) -> str:
        return f"Charger {self.code}"


class ChargerDriver(models.Model):
    """The days on which a charger is one driver's own."""

    charger = models.ForeignKey(Charger, models.CASCADE, related_name="drivers")
    account = models.ForeignKey(Account, models.PROTECT, related_name="own_chargers")
    valid_from = models.DateField("from", null=True, blank=True)
    valid_to = models.DateField("to", null=True, blank=True)

    class Meta:
        ordering = [models.F("valid_from").asc(nulls_first=True)]
        constraints = [fields.ends_after_start("charger_driver_ends_after_start")]

    def __str__(self) -> str:
        validity = fields.describe_validity(self.valid_from, self.valid_to)
        return f"{self.account.code} on charger {self.charger.code} {validity}"

    def clean(self) -> None:
        fields.check_same_strata(self, "charger", "account")
        others = ChargerDriver.objects.filter(
            fields.overlapping(self.valid_from, self.valid_to), charger_id=self.charger_id
        )
        if other := others.exclude(pk=self.pk).first():
            raise ValidationError(f"A charger has one driver at a time, and this overlaps {other}.")


class Vehicle(models.Model):
    strata = models.ForeignKey(Strata, models.CASCADE, related_name="vehicles", verbose_name="building")
    code = fields.code_field()
    account = models.ForeignKey(Account, models.PROTECT, related_name="vehicles")
    charger = models.ForeignKey(
        Charger, models.SET_NULL, null=True, blank=True, related_name="vehicles", help_text="Where it plugs in."
    )
    rfid_tag = fields.code_field(verbose_name="RFID tag", blank=True)
    valid_from = models.DateField("from", null=True, blank=True)
    valid_to = models.DateField("to", null=True, blank=True)

    class Meta:
        ordering = ["code"]
        constraints = [fields.unique_code("vehicle_code_once"), fields.ends_after_start("vehicle_ends_after_start")]

    def __str__(self) -> str:
        return f"Vehicle {self.code}"

    def clean(self) -> None:
        fields.check_same_strata(self, "account", "charger")
