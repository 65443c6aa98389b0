"""Signing in by email address."""

from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import User
from django.http import HttpRequest

from ems.access.users import find_user


class EmailBackend(ModelBackend):
    def authenticate(
        self, request: HttpRequest | None, username: str | None = None, password: str | None = None, **kwargs: Any
    ) -> User | None:
        user = find_user(username or "")
        return super().authenticate(request, user.username if user else username, password, **kwargs)


def attempted_name(request: HttpRequest, credentials: dict[str, Any] | None) -> str:
    """What failed sign-ins are counted against, so that another letter case earns no more tries."""
    name = (credentials or {}).get("username") or request.POST.get("username", "")
    return name.strip().lower()
