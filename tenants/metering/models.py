import re
import zlib

from django.core.exceptions import ValidationError
from django.db import models

from tenants.errors import no_such
from tenants.metering.matching import Target
from tenants.models import Account, Charger, Strata, Unit, fields
from tenants.roles import Role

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


def validate_nmi(nmi: str) -> None:
    if not re.fullmatch(r"[0-9A-Za-z]{10}[0-9]?", nmi):
        raise ValidationError("An NMI has 10 letters and digits, and may be followed by its checksum.")
    doubled = [ord(letter) * (2 - at % 2) for at, letter in enumerate(reversed(nmi[:10].upper()))]
    if nmi[10:] and int(nmi[10]) != -sum(int(digit) for number in doubled for digit in str(number)) % 10:
        raise ValidationError("This NMI fails its checksum.")


def validate_channels(names: object) -> None:
    if not isinstance(names, list) or not all(isinstance(name, str) and name.strip() for name in names):
        raise ValidationError('Must be a list of names, such as ["8001234567 E1"].')


class Meter(models.Model):
    strata = models.ForeignKey(Strata, models.CASCADE, related_name="meters", verbose_name="building")
    code = fields.code_field(help_text="The name that heads its column in a readings file.")
    role = models.CharField(max_length=20, choices=[(role.value, label) for role, label in ROLE_LABELS.items()])
    unit = models.ForeignKey(Unit, models.PROTECT, null=True, blank=True, related_name="meters")
    charger = models.ForeignKey(Charger, models.PROTECT, null=True, blank=True, related_name="meters")
    nmi = models.CharField(
        "NMI", max_length=11, blank=True, validators=[validate_nmi], help_text="Its role picks the NMI's streams."
    )
    channels = models.JSONField(
        default=list, blank=True, validators=[validate_channels], help_text="Other names that files give it."
    )
    valid_from = models.DateField("from", null=True, blank=True, help_text="Its first day in service, if known.")
    valid_to = models.DateField("to", null=True, blank=True, help_text="Its last day in service.")
    imported = fields.imported_field()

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
        if self.channels is None:  # what an empty form field gives
            self.channels = []

    def as_target(self) -> Target:
        """Its days in service are cut to those of its unit."""
        served = self.unit or self.charger
        rows: list[Meter | Unit] = [self, self.unit] if self.unit else [self]
        return Target(
            self.code,
            self.role,
            self.nmi,
            tuple(self.channels),
            valid_from=max((row.valid_from for row in rows if row.valid_from), default=None),
            valid_to=min((row.valid_to for row in rows if row.valid_to), default=None),
            serves=served.code if served else "",
        )

    @classmethod
    def targets(cls, strata: Strata) -> list[Target]:
        return [meter.as_target() for meter in strata.meters.select_related("unit", "charger")]

    @classmethod
    def named(cls, strata: Strata, code: str) -> "Meter":
        meters = {meter.code: meter for meter in strata.meters.all()}
        if code not in meters:
            raise no_such("meter", code, meters, owner=strata.code)
        return meters[code]


class SourceFile(models.Model):
    """A file as it was received."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="source_files", verbose_name="building")
    name = models.TextField()
    sha256 = models.CharField(max_length=64)
    size_bytes = models.BigIntegerField()
    packed = models.BinaryField(help_text="Compressed with zlib.")
    received_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["strata", "sha256"], name="source_file_once")]

    def __str__(self) -> str:
        return self.name

    @property
    def content(self) -> bytes:
        return zlib.decompress(self.packed)


class ColumnMapping(models.Model):
    """How the user said that files with certain columns are to be read."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="column_mappings", verbose_name="building")
    layout = models.CharField(max_length=64, help_text="A hash of the headings.")
    options = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["strata", "layout"], name="column_mapping_once")]

    def __str__(self) -> str:
        return f"Mapping {self.layout[:8]}"


class RegisterRead(models.Model):
    """What a running register showed. The two figures differ where the meter was replaced at that time."""

    meter = models.ForeignKey(Meter, models.CASCADE, related_name="register_reads", db_index=False)
    read_at = models.DateTimeField()
    closing_mwh = models.BigIntegerField(help_text="Ends the time before.")
    opening_mwh = models.BigIntegerField(help_text="Starts the time after.")

    class Meta:
        ordering = ["read_at"]
        constraints = [models.UniqueConstraint(fields=["meter", "read_at"], name="register_read_once")]

    def __str__(self) -> str:
        return f"{self.meter} read at {self.read_at:%Y-%m-%d %H:%M}"


class ReadingBatch(models.Model):
    """One write of readings. Batches are made under the building's lock, so their ids order its history."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="reading_batches")
    source = models.TextField()
    stored_at = models.DateTimeField()
    first_day = models.DateField()
    last_day = models.DateField()
    files = models.ManyToManyField(SourceFile, related_name="batches", blank=True)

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
    updated_at = models.BinaryField(
        default=b"", help_text="The provider's update times as 32-bit integers: none, one for the day, or one each."
    )
    # These three repeat the arrays, so that a page of many meters and days need not unpack them.
    total_mwh = models.BigIntegerField()
    missing_intervals = models.PositiveSmallIntegerField()
    estimated_intervals = models.PositiveSmallIntegerField()

    class Meta:
        verbose_name_plural = "readings"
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
    reason = models.TextField(blank=True, help_text="Why it is not accepted.")
    reviewed_at = models.DateTimeField(null=True, blank=True, editable=False)
    changed_at = models.DateTimeField(auto_now=True)

    # As the charger's file gave them.
    source = models.ForeignKey(SourceFile, models.SET_NULL, null=True, editable=False, related_name="sessions")
    reference = models.TextField(blank=True, editable=False)
    connector = models.TextField(blank=True, editable=False)
    driver = models.TextField(blank=True, editable=False)
    rfid_tag = models.TextField("RFID tag", blank=True, editable=False)
    reported_end = models.DateTimeField(null=True, editable=False)
    reported_mwh = models.BigIntegerField(null=True, editable=False)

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
