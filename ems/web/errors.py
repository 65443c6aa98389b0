"""Every error's reply: one JSON shape under /api/, and one page elsewhere."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.conf import settings
from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

# By status: the API's code, and the page's title.
KINDS = {
    400: ("invalid", "That request cannot be used"),
    401: ("not_authenticated", "Sign in first"),
    403: ("forbidden", "That is not allowed"),
    404: ("not_found", "Not found"),
    405: ("method_not_allowed", "That request cannot be used"),
    406: ("not_acceptable", "That request cannot be used"),
    410: ("gone", "This link no longer works"),
    411: ("length_required", "That request cannot be used"),
    413: ("too_large", "That is too large"),
    415: ("unsupported_media_type", "That request cannot be used"),
    422: ("refused", "That cannot be done"),
    429: ("rate_limited", "Too many tries"),
    500: ("server_error", "Something went wrong"),
}
NOT_FOUND = "There is nothing here, or it is not yours to see."


def is_api(request: HttpRequest) -> bool:
    return request.path.startswith("/api/")


def error_body(status: int, message: str, fields: Mapping[str, Sequence[str]] | None = None) -> dict[str, Any]:
    return {"error": {"code": KINDS[status][0], "message": message, "fields": fields or {}}}


def error_response(request: HttpRequest, status: int, message: str) -> HttpResponse:
    if is_api(request):
        return JsonResponse(error_body(status, message), status=status)
    # Drawn without the request, so that it needs neither the session nor the database.
    page = render_to_string("resident/error.html", {"title": KINDS[status][1], "message": message})
    return HttpResponse(page, status=status)


def too_many_requests(request: HttpRequest, wait_seconds: int) -> HttpResponse:
    wait = f"{wait_seconds} seconds" if wait_seconds <= 60 else f"{wait_seconds // 60} minutes"
    response = error_response(request, 429, f"Wait {wait}, then try again.")
    response["Retry-After"] = wait_seconds
    return response


def locked_out(request: HttpRequest, response: HttpResponse | None, credentials: object) -> HttpResponse:
    return too_many_requests(request, int(settings.AXES_COOLOFF_TIME.total_seconds()))


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, DisallowedHost):
        return error_response(request, 400, "This site does not answer to that name. Its EMS_URL must give it.")
    return error_response(request, 400, "The request is malformed.")


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error_response(request, 403, "Your role does not allow this.")


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return error_response(request, 403, "The form has expired, or cookies are off. Go back, reload and try again.")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error_response(request, 404, NOT_FOUND)


def server_error(request: HttpRequest) -> HttpResponse:
    return error_response(request, 500, "The fault is ours, and it has been logged. Try again later.")
