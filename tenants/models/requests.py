"""What drivers and the building's gateway tell the planner."""

from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models

from tenants.models import fields
from tenants.models.equipment import Charger, Vehicle
from tenants.models.people import Account
from tenants.models.strata import Strata

LONGEST_STAY = timedelta(days=14)
LARGEST_NEED_KWH = 250


class ChargingRequestQuerySet(models.QuerySet["ChargingRequest"]):
    def standing(self, start: datetime, end: datetime) -> "ChargingRequestQuerySet":
        """Those not cancelled whose stay shares a moment with a span of time."""
        return self.filter(cancelled_at__isnull=True, arrives_at__lt=end, departs_at__gt=start)


class ChargingRequest(models.Model):
    """When a car leaves and how much it needs. It takes the place of the car's routine for that stay."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="charging_requests", verbose_name="building")
    account = models.ForeignKey(Account, models.CASCADE, related_name="charging_requests")
    charger = models.ForeignKey(Charger, models.CASCADE, related_name="requests")
    vehicle = models.ForeignKey(Vehicle, models.SET_NULL, null=True, blank=True, related_name="requests")
    arrives_at = models.DateTimeField()
    departs_at = models.DateTimeField()
    energy_kwh = models.FloatField(
        "energy (kWh)",
        validators=[*fields.NOT_NEGATIVE, MaxValueValidator(LARGEST_NEED_KWH)],
        help_text="What the car's battery must gain.",
    )
    arrival_soc = models.FloatField("charge on arrival", null=True, blank=True, validators=fields.FRACTION)
    two_way = models.BooleanField("may supply the building", default=False)
    created_at = models.DateTimeField()
    cancelled_at = models.DateTimeField(null=True, blank=True)

    objects = ChargingRequestQuerySet.as_manager()

    class Meta:
        ordering = ["arrives_at", "pk"]
        indexes = [models.Index(fields=["strata", "departs_at"])]
        constraints = [
            models.CheckConstraint(
                name="charging_request_ends_after_start",
                condition=models.Q(departs_at__gt=models.F("arrives_at")),
                violation_error_message="The car must leave after it arrives.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.energy_kwh:g} kWh by {self.departs_at.astimezone(self.strata.zone):%Y-%m-%d %H:%M}"

    def clean(self) -> None:
        fields.check_same_strata(self, "account", "charger", "vehicle")
        if self.arrives_at and self.departs_at and self.departs_at - self.arrives_at > LONGEST_STAY:
            raise ValidationError({"departs_at": f"A stay may last {LONGEST_STAY.days} days at most."})
        if self.vehicle and self.vehicle.account_id != self.account_id:
            raise ValidationError({"vehicle": "It belongs to another account."})
        charger = getattr(self, "charger", None)
        if charger and not (charger.power_kw or (self.vehicle and self.vehicle.power_kw)):
            raise ValidationError(f"The power of charger {charger.code} is not set up, so it cannot be planned.")
        if self.two_way and not (charger and charger.discharge_kw and self.vehicle and self.vehicle.capacity_kwh):
            raise ValidationError({"two_way": "This needs a two-way charger, and a vehicle whose capacity is known."})


class BatteryCharge(models.Model):
    """The shared battery's state of charge, as its own controller measured it."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="battery_charges", verbose_name="building")
    measured_at = models.DateTimeField()
    soc = models.FloatField("state of charge", validators=fields.FRACTION)

    class Meta:
        ordering = ["measured_at"]
        constraints = [models.UniqueConstraint(fields=["strata", "measured_at"], name="battery_charge_once")]

    def __str__(self) -> str:
        return f"{self.soc:.0%} at {self.measured_at:%Y-%m-%d %H:%M} UTC"
