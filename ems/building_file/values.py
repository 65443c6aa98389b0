"""Checks that a TOML value is of its field's kind, so that nothing is converted by guesswork."""

from datetime import date, time
from decimal import Decimal
from typing import Any

from django.db import models

from tenants.errors import Refusal, suggest
from tenants.models.fields import EARLIEST_DAY, LATEST_DAY

LARGEST_NUMBER = 10**9


def field_value(field: "models.Field[Any, Any]", value: Any) -> Any:
    converted = _converted(field, value)
    if field.choices:
        known = [str(choice) for choice, _ in field.flatchoices]
        if str(converted) not in known:
            raise Refusal.because(
                "not_a_choice",
                "'{value}' is not one of: {known}.{hint}",
                value=value,
                known=", ".join(known),
                hint=suggest(str(value), known),
            )
    return converted


def text_value(value: Any) -> str:
    if type(value) not in (str, int):  # a code such as 12 is often left unquoted
        raise Refusal.because("needs_text", "must be text in quotes.")
    if "\x00" in str(value):
        raise Refusal.because("has_nul", "must not hold a NUL character.")
    return str(value)


def _converted(field: "models.Field[Any, Any]", value: Any) -> Any:
    if isinstance(field, models.BooleanField):
        if type(value) is not bool:
            raise Refusal.because("needs_boolean", "must be true or false, without quotes.")
        return value
    if isinstance(field, models.DateField):
        if type(value) is not date or not (EARLIEST_DAY <= value <= LATEST_DAY or field.name.startswith("valid_")):
            raise Refusal.because("needs_date", "must be a date such as 2025-07-01, without quotes.")
        return value
    if isinstance(field, models.IntegerField):
        if type(value) is not int:
            raise Refusal.because("needs_whole_number", "must be a whole number, without quotes.")
        return value
    if isinstance(field, models.FloatField | models.DecimalField):
        number = Decimal(str(value)) if type(value) in (int, float, Decimal) else Decimal("NaN")
        if not number.is_finite() or abs(number) > LARGEST_NUMBER:
            raise Refusal.because("needs_number", "must be a number, without quotes.")
        return float(number) if isinstance(field, models.FloatField) else number.normalize() + 0
    if isinstance(field, models.JSONField):
        return _as_json(value)
    return text_value(value)


def _as_json(value: Any) -> Any:
    """Decimals are stored as text, which keeps every digit."""
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    return text_value(str(value)) if isinstance(value, Decimal | date | time | str) else value
