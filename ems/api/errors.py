"""Turns whatever a route raises into the one shape of error."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from django.http import Http404, JsonResponse
from rest_framework import exceptions

from ems.web.errors import NOT_FOUND, error_body
from tenants.errors import Refusal

MOST_FIELDS = 50


def reply_to(error: Exception, context: dict[str, Any]) -> JsonResponse | None:
    """None leaves it to Django, which logs it and answers through ems.web.errors."""
    if isinstance(error, Refusal):
        body = error_body(422, str(error))
        body["error"] |= {"reason": error.code, "values": error.values}
        return JsonResponse(body, status=422)
    if isinstance(error, Http404):
        return _reply(404, NOT_FOUND)
    if isinstance(error, exceptions.ValidationError):
        fields: dict[str, list[str]] = {}
        for place, message in islice(_flatten(error.detail, ()), MOST_FIELDS):
            fields.setdefault(place, []).append(message)
        place, messages = next(iter(fields.items()))
        fields.pop("", None)
        return _reply(400, f"{place}: {messages[0]}" if place else messages[0], fields)
    if not isinstance(error, exceptions.APIException):
        return None
    response = _reply(error.status_code, str(error.detail))
    for header, attribute in {"WWW-Authenticate": "auth_header", "Retry-After": "wait"}.items():
        if value := getattr(error, attribute, None):
            response[header] = value
    return response


def _reply(status: int, message: str, fields: dict[str, list[str]] | None = None) -> JsonResponse:
    return JsonResponse(error_body(status, message, fields), status=status)


def _flatten(detail: Any, place: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    """Each message with its place, such as 'readings.3.start'."""
    if isinstance(detail, str):
        yield ".".join(filter(None, place)), str(detail)
    else:
        for key, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
            is_own_message = isinstance(detail, list) and isinstance(inner, str)
            yield from _flatten(inner, place if is_own_message else (*place, str(key)))
