"""A driver's vehicles, past charging, and requests to the planner."""

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ems.api.base import AccountRoute
from ems.api.fields import Body, Instant, Number, Shape
from ems.resident.holdings import billed_sessions, coming_requests, current_vehicles
from tenants.charging_requests import cancel_request, request_charging
from tenants.errors import suggest
from tenants.metering.models import ChargingSession
from tenants.metering.series import MWH_PER_KWH
from tenants.models.requests import LARGEST_NEED_KWH


class VehicleSerializer(Shape):
    code = serializers.CharField()
    charger = serializers.CharField(source="charger.code", allow_null=True, help_text="Where it usually plugs in.")
    capacity_kwh = serializers.FloatField(allow_null=True)
    two_way = serializers.BooleanField(help_text="Whether it usually supplies the building.")


class ChargingSessionSerializer(Shape):
    charger = serializers.CharField(source="charger.code")
    started_at = Instant()
    ended_at = Instant()
    energy_kwh = serializers.SerializerMethodField()

    def get_energy_kwh(self, session: ChargingSession) -> float:
        return session.energy_mwh / MWH_PER_KWH


class ChargingNeedSerializer(Body):
    departs_at = Instant(help_text="When the car leaves.")
    energy_kwh = Number(min_value=0, max_value=LARGEST_NEED_KWH, help_text="What its battery must gain.")
    arrives_at = Instant(required=False, help_text="When it plugs in. Now unless given.")
    vehicle = serializers.CharField(required=False, help_text="Its code, where the account has several.")
    arrival_soc = Number(min_value=0, max_value=1, required=False, help_text="Its charge on arrival, from 0 to 1.")
    two_way = serializers.BooleanField(default=False, help_text="Whether it may supply the building in this stay.")


class PlannedChargingSerializer(Shape):
    id = serializers.IntegerField()
    vehicle = serializers.CharField(source="vehicle.code", allow_null=True)
    charger = serializers.CharField(source="charger.code")
    arrives_at = Instant()
    departs_at = Instant()
    energy_kwh = serializers.FloatField()
    arrival_soc = serializers.FloatField(allow_null=True)
    two_way = serializers.BooleanField()


@extend_schema(tags=["Drivers"])
class Vehicles(AccountRoute):
    serializer_class = VehicleSerializer

    @extend_schema(summary="The account's current vehicles", responses=VehicleSerializer(many=True))
    def get(self, request: Request, account: int) -> Response:
        return self.page(current_vehicles(self.account, self.account.strata.local_day(self.now)))


@extend_schema(tags=["Drivers"])
class Sessions(AccountRoute):
    serializer_class = ChargingSessionSerializer

    @extend_schema(summary="Charging sessions, newest first", responses=ChargingSessionSerializer(many=True))
    def get(self, request: Request, account: int) -> Response:
        """A driver's own charger may keep no sessions. Its energy is in the usage, as `ev_kwh`."""
        return self.page(billed_sessions(self.account))


@extend_schema(tags=["Drivers"])
class Requests(AccountRoute):
    serializer_class = PlannedChargingSerializer

    @extend_schema(summary="Charging requests that still stand", responses=PlannedChargingSerializer(many=True))
    def get(self, request: Request, account: int) -> Response:
        return self.page(coming_requests(self.account, now=self.now))

    @extend_schema(
        summary="Say when the car leaves and how much it needs",
        request=ChargingNeedSerializer,
        responses={201: PlannedChargingSerializer},
    )
    def post(self, request: Request, account: int) -> Response:
        """It replaces the car's requests that it overlaps, so a repeat leaves one."""
        need = self.body(ChargingNeedSerializer)
        if code := need.get("vehicle"):
            day = self.account.strata.local_day(need.get("arrives_at", self.now))
            vehicles = {vehicle.code: vehicle for vehicle in current_vehicles(self.account, day)}
            if code not in vehicles:
                raise serializers.ValidationError(
                    {"vehicle": f"The account has no such vehicle.{suggest(code, vehicles)}"}
                )
            need["vehicle"] = vehicles[code]
        return self.reply(request_charging(self.account, now=self.now, **need), 201)


@extend_schema(tags=["Drivers"])
class OneRequest(AccountRoute):
    @extend_schema(summary="Cancel a charging request", responses={204: None})
    def delete(self, request: Request, account: int, charging_request: int) -> Response:
        cancel_request(get_object_or_404(self.account.charging_requests, pk=charging_request), now=self.now)
        return Response(status=204)
