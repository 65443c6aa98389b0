"""Routes about the caller: who they are, and their tokens."""

from django.contrib.auth import authenticate
from django.contrib.auth.models import User
from django.contrib.auth.signals import user_logged_in
from django.db.models import QuerySet
from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.exceptions import AuthenticationFailed, Throttled
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from ems.access.limits import stranger_wait
from ems.access.models import Token
from ems.access.rules import own_accounts, readable_buildings
from ems.access.tokens import issue_token, revoke_tokens
from ems.api.authentication import gateway_building
from ems.api.base import Route
from ems.api.fields import Body, Instant, Shape


class CallerSerializer(Shape):
    user = serializers.CharField(allow_null=True, help_text="Null for a gateway.")
    gateway_of = serializers.CharField(allow_null=True, help_text="The building's code, for a gateway.")
    accounts = serializers.ListField(child=serializers.IntegerField(), help_text="The ids of a resident's accounts.")
    buildings = serializers.ListField(child=serializers.CharField(), help_text="The codes of those they may read.")


class TokenSerializer(Shape):
    id = serializers.IntegerField()
    name = serializers.CharField()
    prefix = serializers.CharField(help_text="How the token begins.")
    created_at = Instant()
    last_used_on = serializers.DateField(allow_null=True)


class NewTokenSerializer(TokenSerializer):
    token = serializers.CharField(help_text="It is shown only now.")


class SignInSerializer(Body):
    email = serializers.CharField(max_length=254)
    password = serializers.CharField(max_length=1000, trim_whitespace=False)
    name = serializers.CharField(max_length=100, default="Made by the API", help_text="What will use the token.")


def _own_tokens(request: Request) -> QuerySet[Token]:
    return request.user.tokens.filter(revoked_at=None) if isinstance(request.user, User) else Token.objects.none()


@extend_schema(tags=["Caller"])
class Caller(Route):
    serializer_class = CallerSerializer

    @extend_schema(summary="Who is calling, and what they may see")
    def get(self, request: Request) -> Response:
        gateway = gateway_building(request)
        return self.reply(
            {
                "user": request.user.get_username() or None,
                "gateway_of": gateway.code if gateway else None,
                "accounts": own_accounts(request.user).values_list("pk", flat=True),
                "buildings": readable_buildings(request.user).values_list("code", flat=True),
            }
        )


@extend_schema(tags=["Caller"])
class SignIn(Route):
    serializer_class = NewTokenSerializer
    authentication_classes = []
    permission_classes = [AllowAny]

    def get_authenticate_header(self, request: Request) -> str:
        return "Bearer"

    @extend_schema(
        summary="Exchange a password for a token", request=SignInSerializer, responses={201: NewTokenSerializer}
    )
    def post(self, request: Request) -> Response:
        if wait := stranger_wait(request):
            raise Throttled(wait)
        given = self.body(SignInSerializer)
        # django-axes marks a lock-out on Django's own request, and clears the failures on the signal.
        user = authenticate(request._request, username=given["email"], password=given["password"])
        if user is None:
            raise AuthenticationFailed("That email and password do not match.")
        user_logged_in.send(User, request=request._request, user=user)
        token, secret = issue_token(user, given["name"], now=self.now)
        return self.reply(vars(token) | {"token": secret}, 201)


@extend_schema(tags=["Caller"])
class Tokens(Route):
    serializer_class = TokenSerializer

    @extend_schema(summary="Your working tokens", responses=TokenSerializer(many=True))
    def get(self, request: Request) -> Response:
        return self.page(_own_tokens(request))


@extend_schema(tags=["Caller"])
class OneToken(Route):
    @extend_schema(summary="Revoke a token", responses={204: None})
    def delete(self, request: Request, token: int) -> Response:
        if not revoke_tokens(_own_tokens(request).filter(pk=token), now=self.now):
            raise Http404
        return Response(status=204)
