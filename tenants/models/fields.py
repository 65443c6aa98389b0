"""Fields and checks that several tables share."""

import re
from datetime import date
from decimal import Decimal
from string import Formatter
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from tenants.errors import Refusal
from tenants.hours import parse_hours
from tenants.messages import Message, key
from tenants.timeline import parse_clock

ABN_WEIGHTS = (10, 1, 3, 5, 7, 9, 11, 13, 15, 17, 19)
EARLIEST_DAY = date(1990, 1, 1)
LATEST_DAY = date(2199, 12, 31)


def invalid(code: str, template: str, *, field: str = NON_FIELD_ERRORS) -> ValidationError:
    """A row's own error. Each name in braces is one of its keys, for which a form shows its label."""
    names = [name for _, name, _, _ in Formatter().parse(template) if name]
    return ValidationError({field: Message(code, template, **{name: key(name) for name in names})})


def validate_one_line(text: str) -> None:
    if re.search(r"[\x00-\x1f\x7f\x85\u2028\u2029]", text):
        raise ValidationError("Must be one line, with no control characters.")


def validate_code(code: str) -> None:
    validate_one_line(code)
    if code != code.strip():
        raise ValidationError("Must not start or end with a space.")


def validate_abn(abn: str) -> None:
    digits = abn.replace(" ", "")
    if not re.fullmatch(r"[0-9]{11}", digits):
        raise ValidationError("An ABN has 11 digits.")
    if (sum(int(digit) * weight for digit, weight in zip(digits, ABN_WEIGHTS, strict=True)) - 10) % 89:
        raise ValidationError("This ABN fails its check digits.")


def validate_clock(name: str) -> None:
    try:
        parse_clock(name)
    except Refusal as refusal:
        raise ValidationError(str(refusal)) from None


def validate_hours(text: str) -> None:
    try:
        parse_hours(text)
    except ValueError as error:
        raise ValidationError(f"{error}.") from None


def validate_positive(value: float | Decimal) -> None:
    if not value > 0:
        raise ValidationError("Must be more than 0.")


NOT_NEGATIVE = [MinValueValidator(0)]
FRACTION = [MinValueValidator(0), MaxValueValidator(1)]
EFFICIENCY: list[Any] = [validate_positive, MaxValueValidator(1)]


def code_field(**options: Any) -> "models.CharField[str, str]":
    return models.CharField(max_length=64, validators=[validate_code], **options)


def line_field(verbose_name: str | None = None, **options: Any) -> "models.CharField[str, str]":
    return models.CharField(verbose_name, validators=[validate_one_line], **{"max_length": 200, **options})


def cents_field(verbose_name: str | None = None, **options: Any) -> "models.DecimalField[Any, Decimal]":
    return models.DecimalField(verbose_name, max_digits=12, decimal_places=6, validators=NOT_NEGATIVE, **options)


def imported_field() -> "models.BooleanField[bool, bool]":
    """Marks a row that another door has added or changed. It stays when the building file leaves it out."""
    return models.BooleanField(default=False, editable=False)


def ends_after_start(name: str) -> models.CheckConstraint:
    return models.CheckConstraint(
        name=name,
        condition=models.Q(valid_to__gte=models.F("valid_from"))
        | models.Q(valid_to__isnull=True)
        | models.Q(valid_from__isnull=True),
        violation_error_message="'to' is before 'from'.",
    )


def overlapping(first: date | None, last: date | None) -> models.Q:
    """Rows whose `valid_from` to `valid_to` shares a day with a run of days. None is an open end."""
    starts_in_time = models.Q(valid_from__isnull=True) | models.Q(valid_from__lte=last or date.max)
    return starts_in_time & (models.Q(valid_to__isnull=True) | models.Q(valid_to__gte=first or date.min))


def describe_validity(first: date | None, last: date | None) -> str:
    return f"from {first or 'the start'}" + (f" to {last}" if last else "")


def check_same_strata(row: models.Model, *names: str) -> None:
    """Refuses a row that ties together things of different buildings."""
    owner = getattr(row, "strata_id", None)
    for name in names:
        related = getattr(row, name, None)
        if related is not None:
            owner = owner or related.strata_id
            if related.strata_id != owner:
                raise ValidationError({name: "Belongs to another building."})


def one_version_a_day(name: str) -> list[models.BaseConstraint]:
    """For a table whose rows each hold from `valid_from` until the building's next row."""
    message = "Two of these start on the same day."
    return [
        models.UniqueConstraint(fields=["strata", "valid_from"], name=f"{name}_once", violation_error_message=message),
        models.UniqueConstraint(
            fields=["strata"],
            condition=models.Q(valid_from__isnull=True),
            name=f"{name}_first_once",
            violation_error_message=message,
        ),
    ]


def unique_code(name: str) -> models.UniqueConstraint:
    return models.UniqueConstraint(fields=["strata", "code"], name=name)
