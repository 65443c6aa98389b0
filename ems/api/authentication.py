"""Who is calling: a user, by token or by their browser's session, or a building's gateway."""

from typing import TYPE_CHECKING, Any

from django.contrib.auth.models import AnonymousUser
from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from ems.access.models import Token
from ems.access.rules import Visitor
from ems.access.tokens import recognise_token
from tenants.models import Strata

if TYPE_CHECKING:
    from rest_framework.views import APIView


class BearerToken(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Visitor, Token] | None:
        scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() not in {"bearer", "token"}:
            return None  # a proxy in front may use this header for a password of its own
        if not (token := recognise_token(secret.strip(), now=timezone.now())):
            raise AuthenticationFailed("This token is not known, or has been revoked.")
        # A gateway is nobody, so that every rule for users gives it nothing.
        return token.user or AnonymousUser(), token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerToken
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class IsKnown(BasePermission):
    def has_permission(self, request: Request, view: "APIView") -> bool:
        return request.successful_authenticator is not None


def gateway_building(request: Request) -> Strata | None:
    return request.auth.strata if isinstance(request.auth, Token) else None
