"""A resident's energy, its cost so far, and its prices."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ems.api.base import AccountRoute
from ems.api.fields import Day, Exact, Instant, Money, Period, Shape
from ems.api.invoice_shapes import LineSerializer
from ems.api.paging import IntervalPages
from ems.resident.prices import prices_on
from ems.resident.usage import STEPS, month_so_far, settled_months, tabulate
from tenants.timeline import month_end


class UsageQuery(Period):
    by = serializers.ChoiceField(STEPS, default="day")


class UsageSerializer(Shape):
    start = serializers.DateTimeField(help_text="Of the interval, the day, or the month's first day shown.")
    solar_kwh = serializers.FloatField()
    battery_kwh = serializers.FloatField()
    v2g_kwh = serializers.FloatField(help_text="From a neighbour's EV.")
    grid_kwh = serializers.FloatField(help_text="With battery energy past the daily allowance, as on the invoice.")
    total_kwh = serializers.FloatField()
    ev_kwh = serializers.FloatField(help_text="The part of the total that was EV charging.")
    cost = Money(allow_null=True, help_text="Null for an interval, which costs parts of a cent.")


class MonthQuery(Shape):
    month = Day(required=False, input_formats=["%Y-%m"])


class CostSerializer(Shape):
    first_day = serializers.DateField(allow_null=True, help_text="Null while nothing is settled.")
    last_day = serializers.DateField(allow_null=True, help_text="As far as the readings go.")
    total = Money(allow_null=True, help_text="Before any concession or adjustment.")
    gst = Money(allow_null=True)
    grid_only_total = Money(allow_null=True)
    saving = Money(allow_null=True, help_text="Against the grid alone.")
    lines = LineSerializer(many=True)


class DayQuery(Shape):
    date = Day(required=False, help_text="Today unless given.")


class BlockSerializer(Shape):
    cents = Exact()
    kwh_per_day = Exact(allow_null=True, help_text="Its size. The last block has none.")


class GridPriceSerializer(Shape):
    start = Instant()
    end = Instant()
    band = serializers.CharField()
    cents = Exact(help_text="For a kWh. With blocks, the first block's.")
    blocks = BlockSerializer(many=True)


class PricesSerializer(Shape):
    date = serializers.DateField(source="day")
    solar_cents = Exact(allow_null=True)
    battery_cents = Exact(allow_null=True, help_text="For stored solar. Stored grid energy is passed on at cost.")
    v2g_cents = Exact(allow_null=True)
    daily_cents = Exact(help_text="The daily charge for each unit.")
    grid = GridPriceSerializer(many=True)


@extend_schema(tags=["Residents"])
class Usage(AccountRoute):
    pagination_class = IntervalPages

    @extend_schema(summary="Energy by source", parameters=[UsageQuery], responses=UsageSerializer(many=True))
    def get(self, request: Request, account: int) -> Response:
        """Only settled days that the account pays for. `from` defaults to the start of `to`'s month or this one,
        and `to` to today."""
        query = self.query(UsageQuery)
        last_day = query.get("to") or self.account.strata.local_day(self.now)
        first_day = query.get("from") or last_day.replace(day=1)
        months = settled_months(self.account, first_day, last_day, now=self.now)
        table: Any = tabulate(months, first_day, last_day, query["by"])
        # The rows are plain values already, and a serializer would take longer than all the rest.
        return self.get_paginated_response(self.paginate_queryset(table))


@extend_schema(tags=["Residents"])
class Cost(AccountRoute):
    serializer_class = CostSerializer

    @extend_schema(
        summary="A month's cost so far",
        parameters=[
            OpenApiParameter(
                "month", str, pattern="^[0-9]{4}-[0-9]{2}$", description="Such as 2025-02. This month unless given."
            )
        ],
    )
    def get(self, request: Request, account: int) -> Response:
        """An estimate from the readings to date. The invoice is what counts."""
        day = self.query(MonthQuery).get("month") or self.account.strata.local_day(self.now)
        months = settled_months(self.account, day.replace(day=1), month_end(day), now=self.now)
        return self.reply(month_so_far(months[0]) if months else dict.fromkeys(CostSerializer().fields) | {"lines": []})


@extend_schema(tags=["Residents"])
class Prices(AccountRoute):
    serializer_class = PricesSerializer

    @extend_schema(summary="A day's prices", parameters=[DayQuery])
    def get(self, request: Request, account: int) -> Response:
        strata = self.account.strata
        return self.reply(prices_on(strata, self.query(DayQuery).get("date") or strata.local_day(self.now)))
