from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from tenants.models import fields, routines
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
    imported = fields.imported_field()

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
    wear_curve = routines.wear_curve_field()
    grid_charging = models.BooleanField("may charge from the grid", default=True)
    on_off = routines.on_off_field()
    imported = fields.imported_field()

    class Meta:
        verbose_name_plural = "batteries"
        ordering = [models.F("valid_from").asc(nulls_first=True)]
        constraints = fields.one_version_a_day("battery")

    def __str__(self) -> str:
        return f"{self.capacity_kwh:g} kWh battery"

    def clean(self) -> None:
        if self.min_soc == 1:
            raise ValidationError({"min_soc": "Must be less than 1."})


class Charger(routines.Routine):
    """An EV charger. It is shared on every day that has no driver of its own."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="chargers", verbose_name="building")
    code = fields.code_field()
    power_kw = models.FloatField("power (kW)", null=True, blank=True, validators=[fields.validate_positive])
    discharge_kw = routines.amount_field("two-way power (kW)", help_text="Empty: it only charges.")
    efficiency = models.FloatField(default=0.9, validators=fields.EFFICIENCY, help_text="In each direction.")
    on_off = routines.on_off_field()
    plugged_in = routines.hours_field("When a car is usually there, such as 18:00-06:00.", blank=True)
    daily_kwh = routines.amount_field("need (kWh)", help_text="What the car's battery must gain in those hours.")
    imported = fields.imported_field()

    class Meta:
        ordering = ["code"]
        constraints = [fields.unique_code("charger_code_once")]

    def __str__(self) -> str:
        return f"Charger {self.code}"

    def clean(self) -> None:
        if self.plugged_in or self.daily_kwh:
            for name in ("plugged_in", "daily_kwh", "power_kw"):
                if not getattr(self, name):
                    template = "A charger's routine needs {plugged_in}, {daily_kwh} and {power_kw}."
                    raise fields.invalid("partial_routine", template, field=name)


class ChargerDriver(models.Model):
    """The days on which a charger is one driver's own."""

    charger = models.ForeignKey(Charger, models.CASCADE, related_name="drivers")
    account = models.ForeignKey(Account, models.PROTECT, related_name="own_chargers")
    valid_from = models.DateField("from", null=True, blank=True)
    valid_to = models.DateField("to", null=True, blank=True)
    imported = fields.imported_field()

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


class Vehicle(routines.Routine):
    strata = models.ForeignKey(Strata, models.CASCADE, related_name="vehicles", verbose_name="building")
    code = fields.code_field()
    account = models.ForeignKey(Account, models.PROTECT, related_name="vehicles")
    charger = models.ForeignKey(
        Charger, models.SET_NULL, null=True, blank=True, related_name="vehicles", help_text="Where it plugs in."
    )
    rfid_tag = fields.code_field(verbose_name="RFID tag", blank=True)
    valid_from = models.DateField("from", null=True, blank=True)
    valid_to = models.DateField("to", null=True, blank=True)

    plugged_in = routines.hours_field("From its usual arrival to its departure, such as 18:00-06:00.", blank=True)
    daily_kwh = routines.amount_field("need (kWh)", help_text="What its battery must gain in each stay.")
    daily_km = routines.amount_field("trips (km)", help_text="How far it drives between stays.")
    kwh_per_km = models.FloatField("kWh per km", default=0.16, validators=[fields.validate_positive])
    capacity_kwh = routines.amount_field("capacity (kWh)")
    arrival_soc = models.FloatField("charge on arrival", null=True, blank=True, validators=fields.FRACTION)
    target_soc = models.FloatField("charge on leaving", default=0.8, validators=fields.FRACTION)
    min_soc = models.FloatField("lowest charge", default=0.2, validators=fields.FRACTION)
    power_kw = routines.amount_field("power (kW)", help_text="Where it takes less than its charger gives.")
    efficiency = models.FloatField(
        null=True, blank=True, validators=fields.EFFICIENCY, help_text="In each direction. Empty: its charger's."
    )
    two_way = models.BooleanField("may supply the building", default=False)
    wear_cents = fields.cents_field("wear (c/kWh discharged)", default=Decimal(0))
    wear_curve = routines.wear_curve_field()
    imported = fields.imported_field()

    class Meta:
        ordering = ["code"]
        constraints = [fields.unique_code("vehicle_code_once"), fields.ends_after_start("vehicle_ends_after_start")]

    def __str__(self) -> str:
        return f"Vehicle {self.code}"

    def clean(self) -> None:
        fields.check_same_strata(self, "account", "charger")
        needs = [name for name in ("daily_kwh", "daily_km", "arrival_soc") if getattr(self, name) is not None]
        if len(needs) > 1 or bool(needs) != bool(self.plugged_in):
            template = "A routine needs {plugged_in}, and one of {daily_kwh}, {daily_km} and {arrival_soc}."
            raise fields.invalid("partial_routine", template)
        if self.plugged_in and not (self.charger and (self.charger.power_kw or self.power_kw)):
            template = "A vehicle with a routine needs a charger whose {power_kw} is given."
            raise fields.invalid("no_charger_power", template, field="charger")
        if (self.two_way or self.arrival_soc is not None) and not self.capacity_kwh:
            raise fields.invalid("no_capacity", "Needed with {two_way} or {arrival_soc}.", field="capacity_kwh")
        if self.two_way and not (self.charger and self.charger.discharge_kw):
            raise fields.invalid("one_way_charger", "Needs a charger whose {discharge_kw} is given.", field="two_way")
        if (self.min_soc or 0) > (self.target_soc or 0):
            raise fields.invalid("floor_above_target", "Must not be above {target_soc}.", field="min_soc")
