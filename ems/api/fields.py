"""The kinds of value that routes take and give."""

import math
from collections.abc import Mapping
from datetime import date, datetime, tzinfo
from decimal import Decimal
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from tenants.errors import suggest
from tenants.models.fields import EARLIEST_DAY, LATEST_DAY


class Shape(serializers.Serializer[Any]):
    """A reply, or a query."""


class Body(Shape):
    """A request's JSON. A key that is misspelt would otherwise be dropped without a word."""

    def to_internal_value(self, data: Any) -> Any:
        unknown = [key for key in data if key not in self.fields] if isinstance(data, Mapping) else []
        if unknown:
            raise serializers.ValidationError({key: f"Unknown key.{suggest(key, self.fields)}" for key in unknown[:5]})
        return super().to_internal_value(data)


@extend_schema_field({"type": "string", "pattern": r"^-?[0-9]+\.[0-9]{2}$", "example": "104.35"})
class Money(serializers.ReadOnlyField):
    def to_representation(self, value: Decimal) -> str:
        return f"{value:z.2f}"


@extend_schema_field({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$", "example": "19.3841"})
class Exact(serializers.ReadOnlyField):
    """A rate, with every digit that it has."""

    def to_representation(self, value: Decimal) -> str:
        return f"{value.normalize():zf}"


class Fixed(Exact):
    """A billed quantity, to the places that it was billed with."""

    def to_representation(self, value: Decimal) -> str:
        return f"{value:zf}"


class Number(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool) or not math.isfinite(number := super().to_internal_value(data)):
            self.fail("invalid")
        return number


class Day(serializers.DateField):
    def __init__(self, **options: Any) -> None:
        super().__init__(validators=[MinValueValidator(EARLIEST_DAY), MaxValueValidator(LATEST_DAY)], **options)


class Instant(serializers.DateTimeField):
    """Comes in with its offset, and goes out on the building's clock."""

    def to_internal_value(self, value: Any) -> datetime:
        try:
            instant = datetime.fromisoformat(value)
            if instant.tzinfo and EARLIEST_DAY <= instant.date() <= LATEST_DAY:
                return instant
        except (TypeError, ValueError):
            pass
        raise serializers.ValidationError("Give a time with its offset, such as 2025-02-03T18:30:00+08:00.")

    def default_timezone(self) -> tzinfo | None:
        return self.context.get("zone") or super().default_timezone()


class Period(Shape):
    """`from` and `to` in a query."""

    def get_fields(self) -> dict[str, Any]:
        return {
            "from": Day(required=False, help_text="The first day."),
            "to": Day(required=False, help_text="The last day, included."),
        } | super().get_fields()

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.get("to", date.max) < attrs.get("from", date.min):
            raise serializers.ValidationError({"to": "Must not be before 'from'."})
        return attrs
