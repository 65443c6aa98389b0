"""Loads whose time the planner may choose."""

from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from tenants.models import fields, routines
from tenants.models.people import Unit
from tenants.models.strata import Strata
from tenants.roles import Role
from tenants.timeline import MINUTES_PER_DAY


def validate_profile(profile: Any) -> None:
    if not isinstance(profile, list) or not all(map(routines.is_amount, profile)) or not any(map(float, profile)):
        raise ValidationError("Must be a list of powers in kW such as [2, 0.3, 0.3], none negative.")


def check_own_meter(load: "FlexibleLoad | Appliance", roles: list[Role]) -> None:
    """The planner takes a load's meter out of the fixed load, so that meter must measure nothing else."""
    if getattr(load, "strata", None) is None:
        return
    load.find_named_meter()
    fields.check_same_strata(load, "own_meter")
    if load.meter and not (load.own_meter and load.own_meter.role in roles):
        raise ValidationError({"own_meter": f"There is no {' or '.join(roles)} meter '{load.meter}'."})


class OnOwnMeter(routines.Routine):
    """A load that keeps its meter by key. `meter` is that meter's code, and can be set."""

    strata: Any
    own_meter: Any
    _named_meter = ""  # a code that is yet to be looked up

    class Meta:
        abstract = True

    def save(self, *args: Any, **options: Any) -> None:
        self.find_named_meter()
        super().save(*args, **options)

    def clean_fields(self, exclude: Any = None) -> None:
        self.find_named_meter()
        super().clean_fields(exclude)

    @property
    def meter(self) -> str:
        return self.own_meter.code if self.own_meter else self._named_meter

    @meter.setter
    def meter(self, code: str) -> None:
        self.own_meter, self._named_meter = None, code

    def find_named_meter(self) -> None:
        if self._named_meter and (meter := self.strata.meters.filter(code=self._named_meter).first()):
            self.own_meter, self._named_meter = meter, ""


class FlexibleLoad(OnOwnMeter):
    """Common property that needs so much energy a day and can pause, such as hot water or a pool pump."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="flexible_loads", verbose_name="building")
    code = fields.code_field()
    # Null only where release 1.0.0 lost it, by renaming the meter. The building's check names such a load.
    own_meter = models.ForeignKey(
        "metering.Meter",
        models.PROTECT,
        null=True,
        related_name="flexible_loads",
        verbose_name="meter",
        help_text="The common meter that measures this load alone.",
    )
    power_kw = models.FloatField("power (kW)", validators=[fields.validate_positive])
    daily_kwh = models.FloatField("energy a day (kWh)", validators=[fields.validate_positive])
    hours = routines.hours_field("When it may run, such as 07:00-19:00.", default="00:00-24:00")
    on_off = routines.on_off_field()
    imported = fields.imported_field()

    class Meta:
        ordering = ["code"]
        constraints = [fields.unique_code("flexible_load_code_once")]

    def __str__(self) -> str:
        return f"Flexible load {self.code}"

    def clean(self) -> None:
        check_own_meter(self, [Role.COMMON])


class Appliance(OnOwnMeter):
    """A washer or a dishwasher: its start may wait, but its cycle cannot pause."""

    strata = models.ForeignKey(Strata, models.CASCADE, related_name="appliances", verbose_name="building")
    code = fields.code_field()
    unit = models.ForeignKey(
        Unit, models.CASCADE, null=True, blank=True, related_name="appliances", help_text="Empty: common property."
    )
    own_meter = models.ForeignKey(
        "metering.Meter",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="appliances",
        verbose_name="meter",
        help_text="A meter that measures it alone, if there is one.",
    )
    profile_kw = models.JSONField(
        "power profile (kW)", validators=[validate_profile], help_text="Its power in each step of a cycle."
    )
    step_minutes = models.PositiveSmallIntegerField(
        default=15, validators=[MinValueValidator(1), MaxValueValidator(MINUTES_PER_DAY)]
    )
    hours = routines.hours_field("It runs once within these hours. Empty: only when asked.", blank=True)
    imported = fields.imported_field()

    class Meta:
        ordering = ["code"]
        constraints = [fields.unique_code("appliance_code_once")]

    def __str__(self) -> str:
        return f"Appliance {self.code}"

    def clean(self) -> None:
        fields.check_same_strata(self, "unit")
        check_own_meter(self, [Role.COMMON, Role.UNIT])
        if isinstance(self.profile_kw, list) and len(self.profile_kw) * (self.step_minutes or 0) > MINUTES_PER_DAY:
            raise ValidationError({"profile_kw": "A cycle may last a day at most."})


class ApplianceRun(models.Model):
    """One loading of an appliance."""

    appliance = models.ForeignKey(Appliance, models.CASCADE, related_name="runs")
    ready_at = models.DateTimeField()
    finish_by = models.DateTimeField()
    started_at = models.DateTimeField(null=True, blank=True, help_text="When it really started, if that is known.")

    class Meta:
        ordering = ["ready_at"]
        constraints = [
            models.CheckConstraint(
                name="appliance_run_ends_after_start",
                condition=models.Q(finish_by__gt=models.F("ready_at")),
                violation_error_message="It must finish after it is ready.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.appliance} by {self.finish_by:%Y-%m-%d %H:%M} UTC"
