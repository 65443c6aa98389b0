from datetime import date, datetime, tzinfo
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models

from tenants.dated import Dated, each_until_next, without
from tenants.errors import Refusal, suggest
from tenants.models import fields
from tenants.timeline import ONE_DAY, Timeline, parse_clock

HOLIDAY_REGION_OF_ZONE = {
    "Australia/Perth": "AU-WA",
    "Australia/Sydney": "AU-NSW",
    "Australia/Broken_Hill": "AU-NSW",
    "Australia/Lord_Howe": "AU-NSW",
    "Australia/Canberra": "AU-ACT",
    "Australia/Melbourne": "AU-VIC",
    "Australia/Brisbane": "AU-QLD",
    "Australia/Adelaide": "AU-SA",
    "Australia/Hobart": "AU-TAS",
    "Australia/Darwin": "AU-NT",
}


class Strata(models.Model):
    """One building behind one grid connection, and the company that bills for it."""

    class Strategy(models.TextChoices):
        LEAST_COST = "least-cost", "Least cost for the building"
        UNCOORDINATED = "uncoordinated", "Simple rules, with no planning"
        INTERNAL_PRICES = "internal-prices", "Least cost at the strata's own prices"
        HOUSEHOLDS = "households", "Each household for itself"
        WEIGHTED_IMPORTS = "weighted-imports", "Least import when the load is high"
        NIGHT_CHARGING = "night-charging", "Cars charge at night and supply the evening"
        SOLAR_ONLY = "solar-only", "Leave the battery idle"
        GRID_ONLY = "grid-only", "Leave the battery and the solar idle"

    code = models.SlugField(max_length=64, unique=True, help_text="A short name for commands and addresses.")
    name = fields.line_field()
    address = models.TextField(max_length=300, blank=True)
    timezone = models.CharField(max_length=64, default="Australia/Perth", validators=[fields.validate_clock])
    holiday_region = models.CharField(
        max_length=16, blank=True, help_text="Whose public holidays tariffs follow, such as AU-WA. Empty: the zone's."
    )
    abn = models.CharField("ABN", max_length=20, blank=True, validators=[fields.validate_abn])
    gst_registered = models.BooleanField("registered for GST", default=False)
    interval_minutes = models.PositiveSmallIntegerField(
        default=30, choices=[(minutes, f"{minutes} minutes") for minutes in (5, 6, 10, 12, 15, 20, 30, 60)]
    )
    billing_from = models.DateField(
        validators=[MinValueValidator(fields.EARLIEST_DAY), MaxValueValidator(fields.LATEST_DAY)],
        help_text="The first day that is billed.",
    )

    supply_tariff = fields.code_field(help_text="What the retailer charges the strata.")
    resident_tariff = fields.code_field(help_text="What the strata charges for grid energy.")
    export_tariff = fields.code_field(blank=True, help_text="What exports earn. Empty: nothing.")
    reference_tariff = fields.code_field(blank=True, help_text="Warn when a resident pays more than on this tariff.")
    import_limit_kw = models.FloatField(
        "import limit (kW)", null=True, blank=True, validators=[fields.validate_positive]
    )
    export_limit_kw = models.FloatField("export limit (kW)", null=True, blank=True, validators=fields.NOT_NEGATIVE)
    strategy = models.CharField(
        max_length=32, choices=Strategy, default=Strategy.LEAST_COST, help_text="How the equipment is planned."
    )
    replan_minutes = models.PositiveSmallIntegerField(
        null=True,
        blank=True,
        choices=[(minutes, f"{minutes} minutes") for minutes in (5, 10, 15, 30, 60)],
        help_text="Plan the next 24 hours again this often, in steps this long. Empty: once a day.",
    )

    email = models.EmailField(blank=True, help_text="For questions and complaints.")
    phone = fields.line_field(max_length=40, blank=True, help_text="For questions and complaints.")
    fault_phone = fields.line_field(max_length=60, blank=True, help_text="Whom to call about a power fault.")
    bank_account_name = fields.line_field(max_length=100, blank=True)
    bank_bsb = models.CharField(
        "BSB", max_length=7, blank=True, validators=[RegexValidator(r"^[0-9]{3}[- ]?[0-9]{3}\Z", "A BSB has 6 digits.")]
    )
    bank_account_number = fields.line_field(max_length=20, blank=True)
    bpay_biller_code = fields.line_field("BPAY biller code", max_length=10, blank=True)

    due_days = models.PositiveSmallIntegerField(
        "days to pay", default=21, validators=[MaxValueValidator(365)], help_text="Calendar days from issue."
    )
    auto_issue = models.BooleanField("issue without approval", default=False)
    auto_remind = models.BooleanField(
        "remind without asking", default=False, help_text="Only if payments are entered or imported promptly."
    )
    undercharge_limit_months = models.PositiveSmallIntegerField(
        null=True, blank=True, help_text="Older undercharges are written off. Empty: no limit."
    )
    max_estimated_share = models.FloatField(
        default=0.1,
        validators=fields.FRACTION,
        help_text="Issuing waits when more than this share of a meter's readings is estimated.",
    )

    class Meta:
        verbose_name = "building"
        ordering = ["code"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **options: Any) -> None:
        was_registered = Strata.objects.filter(pk=self.pk).values_list("gst_registered", flat=True).first()
        super().save(*args, **options)
        is_saved = "gst_registered" in (options.get("update_fields") or ["gst_registered"])
        if is_saved and was_registered not in (None, self.gst_registered):
            self._date_gst_change()

    def _date_gst_change(self) -> None:
        """A change of the plain flag takes effect on the first day that is not invoiced."""
        if not (first_day := self.first_day_not_invoiced()):
            return
        until_now = {"registered": not self.gst_registered, "imported": True}
        self.gst_registrations.get_or_create(valid_from=None, defaults=until_now)
        if self.is_registered_on(first_day) != self.gst_registered:
            from_now = {"registered": self.gst_registered, "imported": True}
            self.gst_registrations.update_or_create(valid_from=first_day, defaults=from_now)

    def is_registered_on(self, first_day: date, last_day: date | None = None) -> bool:
        """For GST: on that day, or on any of those days."""
        asked = Dated(first_day=first_day, last_day=last_day or first_day)
        return any(without(asked, self.days_without_gst()))

    def days_without_gst(self) -> tuple[Dated, ...]:
        """In order, each run as long as it can be. Before the first dated registration, the plain flag holds."""
        changes = {date.min: self.gst_registered}
        for day, registered in self.gst_registrations.values_list("valid_from", "registered"):
            changes[day or date.min] = registered
        runs = each_until_next([Dated(first_day=day) for day in changes])
        return tuple(without(Dated(), [run for run in runs if changes[run.first_day]]))

    def invoiced_through(self) -> date | None:
        """The last day that any invoice or issued period covers."""
        ends = [rows.aggregate(last=models.Max("last_day"))["last"] for rows in (self.invoices, self.issued_periods)]
        return max(filter(None, ends), default=None)

    def first_day_not_invoiced(self) -> date | None:
        """The day after the last one that is invoiced. None while nothing is."""
        last_day = self.invoiced_through()
        return last_day + ONE_DAY if last_day else None

    def clean(self) -> None:
        if self.gst_registered and not self.abn:
            raise ValidationError({"abn": "A strata that is registered for GST must give its ABN."})
        stored = Strata.objects.filter(pk=self.pk, reading_batches__isnull=False).first()
        for name in ("timezone", "interval_minutes"):
            # Readings are packed by local day and interval, so either change would move them in time.
            if stored and getattr(stored, name) != getattr(self, name):
                raise ValidationError({name: f"Cannot change from {getattr(stored, name)} once readings are stored."})

    @property
    def zone(self) -> tzinfo:
        return parse_clock(self.timezone)

    @property
    def holidays_of(self) -> str:
        return self.holiday_region or HOLIDAY_REGION_OF_ZONE.get(self.timezone, "")

    def timeline(self, first_day: date, last_day: date) -> Timeline:
        return Timeline(self.timezone, first_day, last_day, self.interval_minutes)

    def local_day(self, instant: datetime) -> date:
        return instant.astimezone(self.zone).date()

    def lock(self) -> None:
        """Inside a transaction: wait for every other writer of this building's set-up, readings or books."""
        list(Strata.objects.select_for_update(no_key=True).filter(pk=self.pk).values_list("pk"))

    @classmethod
    def named(cls, code: str) -> "Strata":
        if strata := cls.objects.filter(code=code).first():
            return strata
        known = list(cls.objects.values_list("code", flat=True))
        hint = suggest(code, known) if known else " Load one with: ems load_building FILE.toml"
        raise Refusal.because(
            "no_such_building", "There is no building with the code '{code}'.{hint}", code=code, hint=hint
        )


class GstRegistration(models.Model):
    """Whether the strata is registered for GST, from a day until the next of these."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="gst_registrations", verbose_name="building")
    registered = models.BooleanField("registered for GST")
    valid_from = models.DateField("from", null=True, blank=True, help_text="Empty: from the start.")
    imported = fields.imported_field()

    class Meta:
        verbose_name = "GST registration"
        ordering = [models.F("valid_from").asc(nulls_first=True)]
        constraints = fields.one_version_a_day("gst_registration")

    def __str__(self) -> str:
        status = "Registered" if self.registered else "Not registered"
        return f"{status} for GST {fields.describe_validity(self.valid_from, None)}"


class SharingRule(models.Model):
    """Who gets which energy and at what price. A rule holds until the next one's first day."""

    class SolarSplit(models.TextChoices):
        DEMAND = "demand", "In proportion to load"
        EQUAL = "equal", "Equally"
        ENTITLEMENT = "entitlement", "By entitlement"

    class Allowance(models.TextChoices):
        EQUAL = "equal", "An equal share each day"
        ENTITLEMENT = "entitlement", "A share by entitlement each day"
        NONE = "none", "No limit"

    class EvSplit(models.TextChoices):
        METERED = "metered", "Each driver pays for their own charging"
        POOLED = "pooled", "The whole cost is divided by kWh"
        EQUAL = "equal", "The whole cost is divided equally"

    class CommonSplit(models.TextChoices):
        STRATA = "strata", "The strata pays, from levies"
        ENTITLEMENT = "entitlement", "Owners pay by entitlement"
        EQUAL = "equal", "Owners pay equally for each unit"

    class DailyPayer(models.TextChoices):
        OCCUPANT = "occupant", "The occupant"
        OWNER = "owner", "The owner"

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="sharing_rules", verbose_name="building")
    valid_from = models.DateField("from", null=True, blank=True, help_text="Empty: from the start.")
    solar_cents = fields.cents_field("solar (c/kWh)", null=True, blank=True)
    battery_cents = fields.cents_field("stored solar (c/kWh)", null=True, blank=True)
    v2g_cents = fields.cents_field("energy from an EV (c/kWh)", null=True, blank=True)
    daily_cents = fields.cents_field("daily charge (c)", default=Decimal(0))
    solar_split = models.CharField(max_length=16, choices=SolarSplit, default=SolarSplit.DEMAND)
    battery_allowance = models.CharField(max_length=16, choices=Allowance, default=Allowance.EQUAL)
    ev_split = models.CharField("EV split", max_length=16, choices=EvSplit, default=EvSplit.METERED)
    common_split = models.CharField(max_length=16, choices=CommonSplit, default=CommonSplit.STRATA)
    daily_payer = models.CharField(max_length=16, choices=DailyPayer, default=DailyPayer.OCCUPANT)
    imported = fields.imported_field()

    class Meta:
        ordering = [models.F("valid_from").asc(nulls_first=True)]
        constraints = fields.one_version_a_day("sharing_rule")

    def __str__(self) -> str:
        return f"Sharing rule {fields.describe_validity(self.valid_from, None)}"
