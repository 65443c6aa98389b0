from datetime import datetime
from typing import Any

from django.db import models

from tenants.models import Strata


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
