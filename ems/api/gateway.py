"""What a building's gateway sends and fetches. Sending the same thing again changes nothing."""

from decimal import Decimal

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound, PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from ems.api.authentication import gateway_building
from ems.api.base import BuildingRoute
from ems.api.fields import Body, Instant, Money, Number, Shape
from optimization.models import Plan
from tenants.battery_charge import record_battery_charge
from tenants.metering.posting import PostedInterval, post_intervals
from tenants.metering.series import Quality

MOST_READINGS = 50_000
QUALITIES = {quality.name.lower(): quality for quality in (Quality.ACTUAL, Quality.SUBSTITUTED, Quality.ESTIMATED)}


class ReadingSerializer(Body):
    meter = serializers.CharField(max_length=64, help_text="The meter's code.")
    start = Instant(help_text="The start of one of the building's intervals.")
    kwh = Number(min_value=0, help_text="The energy in that interval.")
    quality = serializers.ChoiceField(list(QUALITIES), default="actual")


class ReadingsSerializer(Body):
    readings = serializers.ListSerializer[dict](child=ReadingSerializer(), max_length=MOST_READINGS)


class StoredSerializer(Shape):
    new = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    revised = serializers.IntegerField()
    kept = serializers.IntegerField(help_text="Where the stored value is the more trusted one, and stays.")


class BatteryChargeSerializer(Body):
    measured_at = Instant()
    soc = Number(min_value=0, max_value=1, help_text="The state of charge, from 0 to 1.")


def _numbers(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.FloatField(), help_text=help_text)


class BoundsSerializer(Shape):
    buy_below_kwh = _numbers("Charge from the grid up to this level.")
    soak_below_kwh = _numbers("Take spare solar up to this level.")
    serve_above_kwh = _numbers("Cover the building's load down to this level.")
    sell_above_kwh = _numbers("Export down to this level.")


class SetPointsSerializer(Shape):
    kind = serializers.CharField(help_text="battery, charger, flexible_load or appliance.")
    code = serializers.CharField(allow_blank=True)
    power_kw = _numbers("For each step. Discharging is negative.")
    bounds = BoundsSerializer(required=False, help_text="For a battery that follows the real load, for each step.")


class PlanStepSerializer(Shape):
    start = serializers.DateTimeField()
    grid_import_kwh = serializers.FloatField()
    grid_export_kwh = serializers.FloatField()
    battery_charge_kwh = serializers.FloatField()
    battery_discharge_kwh = serializers.FloatField()
    battery_stored_kwh = serializers.FloatField(help_text="At the step's end.")
    ev_kwh = serializers.FloatField()
    curtailed_kwh = serializers.FloatField()


class ShortfallSerializer(Shape):
    device = serializers.CharField()
    kwh = serializers.FloatField()
    description = serializers.CharField()


class PlanSerializer(Shape):
    id = serializers.IntegerField(help_text="A new plan has a new id.")
    made_at = Instant()
    starts_at = Instant()
    ends_at = Instant()
    step_minutes = serializers.IntegerField()
    status = serializers.ChoiceField(Plan.Status.values)
    cost = Money()
    set_points = SetPointsSerializer(many=True)
    intervals = PlanStepSerializer(many=True)
    shortfalls = ShortfallSerializer(many=True)


class GatewayRoute(BuildingRoute):
    admits_gateway = True

    def body(self, shape: type[Shape]) -> dict:
        if not gateway_building(self.request):
            raise PermissionDenied("Only the building's gateway token may send this.")
        return super().body(shape)


@extend_schema(tags=["Gateways"])
class Readings(GatewayRoute):
    serializer_class = StoredSerializer

    @extend_schema(summary="Store meter readings", request=ReadingsSerializer)
    def post(self, request: Request, building: str) -> Response:
        """All are stored, or none. A different value for an interval becomes a revision."""
        intervals = [
            PostedInterval(each["meter"], each["start"], Decimal(str(each["kwh"])), QUALITIES[each["quality"]])
            for each in self.body(ReadingsSerializer)["readings"]
        ]
        return self.reply(post_intervals(self.strata, intervals, source=f"Gateway: {request.auth}", now=self.now))


@extend_schema(tags=["Gateways"])
class BatteryCharge(GatewayRoute):
    serializer_class = BatteryChargeSerializer

    @extend_schema(summary="Store the battery's measured charge")
    def post(self, request: Request, building: str) -> Response:
        """The next plan starts from it."""
        return self.reply(record_battery_charge(self.strata, now=self.now, **self.body(BatteryChargeSerializer)))


@extend_schema(tags=["Gateways"])
class CurrentPlan(GatewayRoute):
    serializer_class = PlanSerializer

    @extend_schema(summary="The set-points to follow now")
    def get(self, request: Request, building: str) -> Response:
        """Managers and the committee may read it too."""
        if not (plan := self.strata.plans.current(self.now)):
            raise NotFound("No plan holds this moment.")
        return self.reply(plan)
