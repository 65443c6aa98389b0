from django.core.exceptions import ValidationError
from django.db import models

from tenants.metering.series import Role
from tenants.models import Account, Charger, Strata, Unit, fields

ROLE_LABELS = {
    Role.UNIT: "A unit",
    Role.COMMON: "Common property",
    Role.SOLAR: "Solar",
    Role.BATTERY_CHARGE: "Battery charge",
    Role.BATTERY_DISCHARGE: "Battery discharge",
    Role.EV: "EV charging",
    Role.EV_DISCHARGE: "EV discharge",
    Role.GATE_IMPORT: "Gate import",
    Role.GATE_EXPORT: "Gate export",
}


class Meter(models.Model):
    strata = models.ForeignKey(Strata, models.CASCADE, related_name="meters", verbose_name="building")
    code = fields.code_field(help_text="The name that heads its column in a readings file.")
    role = models.CharField(max_length=20, choices=[(role.value, label) for role, label in ROLE_LABELS.items()])
    unit = models.ForeignKey(Unit, models.PROTECT, null=True, blank=True, related_name="meters")
    charger = models.ForeignKey(Charger, models.PROTECT, null=True, blank=True, related_name="meters")
    valid_from = models.DateField("from", null=True, blank=True, help_text="Its first day in service, if known.")
    valid_to = models.DateField("to", null=True, blank=True, help_text="Its last day in service.")

    class Meta:
        ordering = ["code"]
        constraints = [fields.unique_code("meter_code_once"), fields.ends_after_start("meter_ends_after_start")]

    def __str__(self) -> str:
        return f"Meter {self.code}"

    def clean(self) -> None:
        fields.check_same_strata(self, "unit", "charger")
        for name, roles in {"unit": [Role.UNIT], "charger": [Role.EV, Role.EV_DISCHARGE]}.items():
            given = getattr(self, f"{name}_id") is not None
            if given != (self.role in roles):
                need = "has no" if given else "must name its"
                raise ValidationError({name: f"A meter with the role '{self.role}' {need} {name}."})


class ReadingBatch(models.Model):
    """One write of readings. Batches are made under the building's lock, so their ids order its history."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="reading_batches")
    source = models.TextField()
    stored_at = models.DateTimeField()
    first_day = models.DateField()
    last_day = models.DateField()

    def __str__(self) -> str:
        return self.source


class MeterDay(models.Model):
    """One revision of a meter's local day. A change is a new row; the old one stays, marked as replaced."""

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="days", db_index=False)
    day = models.DateField()
    batch = models.ForeignKey(ReadingBatch, models.PROTECT, related_name="days")
    replaced_by = models.ForeignKey(ReadingBatch, models.PROTECT, null=True, related_name="+", db_index=False)
    energy_mwh = models.BinaryField(help_text="Little-endian 64-bit integers, one for each interval.")
    quality = models.BinaryField(help_text="One byte for each interval.")
    # These three repeat the arrays, so that a page of many meters and days need not unpack them.
    total_mwh = models.BigIntegerField()
    missing_intervals = models.PositiveSmallIntegerField()
    estimated_intervals = models.PositiveSmallIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["meter", "day", "batch"], name="meter_day_once_a_batch"),
            models.UniqueConstraint(
                fields=["meter", "day"], condition=models.Q(replaced_by__isnull=True), name="meter_day_one_current"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.meter} on {self.day}"


class ChargingSession(models.Model):
    """One plug-in at a charger. Only an accepted session is billed."""

    class Status(models.TextChoices):
        ACCEPTED = "accepted"
        HELD = "held", "Waiting for review"
        REJECTED = "rejected"

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="charging_sessions", verbose_name="building")
    charger = models.ForeignKey(Charger, models.PROTECT, related_name="sessions")
    account = models.ForeignKey(Account, models.PROTECT, null=True, blank=True, related_name="charging_sessions")
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True, blank=True)
    energy_mwh = models.BigIntegerField()
    status = models.CharField(max_length=10, choices=Status, default=Status.ACCEPTED)
    changed_at = models.DateTimeField(auto_now=True)

    class Meta:
        ordering = ["started_at"]
        indexes = [models.Index(fields=["strata", "ended_at"])]
        constraints = [
            models.CheckConstraint(
                name="accepted_session_is_whole",
                condition=~models.Q(status="accepted")
                | models.Q(
                    account__isnull=False,
                    ended_at__isnull=False,
                    ended_at__gt=models.F("started_at"),
                    energy_mwh__gte=0,
                ),
                violation_error_message="An accepted session needs a driver, an end after its start, and its energy.",
            )
        ]

    def __str__(self) -> str:
        return f"Session at {self.charger.code} from {self.started_at:%Y-%m-%d %H:%M}"

    def clean(self) -> None:
        fields.check_same_strata(self, "charger", "account")
