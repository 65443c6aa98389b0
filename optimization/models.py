from datetime import datetime
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from optimization.strategies.names import Strategy
from tenants.errors import Refusal
from tenants.models import Strata, fields


class PlanQuerySet(models.QuerySet["Plan"]):
    def followed(self) -> "PlanQuerySet":
        """Those meant for the equipment."""
        return self.exclude(kind=Plan.Kind.HINDSIGHT)

    def current(self, now: datetime) -> "Plan | None":
        """The plan that the equipment should follow at an instant: of those that hold it, the latest to start."""
        holding = self.followed().filter(starts_at__lte=now, ends_at__gt=now)
        return holding.order_by("starts_at", "pk").defer("inputs", "decision").last()


class Plan(models.Model):
    """What the equipment should do for a day. It passed the replay against the physics before it was stored."""

    class Kind(models.TextChoices):
        DAY = "day", "Day ahead"
        ROLLING = "rolling", "Rolling 24 hours"
        HINDSIGHT = "hindsight", "In hindsight"

    class Status(models.TextChoices):
        OPTIMAL = "optimal", "The best plan"
        RULES = "rules", "Made by fixed rules"
        SHORTFALL = "shortfall", "The nearest plan: something cannot be met"
        TIME_LIMIT = "time_limit", "The best found in time"

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="plans", verbose_name="building")
    kind = models.CharField(max_length=16, choices=Kind)
    day = models.DateField(help_text="The local day on which it starts.")
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField()
    step_minutes = models.PositiveSmallIntegerField()
    made_at = models.DateTimeField()
    strategy = models.CharField(max_length=32)
    status = models.CharField(max_length=16, choices=Status)
    gap = models.FloatField(help_text="How far above the least cost it may be, as a share of its own.")
    cost = models.DecimalField(max_digits=14, decimal_places=2)
    shortfalls = models.JSONField(default=list)
    notes = models.JSONField(default=list)
    forecasts = models.JSONField(default=dict, help_text="The method behind the load and the solar.")
    intervals = models.JSONField()
    set_points = models.JSONField(help_text="Each device's power in each step. Discharging is negative.")
    cycle_starts = models.JSONField(default=dict, help_text="Seconds since the epoch, for each appliance's run.")
    inputs = models.JSONField(help_text="The problem that was solved, look-ahead included.")
    decision = models.JSONField(help_text="Its schedule and orders.")
    fingerprint = models.CharField(max_length=64)

    objects = PlanQuerySet.as_manager()

    class Meta:
        ordering = ["starts_at", "pk"]
        indexes = [models.Index(fields=["strata", "starts_at"])]

    def __str__(self) -> str:
        return f"Plan for {self.day}"

    def as_json(self) -> dict[str, Any]:
        shown = ("kind", "strategy", "status", "gap", "step_minutes", "shortfalls", "notes", "forecasts")
        return (
            {"day": self.day.isoformat(), "cost": f"{self.cost:.2f}"}
            | {name: getattr(self, name) for name in shown}
            | {"intervals": self.intervals, "set_points": self.set_points}
        )


class SolarForecast(models.Model):
    """One local day of a forecast from outside."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="solar_forecasts", verbose_name="building")
    day = models.DateField()
    energy_kwh = models.BinaryField(help_text="Little-endian doubles, one for each interval. NaN is unknown.")
    stored_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["strata", "day"], name="solar_forecast_once_a_day")]

    def __str__(self) -> str:
        return f"Solar forecast for {self.day}"


def _size_field(verbose_name: str, most: float, help_text: str) -> "models.FloatField[Any, float | None]":
    validators = [*fields.NOT_NEGATIVE, MaxValueValidator(most)]
    return models.FloatField(verbose_name, null=True, blank=True, validators=validators, help_text=help_text)


def validate_strategies(names: Any) -> None:
    if not isinstance(names, list):
        raise ValidationError("Must be a list of strategies' names.")
    try:
        for name in names:
            Strategy.named(str(name))
    except Refusal as refusal:
        raise ValidationError(str(refusal)) from None


class Study(models.Model):
    """A committee's question, and once it has run, the answer. What is left empty stays as the building has it."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    MOST_DAYS = 366
    CHANGES = {
        "solar_kw": "{:g} kW of solar",
        "solar_scale": "{:g} times the solar",
        "battery_kwh": "a battery of {:g} kWh",
        "battery_kw": "a battery power of {:g} kW",
        "supply_tariff": "the supply tariff '{}'",
        "resident_tariff": "the resident tariff '{}'",
        "export_tariff": "the export tariff '{}'",
        "solar_cents": "solar at {:g} c/kWh",
        "battery_cents": "stored solar at {:g} c/kWh",
    }

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="studies", verbose_name="building")
    first_day = models.DateField("from", validators=[MinValueValidator(fields.EARLIEST_DAY)])
    last_day = models.DateField("to", validators=[MaxValueValidator(fields.LATEST_DAY)])
    strategies = models.JSONField(
        default=list, blank=True, validators=[validate_strategies], help_text="Empty: the usual five."
    )
    solar_kw = _size_field("solar (kW)", 100_000, "The whole array's size. 0: none.")
    solar_scale = _size_field("solar, as a multiple", 1000, "Instead of a size: 2 is twice today's array.")
    battery_kwh = _size_field("battery (kWh)", 100_000, "The whole battery's size. 0: none.")
    battery_kw = _size_field("battery power (kW)", 100_000, "Empty: in proportion to its size.")
    supply_tariff = fields.code_field(blank=True, help_text="The code of one of the building's tariffs, or a preset.")
    resident_tariff = fields.code_field(blank=True, help_text="The code of one of the building's tariffs, or a preset.")
    export_tariff = fields.code_field(blank=True, help_text="The code of one of its export tariffs, or a preset.")
    solar_cents = fields.cents_field("solar (c/kWh)", null=True, blank=True)
    battery_cents = fields.cents_field("stored solar (c/kWh)", null=True, blank=True)
    capital_cost = models.DecimalField(
        "capital cost ($)",
        max_digits=12,
        decimal_places=2,
        null=True,
        blank=True,
        validators=fields.NOT_NEGATIVE,
        help_text="What the change costs, or with no change, what the equipment cost.",
    )

    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED, editable=False)
    progress = models.FloatField(default=0, editable=False)
    problem = models.TextField(blank=True, editable=False)
    result = models.JSONField(null=True, blank=True, editable=False)
    pdf = models.BinaryField(null=True, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    ran_at = models.DateTimeField(null=True, blank=True, editable=False)

    class Meta:
        verbose_name_plural = "studies"
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"Study of {self.first_day} to {self.last_day}"

    def clean(self) -> None:
        if self.first_day and self.last_day and not 0 <= (self.last_day - self.first_day).days < self.MOST_DAYS:
            raise ValidationError(f"A study covers 1 to {self.MOST_DAYS} days.")
        if self.solar_kw is not None and self.solar_scale is not None:
            raise ValidationError("Give the solar as a size or as a multiple, not both.")
        if self.battery_kw == 0:
            raise ValidationError({"battery_kw": "Must be more than 0."})

    def check_request(self) -> None:
        try:
            self.full_clean()
        except ValidationError as error:
            name, messages = next(iter(error.message_dict.items()))
            refusal = Refusal.because("bad_study", "{problem}", problem=messages[0])
            raise (refusal if name in (NON_FIELD_ERRORS, "strategies") else refusal.at(name)) from None

    @property
    def changes(self) -> list[str]:
        given = ((text, getattr(self, name)) for name, text in self.CHANGES.items())
        return [text.format(v if isinstance(v, str) else float(v)) for text, v in given if v not in (None, "")]
