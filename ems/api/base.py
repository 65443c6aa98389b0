"""What all routes share: the rate limit, and finding the account or building in the address."""

from contextlib import ExitStack
from datetime import datetime
from functools import cached_property
from typing import Any

from django.conf import settings
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.plumbing import get_lib_doc_excludes
from rest_framework.exceptions import AuthenticationFailed, Throttled
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from ems.access.limits import client_address
from ems.access.rules import own_accounts, readable_buildings
from ems.api.authentication import gateway_building
from ems.api.fields import Body, Shape
from ems.web.counters import seconds_to_wait
from tenants.log import acting
from tenants.models import Account, Door, Strata

STRANGERS_SHARE = 0.2  # of the limit, for each address that gives no good token


class Route(GenericAPIView[Any]):
    http_method_names = ["get", "head", "post", "delete"]

    @cached_property
    def now(self) -> datetime:
        return timezone.now()

    def dispatch(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        with ExitStack() as self._until_reply:
            return super().dispatch(request, *args, **kwargs)

    def perform_authentication(self, request: Request) -> None:
        """Counts the request too. DRF's own throttles would come too late for one that is turned away."""
        try:
            super().perform_authentication(request)
        except AuthenticationFailed:
            self._count(request)
            raise
        self._count(request)
        who = f"Gateway token {request.auth}" if gateway_building(request) else request.user.get_username()
        self._until_reply.enter_context(acting(Door.API, who))

    def _count(self, request: Request) -> None:
        limit = settings.API_RATE_LIMIT
        if strata := gateway_building(request):
            caller = f"gateway:{strata.pk}"
        elif request.user.is_authenticated:
            caller = f"user:{request.user.pk}"
        else:
            caller, limit = f"stranger:{client_address(request)}", limit and max(int(limit * STRANGERS_SHARE), 1)
        if wait := seconds_to_wait(caller, limit=limit, now=self.now):
            raise Throttled(wait)

    def query(self, shape: type[Shape]) -> dict[str, Any]:
        return _checked(shape(data=self.request.query_params.dict()))

    def body(self, shape: type[Shape]) -> dict[str, Any]:
        return _checked(shape(data=self.request.data))

    def reply(self, thing: Any, status: int = 200) -> Response:
        return Response(self.get_serializer(thing).data, status)

    def page(self, rows: Any) -> Response:
        return self.get_paginated_response(self.get_serializer(self.paginate_queryset(rows), many=True).data)


class AccountRoute(Route):
    """For the account's own residents."""

    account: Account

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.account = get_object_or_404(own_accounts(request.user), pk=kwargs["account"])

    def get_serializer_context(self) -> dict[str, Any]:
        return {"zone": self.account.strata.zone} if hasattr(self, "account") else {}


class BuildingRoute(Route):
    """For the building's managers and committee."""

    strata: Strata
    admits_gateway = False

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        own = gateway_building(request)
        if self.admits_gateway and own and own.code == kwargs["building"]:
            self.strata = own
        else:
            self.strata = get_object_or_404(readable_buildings(request.user), code=kwargs["building"])

    def get_serializer_context(self) -> dict[str, Any]:
        return {"zone": self.strata.zone} if hasattr(self, "strata") else {}


def shared_classes() -> list[type]:
    """Their docstrings are for us, and stay out of the OpenAPI document."""
    return [*get_lib_doc_excludes(), AccountRoute, BuildingRoute, Shape, Body]


def _checked(given: Shape) -> dict[str, Any]:
    given.is_valid(raise_exception=True)
    return given.validated_data
