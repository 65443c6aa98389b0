"""What equipment that the planner controls has in common: its usual days, and what using it wears away."""

import math
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from tenants.models import fields

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAYS_OF_NAME = {name: (name,) for name in WEEKDAYS} | {"weekday": WEEKDAYS[:5], "weekend": WEEKDAYS[5:]}
MOST_WEAR_STEPS = 8


def is_amount(value: Any) -> bool:
    """A number from 0 up. The building file stores decimals as text."""
    try:
        return not isinstance(value, bool) and math.isfinite(float(value)) and 0 <= float(value) <= 100_000
    except (TypeError, ValueError, OverflowError):
        return False


def validate_days(days: Any) -> None:
    if not isinstance(days, list) or not all(isinstance(name, str) and name in DAYS_OF_NAME for name in days):
        raise ValidationError(f"Must be a list of these: {', '.join(DAYS_OF_NAME)}.")


def validate_wear_curve(steps: Any) -> None:
    def is_step(step: Any) -> bool:
        return isinstance(step, dict) and set(step) == {"above_kw", "cents"} and all(map(is_amount, step.values()))

    if not isinstance(steps, list) or len(steps) > MOST_WEAR_STEPS or not all(map(is_step, steps)):
        raise ValidationError(
            f"Must be a list of up to {MOST_WEAR_STEPS} steps such as {{ above_kw = 3, cents = 2 }}, none negative."
        )


def hours_field(help_text: str, **options: Any) -> "models.CharField[str, str]":
    return models.CharField(max_length=20, validators=[fields.validate_hours], help_text=help_text, **options)


def amount_field(verbose_name: str, **options: Any) -> "models.FloatField[Any, float | None]":
    return models.FloatField(verbose_name, null=True, blank=True, validators=[fields.validate_positive], **options)


def wear_curve_field() -> "models.JSONField[Any, Any]":
    return models.JSONField(
        default=list,
        blank=True,
        validators=[validate_wear_curve],
        help_text='Steps such as {"above_kw": 3, "cents": 2}: each adds its cents to every kWh moved above that power.',
    )


def on_off_field() -> "models.BooleanField[bool, bool]":
    return models.BooleanField("runs at full power or not at all", default=False)


class Routine(models.Model):
    days = models.JSONField(
        default=list,
        blank=True,
        validators=[validate_days],
        help_text='The days on which its hours begin, such as ["weekday", "sat"]. Empty: every day.',
    )

    class Meta:
        abstract = True

    def begins_on(self, day: date) -> bool:
        return not self.days or any(WEEKDAYS[day.weekday()] in DAYS_OF_NAME[name] for name in self.days)
