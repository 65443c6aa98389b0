from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models

from billing.tariffs.bands import Band, DemandCharge, check_coverage, parse_windows
from tenants.errors import Refusal
from tenants.models import Strata, fields


def validate_bands(given: object) -> None:
    try:
        check_coverage(parse_windows(Band, given))
    except Refusal as refusal:
        raise ValidationError(str(refusal)) from None


def validate_demand_charges(given: object) -> None:
    try:
        parse_windows(DemandCharge, given)
    except Refusal as refusal:
        raise ValidationError(str(refusal)) from None


class DatedPrices(models.Model):
    """One version of a tariff. With no last day, it holds until the same code's next version."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="+", verbose_name="building")
    code = fields.code_field()
    valid_from = models.DateField("from")
    valid_to = models.DateField("to", null=True, blank=True)
    bands = models.JSONField(validators=[validate_bands])
    clock = models.CharField(
        max_length=64,
        blank=True,
        validators=[fields.validate_clock],
        help_text="Only where the bands ignore the building's clock, such as +10:00 all year.",
    )
    note = models.TextField(blank=True, help_text="Where the prices came from.")
    imported = fields.imported_field()

    class Meta:
        abstract = True
        ordering = ["code", "valid_from"]
        constraints = [
            models.UniqueConstraint(fields=["strata", "code", "valid_from"], name="%(class)s_once_a_day"),
            fields.ends_after_start("%(class)s_ends_after_start"),
        ]

    def __str__(self) -> str:
        return f"{self.code} {fields.describe_validity(self.valid_from, self.valid_to)}"

    def clean(self) -> None:
        if not self.valid_from:
            return
        others = type(self)._default_manager.filter(strata_id=self.strata_id, code=self.code).exclude(pk=self.pk)
        runs_into_this = models.Q(valid_from__lte=self.valid_from, valid_to__gte=self.valid_from)
        starts_within_this = models.Q(valid_from__range=(self.valid_from, self.valid_to or self.valid_from))
        if other := others.filter(runs_into_this | starts_within_this).first():
            raise ValidationError(f"These dates overlap those of {other}.")


class Tariff(DatedPrices):
    strata = models.ForeignKey(Strata, models.CASCADE, related_name="tariffs", verbose_name="building")
    daily_cents = fields.cents_field("daily charge (c)", default=Decimal(0))
    demand_charges = models.JSONField(default=list, blank=True, validators=[validate_demand_charges])


class ExportTariff(DatedPrices):
    strata = models.ForeignKey(Strata, models.CASCADE, related_name="export_tariffs", verbose_name="building")
    daily_cap_kwh = models.FloatField(
        "daily cap (kWh)",
        null=True,
        blank=True,
        validators=fields.NOT_NEGATIVE,
        help_text="Only each day's first kWh earn.",
    )

    def clean(self) -> None:
        super().clean()
        if isinstance(self.bands, list) and any(isinstance(band, dict) and band.get("blocks") for band in self.bands):
            raise fields.invalid("export_blocks", "An export tariff has no blocks. Use {daily_cap_kwh}.", field="bands")


class PriceDay(models.Model):
    """A local day of a market price series, in the building's intervals."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="price_days")
    series = fields.code_field()
    day = models.DateField()
    cents = models.BinaryField(help_text="Little-endian doubles: cents a kWh without GST, and NaN where unknown.")
    changed_at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["strata", "series", "day"], name="price_day_once")]

    def __str__(self) -> str:
        return f"{self.series} on {self.day}"
